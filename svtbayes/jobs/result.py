"""An inversion's result, as users hold it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from svtbayes.errors import InputError, suggest
from svtbayes.files import refuse_to_overwrite, write_text
from svtbayes.report.terminal import closing_text
from svtbayes.results.folder import as_table, load_folder, save_folder
from svtbayes.results.inversion import Inversion

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Result:
    """What `invert` and `load_result` return. Printing it gives the closing tables."""

    def __init__(self, inversion: Inversion) -> None:
        self._inversion = inversion

    def __repr__(self) -> str:
        return closing_text(self._inversion.summary)

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return self._inversion.summary.model_dump(mode="json")

    @property
    def probabilities(self) -> dict[str, float]:
        """Each hypothesis's probability, the highest first."""
        return {item.name: item.probability for item in self._inversion.summary.ranked}

    @property
    def converged(self) -> bool:
        """Whether every hypothesis passed every convergence check."""
        return all(item.converged for item in self._inversion.summary.hypotheses)

    def table(self) -> "pd.DataFrame":
        """The contents of summary.csv."""
        return as_table(self._inversion.summary)

    def posterior(self, hypothesis: str | None = None) -> "xr.DataTree":
        """The ArviZ groups of a hypothesis, by default the most probable."""
        trees = self._inversion.trees
        name = hypothesis or self._inversion.summary.ranked[0].name
        if name not in trees:
            raise InputError(f"there are no draws for '{name}'", suggest(name, trees))
        return trees[name]

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write report.html, summary.csv, summary.json and posterior/*.nc."""
        save_folder(self._inversion, self._page(), Path(folder), overwrite)

    def write_report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the HTML report alone."""
        if not overwrite:
            refuse_to_overwrite(Path(path))
        write_text(Path(path), self._page())

    def _page(self) -> str:
        # matplotlib is slow to import, and most commands draw nothing.
        from svtbayes.report.page import render_page

        return render_page(self._inversion)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a folder that `invert` or `Result.save` wrote."""
    return Result(load_folder(Path(folder)))
