"""What `svtbayes map` costs, and whether its 90% intervals hold the truth.

Each block has nine CMPs over one dipping layer, isotropic or HTI, that is drawn from the prior.

    python -m benchmarks.map_cost [scaling] [picks] [driver]
"""

import itertools
import math
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import svtbayes
from benchmarks.timing import command_cost
from svtbayes.inversion.checkpoint import Checkpoint
from svtbayes.maps.blocks import Division
from svtbayes.maps.folder import keep_block
from svtbayes.maps.inverting import invert_block
from synthetic.picks import AZIMUTHS
from synthetic.studies import uniform, write_study

SPACING, SIDE = 0.1, 0.3  # km between CMPs, and across a block
NOISE = {"t0": "4 ms", "vnmo": "0.03 km/s", "slope": "0.01 s/km"}
RANGES = {"vp0": (2, 4), "epsilon": (0, 0.2), "delta": (-0.1, 0.2), "azimuth": (0, 180)}
BASE = {"depth": (1, 2.5), "dip": (0, 15), "azimuth": (0, 360)}
KNOWN = {"name": "rock", "vs0": 1.2, "gamma": 0.1}
RIVALS = {"name": "rock", "symmetry": ["isotropic", "hti"]}
LAYER = KNOWN | RIVALS | {key: uniform(*ends) for key, ends in RANGES.items()}
LAYER["base"] = {key: uniform(*ends) for key, ends in BASE.items()}


def make_survey(folder, blocks, layer=LAYER, **columns):
    """Write the picks and the study, and return the blocks' truths."""
    rng, tables, truths = np.random.default_rng(1), [], []
    steps = SPACING * np.arange(-1, 2)
    rows = itertools.product(steps, steps, AZIMUTHS)
    survey = pd.DataFrame(rows, columns=["easting", "northing", "azimuth"])
    survey = survey.assign(horizon="rock", **columns)
    for block in range(blocks):
        rock, base = (
            {k: rng.uniform(*ends) for k, ends in part.items()} for part in (RANGES, BASE)
        )
        is_hti = rng.uniform() < 0.5
        rock = KNOWN | rock if is_hti else {"name": "rock", "vp0": rock["vp0"]}
        rock["symmetry"] = "hti" if is_hti else "isotropic"
        model = write_study(
            folder, [rock | {"base": base}], noise=NOISE, name="truth.toml", origin=[0, 0]
        )
        with warnings.catch_warnings(action="ignore"):
            picks = svtbayes.predict(model, survey, noise=True, seed=block)
        north, east = SIDE * np.array(divmod(block, 20))
        tables.append(picks.assign(easting=picks.easting + east, northing=picks.northing + north))
        truths.append(rock | {f"base.{key}": value for key, value in base.items()})
    pd.concat(tables).dropna(axis=1, how="all").to_csv(folder / "picks.csv", index=False)
    write_study(folder, [layer], picks="picks.csv", origin=[0, 0])
    return pd.DataFrame(truths)


def run(folder, workers, output):
    return command_cost("map", "--seed", 1, "--workers", workers, "-o", output, folder=folder)


def show(label, cost, maps):
    converged = f"{int((maps['status'] == 1).sum())} of {int((maps['status'] > 0).sum())}"
    print(label, *(f"{number:.0f}" for number in cost), converged, sep=" | ", flush=True)


def scaling(folder):
    print("Blocks, workers | Seconds | Driver, MB | Driver's seconds | Worker, MB | Converged")
    make_survey(folder, 2)
    run(folder, 1, "compiled")
    costs, maps = {}, {}
    for blocks, workers in ((40, 2), (400, 2), (400, 1)):
        truths, name = make_survey(folder, blocks), f"{blocks}, {workers}"
        costs[name] = run(folder, workers, name)
        maps[name] = xr.load_dataset(folder / name / "maps.nc")
        show(name, costs[name], maps[name])
    print(f"Two workers against one: {costs['400, 1'].seconds / costs['400, 2'].seconds:.2f}")
    print("The same maps:", maps["400, 1"].identical(maps["400, 2"]))
    calibration(maps["400, 2"], truths)


def calibration(maps, truths):
    is_hti = (truths["symmetry"] == "hti").to_numpy()
    names = {f"rock.base.{key}": (f"base.{key}", slice(None)) for key in ("depth", "dip")}
    names |= {f"rock.hti.{key}": (key, is_hti) for key in ("vp0", "epsilon", "delta")}
    names["rock.isotropic.vp0"] = "vp0", ~is_hti
    for name, (key, where) in names.items():
        low, high = (maps[name + end].values.ravel() for end in ("_q05", "_q95"))
        held = truths[key].between(low, high)[where]
        print(f"{name}: {held.mean():.1%} of {len(held)}")
    chance = pd.Series(maps["rock.hti.probability"].values.ravel())
    for span, group in chance.groupby(pd.cut(chance, [-1, 0.1, 0.5, 0.9, 1]), observed=True):
        expected = f"{group.sum():.1f} ± {math.sqrt((group * (1 - group)).sum()):.1f}"
        print(
            f"P(hti) in {span}: {len(group)} blocks, {expected} expected,",
            is_hti[group.index].sum(),
        )


def picks(folder):
    """Slower blocks: with the default priors, and with the spreads that `pick` writes."""
    cases = {"stated priors": (LAYER, {}), "default priors": (RIVALS, {})}
    cases |= {f"{name}, spreads": (case[0], {"max_offset": 1.0}) for name, case in cases.items()}
    make_survey(folder, 2, max_offset=1.0)
    run(folder, 1, "compiled with spreads")
    for name, (layer, columns) in cases.items():
        make_survey(folder, 60, layer, **columns)
        show(name, run(folder, 2, name), xr.load_dataset(folder / name / "maps.nc"))


def driver(folder, columns=400, rows=250):
    """All but the inversions, for 100,000 blocks that are copies of one and finished already."""
    make_survey(folder, 1)
    one = pd.read_csv(folder / "picks.csv").filter(regex="^(?!.*_err)").round(4)
    east, north = SIDE * np.array(divmod(np.arange(columns * rows).repeat(len(one)), rows))
    table = pd.concat([one] * (columns * rows))
    table = table.assign(easting=table.easting + east, northing=table.northing + north)
    table.round(4).to_csv(folder / "picks.csv", index=False)
    study = write_study(folder, [LAYER], picks="picks.csv", noise=NOISE, origin=[0, 0])
    division = Division(svtbayes.load_study(study), None)
    checkpoint = Checkpoint(folder / "large", division.fingerprint, 1)
    findings = invert_block(division.block(0, 1))
    with checkpoint.running():
        for cell in division.cells:
            keep_block(checkpoint, findings.model_copy(update={"cell": cell}))
    show("100,000 finished", run(folder, 1, "large"), xr.load_dataset(folder / "large/maps.nc"))
    size = sum(path.stat().st_size for path in (folder / "large").rglob("*"))
    print(f"The folder holds {size / 1e6:.0f} MB.")


if __name__ == "__main__":
    for part in (scaling, picks, driver):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as temporary:
                part(Path(temporary))
