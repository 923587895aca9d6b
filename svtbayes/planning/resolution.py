"""What picks can resolve near one model, from the singular values of the Fréchet matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.linearisation import expand_picks, triangular
from svtbayes.likelihood.noise.error_model import Assumptions
from svtbayes.parameters.defaults import HETEROGENEITY, LATERAL
from svtbayes.parameters.model_map import ModelMap

# Below this singular value, picks a thousand times better would still say less than the prior.
_UNRESOLVED = 0.001
_ROUNDING = 1e-9  # of the largest singular value
_PART = 0.1  # of a prior's standard deviation, for an unknown to be named in a combination


@dataclass(frozen=True)
class Count:
    """How many combinations of unknowns the picks resolve: at all, and better than the priors."""

    unknowns: int
    resolved: int
    well_resolved: int


@dataclass(frozen=True)
class Combination:
    """A trade-off of unknowns: a direction in or near the Fréchet matrix's null space."""

    steps: dict[str, float]  # in the study's units, the pivot first
    is_unresolved: bool  # or else only resolved less well than by the priors


@dataclass(frozen=True)
class Resolution:
    """Singular values are in sigmas of the picks for each standard deviation of the priors."""

    singular_values: list[float]
    whole: Count
    rock: Count  # with the surfaces free to follow, as in section 2.2 of Pech's thesis
    unresolved: list[Combination]


def predictive_columns(model_map: ModelMap, likelihood: Likelihood | None) -> list[int]:
    """The columns of the unknowns, but for those that only describe the picks' errors."""
    assumed = likelihood.assumed if likelihood else Assumptions()
    of_noise = [*assumed.scales.values(), *assumed.unknown_lengths]
    lateral = {item.name for item in model_map.heterogeneity(LATERAL)}
    return [
        column
        for column, item in enumerate(model_map.free)
        if item not in of_noise
        and not (item.name in lateral and model_map.dependants(item) <= lateral)
    ]


def resolve(likelihood: Likelihood, model_map: ModelMap, theta: Floats) -> Resolution:
    """The resolution at one model's unknowns (d,), of those in `predictive_columns`."""
    kept = predictive_columns(model_map, likelihood)
    if not kept:
        return Resolution([], Count(0, 0, 0), Count(0, 0, 0), [])
    whole = expand_picks(likelihood, model_map, theta).matrix[:, kept]
    # The triangular factor has the same singular values, and is square however many the picks.
    matrix = triangular(whole, np.zeros((len(kept), len(kept))))
    _, values, vectors = np.linalg.svd(matrix)
    floor = max(_UNRESOLVED, _ROUNDING * values[0])

    def count(found: Floats) -> Count:
        return Count(len(found), int((found > floor).sum()), int((found > max(1, floor)).sum()))

    is_rock = np.isin(kept, list(model_map.unknowns_of(model_map.layers, rock_only=True)))
    is_rock |= [model_map.free[column].key in HETEROGENEITY for column in kept]
    is_rock &= [not model_map.free[column].key.startswith("base.") for column in kept]
    basis, sizes, _ = np.linalg.svd(matrix[:, ~is_rock], full_matrices=False)
    basis, rock = basis[:, sizes > floor], matrix[:, is_rock]
    rock_values = np.linalg.svd(rock - basis @ (basis.T @ rock), compute_uv=False)

    counted, items = count(values), [model_map.free[column] for column in kept]
    unresolved, pivots = [], list[int]()
    for first, is_unresolved in ((counted.resolved, True), (counted.well_resolved, False)):
        for steps in _sparse_basis(vectors[first:], pivots, np.linalg.norm(matrix, axis=0)):
            named = {items[k].name: step * items[k].prior.sd for k, step in steps.items()}
            unresolved.append(Combination(named, is_unresolved))
    shown = np.where(values > _ROUNDING * max(values[0], 1), values, 0.0).tolist()
    return Resolution(shown, counted, count(rock_values), unresolved)


def _sparse_basis(span: Floats, pivots: list[int], effects: Floats) -> Iterator[dict[int, float]]:
    """Directions among the rows' combinations that each move few unknowns.

    This is Gauss-Jordan elimination. Unknowns among `pivots` are held still, and the new pivots
    are added to them. `effects` are how many sigmas each unknown alone moves the picks.
    """
    rows, known = span.copy(), len(pivots)
    for row in range(len(rows)):
        columns = pivots[row : row + 1] or range(rows.shape[1])
        sizes = np.abs(rows[row:, columns])
        best, column = divmod(int(sizes.argmax()), sizes.shape[1])
        if row >= known:
            pivots.append(columns[column])
        rows[[row, row + best]] = rows[[row + best, row]]
        pivot_row = rows[row] / rows[row, pivots[row]]
        rows -= np.outer(rows[:, pivots[row]], pivot_row)
        rows[row] = pivot_row
    for pivot, steps in sorted(zip(pivots[known:], rows[known:], strict=True)):
        sizes = np.abs(steps)
        moved = np.flatnonzero((sizes > _PART) | (sizes * effects > 1))
        order = sorted(moved.tolist(), key=lambda k: (k != pivot, -sizes[k]))
        yield {k: float(steps[k]) for k in order}
