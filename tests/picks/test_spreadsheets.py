"""Spreadsheets: what their formats and formulas mean, and what reading them costs."""

import io
import tracemalloc
import zipfile

import openpyxl
import pytest
import xlsxwriter

import svtbayes
from helpers import ROOT, values_of
from svtbayes import InputError
from svtbayes.picks.rows import read_picks
from svtbayes.picks.tabular.source import Source
from svtbayes.units import Units

FAULTS, SAVED = ROOT / "tests/faults", ROOT / "tests/picks/spreadsheets"
WORKBOOKS = [
    "libreoffice.xlsx",
    "libreoffice.xls",
    "libreoffice.ods",
    "sheetjs.xlsb",
    "sheetjs.xls",
]
HEADER = ["horizon", "azimuth", "vnmo", "vnmo_err"]


@pytest.fixture
def read(tmp_path):
    """Reads bytes as picks, and fails if that takes over 20 MB."""

    def call(content, **options):
        (tmp_path / "picks").write_bytes(content)
        tracemalloc.start()
        try:
            return read_picks(Source(tmp_path / "picks", **options), Units())
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert peak < 20e6

    return call


def xlsx(rows, formats=(), **cells):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for name, value in cells.items():
        book.active[name] = value
    for name, code in dict(formats).items():
        book.active[name].number_format = code
    book.save(buffer)
    return buffer.getvalue()


def packed(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def ods_cell(value, more=""):
    if isinstance(value, str):
        return f"<table:table-cell {more}><text:p>{value}</text:p></table:table-cell>"
    number = "" if value is None else f'office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {number} {more}/>"


def ods_row(*cells, repeats=1):
    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    return f"{start}{''.join(cells)}</table:table-row>"


def ods(*rows):
    header = ods_row(*map(ods_cell, HEADER))
    return packed(
        "content.xml", f'<table:table table:name="s">{header}{"".join(rows)}</table:table>'
    )


@pytest.mark.parametrize("name", WORKBOOKS)
def test_every_format_gives_formulas_and_percentages(name):
    table = read_picks(Source(SAVED / name, sheet="picks"), Units(), ["grès"])
    assert table.rows["azimuth"].tolist() == [0, 60, 120]
    assert table.rows["vnmo"].tolist() == [2.5, 2.54, 2.471234567891]
    assert (table.rows["vnmo_err"] / table.rows["vnmo"]).tolist() == pytest.approx(
        [0.02, 0.03, 0.025]
    )
    assert table.rows["t0"].isna().tolist() == [False, True, True]
    assert not table.notes
    lines = read_picks(Source(SAVED / name, sheet="names"), Units()).rows["line"]
    assert lines.tolist() == [f"{'Юра' if k % 3 else 'line'} {k} {'x' * 40}" for k in range(130)]


@pytest.mark.parametrize("name", WORKBOOKS)
@pytest.mark.parametrize(
    ("sheet", "message"),
    [("error", "'#DIV/0!' is not a number, in cell B3"), ("date", "'2024-05-01' is not a number")],
)
def test_errors_and_dates_are_not_data(name, sheet, message):
    with pytest.raises(InputError, match=message):
        read_picks(Source(SAVED / name, sheet=sheet), Units())


def test_percent_cells_are_relative_errors():
    study = svtbayes.load_study(FAULTS / "ods-percent-cells/study.toml")
    assert values_of(study, "vnmo", "error") == pytest.approx([0.05, 0.0508, 0.0494])


@pytest.mark.parametrize(
    ("value", "code", "error"),
    [
        (0.02, "0.00%", 0.05),
        (0.02, "[Blue]#,##0.0 %;-0%", 0.05),
        (2, '0" %"', 0.05),
        (2, "0\\%", 0.05),
        (0.02, '0.00" km/s"', 0.02),
        (0.02, "0.00E+00", 0.02),
        (0.02, "#,##0.00_%", 0.02),
    ],
)
def test_an_error_is_what_its_cell_shows(read, value, code, error):
    table = read(xlsx([HEADER, ["a", 0, 2.5, value]], {"D2": code}))
    assert table.rows["vnmo_err"].item() == pytest.approx(error)


def test_a_ratio_may_be_shown_as_a_percentage(read):
    rows = [["horizon", "azimuth", "eta", "eta_err"], ["a", 0, 0.12, 0.02], ["a", 9, 0.1, 0.03]]
    for formats in ({"C2": "0%"}, dict.fromkeys(["C2", "C3", "D2", "D3"], "0%")):
        table = read(xlsx(rows, formats))
        assert table.rows[["eta", "eta_err"]].to_numpy().tolist() == [[0.12, 0.02], [0.1, 0.03]]
    assert "percentage points" in table.notes[0]


def test_formulas_that_were_never_computed_are_named(read):
    with pytest.raises(InputError, match=r"'azimuth': .* never computed, in cells B2, B3, B4"):
        svtbayes.load_study(FAULTS / "xlsx-uncomputed-formulas/study.toml")
    formula = ods_cell(None, 'table:formula="of:=30*2"')
    for content in (
        xlsx([HEADER, ["a", "=30*2", 2.5]]),
        xlsx([["vnmo", "horizon"], [2.5, '="a"']]),
        ods(ods_row(ods_cell("a"), formula, ods_cell(2.5))),
        (SAVED / "uncomputed.xls").read_bytes(),
    ):
        with pytest.raises(InputError, match=r"never computed, in cells? B2"):
            read(content)


def test_a_saved_zero_and_a_formula_that_is_not_used_are_harmless(read):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER[:3], "twice"])
        for k in (0, 1):
            sheet.write_row(k + 1, 0, ["a", None, 2.5, "=2*2.5"])
            sheet.write_formula(k + 1, 1, f"=60*{k}", None, 60 * k)
    assert read(buffer.getvalue()).rows["azimuth"].tolist() == [0, 60]


