"""Velocity against depth in graded layers: the saved profiles, their figure and the averages."""

import numpy as np
import pytest
import xarray as xr

import svtbayes
from las_files import FOOT, las_text
from svtbayes.inversion.velocity_profile import velocity_profiles
from svtbayes.posterior.derived_quantities import derive
from svtbayes.report.figures.velocity import velocity_figure
from synthetic.studies import plane, write_study

UNITS = {"length": "m", "time": "ms", "velocity": "m/s"}
SHALE = {"name": "shale", "symmetry": "vti", "vp0": 1800, "vs0": 700, "gradient": 0.8}
SHALE |= {"epsilon": 0.2, "delta": 0.1, "gamma": 0, "layering": 0.1, "base": plane(900, 45, 90)}
# Its vertical velocity is 1.1 times vp0.
CHALK = {"name": "chalk", "symmetry": "hti", "vp0": 3000, "vs0": 1500, "gradient": -0.3}
CHALK |= {"epsilon": 0.105, "delta": 0, "gamma": 0, "azimuth": 0, "gradient_east": 0.2}
CHALK |= {"base": plane(2000)}


def true_velocity(depth, east):
    chalk = 1.1 * (3000 - 0.3 * (depth - 900) + 0.2 * east)
    return np.where(depth < 900 + east, 1800 + 0.8 * depth, chalk)


@pytest.fixture
def study(tmp_path):
    """With a well 300 m east of the origin, whose log has a gap."""
    depth = np.arange(0.25, 2000, 0.5)
    speed = true_velocity(depth, 300)
    logged = np.where((depth > 500) & (depth < 700), np.nan, 1e6 * FOOT / speed)
    (tmp_path / "a.las").write_text(las_text(depth + 25, {"DT.US/F": logged}))
    shots = (f"{z},{1000 * np.sum(0.5 / speed[depth < z])}" for z in range(100, 2000, 20))
    (tmp_path / "shots.txt").write_text("\n".join(["tvdss,owt", *shots]))
    well = {"name": "A", "position": [300, 0], "sonic": "a.las", "checkshots": "shots.txt"}
    well |= {"tops": {"shale": 1200, "chalk": 2000}}
    top = {"units": UNITS, "origin": [0, 0], "noise": {"checkshot": 1, "top": 3}, "well": [well]}
    return svtbayes.load_study(write_study(tmp_path, [SHALE, CHALK], **top))


def only_model(study):
    return study.model_maps[0], study.model_maps[0].models(np.zeros((1, 0)))


def test_derived_quantities_are_the_rocks_own_but_for_the_average(study):
    found = {item.name: item.values[0] for item in derive(*only_model(study))}
    assert found["shale.vnmo"] == pytest.approx(1.8 * 1.2**0.5)
    assert found["chalk.vp_vertical"] == pytest.approx(3.3)
    for layer, top, base in (("shale", 0, 900), ("chalk", 900, 2000)):
        average = 1 / np.mean(1000 / true_velocity(np.arange(top + 0.5, base), 0))
        assert found[f"{layer}.vp_average"] == pytest.approx(average)


def test_a_well_is_set_beside_the_model_at_its_own_place(study):
    profiles = velocity_profiles(study, *only_model(study))
    assert profiles["well"].values.tolist() == ["", "A"]
    for place, east in enumerate((0, 300)):
        profile = profiles.isel(place=place).sel(quantile=0.5)
        np.testing.assert_allclose(profile["base"], [900 + east, 2000])
        clear = profile.isel(level=np.abs(profile["depth"].values - 900 - east) > 1)
        np.testing.assert_allclose(clear["velocity"], true_velocity(clear["depth"], east))
    top, base = profiles["interval_top"], profiles["interval_base"]
    is_shot = profiles["interval_kind"] == "checkshot"
    assert (top[is_shot].min(), base[is_shot].max()) == (0, 1980)
    within = (base < 1200) | (top > 1200)
    expected = true_velocity((top + base) / 2, 300)
    np.testing.assert_allclose(profiles["interval_velocity"][within], expected[within], rtol=0.003)

    figure = velocity_figure(xr.DataTree.from_dict({"velocity_profile": profiles}), UNITS)
    titles = [axes.get_title() for axes in figure.axes]
    assert titles == ["under the origin", "well A, 300 m from the origin"]
    log, shots = (np.isnan(line.get_xdata()).sum() for line in figure.axes[1].lines[-2:])
    assert (log, shots) == (2, 1)  # each ends in a break, and the log has one more at its gap
