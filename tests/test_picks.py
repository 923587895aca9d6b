"""Reading picks tables."""

import pytest

from svtbayes import InputError
from svtbayes.picks.measurements import collect_measurements
from svtbayes.picks.oddities import find_oddities
from svtbayes.picks.table import read_table
from svtbayes.units import Units

CLEAN = "horizon,mode,azimuth,vnmo,vnmo_err,t0\ntop,P,0,2.5,0.05,1.25\ntop,SV,60,1.5,0.03,\n"


@pytest.fixture
def read(tmp_path):
    def call(content, units=None):
        path = tmp_path / "picks.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, units or Units(), ["top"])

    return call


def measured(table):
    return [
        (*pick.row.event, pick.column, pick.azimuth, round(pick.value, 9), pick.error)
        for pick in collect_measurements(table.rows)
    ]


def test_a_clean_table(read):
    assert measured(read(CLEAN)) == [
        ("top", "P", 0, 0, "vnmo", 0, 2.5, 0.05),
        ("top", "P", 0, 0, "t0", None, 1.25, None),
        ("top", "SV", 0, 0, "vnmo", 60, 1.5, 0.03),
    ]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace(",P,", ",PP,").replace(",\n", ",NaN\n"),
        CLEAN.replace(",P,", ",,").replace(",\n", "\n"),
        "Picks of May\n\n" + CLEAN.replace("\n", "\n,,,\n# a remark\n"),
        "# " + CLEAN,
        "horizon,mode,azimuth,vnmo [m/s],vnmo_err,t0 (ms)\ntop,P,0,2500,50,1250\ntop,SV,60,1500,30",
    ],
)
def test_other_ways_of_saving_it_read_the_same(read, content):
    assert measured(read(content)) == measured(read(CLEAN))


def test_a_header_unit_overrides_the_studys(read):
    table = read("horizon,easting,t0 [s],vfast\ntop,1000,2,10000\n", Units("ft", "ms", "ft/s"))
    assert table.rows[0].event.easting == pytest.approx(0.3048)
    assert table.rows[0].values == pytest.approx({"t0": 2.0, "vfast": 3.048})


def test_a_repeated_value_is_one_measurement(read):
    rows = ["0,0,2,1,", "0,60,2,1,0.01", "0,360,2,1,0.01", "0,60,2.1,1.01,0.01", "1,0,2,1,0.01"]
    table = read("horizon,easting,azimuth,vnmo,t0,t0_err\ntop," + "\ntop,".join(rows))
    picks = collect_measurements(table.rows)
    times = [(pick.value, pick.error) for pick in picks if pick.column == "t0"]
    assert times == [(1, 0.01), (1.01, 0.01), (1, 0.01)]
    assert [pick.azimuth for pick in picks if pick.column == "vnmo"] == [0, 60, 60, 0]


def test_shot_and_cmp_geometry_give_the_same_row(read):
    tables = [
        "easting,northing,azimuth,offset\ntop,1,2.5,90,2,1",
        "source_easting,source_northing,azimuth,offset\ntop,0,2.5,90,2,1",
        "source_easting,source_northing,receiver_easting,receiver_northing\ntop,0,2.5,2,2.5,1",
    ]
    for table in tables:
        (row,) = read("horizon," + table.replace("\n", ",time\n")).rows
        assert (*row.event[2:], row.azimuth, row.offset) == pytest.approx((1, 2.5, 90, 2))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("horizon,easting,t0\ntop,1,1\ntop,NA,1\n", "easting is empty on 1 of the rows"),
        ("horizon,mode,t0\ntop,SV,2\ntop,,2\n", "first on line 3, and was taken as P"),
        ("horizon,easting [m],northing,t0\ntop,1,1,1\n", "in different units (km, m)"),
        ("horizon,vfast [m/s],vfast_err\ntop,1804,0.029\n", "under 0.01%"),
        ("horizon,t0,t0_err\ntop,1,0.01\ntop,2,0.01\n", "line 3: t0 contradicts line 2"),
        ("horizon,vfast,vslow\ntop,2,3\n", "vfast is below vslow"),
    ],
)
def test_likely_slips_are_mentioned(read, content, note):
    table = read(content)
    assert note in " ".join(table.notes + find_oddities(collect_measurements(table.rows)))


def test_an_unknown_column_is_mentioned(read):
    (note,) = read(CLEAN.replace("vnmo_err", "vnmo_er")).notes
    assert "'vnmo_er' is not recognised" in note
    assert "Did you mean 'vnmo_err'?" in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("horizon,t0\n", "header but no rows"),
        ("layer,t0\ntop,1\n", "no header line has a 'horizon'"),
        (b"horizon,t0\n\xe9,1\n", "line 2: this is not UTF-8"),
        (b"PK\x03\x04\x00\x00", "not UTF-8"),
        (CLEAN.replace("top,SV", "tpo,SV"), "line 3, column 'horizon': unknown horizon 'tpo'"),
        (CLEAN.replace("top,SV", ",SV"), "line 3, .*the horizon is missing"),
        (CLEAN.replace("SV", "S"), "line 3, column 'mode': 'S'"),
        (CLEAN.replace("2.5", "2850"), r"line 2, column 'vnmo': 2850 km/s .*'vnmo \[m/s\]'"),
        (CLEAN.replace("vnmo,", "vnmo [m/s],"), "2.5 m/s is not a plausible velocity"),
        (CLEAN.replace("1.25", "1250"), r"1250 s is not a plausible time.*'t0 \[ms\]'"),
        (CLEAN.replace("0.05", "50"), "line 2: vnmo_err is as large as vnmo"),
        (CLEAN.replace("0.05", "0"), "column 'vnmo_err': 0 must be above zero"),
        (CLEAN.replace("2.5", "-999.25"), "-999.25 must be above zero"),
        (CLEAN.replace("2.5", "inf"), "'inf' is not a number"),
        (CLEAN.replace("2.5", "2,5"), "line 2: the row has 7 cells"),
        (CLEAN.replace("P,0,", "P,,"), "line 2: vnmo has no azimuth"),
        (CLEAN.replace("t0", "t0 [km]"), "'km' is not a unit of time"),
        ("horizon;easting;t0\ntop;1.250;1,5\n", "line 2: '1.250' has a point"),
        ("horizon,azimuth,time\ntop,0,1\n", "time has no offset"),
        ("horizon,offset,time\ntop,1,1\n", "the offset has no azimuth"),
        ("horizon,azimuth,offset,vnmo\ntop,0,1,2\n", "name its column 'max_offset'"),
        ("horizon,mode,t0\ntop,P-SV,1\n", "the converted wave P-SV has no t0"),
        ("horizon,t0,min_offset,max_offset\ntop,1,2,1\n", "max_offset is not above min_offset"),
        ("horizon,source_easting,receiver_easting,time\ntop,0,900,1\n", "900 km apart"),
        ("horizon,t0,max_offset\ntop,1,3000\n", r"'max_offset \[m\]'"),
        ("horizon,easting,source_easting,t0\ntop,1,1,1\n", "both a CMP and shot coordinates"),
        (CLEAN.replace("t0", "VNMO"), "appears twice"),
        ("horizon,t0,t0_err\ntop,1,0.01\ntop,1,0.02\n", "line 3: .*a different error"),
    ],
)
def test_bad_tables_name_the_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"picks.csv.*{message}"):
        collect_measurements(read(content).rows)
