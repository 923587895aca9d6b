"""The keys of gradients, layering and lateral variation: their unknowns, ties and errors."""

import numpy as np
import pandas as pd
import pytest

import svtbayes
from svtbayes.earth.models import layer_rows, row_of
from svtbayes.parameters.defaults import HETEROGENEITY
from svtbayes.study.checks.notes import study_notes
from svtbayes.study.truth import load_truth
from synthetic.studies import plane, uniform, write_study

ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": plane(1.0)}
WATER = {"name": "water", "symmetry": "isotropic", "vp0": 1.5, "vs0": 0, "base": plane(0.2)}
ALL = ["gradient", "layering", "lateral", "lateral_length"]


def load(*layers, **top):
    return svtbayes.load_study({"layer": layers, **top})


def unknown_keys(study, layer="rock"):
    free = study.model_maps[0].free
    return [item.key for item in free if item.part == layer and item.key in HETEROGENEITY]


def model_at(model_map, level=0.5):
    return model_map.models(model_map.prior_transform(np.full((1, len(model_map.free)), level)))


@pytest.mark.parametrize(
    ("keys", "by_default", "unknowns"),
    [
        ({}, False, []),
        ({}, True, ALL),
        ({"gradient": 0}, True, ALL[1:]),
        ({"layering": 0, "lateral": 0}, True, ["gradient"]),
        ({"lateral": 0, "lateral_length": uniform(1, 2)}, True, ALL[:2]),
        ({"lateral_length": 1}, True, ALL[:3]),
        ({"lateral": 0.02}, False, ["lateral_length"]),
        ({"gradient_east": uniform(-0.1, 0.1)}, False, ["gradient_east"]),
        ({"vs0": 0}, True, []),
        ({"vs0": 0, "gradient": uniform(0, 0.02)}, True, ["gradient"]),
        ({"isotropic": {"vs0": 0}}, True, []),
        ({"vs0": {"tie": "water.vs0"}}, True, []),
        ({"symmetry": None, "vs0": None, "rock": "water"}, True, []),
        ({"symmetry": None, "rock": "water"}, True, ALL),
    ],
)
def test_which_keys_are_unknown(keys, by_default, unknowns):
    study = load(WATER, ROCK | keys, heterogeneity=by_default)
    assert (unknown_keys(study, "water"), unknown_keys(study)) == ([], unknowns)


def test_only_the_length_has_the_studys_unit():
    layer = ROCK | {"vp0": 2000, "vs0": 1000, "base": plane(3000), "gradient": uniform(0, 1)}
    layer |= {"layering": 0.1, "lateral": {"tie": "layering", "factor": 0.2}}
    units = {"length": "ft", "time": "ms", "velocity": "m/s"}
    (model_map,) = load(layer | {"lateral_length": uniform(1000, 3000)}, units=units).model_maps
    model = model_at(model_map)[:, 0]
    found = [model[model_map.rows[f"rock.{key}"][0]] for key in ALL]
    assert found == pytest.approx([0.5, 0.1, 0.02, 0.6096])


def test_an_open_normal_prior_ends_where_its_key_does():
    keys = {"layering": {"normal": [0, 0.05]}, "lateral": 0.01}
    (found,) = load(ROCK | keys | {"lateral_length": {"normal": [1, 1]}}).hypotheses
    assert found.prior_transform([0, 0]) == pytest.approx([0, 0.01])
    assert found.prior_transform([0.5, 0.5])[0] == pytest.approx(0.6745 * 0.05, rel=1e-4)


def test_a_borrowed_rock_shares_what_it_does_not_override():
    same, other = ({"name": name, "rock": "rock", "base": plane(2)} for name in ("same", "other"))
    blocks = [
        {"name": "a", "layer": [same], "surface": {"depth": -0.1}},
        {"name": "b", "layer": [other | {"layering": uniform(0, 0.1), "lateral": 0}]},
    ]
    reflector = {"name": "fault", "layer": "rock", "depth": 0.5, "dip": 40, "azimuth": 0}
    study = load(ROCK, block=blocks, reflector=[reflector], heterogeneity=True)
    names, (model_map,) = study.hypotheses[0].parameter_names, study.model_maps
    assert names == [*(f"rock.{key}" for key in ALL), "other.layering"]
    values = model_map.values
    assert all(values[f"same.{key}"] == values[f"rock.{key}"] for key in ALL)
    assert values["other.gradient"] == values["rock.gradient"]
    assert values["other.lateral"].is_zero
    assert {names[k] for k in model_map.unknowns_of([2])} == set(names[:4])


def test_hypotheses_agree_on_the_rows_that_their_likelihood_reads():
    upper = ROCK | {"symmetry": ["hti", "tti"], "azimuth": 0, "tti": {"azimuth": 10}}
    upper["base"] = {"depth": 1, "dip": {"tie": "azimuth"}, "azimuth": 0}
    lower = ROCK | {"name": "lower", "symmetry": ["isotropic", "dry_cracks"], "base": plane(2)}
    model_maps = load(upper, lower | {"layering": 0}, heterogeneity=True).model_maps
    rows = [(0, "gradient"), (0, "layering"), (0, "base_dip"), (1, "gradient")]
    assert {item.nonzero for item in model_maps} == {frozenset(row_of(*row) for row in rows)}
    names = [f"{layer}.{key}" for layer in ("rock", "lower") for key in ALL[2:]]
    assert len({str([item.rows[name] for name in names]) for item in model_maps}) == 1


