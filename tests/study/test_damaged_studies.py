"""Any study, however damaged or large, gives a Study or a short InputError in bounded memory."""

import copy
import functools
import operator
import random
import tomllib
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import svtbayes
from svtbayes import InputError
from svtbayes.schema import base

LAYER = '\n[[layer]]\nname = "rock"\nsymmetry = "isotropic"\n'
ROCK = {"name": "rock", "symmetry": "isotropic"}
DIGITS = "9" * 5000
STUDY = """
title = "a.b.c # not a comment"
picks = { file = "picks.csv", null = [-999] }
origin = [0, 0.0]
weights = { "isotropic+tti" = 2 }
[noise]
t0 = "4 ms"
vnmo = "2%"
scale = { vnmo = true }
correlation = [{ between = ["t0", "vnmo"], coefficient = 0.2 }]
[[layer]]
name = 'top'
symmetry = "isotropic"
vp0 = { normal = [2, 0.1], bounds = [1, inf] }
vs0 = { tie = "vp0", factor = 0.5 }
base = { shape = "spline", nodes = [3, 1], thickness = 0.5, relief = 0.1 }
[[layer]]
name = "rock"
symmetry = ["vti", "tti"]
tti.tilt = { uniform = [0, 60] }
base = { shape = "polynomial", coefficients = [[1, 0.1], [0.2]] }
[[reflector]]
name = "fault"
layer = "rock"
shape = "spline"
eastings = [-1, 1]
depths = [0.7, 0.8]
[[plan]]
name = "new"
azimuths = [0, 60]
"""
ODD_VALUES = [0, -1, 1e-320, 1e299, 10**200, np.inf, np.nan, True, "", "rock", "\0", [], [[]], {}]
ODD_VALUES += [[1e299, -1e299], {"tie": "vp0", "factor": 1e299}, {"normal": [0, 1e299]}, [{}]]


@pytest.fixture(autouse=True)
def _in_a_folder_with_picks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "picks.csv").write_text("horizon,azimuth,t0,vnmo\nrock,0,1.0,2.0\n")


def load_text(text):
    Path("study.toml").write_text(text, encoding="utf-8")
    return svtbayes.load_study("study.toml")


def is_accepted(load, study):
    try:
        return isinstance(load(study), svtbayes.Study)
    except InputError as error:
        message = str(error)
    assert 20 < len(message) < 1500
    return False


REFUSED_TEXTS = {
    "integer": (f"\norigin = [0, {DIGITS}]", "line 2: a whole number of 5,000 digits"),
    "hex": (f"format = 0x{DIGITS}", "format: a whole number of over 300 digits"),
    "amount": (f'noise.t0 = "{DIGITS} ms"', "is not an error"),
    "amount on lines": (f'noise.t0 = "{DIGITS} m\\ns"', "is not an error"),
    "dotted key": ("a." * 50_000 + "a = 1", "line 1: a key or table name has over 10 parts"),
    "header": ("[" + '"a" . ' * 20_000 + "a]", "over 10 parts"),
    "inline key": ("units = {" + "'a'." * 25_000 + "a = 1}", "over 10 parts"),
    "open brackets": ("origin = " + "[" * 100_000, "nested too deeply"),
    "closed brackets": ("origin = " + "[" * 100 + "]" * 100, "nested too deeply"),
    "long list": (f"origin = {[0] * 5000}", "is not valid here"),
    "long key": ("k" * 100_000 + " = 1", "unknown key 'kkk"),
    "long weight": (f"weights.{'k' * 100_000} = 1", "there is no hypothesis"),
    "files": ("picks = [" + '"a",' * 10_001 + "]", "the limit is 10,000"),
}


@pytest.mark.parametrize("case", REFUSED_TEXTS)
def test_huge_text_is_refused_briefly_in_little_memory(case):
    text, message = REFUSED_TEXTS[case]
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message) as refusal:
            load_text(text + LAYER)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30e6
    assert len(str(refusal.value)) < 800


