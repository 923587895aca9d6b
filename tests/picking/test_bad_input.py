"""Damaged files and absurd options give picks or an InputError, in bounded work and memory."""

import tracemalloc
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svtbayes
from gather_files import SAMPLES, make, picked, star, traces_of
from header_fields import set_fields
from svtbayes.picking.gathers import semblance

OFFSETS = star([0, 60, 120], 4)
TRACE = 240 + 4 * SAMPLES
MOST_BYTES, MOST_ADDITIONS = 200e6, 2e10
# The first bytes of the fields that are read, and of the second halves of those with four.
FILE_FIELDS = [3217, 3221, 3225, 3255, 3273, 3501, 3505]
TRACE_FIELDS = [*range(21, 61, 2), *range(69, 119, 2), 215, 217]
SHORTS = st.sampled_from([0, 1, 2, 3, 6, 8, 10, 17, 256, 512, 1000, 32767, -1, -10, -10000, -32768])
SHORTS |= st.integers(-32768, 32767)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    for suffix in (".sgy", ".su"):
        # This also compiles the kernels, whose memory is not to be counted.
        picked(make(folder / f"whole{suffix}", OFFSETS, noise=0.1))
    return folder


@contextmanager
def bounded():
    """Allow an InputError, and assert a bound on the memory and on the samples that are stacked."""
    additions, stack_trials = [0], semblance._stack_trials

    def counted(*arguments):
        *_, lags, _, folds = arguments
        additions.append(len(lags) * int(folds.sum()))
        assert sum(additions) < MOST_ADDITIONS
        return stack_trials(*arguments)

    tracemalloc.start()
    try:
        with pytest.MonkeyPatch.context() as patch, suppress(svtbayes.InputError):
            patch.setattr(semblance, "_stack_trials", counted)
            yield
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


def pick_bytes(folder, raw):
    (folder / "damaged").write_bytes(raw)
    with bounded():
        picks, notes = picked(folder / "damaged")
        assert picks.t0.dropna().between(0.9, 1.1).all() or "time as recorded" in notes
        assert not np.isinf(picks.select_dtypes("number")).any(axis=None)


@settings(max_examples=15)
@given(suffix=st.sampled_from([".sgy", ".su"]), data=st.data())
def test_a_truncated_file(folder, suffix, data):
    raw = (folder / f"whole{suffix}").read_bytes()
    at_a_trace = st.integers(0, len(OFFSETS)).map(lambda lost: len(raw) - lost * TRACE)
    pick_bytes(folder, raw[: data.draw(st.integers(0, len(raw)) | at_a_trace)])


@pytest.mark.slow
@settings(max_examples=20)
@given(
    suffix=st.sampled_from([".sgy", ".su"]),
    file_edits=st.dictionaries(st.sampled_from(FILE_FIELDS), SHORTS, max_size=2),
    trace_edits=st.dictionaries(st.sampled_from(TRACE_FIELDS), SHORTS, max_size=3),
    stride=st.sampled_from([1, 2, 100]),
)
def test_altered_header_fields(folder, suffix, file_edits, trace_edits, stride):
    shorts = np.fromfile(folder / f"whole{suffix}", ">i2")
    traces = shorts[-len(OFFSETS) * TRACE // 2 :].reshape(len(OFFSETS), -1)
    for byte, value in file_edits.items():
        shorts[byte // 2] = value
    for byte, value in trace_edits.items():
        traces[::stride, byte // 2] = value
    pick_bytes(folder, shorts.tobytes())


@pytest.mark.slow
@settings(max_examples=15)
@given(
    suffix=st.sampled_from([".sgy", ".su"]),
    start=st.integers(0, len(OFFSETS) * TRACE),
    lost=st.sampled_from([None, 0, 1, TRACE]),
    junk=st.binary(min_size=1, max_size=300),
)
def test_bytes_that_are_overwritten_inserted_or_lost(folder, suffix, start, lost, junk):
    raw = bytearray((folder / f"whole{suffix}").read_bytes())
    raw[start : start + (len(junk) if lost is None else lost)] = junk
    pick_bytes(folder, raw)


def test_a_search_that_a_wild_delay_makes_vast_is_refused(tmp_path):
    path = make(tmp_path / "gathers.sgy", 30 * OFFSETS, interval=0.0005, length=0.1875, noise=1)
    assert traces_of(path)["ns"][0] == SAMPLES
    set_fields(path, delrt=np.resize([900, 32000], len(OFFSETS)))
    with bounded(), pytest.raises(svtbayes.InputError, match="too many moveouts to try"):
        picked(path, vmin="50 m/s", max_offset="50 km", window="2 s")


HUGE = "9" * 5000
NUMBERS = ["1e308", "1e30", "1e-8", "1e-30", "5e-324", "0", "-1", "nan", "inf", HUGE, f"0.{HUGE}"]
UNITS = {"window": "s", "max_offset": "km", "vmin": "km/s", "statics": "km/s", "component": ""}


@pytest.mark.parametrize("option", [*UNITS, "length_unit", "headers", "horizons"])
def test_absurd_options_of_pick(folder, option):
    for value in [*(f"{n} {UNITS.get(option, '')}" for n in NUMBERS), 10**5000, np.nan]:
        value = {"headers": {"cdp": value}, "horizons": {"top": value}}.get(option, value)
        with bounded():
            try:
                assert picked(folder / "whole.sgy", **{option: value})[0].t0[0] == pytest.approx(
                    1, abs=0.002
                )
            except svtbayes.InputError as error:
                assert len(str(error)) < 400


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--window", "60 s"], "--window: '60 s' is wider than the 2 s that can be searched"),
        (["--vmin", "1500 km/s"], "--vmin: '1500 km/s' is faster than any rock"),
        (["--statics", "yes"], "Write none, headers, or a replacement velocity"),
        (["--statics", "2000"], "'2000' is not a velocity with a unit"),
        (["--header", f"cdp={HUGE}"], "'cdp=9999999999999999...' is not a name and a number"),
    ],
    ids=["window", "vmin", "statics", "bare statics", "header"],
)
def test_a_wrong_option_is_refused_before_the_file_is_read(cli, arguments, message):
    outcome = cli("pick", "missing.sgy", "--horizon", "a=1", "-o", "picks.csv", *arguments)
    assert outcome.status == 2 and message in outcome.err


def converted_times():
    """PP and PS over a level reflector, with hyperbolic moveout."""
    cmps, offsets = (part.ravel() for part in np.mgrid[0:2:15j, -1:1:11j])
    rows = {"horizon": "top", "easting": cmps, "northing": 0.0, "azimuth": 90.0, "offset": offsets}
    waves = {"P": np.hypot(1.0, offsets / 2.0), "P-SV": np.hypot(1.5, offsets / 1.414)}
    return pd.concat(pd.DataFrame(rows | {"mode": mode, "time": t}) for mode, t in waves.items())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("option", ["time_err", "spacing", "column"])
def test_absurd_options_of_shear(option):
    for number in [*NUMBERS, "1e-6"]:
        times, options = converted_times(), {"time_err": "4 ms"}
        if option == "column":
            times["time_err"] = float(number)
        else:
            options[option] = f"{number} {'s' if option == 'time_err' else 'km'}"
        with bounded():
            table = svtbayes.shear_picks(times, **options)
            assert table["t0 [s]"].to_numpy() == pytest.approx(2.0, abs=0.005)
