"""The report: one HTML file with every figure inside it."""

import base64
import io
import warnings
from typing import Any

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from svtbayes.report.cloud_figure import cloud_figure
from svtbayes.report.evidence_figure import evidence_figure
from svtbayes.report.fit_figures import ellipse_figure, residual_figure
from svtbayes.report.fit_wording import assumptions
from svtbayes.report.phrases import origin_line, percent
from svtbayes.report.style import RC_PARAMS
from svtbayes.report.tables import (
    TextTable,
    averaged_table,
    evidence_table,
    mode_table,
    parameter_table,
    sensitivity_table,
    stripping_table,
    suspect_table,
)
from svtbayes.report.wording import cautions, conclusions
from svtbayes.results.inversion import Inversion
from svtbayes.results.summary import HypothesisSummary

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("svtbayes.report", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render_page(inversion: Inversion) -> str:
    """The whole report. Leading hypotheses get figures, and the others their tables."""
    summary = inversion.summary
    with mpl.rc_context(RC_PARAMS), warnings.catch_warnings():  # type: ignore[arg-type]
        # A name in a script that the font lacks is still whole in the page's text.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        evidence = _embed(evidence_figure(summary)) if len(inversion.trees) > 1 else None
        sections = [
            _section(item, inversion, illustrated=item in summary.leading)
            for item in summary.ranked
            if item.name in inversion.trees
        ]
    return _TEMPLATES.get_template("page.html.jinja").render(
        summary=summary,
        conclusions=conclusions(summary),
        origin=origin_line(summary.origin, summary.units["length"]),
        noise=assumptions(summary.noise, summary.units["length"]),
        suspect_table=suspect_table(summary),
        cautions=cautions(summary),
        evidence_table=evidence_table(summary),
        sensitivity_table=sensitivity_table(summary),
        stripping_table=stripping_table(summary),
        averaged_table=averaged_table(summary),
        evidence_figure=evidence,
        sections=sections,
    )


def _section(item: HypothesisSummary, inversion: Inversion, illustrated: bool) -> dict[str, Any]:
    tree = inversion.trees[item.name]
    priors = [[name, p.unit, p.prior] for name, p in item.parameters.items() if p.prior]
    section = {
        "name": item.name,
        "probability": percent(item.probability) if len(inversion.summary.hypotheses) > 1 else "",
        "illustrated": illustrated,
        "tables": [parameter_table(item, diagnostics=True), mode_table(item)],
        "priors": TextTable(f"Priors under {item.name}", ["quantity", "unit", "prior"], priors),
    }
    if illustrated:
        section["clouds"] = _embed(cloud_figure(item, tree))
        section["ellipses"] = _embed(ellipse_figure(tree))
        section["residuals"] = _embed(residual_figure(tree))
    return section


def _embed(figure: Figure | None) -> str | None:
    if figure is None:
        return None
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=160, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
