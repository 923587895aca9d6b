"""The report of a map: one HTML file with every figure inside it."""

from collections import defaultdict
from pathlib import Path

import xarray as xr

from svtbayes.maps.folder import safe_stem
from svtbayes.report import map_wording
from svtbayes.report.figures.catalogue import check_format
from svtbayes.report.figures.maps import map_sheets
from svtbayes.report.figures.style import house_style
from svtbayes.report.page import TEMPLATES, embedded
from svtbayes.results.summary import FIGURES, REPORT


def render_map_report(maps: xr.Dataset, kind: str) -> dict[Path, bytes]:
    """The page, and its figures as "svg", "pdf" or "png", by their paths in the folder."""
    check_format(kind)
    files, sections = {}, defaultdict(list)
    with house_style():
        for name, heading, title, figure in map_sheets(maps):
            svg, path = figure.render("svg"), Path(FIGURES, f"map-{safe_stem(name)}.{kind}")
            files[path] = svg if kind == "svg" else figure.render(kind)
            sections[heading].append({"name": name, "title": title, "source": embedded(svg)})
            figure.clear()
    template = TEMPLATES.get_template("maps.html.jinja")
    page = template.render(maps=maps, wording=map_wording, sections=sections)
    return files | {Path(REPORT): page.encode()}