def test_dots_and_digits_in_text_comments_and_fractions_are_harmless():
    odd = "a." * 50 + DIGITS
    for title in (f'"\\"{odd}"', f"'{odd}'", f'"""\n"{odd}""""', f"'''\n'{odd}'''"):
        assert odd in load_text(f"# '{odd}\ntitle = {title}\n{LAYER}vp0 = 2.{DIGITS}").title


def shared_lists(times):
    return functools.reduce(lambda inner, _: [inner] * 10, range(times), ["x" * 100])


REFUSED_MAPPINGS = {
    "integer": ({"format": 10**5000}, "over 300 digits"),
    "integer key": ({"weights": {10**5000: 1}}, "is not text"),
    "range": ({"origin": range(10**250, 10**251), "title": "x" * 1_990_000}, "limit of 2 MB"),
    "array": ({"origin": np.broadcast_to("x" * 100, (10**6, 10**6))}, "limit of 2 MB"),
    "shared lists": ({"origin": shared_lists(15)}, "limit of 2 MB"),
    "surrogate": ({"title": "\ud800"}, "not valid Unicode"),
    "layers": ({"layer": [ROCK] * 201}, "more than 200 layers"),
}


@pytest.mark.parametrize("case", REFUSED_MAPPINGS)
def test_a_huge_mapping_is_refused(case):
    keys, message = REFUSED_MAPPINGS[case]
    with pytest.raises(InputError, match=message):
        svtbayes.load_study({"layer": [ROCK], "title": ""} | keys)


def test_checking_stops_at_the_first_bad_table(monkeypatch):
    asked = []
    monkeypatch.setattr(base, "suggest", lambda word, known: asked.append(word) or "Remove it.")
    with pytest.raises(InputError, match="well 1: unknown key"):
        svtbayes.load_study({"layer": [ROCK], "well": [{"nmae": "a"}] * 5000})
    assert asked == ["nmae"]


@pytest.mark.parametrize(
    ("keys", "origin", "message"),
    [
        ({"shape": "spline", "nodes": [3, 1]}, [0, 1e200], "too far from the origin"),
        ({"shape": "polynomial", "degree": 8}, [1e200, 0], "too far from the origin"),
        ({"shape": "spline", "eastings": [0, 1, 1e200]}, [0, 0], "too far from the origin"),
        ({"shape": "spline", "eastings": [0, 1e-200, 1]}, [0, 0], "do not increase"),
        ({"shape": "spline", "nodes": [3, 1], "relief": 1e-320}, [0, 0], "too small"),
    ],
)
def test_a_shape_beyond_floating_point_is_refused(keys, origin, message):
    noise = {"t0": "4 ms", "vnmo": "2%"}
    study = {"layer": [ROCK | {"base": keys}], "origin": origin, "noise": noise}
    with pytest.raises(InputError, match=message):
        svtbayes.load_study(study, picks="picks.csv")


def test_a_huge_seed_is_refused():
    model = {"layer": [ROCK | {"vp0": 2, "vs0": 1, "base": {"depth": 1, "dip": 0}}]}
    for seed in (10**5000, -(10**5000)):
        with pytest.raises(InputError, match="seed"):
            svtbayes.predict(model, "picks.csv", noise=True, seed=seed)


def test_altered_and_truncated_text():
    rng, text, accepted = random.Random(1), STUDY, 0
    assert is_accepted(load_text, text)
    for _ in range(150):
        start = rng.randrange(len(text))
        end = start + rng.choice([0, 1, 1, 5, len(text)])
        insert = rng.choice([*"\"'[]{}.,=#\\\n-0e ", "", "a.", '"""']) * rng.choice([1, 1, 3, 2000])
        accepted += is_accepted(load_text, text[:start] + insert + text[end:])
    assert 5 < accepted < 100


def places(value, path=()):
    """The keys and indices that lead to each value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def with_value(tables, place, value):
    altered = copy.deepcopy(tables)
    functools.reduce(operator.getitem, place[:-1], altered)[place[-1]] = value
    return altered


def test_altered_values():
    rng, tables = random.Random(2), tomllib.loads(STUDY)
    cases = rng.sample([(p, value) for p in places(tables) for value in ODD_VALUES], 150)
    accepted = sum(is_accepted(svtbayes.load_study, with_value(tables, *case)) for case in cases)
    assert 5 < accepted < 100
