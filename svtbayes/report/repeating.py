"""What is needed to repeat a run, and how well it converged."""

import math
import shlex

from svtbayes.report.tables import TextTable
from svtbayes.results.summary import Summary


def command(summary: Summary) -> str:
    """The command line that repeats a run."""
    return f"svtbayes invert {shlex.quote(summary.study_file)} --seed {summary.seed}"


def versions(summary: Summary) -> str:
    """Those of svtbayes, Python and the libraries."""
    named = {"svtbayes": summary.version, **summary.libraries}
    return ", ".join(f"{name} {version}" for name, version in named.items())


def input_table(summary: Summary) -> TextTable:
    """Each data file with its checksum."""
    rows = [[own.name, own.sha256 or "given in Python, and not a file"] for own in summary.inputs]
    return TextTable("Data files", ["file", "SHA-256"], rows)


def convergence_table(summary: Summary) -> TextTable:
    """The worst of each check, for each hypothesis that has unknowns."""
    rows = [
        [
            item.name,
            f"{min(own.ess for own in item.parameters.values()):.0f}",
            f"{max(own.r_hat or math.inf for own in item.parameters.values()):.3f}",
            f"{item.log_evidence_error:.3f}",
            "yes" if item.converged else "NO",
        ]
        for item in summary.ranked
        if item.parameters
    ]
    headings = ["hypothesis", "fewest effective draws", "largest R-hat", "error of ln Z"]
    return TextTable("Convergence", [*headings, "converged"], rows, range(1, 4))
