"""Without a manifest, an untouched folder is replaced cleanly and an edited file is kept."""

import json

import pytest

from folders import listing, map_here, small_result, small_study
from svtbayes.results.manifest import MANIFEST

pytestmark = pytest.mark.slow

NOT_SHOWN = "could not be shown to be what svtbayes had written"


def as_an_old_copy_on_windows(folder):
    (folder / MANIFEST).unlink()
    for name, content in listing(folder).items():
        if name.endswith((".csv", ".html", ".json", ".svg", ".xyz")):
            (folder / name).write_bytes(content.replace(b"\n", b"\r\n"))


def annotate(folder, *names):
    for name in names:
        (folder / name).write_bytes((folder / name).read_bytes() + b"my note")
    return {f"kept-1/{name}": (folder / name).read_bytes() for name in names}


def test_only_edited_results_outlast_an_overwrite(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    small_result(1).save(old)
    small_result(1).write_figures(old / "figures", format="pdf")
    small_result(2).save(new)
    as_an_old_copy_on_windows(old)
    figures = "figures/isotropic/section.svg", "figures/isotropic/section.pdf"
    kept = annotate(old, "summary.csv", *figures)
    noted = json.dumps(small_result(1).summary | {"note": "mine"}).encode()
    (old / "summary.json").write_bytes(noted)
    with pytest.warns(UserWarning, match=NOT_SHOWN):
        small_result(2).save(old, overwrite=True)
    assert listing(old) == listing(new) | kept | {"kept-1/summary.json": noted}


def test_report_keeps_an_edited_page_and_workbook(cli, tmp_path):
    folder = tmp_path / "results"
    small_result(1).save(folder)
    before = listing(folder)
    (folder / MANIFEST).unlink()
    kept = annotate(folder, "report.html", "summary.xlsx")
    assert NOT_SHOWN in cli("report").err
    after = listing(folder)
    assert after == before | kept | {MANIFEST: after[MANIFEST]}


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_untouched_map_leaves_nothing_behind(cli, tmp_path, monkeypatch):
    old, new = tmp_path / "old", tmp_path / "new"
    map_here(monkeypatch, small_study(), old)
    assert cli("report", old, "--format", "png").status == 0
    as_an_old_copy_on_windows(old)
    for folder in (old, new):
        map_here(monkeypatch, small_study(vnmo=2.1), folder, overwrite=True)
    assert listing(old) == listing(new)