def test_the_gradient_of_a_cracked_rock_is_its_hosts():
    cracks = {"symmetry": "dry_cracks", "crack_density": 0.05, "strike": 0}
    (model_map,) = load(ROCK | cracks | {"gradient": uniform(0, 1)}).model_maps
    model = model_at(model_map)
    layer = layer_rows(model, 0)
    assert layer.vp0 < 1.9
    assert layer.gradient / layer.vp0 == pytest.approx([0.5 / 2.0])
    assert model_map.unknowns(model)[0] == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"layering": -0.1}, "layering: -0.1 is not a plausible layering.* between 0 and 0.5"),
        ({"lateral": uniform(-0.01, 0.05)}, "lateral: -0.01 is not .* between 0 and"),
        ({"lateral": {"normal": [0.02, 0.01], "bounds": [-0.1, 0.1]}}, "-0.1 is not"),
        ({"lateral": {"normal": [-0.02, 0.01]}}, "-0.02 is not"),
        ({"layering": 10}, "such as 0.1 for 10%"),
        ({"layering": {"normal": [0.1, 5]}}, "such as 0.1 for 10%"),
        ({"lateral": 0.02, "lateral_length": 0}, "0 km is not a plausible lateral_length"),
        ({"lateral": 0.02, "lateral_length": uniform(0, 5)}, "between 0.01 and 100 km"),
        ({"lateral": 0.02, "lateral_length": 2000}, "If it is in m"),
        ({"lateral_length": 2}, "no lateral variation.*lateral = 0.02"),
        ({"gradient": 600}, "gradient: 600 1/s .* in 1/s whatever the units"),
        ({"gradient": {"tie": "vp0"}}, "not a quantity of the same kind"),
        ({"symmetry": "vti", "layering": {"tie": "gamma"}}, "the same under every symmetry"),
        ({"layering": 0.1, "lateral": {"tie": "layering", "factor": -1}}, "lets it reach -0.1"),
        (
            {"layering": uniform(0, 0.2), "lateral": {"tie": "layering", "offset": -0.01}},
            "lateral: its tie lets it reach -0.01",
        ),
        ({"lateral": 0.1, "lateral_length": {"tie": "base.depth", "factor": 0}}, "reach 0 km"),
        ({"vs0": 0, "layering": 0.1}, "layering: .* a fluid, which has no beds"),
        ({"vti": {"gradient": 0.5}}, r"vti: unknown key 'gradient'.*under \[\[layer\]\]"),
        ({"base": {"lateral": 0.1}}, r"base: unknown key 'lateral'.*under \[\[layer\]\]"),
        ({"heterogeneity": True}, "at the top of the file"),
    ],
)
def test_bad_values(keys, message):
    with pytest.raises(svtbayes.InputError, match=message):
        load(ROCK | keys)


@pytest.mark.parametrize("value", ["yes", 1, {"gradient": 0.5}])
def test_heterogeneity_is_true_or_false(value):
    with pytest.raises(svtbayes.InputError, match=r"heterogeneity: .* neither true nor false"):
        load(ROCK, heterogeneity=value)


@pytest.mark.parametrize(
    ("keys", "length", "doubts"),
    [
        ({"gradient": 0.0005}, "m", 1),  # km/s for each metre
        ({"gradient": 0.0005}, "km", 0),
        ({"gradient_east": uniform(-20, 20)}, "km", 1),  # m/s for each km
        ({"gradient": 0.5}, "m", 0),
    ],
)
def test_a_gradient_that_may_be_in_another_unit_is_noted(keys, length, doubts):
    notes = study_notes(load(ROCK | keys, units={"length": length}))
    assert sum("1/s whatever the units" in note for note in notes) == doubts


def true_values(tmp_path, true_layers, layers, **top):
    truth = write_study(tmp_path, true_layers, name="truth.toml", origin=[0, 0])
    study = load(*layers, truth=truth, **top)
    (model_map,) = study.model_maps
    theta, is_defined = load_truth(study, []).unknowns(model_map)
    names = [item.name for item in model_map.free]
    return pd.Series(theta, names)[is_defined].to_dict()


def test_true_velocities_move_with_the_origin(tmp_path):
    floor = WATER | {"base": plane(0.2, 45, 90)}
    keys = {"gradient": 0.5, "gradient_north": 0.1, "lateral": 0.02, "lateral_length": 1.5}
    unknown = ROCK | {"vp0": None, "vs0": None, "gradient_north": 0.1}
    found = true_values(
        tmp_path, [floor, ROCK | keys], [floor, unknown], origin=[0.4, 1], heterogeneity=True
    )
    # There its top is 0.4 km deeper, and 1 km to the north.
    expected = {"vp0": 2.3, "vs0": 1.15, "gradient": 0.5, "layering": 0, "lateral": 0.02}
    expected["lateral_length"] = 1.5
    assert found == pytest.approx({f"rock.{key}": value for key, value in expected.items()})


def test_what_has_no_true_value(tmp_path):
    unknown = ROCK | {"vp0": None, "base": {"dip": 0}, "lateral": uniform(0.01, 0.1)}
    found = true_values(tmp_path, [ROCK | {"gradient": 0.5}], [unknown])
    assert found == {"rock.base.depth": 1.0}
