"""The report of a map: one HTML file with every figure inside it."""

from collections import defaultdict

import xarray as xr

from svtbayes.maps.folder import figure_names
from svtbayes.report import map_wording
from svtbayes.report.figures.catalogue import check_format
from svtbayes.report.figures.maps import map_sheets
from svtbayes.report.figures.style import house_style
from svtbayes.report.page import TEMPLATES, embedded
from svtbayes.results.summary import REPORT


def render_map_report(maps: xr.Dataset, kind: str) -> dict[str, bytes]:
    """The page, and its figures as "svg", "pdf" or "png", by their paths in the folder."""
    check_format(kind)
    drawn, sections = {}, defaultdict(list)
    with house_style():
        for name, heading, title, figure in map_sheets(maps):
            svg = figure.render("svg")
            drawn[name] = svg if kind == "svg" else figure.render(kind)
            sections[heading].append({"name": name, "title": title, "source": embedded(svg)})
            figure.clear()
    template = TEMPLATES.get_template("maps.html.jinja")
    page = template.render(maps=maps, wording=map_wording, sections=sections)
    files = {file: drawn[name] for name, file in figure_names(drawn, kind).items()}
    return {REPORT: page.encode()} | files
