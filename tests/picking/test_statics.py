"""Elevations, statics, lags and the time scalar: each is used or named, and none twice."""

import shutil

import numpy as np
import pytest

from gather_files import ORIGIN, VFAST, VSLOW, WIDE, grid, picked, put, star, vnmo
from header_fields import set_fields
from helpers import ROOT
from synthetic.segy import write_gathers

FAULTS = ROOT / "tests/faults"
RNG = np.random.default_rng(1)
# Elevations in m, and the statics in ms that take them to sea level at 2000 m/s.
SELEV, GELEV = 2 * RNG.integers(20, 50, (2, len(WIDE)))
ELEVATIONS = {"selev": SELEV, "gelev": GELEV}
STATICS = {"sstat": -SELEV / 2, "gstat": -GELEV / 2}
DELAYS = (SELEV + GELEV) / 2


def delayed(path, delays, offsets=WIDE, places=(0,), noise=0.1, **fields):
    """The usual ellipse at 1 s, with each trace late by so many ms."""
    cdps, offsets = np.arange(len(places)).repeat(len(offsets)), np.tile(offsets, len(places))
    times = np.hypot(1, np.abs(offsets) / vnmo(np.angle(offsets, deg=True))) + 1e-3 * delays
    middles = ORIGIN + np.asarray(places)[cdps]
    ends = [np.column_stack([z.imag, z.real]) for z in middles + np.outer([-0.5, 0.5], offsets)]
    return set_fields(write_gathers(path, *ends, cdps, times, length=1.5, noise=noise), **fields)


def notes_of_right_picks(path, t0=1.0, given=1.0, **options):
    picks, notes = picked(path, {"top": given}, **options)
    picks = picks.dropna(subset="vfast")
    for name, truth in {"t0": t0, "vfast": VFAST, "vslow": VSLOW}.items():
        assert (abs(picks[name] - truth) < 3.5 * picks[f"{name}_err"]).all(), name
    assert picks.vfast_err.max() < 0.03
    return notes


def assert_covered(picks, **truths):
    """The other reading of the headers is at two sigmas, give or take the noise."""
    for name, truth in (truths or {"t0": 1.0, "vfast": VFAST, "vslow": VSLOW}).items():
        assert abs(picks[name][0] - truth) < 2.5 * picks[f"{name}_err"][0], name


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gathers.sgy"


@pytest.fixture
def hill(path):
    """Isotropic rock of 2.5 km/s under a smooth hill, whose statics are in the headers."""
    return shutil.copyfile(FAULTS / "segy-elevations/g.sgy", path)


def test_a_hill_does_not_make_isotropic_rock_anisotropic(hill):
    picks, notes = picked(hill, {"a": 1.0})
    assert picks.t0[0] == pytest.approx(1.0, abs=0.001)
    assert [picks.vfast[0], picks.vslow[0]] == pytest.approx([2.5, 2.5], abs=0.012)
    assert "statics (bytes 99 and 101) were added to the times, which moved by -58 to -26" in notes
    recorded, notes = picked(hill, {"a": 1.0}, statics="none")
    assert [recorded.vfast[0], recorded.vslow[0]] == pytest.approx([2.873, 2.525], abs=0.001)
    assert not notes


def test_a_smooth_hill_without_statics_gets_errors_that_cover_its_effect(hill):
    np.memmap(hill, "u1", offset=3600).reshape(60, -1)[:, 98:102] = 0
    picks, notes = picked(hill, {"a": 1.0})
    assert "elevations range from 33 to 73 m" in notes and "errors were widened" in notes
    assert picks.vfast[0] / picks.vslow[0] == pytest.approx(1, abs=0.03)
    assert picks.vfast_err[0] > 0.04
    told = picked(hill, {"a": 1.0}, statics="2500 m/s")[0]
    assert told.vfast[0] / told.vslow[0] == pytest.approx(1, abs=0.005)
    # The file's hill delays all offsets alike, so t0·vnmo² is the same at every datum.
    datum = 1e-3 * np.fromfile(hill, ">i4", offset=3600).reshape(60, -1)[:, 10].mean()
    assert told.t0[0] == pytest.approx(1 + 2 * datum / 2.5, abs=0.002)
    assert told.t0[0] * told.vfast[0] ** 2 == pytest.approx(2.5**2, rel=0.015)
    assert abs(picks.vfast[0] - told.vfast[0]) < picks.vfast_err[0]
    assert told.vfast_err[0] < 0.01