def test_formulas_that_all_give_zero_are_mentioned(read):
    row = ods_row(ods_cell("a"), ods_cell(0, 'table:formula="of:=A1"'), ods_cell(2.5), repeats=2)
    assert "such as B2, B3, give 0" in read(ods(row)).notes[0]


def test_a_value_in_a_far_corner_is_named_and_costs_nothing(read):
    table = read((FAULTS / "xlsx-stray-cell/picks.xlsx").read_bytes())
    assert len(table.rows) == 6
    assert table.notes == ["these cells have no heading and were not used: AZ1048576."]


def test_far_cells_and_formatting_cost_nothing(read):
    rows, blanks = [HEADER, ["a", 0, 2.5]], ods_cell(None, 'table:number-columns-repeated="16000"')
    pick = ods_row(*map(ods_cell, rows[1]), blanks)
    diagonal = {f"{openpyxl.utils.get_column_letter(30 * k)}{k * 2000}": 1 for k in range(1, 500)}
    for content in (
        xlsx(rows, {"XFD1048576": "0%"}),
        xlsx(rows, XFD1="x", XFC1048576="y"),
        xlsx(rows, **diagonal),
        ods(pick, ods_row(blanks, repeats=10**6)),
        ods(pick, ods_row(blanks, repeats=10**6), ods_row(blanks, ods_cell("x"))),
    ):
        assert read(content).rows["vnmo"].tolist() == [2.5]


def test_repeated_cells_and_rows_are_expanded(read):
    row = ods_row(ods_cell("a"), ods_cell(2, 'table:number-columns-repeated="2"'), repeats=2)
    rows = read(ods(ods_row(repeats=3), row)).rows
    assert rows[["row", "azimuth", "vnmo"]].to_numpy().tolist() == [[5, 2, 2], [6, 2, 2]]


def test_columns_without_headings_go_by_number(read):
    table = read(xlsx([[None, "a", None, 1.5]], H9="x"), columns={"horizon": 2, "t0": 4})
    assert table.rows["t0"].tolist() == [1.5]


def test_a_small_file_that_expands_is_refused(read):
    wide = ods_cell(1, 'table:number-columns-repeated="1000"')
    for content, message in (
        (ods(ods_row(wide, repeats=10**6)), "repeats filled cells"),
        (packed("content.xml", b" " * 40 * 10**6), "unpacks to over"),
        (packed("content.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), "has a DOCTYPE"),
    ):
        with pytest.raises(InputError, match=message):
            read(content)
