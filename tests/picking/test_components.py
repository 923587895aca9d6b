"""Trace identification codes, and sample formats that the file's header misstates."""

import numpy as np
import pytest
import segyio

import svtbayes
from gather_files import VFAST, WIDE, make, picked, put, traces_of
from header_fields import set_fields
from helpers import ROOT

FAULTS = ROOT / "tests/faults"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gathers.sgy"


def multicomponent(path, codes):
    """Interleaved components, of which the k-th is slower by a factor of 1 + k/5."""
    moveout = np.tile(1 + np.arange(len(codes)) / 5, len(WIDE))
    make(path, WIDE.repeat(len(codes)), moveout=moveout)
    return set_fields(path, trid=np.tile(codes, len(WIDE)))


@pytest.mark.parametrize(
    ("codes", "component", "chosen", "words"),
    [
        ([14, 13, 12], None, 2, "only the vertical (code 12) traces were picked, and not the 48 c"),
        ([11, 12, 17, 16], None, 1, "only the vertical (code 12)"),
        ([17, 11], None, 1, "only the pressure (code 11)"),
        ([16, 15, 17], None, 1, "only the vertical (code 15)"),
        ([13, 1, 14], None, 1, "only the seismic (code 1)"),
        ([146, 143], None, 1, "only the vertical (code 143)"),
        ([12, 11], "Pressure", 1, "only the pressure (code 11)"),
        ([12, 17], "radial", 1, "a study reads these picks as P"),
        ([12, 14], 14, 1, "a study reads these picks as P"),
        ([18, 1], None, 1, "left out 48 traces marked dead or auxiliary"),
    ],
)
def test_one_component_is_picked_and_named(path, codes, component, chosen, words):
    picks, notes = picked(multicomponent(path, codes), component=component)
    assert picks.vfast[0] == pytest.approx(VFAST / (1 + chosen / 5), rel=2e-3)
    assert words in notes


@pytest.mark.parametrize("codes", [[11], [12], [0, 1], [-1], [1, 999]])
def test_a_single_component_needs_no_word(path, codes):
    picks, notes = picked(set_fields(make(path), trid=np.resize(codes, len(WIDE))))
    assert picks.equals(picked(make(path))[0]) and not notes


@pytest.mark.parametrize(
    ("codes", "component", "words"),
    [
        ([13, 14], None, r"48 crossline \(code 13\), 48 inline \(code 14\)"),
        ([16, 2], None, r"48 transverse \(code 16\).*--component 16"),
        ([25], None, "depth-domain"),
        ([12, 17], "pressure", r"no trace is pressure \(code 11\)"),
        ([12], "radail", "Did you mean 'radial'"),
    ],
)
def test_a_file_without_the_component_is_refused(path, codes, component, words):
    with pytest.raises(svtbayes.InputError, match=words):
        picked(multicomponent(path, codes), component=component)


def test_radial_traces_are_picked_only_on_request(cli):
    command = "pick", FAULTS / "segy-radial-component/g.sgy", "--horizon", "a=1.0", "-o", "p.csv"
    refused = cli(*command)
    assert refused.status == 2 and "radial (code 17)" in refused.err
    assert cli(*command, "--component", "17", "--statics", "none").status == 0


def test_a_horizontal_source_is_named(path):
    put(set_fields(make(path), source_type=2), 3501, 0x0100)
    assert "byte 217 marks sources as horizontal" in picked(path)[1]


def test_ieee_floats_that_are_labelled_ibm():
    picks, notes = picked(FAULTS / "segy-ieee-labelled-ibm/g.sgy", {"a": 1.0})
    assert (picks.t0[0], picks.vnmo[0]) == pytest.approx((1.0, 2.0), abs=0.002)
    assert "the samples are IEEE floats" in notes


@pytest.mark.parametrize(("noise", "white"), [(0, 0), (0.2, 0), (0, 0.4)])
@pytest.mark.parametrize(
    ("stored", "gain", "name"), [(1, 1, "IBM"), (1, 1e-9, "IBM"), (5, 3e4, "IEEE"), (2, 1e5, "4-b")]
)
def test_the_samples_are_read_as_they_are_whatever_their_label(
    path, stored, gain, name, noise, white
):
    samples = traces_of(make(path, noise=noise))["samples"]
    samples += np.random.default_rng(1).normal(0, white, samples.shape)
    other = path.with_name("other.sgy")
    with segyio.open(path, ignore_geometry=True) as source:
        spec = segyio.tools.metadata(source)
        spec.format = stored
        with segyio.create(other, spec) as copy:
            copy.header = source.header
            copy.trace = (gain * source.trace.raw[:]).astype(copy.dtype)
    right, notes = picked(other)
    assert "sample format" not in notes
    # White noise hides the distortion by which floats are told from integers.
    for label in {1, 5, *([] if white else [2])} - {stored}:
        put(other, 3225, label)
        picks, notes = picked(other)
        assert picks.equals(right) and f"the samples are {name}" in notes
