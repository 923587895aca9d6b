"""The schema of summary.json. Every number is in the study's units, except ln Z."""

from pydantic import BaseModel

RESULT_FORMAT = 1
REPORT, TABLE, SUMMARY, POSTERIORS = "report.html", "summary.csv", "summary.json", "posterior"

_LEADING_PROBABILITY = 0.1
_MOST_LEADING = 3
_UNRESOLVED = 0.8


class Interval(BaseModel):
    """Mean, standard deviation and quantiles. An azimuth's are taken around its mean."""

    mean: float
    sd: float
    q05: float
    q50: float
    q95: float


class ParameterSummary(Interval):
    """One unknown or derived quantity under one hypothesis."""

    ess: float
    r_hat: float | None  # null if a chain never moved
    unit: str
    derived: bool
    # The prior's probability between q05 and q95, over 0.9: near 1 if the picks add nothing.
    prior_share: float
    prior: str | None = None
    period: float | None = None
    at_bound: bool = False

    @property
    def is_unresolved(self) -> bool:
        """Whether the interval is about as wide as the prior's."""
        return self.prior_share >= _UNRESOLVED


class ModeSummary(BaseModel):
    """One separate answer: its share of the posterior, and its own intervals."""

    weight: float
    parameters: dict[str, Interval]


class HypothesisSummary(BaseModel):
    """One hypothesis. If no model within its priors has rays, ln Z is null and it has no draws."""

    name: str
    symmetry: dict[str, str]
    converged: bool
    log_evidence: float | None
    log_evidence_error: float
    probability: float
    prior_weight: float
    best_chi_squared: float | None
    problems: list[str]
    modes: list[ModeSummary]
    parameters: dict[str, ParameterSummary]


class Summary(BaseModel):
    """One inversion."""

    format: int = RESULT_FORMAT
    seed: int
    title: str
    version: str
    units: dict[str, str]
    origin: tuple[float, float]
    pick_count: int
    notes: list[str]
    hypotheses: list[HypothesisSummary]
    study: str

    @property
    def ranked(self) -> list[HypothesisSummary]:
        """The hypotheses from the most probable down. Those without rays come last."""
        return sorted(
            self.hypotheses,
            key=lambda item: (item.probability, item.log_evidence is not None, item.log_evidence),
            reverse=True,
        )

    @property
    def leading(self) -> list[HypothesisSummary]:
        """The best hypothesis and its serious rivals."""
        best, *rivals = self.ranked[:_MOST_LEADING]
        return [best, *(item for item in rivals if item.probability >= _LEADING_PROBABILITY)]

    @property
    def layer_probabilities(self) -> dict[str, dict[str, float]]:
        """For each layer, the probability of each symmetry, summed over the hypotheses."""
        layers: dict[str, dict[str, float]] = {}
        for item in self.hypotheses:
            for layer, symmetry in item.symmetry.items():
                options = layers.setdefault(layer, {})
                options[symmetry] = options.get(symmetry, 0.0) + item.probability
        return layers
