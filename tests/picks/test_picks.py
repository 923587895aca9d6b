"""Reading picks tables."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import workbook
from svtbayes import InputError, files
from svtbayes.picks.measurements import collect_measurements, join_rows
from svtbayes.picks.plausibility import find_oddities
from svtbayes.picks.rows import read_picks
from svtbayes.picks.tabular import source
from svtbayes.picks.tabular.source import Source
from svtbayes.units import Units

CLEAN = "horizon,mode,azimuth,vnmo,vnmo_err,t0\ntop,P,0,2.5,0.05,1.25\ntop,SV,60,1.5,0.03,\n"
HEADER = CLEAN.split()[0].split(",")
CELLS = [HEADER, ["top", "P", 0, 2.5, 0.05, 1.25], ["top", "SV", 60, 1.5, 0.03, None]]
ALIGNED = """\
Horizon  Wave  Azimuth  NMO velocity (m/s)  vnmo error  Two way time [ms]
-------  ----  -------  ------------------  ----------  -----------------
top      P           0              2500.0          50               1250
top      SV         60              1500.0          30
"""


@pytest.fixture
def read(tmp_path):
    def call(content, study_units=None, horizons=("top",), **options):
        path = tmp_path / "picks.csv"
        if isinstance(content, pd.DataFrame):
            options["frame"] = content
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_picks(Source(path, **options), study_units or Units(), horizons)

    return call


def picks_of(table):
    return collect_measurements(join_rows([table.rows])).picks


def measured(table):
    keys = ["horizon", "mode", "easting", "northing", "column", "azimuth", "value", "error"]
    rows = picks_of(table)[keys].round(9).itertuples(index=False)
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in rows]


def test_a_clean_table(read):
    assert measured(read(CLEAN)) == [
        ("top", "P", 0, 0, "t0", None, 1.25, None),
        ("top", "P", 0, 0, "vnmo", 0, 2.5, 0.05),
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
        "layer,wave,az,Vrms m/s,vrms_sd,TWT_ms\ntop,P,0,2500,50,1250\ntop,SV,60,1500,30,-999.25",
        "horizon,mode,azimuth,vstack,vstack_err,t0\n,,deg,m/s,%,ms\ntop,P,0,2500,2,1250\n"
        "top,SV,60,1500,2,-999",
        'horizon,mode,azimuth,vnmo,vnmo_err,t0\ntop,P,0,"2,5","0,05","1,25"\ntop,SV,60,"1,5","0,03"',
        "sep=;\nhorizon;mode;azimuth;vnmo [m/s];vnmo_err;t0\ntop;P;0;2.500,0;50;1,25\n"
        "top;SV;60;1 500,0;30;#N/A",
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        ("Côte d'Or, 20 °C\n" + CLEAN.replace("azimuth", "azimuth (°)")).encode("cp1252"),
        CLEAN.replace(",\n", ",NA\n").replace(",", "  "),
        CLEAN.replace(",", "|"),
        CLEAN + CLEAN,
        CLEAN.replace("0.05", "2%").replace("0.03", "2.0 %"),
        CLEAN.replace("t0\n", "t0 [s]\n-,-,deg,km/s,km/s,s\n"),
        ALIGNED,
        workbook(picks=CELLS),
        workbook(notes=[["Picked in May"]], picks=[["A title"], [], *([None, *r] for r in CELLS)]),
        pd.read_csv(io.StringIO(CLEAN)),
        pd.read_csv(io.StringIO(CLEAN), dtype=str).set_index("horizon"),
        pd.read_csv(io.StringIO(CLEAN)).convert_dtypes(),
        pd.read_csv(io.StringIO(CLEAN), dtype={"vnmo_err": "float32", "mode": "category"}),
    ],
    ids=lambda _: "",
)
def test_other_ways_of_saving_it_read_the_same(read, content):
    assert measured(read(content)) == measured(read(CLEAN))


@given(
    times=st.lists(st.floats(0.1, 9.0), min_size=1, max_size=5, unique=True),
    marks=st.sampled_from([",.", "\t.", ";.", ";,", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\n\n"]),
)
def test_any_saved_numbers_come_back_exactly(tmp_path_factory, times, marks, encoding, end):
    rows = [["horizon", "t0"], *(["grès", repr(t).replace(".", marks[1])] for t in times)]
    path = tmp_path_factory.mktemp("saved") / "picks.txt"
    path.write_bytes(end.join(map(marks[0].join, rows)).encode(encoding))
    assert read_picks(Source(path), Units(), ["grès"]).rows["t0"].tolist() == times


@pytest.mark.parametrize(("name", "page"), [("Юра", "cp1251"), ("łupek", "cp1250")])
def test_the_code_page_is_that_which_spells_the_horizons(read, name, page):
    table = read(f"horizon;t0\n{name};1,5".encode(page), horizons=[name])
    assert measured(table)[0][0] == name
    assert f"was read as {page}" in table.notes[0]


def test_an_accent_may_be_stored_either_way(read):
    assert measured(read(workbook(a=[["horizon", "t0"], ["gre\u0300s", 1]]), horizons=["grès"]))


def test_the_study_can_say_what_columns_and_numbers_mean(read):
    columns = {"horizon": "Fm", "t0": "Zeit", "vfast": "V1"}
    options = {"columns": columns, "units": {"time": "ms"}, "decimal": ".", "null": [0.0]}
    table = read("Fm\tZeit\tV1\ntop\t1,250\t0", **options)
    assert measured(table) == [("top", "P", 0, 0, "t0", None, 1.25, None)]
    numbered = read("7 top 1.25\n", columns={"horizon": 2, "t0": 3})
    assert measured(numbered) == measured(table)
    assert "column 1, which has no name" in numbered.notes[0]


def test_a_sheet_must_be_chosen_among_several(read):
    book = workbook(north=CELLS, south=CELLS[:2])
    with pytest.raises(InputError, match="several sheets hold such a table: north, south"):
        read(book)
    assert measured(read(book, sheet="South")) == measured(read(CLEAN))[:2]


def test_a_header_unit_overrides_the_studys(read):
    table = read("horizon,easting,t0 [s],vfast\ntop,1000,2,10000\n", Units("ft", "ms", "ft/s"))
    assert table.rows.loc[0, ["easting", "t0", "vfast"]].tolist() == pytest.approx(
        [0.3048, 2, 3.048]
    )


def test_utm_coordinates_keep_their_centimetres(read):
    table = read("horizon,X (m),Y (m),t0\ntop,431234.56,6899618.43,1\ntop,431234.57,6899618.43,1")
    assert np.diff(picks_of(table)["easting"]) == pytest.approx([1e-5], rel=1e-6)


def test_a_repeated_value_is_one_measurement(read):
    rows = ["0,0,2,1,", "0,60,2,1,0.01", "0,360,2,1,0.01", "0,60,2.1,1.01,0.01", "1,0,2,1,0.01"]
    picks = picks_of(read("horizon,easting,azimuth,vnmo,t0,t0_err\ntop," + "\ntop,".join(rows)))
    times = picks.loc[picks["column"] == "t0", ["value", "error"]].to_numpy().tolist()
    assert times == [[1, 0.01], [1.01, 0.01], [1, 0.01]]
    assert picks.loc[picks["column"] == "vnmo", "azimuth"].tolist() == [0, 60, 60, 0]


def test_shot_and_cmp_geometry_give_the_same_row(read):
    tables = [
        "easting,northing,azimuth,offset\ntop,1,2.5,90,2,1",
        "source_easting,source_northing,azimuth,offset\ntop,0,2.5,90,2,1",
        "source_easting,source_northing,receiver_easting,receiver_northing\ntop,0,2.5,2,2.5,1",
    ]
    for table in tables:
        rows = read("horizon," + table.replace("\n", ",time\n")).rows
        place = rows.loc[0, ["easting", "northing", "azimuth", "offset"]].tolist()
        assert place == pytest.approx([1, 2.5, 90, 2])


def test_a_file_that_is_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(files.MOST_MEGABYTES * 10**6 + 1)
    with pytest.raises(InputError, match=r"huge\.csv: the file is over the limit of 500 MB"):
        read_picks(Source(tmp_path / "huge.csv"), Units())


def test_too_many_rows_are_refused(read):
    with pytest.raises(InputError, match="rows, over the limit of 5,000,000"):
        read("horizon,t0\n" + "a,1\n" * (source.MOST_ROWS + 1))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("horizon,easting,t0\ntop,1,1\ntop,NA,1\n", "easting is empty on 1 of the rows"),
        ("horizon,mode,t0\ntop,SV,2\ntop,,2\n", "first on line 3, and was taken as P"),
        ("horizon,easting [m],northing,t0\ntop,1,1,1\n", "in different units (km, m)"),
        ("horizon,vfast [m/s],vfast_err\ntop,1804,0.029\n", "under 0.01%"),
        ("horizon,t0,t0_err\ntop,1,0.01\ntop,2,0.01\n", "line 3: t0 contradicts picks.csv, line 2"),
        ("horizon,vfast [ft/s]\ntop,1500\n", "0.457 km/s is slower than nearly any rock"),
        ("horizon,vfast,vslow\ntop,2,3\n", "vfast is below vslow"),
    ],
)
def test_likely_mistakes_are_mentioned(read, content, note):
    table = read(content)
    assert note in " ".join(table.notes + find_oddities(table.rows, picks_of(table)))


def test_an_unknown_column_is_mentioned(read):
    (note,) = read(CLEAN.replace("vnmo_err", "vnmo_er")).notes
    assert "'vnmo_er' is not recognised" in note
    assert "Did you mean 'vnmo_err'?" in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("horizon,t0\n", "header but no rows"),
        ("bed,t0\ntop,1\n", "no header has a column 'horizon'; the likeliest reads: bed, t0"),
        (b"\xef\xbb\xbfhorizon,t0\n\xe9,1\n", "line 2: this is not UTF-8"),
        (b"PK\x03\x04\x00\x00", "not a readable spreadsheet"),
        (b"horizon,t0\n\0\0\0", "not a text file"),
        ("t0,horizon\n1,top\n#DIV/0!,top\n", "line 3, column 't0': '#DIV/0!' is not a number"),
        (CLEAN.replace("0.05", "2%"), "line 3, column 'vnmo_err': 0.03 has no %"),
        ("horizon,t0,vfast\ntop,1,2\nhorizon,t0,vslow\n", "line 3, .*a file of its own"),
        ("horizon,speed\ntop,1\n", "no row holds a measurement.*'speed' is not recognised"),
        ("horizon\tt0 [ms]\ntop\t1,250\n", "line 2, .*a decimal comma or a separator"),
        ("horizon,azimuth,vrms,vstack\ntop,0,2,2.1\n", "'vrms' and 'vstack' both mean vnmo"),
        ("horizon t0 vfast\ntop 1 2\ntop 1\n", "line 3: .*do not line up"),
        ('horizon,t0\n"top,1\ntop,2\n', "line 2: a quotation mark is not closed"),
        ("horizon,x [m],t0\ntop,-999,1\ntop,-1200,1\n", "-999 may be a real value"),
        ("horizon,x [m],t0\ntop,431234,1\ntop,,1\n", "line 3: the easting is missing"),
        ("horizon,t0,vfast,t0_vfast_corr\ntop,1,,0.5\n", "line 2, .*the row has no vfast"),
        (CLEAN.replace("top,SV", "tpo,SV"), "line 3, column 'horizon': unknown horizon 'tpo'"),
        (CLEAN.replace("top,SV", ",SV"), "line 3, .*the horizon is missing"),
        (CLEAN.replace("SV", "S"), "line 3, column 'mode': 'S'"),
        (
            CLEAN.replace("2.5", "2850").replace("1.5", "1500"),
            r"line 2, column 'vnmo': 2850 km/s .*'vnmo \[m/s\]'",
        ),
        (CLEAN.replace("2.5", "2850"), "2850 km/s is not a plausible velocity. Correct it"),
        (CLEAN.replace("vnmo,", "vnmo [m/s],"), "2.5 m/s is not a plausible velocity"),
        (CLEAN.replace("1.25", "1250"), r"1250 s is not a plausible time.*'t0 \[ms\]'"),
        (CLEAN.replace("0.05", "50"), "line 2: vnmo_err is as large as vnmo"),
        (CLEAN.replace("0.05", "0"), "column 'vnmo_err': 0 must be above zero"),
        (CLEAN.replace("2.5", "-2"), "-2 must be above zero"),
        (CLEAN.replace("2.5", "inf"), "'inf' is not a number"),
        (CLEAN.replace("2.5", "2,5"), "line 2: the row has 7 cells"),
        (CLEAN.replace("P,0,", "P,,"), "line 2: vnmo has no azimuth"),
        (CLEAN.replace("t0", "t0 [km]"), "'km' is not a unit of time"),
        ("horizon;easting;t0\ntop;1.250;1,5\n", "line 2, column 'easting': '1.250' has a '.'"),
        ("horizon,azimuth,time\ntop,0,1\n", "time has no offset"),
        ("horizon,offset,time\ntop,1,1\n", "the offset has no azimuth"),
        ("horizon,azimuth,offset,vnmo\ntop,0,1,2\n", "name its column 'max_offset'"),
        ("horizon,mode,t0\ntop,P-SV,1\n", "a converted wave has no t0"),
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
        picks_of(read(content))