def test_the_errors_cover_smooth_statics_that_were_applied_unmarked(hill):
    traces = np.memmap(hill, "u1", offset=3600).reshape(60, -1)
    level = np.fromfile(FAULTS / "segy-radial-component/g.sgy", "u1", offset=3600).reshape(60, -1)
    traces[:, 240:] = level[:, 240:]
    picks, notes = picked(hill, {"a": 1.0})
    assert_covered(picks, t0=1.0, vfast=1.6, vslow=1.6)  # the velocity of those traces
    assert "errors were widened" in notes and "--statics none" in notes


def test_smooth_statics_that_the_traces_cannot_confirm_widen_the_errors(path):
    statics = -12 * WIDE.real**2
    picks, notes = picked(delayed(path, 0, sstat=statics))
    assert "errors were widened" in notes
    assert 5 * picked(path, statics="headers")[0].vfast_err[0] < picks.vfast[0] - VFAST
    assert picks.vfast[0] - VFAST < 3 * picks.vfast_err[0]


# The ms by which smooth statics would make the usual ellipse a circle.
ROUNDING = 1e3 * (
    np.hypot(1, abs(WIDE) / VSLOW) - np.hypot(1, abs(WIDE) / vnmo(np.angle(WIDE, True)))
)


def test_statics_marked_as_applied_do_not_erase_real_anisotropy(path):
    plain = picked(delayed(path, 0))[0]
    ridge = {"selev": 300 - ROUNDING, "gelev": 300 - ROUNDING}
    picks, notes = picked(delayed(path, 0, sstat=ROUNDING, tstat=ROUNDING, **ridge))
    assert picks.equals(plain) and "were not applied again" in notes


@pytest.mark.parametrize("share", [0.9, 1.0, 1.2])
def test_an_isotropic_result_does_not_confirm_unmarked_statics(path, share):
    picks, notes = picked(delayed(path, 0, sstat=share * ROUNDING))
    assert_covered(picks)
    assert "errors were widened" in notes


def test_the_errors_cover_a_small_constant_static_that_was_applied_unmarked(path):
    picks, notes = picked(delayed(path, 0, sstat=-10, gstat=-10), {"top": 1.0})
    assert_covered(picks)
    assert "errors were widened" in notes


@pytest.mark.parametrize("tilt", [0, 10], ids=["constant", "planar"])
def test_statics_that_leave_no_event_at_the_users_time_were_applied_already(path, tilt):
    plain = picked(delayed(path, 0))[0]
    statics = {"sstat": -60 - tilt * WIDE.real, "gstat": -60 + tilt * WIDE.real}
    picks, notes = picked(delayed(path, 0, **statics))
    assert picks[["t0", "vfast", "vslow"]].equals(plain[["t0", "vfast", "vslow"]])
    assert "leave no event at the --horizon time" in notes
    # The same traces would come from a reflection at 0.88 s, timed by the user before statics.
    assert_covered(picks, t0=0.88)


def test_statics_that_alone_put_an_event_at_the_users_time_are_confirmed(path):
    notes = notes_of_right_picks(delayed(path, 120, sstat=-60, gstat=-60))
    assert "Without them there is no event" in notes and "widened" not in notes


def ground(offsets):
    """A smooth hill in m, at the sources and at the receivers."""
    return [25 * np.sin(2 * end.imag + 1) * np.cos(end.real) for end in (-offsets / 2, offsets / 2)]


SCATTERED = np.linspace(0.1, 2, 96) * np.exp(2j * np.pi * np.random.default_rng(3).random(96))
AT_SOURCES, AT_RECEIVERS = ground(SCATTERED)
HILL = {"selev": 300 + AT_SOURCES, "gelev": 300 + AT_RECEIVERS}
FEW, MOST = np.arange(96) % 31 == 5, np.arange(96) % 3 > 0


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (HILL | {"selev": 0}, "100% of the traces lack an elevation"),
        (HILL | {"gelev": -9999}, "100% of the traces lack an elevation"),
        (HILL | {"gelev": np.where(FEW, -9999, HILL["gelev"])}, "3% of the traces lack"),
        (HILL | {"gelev": np.where(FEW, 123456, HILL["gelev"])}, "3% of the traces lack"),
        (HILL | {"selev": np.where(MOST, -999, HILL["selev"])}, "67% of the traces lack"),
        ({"selev": AT_SOURCES - 30, "gelev": AT_RECEIVERS - 30}, "elevations range from -4"),
        ({"gelev": AT_RECEIVERS - 30}, "100% of the traces lack an elevation"),
    ],
    ids=["no sources", "no receivers", "nulls", "outliers", "most", "lowland", "half a lowland"],
)
def test_the_errors_cover_a_hill_whose_elevations_are_patchy_or_negative(path, fields, words):
    delays = (AT_SOURCES + AT_RECEIVERS - np.mean(AT_SOURCES + AT_RECEIVERS)) / 2
    picks, notes = picked(delayed(path, delays, SCATTERED, **fields))
    assert_covered(picks)
    assert words in notes and "errors were widened" in notes


