"""What is needed to repeat a run, and how well it converged."""

import math
import shlex

from svtbayes.report.tables import TextTable
from svtbayes.results.summary import Summary


def command(summary: Summary) -> str:
    """The command line that repeats a run."""
    return f"svtbayes invert {shlex.quote(summary.study_file)} --seed {summary.seed}"


def versions(summary: Summary) -> str:
    """The versions of svtbayes, Python and the libraries."""
    named = {"svtbayes": summary.version, **summary.libraries}
    return ", ".join(f"{name} {version}" for name, version in named.items())


def input_table(summary: Summary) -> TextTable:
    """Each data file with its checksum."""
    rows = [
        [file.name, file.sha256 or "given in Python, and not a file"] for file in summary.inputs
    ]
    return TextTable("Data files", ["file", "SHA-256"], rows)


def convergence_table(summary: Summary) -> TextTable:
    """The worst of each convergence diagnostic, for each hypothesis that has unknowns."""
    rows = [
        [
            hypothesis.name,
            f"{min(quantity.ess for quantity in hypothesis.parameters.values()):.0f}",
            f"{max(quantity.r_hat or math.inf for quantity in hypothesis.parameters.values()):.3f}",
            f"{hypothesis.log_evidence_error:.3f}",
            "yes" if hypothesis.converged else "NO",
        ]
        for hypothesis in summary.ranked
        if hypothesis.parameters
    ]
    headings = ["hypothesis", "fewest effective draws", "largest R-hat", "error of ln Z"]
    return TextTable("Convergence", [*headings, "converged"], rows, range(1, 4))
