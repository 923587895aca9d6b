"""The commands remove and replace only svtbayes's own files, with or without a manifest."""

import pytest

import svtbayes
from folders import listing, map_here, small_result, small_study
from svtbayes.results.manifest import MANIFEST

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("has_manifest", [True, False])]


def add(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(f"my {name}")
    return {name: f"my {name}".encode() for name in names}


def test_in_a_folder_of_results(cli, tmp_path, has_manifest):
    folder = tmp_path / "results"
    small_result(1).save(folder)
    ours = set(listing(folder))
    if not has_manifest:
        (folder / MANIFEST).unlink()
    lookalikes = "figures/isotropic/clouds.png", "figures/evidence.svg", "posterior/vti.nc"
    mine = add(folder, "notes.txt", "figures/map-mine.svg", *lookalikes)

    small_result(2).save(folder, overwrite=True)
    assert set(listing(folder)) == ours | set(mine)
    assert cli("report").status == 0
    assert set(listing(folder)) == ours | set(mine)
    assert mine.items() <= listing(folder).items()
    assert svtbayes.load_result(folder).summary["seed"] == 2


def test_in_a_folder_of_maps(cli, tmp_path, monkeypatch, has_manifest):
    folder, study = tmp_path / "maps", small_study(places=2)
    map_here(monkeypatch, study, folder)
    if not has_manifest:
        (folder / MANIFEST).unlink()
    lookalikes = "figures/map-fit.png", "figures/map-rock.thickness.svg", "grids/rock.vp0.xyz"
    mine = add(folder, "figures/map-mine.svg", "grids/mine.xyz", *lookalikes)

    outcome = cli("report", "maps", "--format", "png")
    assert (outcome.status, "no record of writing figures/map-fit.png" in outcome.err) == (0, True)
    assert (folder / "figures/map-fit.svtbayes.png").read_bytes().startswith(b"\x89PNG")
    before = listing(folder)
    map_here(monkeypatch, study, folder)
    assert set(listing(folder)) == set(before)

    map_here(monkeypatch, small_study("chalk"), folder, overwrite=True)
    after = listing(folder)
    assert mine.items() <= after.items()
    assert {name for name in after if "rock" in name or name.endswith("png")} == set(lookalikes)
