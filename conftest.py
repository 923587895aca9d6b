"""Rules for all of pytest's items. This file is outside svtbayes/ to keep it out of the wheel."""

import pytest


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path.is_relative_to(config.rootpath / "tests/acceptance"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def empty_folder_for_doctests(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