def test_residual_statics_do_not_vouch_for_a_smooth_hill(path):
    residual = np.random.default_rng(2).integers(-8, 9, len(SCATTERED))
    delays = (AT_SOURCES + AT_RECEIVERS - np.mean(AT_SOURCES + AT_RECEIVERS)) / 2
    picks, notes = picked(delayed(path, delays - residual, SCATTERED, sstat=residual, **HILL))
    assert_covered(picks)
    assert "They flatten the event" in notes and "errors were widened" in notes


OPPOSITE = {name: -values for name, values in STATICS.items()}
HALF = np.arange(len(WIDE)) % 2


@pytest.mark.parametrize(
    ("delays", "fields", "words"),
    [
        (DELAYS, STATICS, "were added to the times"),
        (DELAYS, STATICS | ELEVATIONS, "They flatten the event"),
        (DELAYS, STATICS | {"tstat": 12}, "were added to the times"),
        (DELAYS, OPPOSITE, "were subtracted from the times"),
        (DELAYS, OPPOSITE | ELEVATIONS, "were subtracted from the times"),
        (DELAYS, STATICS | {"tstat": -DELAYS}, "although byte 103 marks statics as applied"),
        (DELAYS * HALF, STATICS | {"tstat": DELAYS * (HALF - 1)}, "less the total applied"),
        (0, STATICS | ELEVATIONS | {"tstat": -DELAYS}, "were not applied again"),
        (0, STATICS | {"tstat": DELAYS}, "were not applied again"),
        (0, ELEVATIONS | {"tstat": -DELAYS}, "byte 103 marks statics as applied"),
        (0, STATICS | ELEVATIONS, "flatter without them"),
        (0, ELEVATIONS, "flatter without elevation statics"),
        (30, {"sstat": -10, "gstat": -20}, "moved by -30 ms. Byte 103 does not mark them"),
        (0, {"sstat": -10, "gstat": -20, "tstat": -30}, "were not applied again"),
        (0, {"sstat": 30000}, "over a second, and were ignored"),
        (0, {"selev": (SELEV - 70) * 10**6}, "were ignored. Check their scalar at byte 69"),
        (0, {"gelev": -900}, "receivers 900 m below the sources"),
        (0, {"laga": 40}, "lag times (bytes 105 and 107) are set, and were not used"),
        (SELEV, {"laga": SELEV}, "lag times (bytes 105 and 107) were subtracted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_headers_are_tested_against_the_traces(path, delays, fields, words):
    assert words in notes_of_right_picks(delayed(path, delays, **fields))


@pytest.mark.parametrize(
    "fields",
    [
        {"selev": 850, "gelev": 850},
        {"selev": 850, "gelev": 850, "sdepth": 20, "sdel": 900, "gdel": 900},
        {"sdepth": 60, "gelev": -RNG.integers(60, 100, len(WIDE)), "scalel": -10},
        {"tstat": 12},
    ],
    ids=["plateau", "plateau with a datum", "marine", "bulk shift"],
)
def test_level_ground_and_towed_depths_change_nothing(path, fields):
    plain = picked(delayed(path, 0))[0]
    picks, notes = picked(delayed(path, 0, **fields))
    assert picks.equals(plain) and not notes


def test_a_slanted_streamer_is_named_and_not_corrected(path):
    offsets = star([40], 24)
    plain = picked(delayed(path, 0, offsets))[0]
    picks, notes = picked(delayed(path, 0, offsets, sdepth=6, gelev=-8 - 30 * abs(offsets)))
    assert picks.equals(plain) and "elevations range from -50 to -6 m" in notes


@pytest.mark.parametrize("feet", [False, True])
def test_the_replacement_velocity_is_measured_on_rough_ground(path, feet):
    scale, above = 100 / (0.3048 if feet else 1), 1000
    lengths = {"selev": SELEV + above + 15 * HALF, "sdepth": 15 * HALF, "gelev": GELEV + above}
    lengths |= {"sdel": above, "gdel": above}
    delayed(path, DELAYS, scalel=-100, **{name: scale * metres for name, metres in lengths.items()})
    if feet:
        traces = np.memmap(path, ">i4", offset=3600).reshape(len(WIDE), -1)
        traces[:, [9, 18, 19, 20, 21]] = traces[:, [9, 18, 19, 20, 21]] / 0.3048
        put(path, 3255, 2)
    notes = notes_of_right_picks(path)
    velocity = float(notes.split("applied at ")[1].split()[0])
    assert velocity == pytest.approx(2000, rel=0.03)
    assert "refer to the datums in the headers" in notes


def test_residual_statics_in_the_headers_do_not_hide_the_elevations(path):
    residual = np.random.default_rng(2).integers(-8, 9, len(WIDE))
    delayed(path, DELAYS - 1 - residual, sstat=residual, sdel=1, gdel=1, **ELEVATIONS)
    notes = notes_of_right_picks(path)
    assert "were added to the times" in notes and "elevation statics were applied" in notes


def test_without_a_datum_the_mean_elevation_serves(path):
    selev, gelev = RNG.normal(800, 20, (2, 4 * len(WIDE))).round()
    datum = round((selev + gelev).mean() / 2)
    delays = (selev + gelev - 2 * datum) / 1.5
    notes = notes_of_right_picks(delayed(path, delays, places=grid(2), selev=selev, gelev=gelev))
    assert f"a flat datum at their mean, {datum} m" in notes


def test_the_horizon_may_be_given_at_its_time_as_recorded(path):
    delayed(path, DELAYS + 100, **(STATICS | {"gstat": STATICS["gstat"] - 100}))
    assert "time as recorded. The picks" not in notes_of_right_picks(path)
    assert "time as recorded. The picks" in notes_of_right_picks(path, given=1.17)


def test_the_user_may_decide(path):
    delayed(path, 30, sstat=-30, tstat=-30)
    assert "added to the times" in notes_of_right_picks(path, statics="headers")
    delayed(path, DELAYS - 1, sdel=1, gdel=1, **ELEVATIONS)
    assert "applied at 2000 m/s" in notes_of_right_picks(path, statics="2 km/s")


def test_revision_0_has_no_time_scalar():
    picks, notes = picked(FAULTS / "segy-rev0-byte-215/g.sgy", {"a": 1.0})
    assert picks.t0[0] == pytest.approx(1.0, abs=3e-4)
    assert [picks.vfast[0], picks.vslow[0]] == pytest.approx([2.5, 2.5], abs=0.01)
    assert "byte 215 was ignored" in notes


@pytest.mark.parametrize("revision", [0x0100, 0x0200, 0x0201, 1])
def test_later_revisions_scale_delays_and_statics(path, revision):
    tenths = {name: 10 * values for name, values in STATICS.items()}
    put(delayed(path, DELAYS - 40, delrt=400, time_scalar=-10, **tenths), 3501, revision)
    assert "byte 215" not in notes_of_right_picks(path)


def test_a_scalar_that_the_event_needs_is_used_although_the_revision_is_unset(path):
    delayed(path, -200, delrt=2000, time_scalar=-10)
    assert "byte 215 scales the delays" in notes_of_right_picks(path)


def test_su_has_statics_and_delays_but_no_time_scalar(tmp_path):
    path = delayed(tmp_path / "gathers.su", DELAYS - 40, delrt=40, time_scalar=-100, **STATICS)
    assert "were added to the times" in notes_of_right_picks(path)


def test_the_sample_interval_of_revision_2_overrides_the_others(path):
    put(delayed(path, 0), 3501, 0x0200)
    raw = np.memmap(path, "u1")
    raw[3272:3280] = np.array([4000.0], ">f8").view("u1")
    np.memmap(path, ">u2", offset=3600).reshape(len(WIDE), -1)[:, 58] = 3900
    assert "4000 in revision 2's at byte 3273" in notes_of_right_picks(path)
