"""Models from the prior in which every pick has a ray, found horizon by horizon.

In a deep stack such models are too rare to be drawn whole: each layer multiplies the odds.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.earth.models import is_physical
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.parameters.model_map import ModelMap
from svtbayes.picks.tabular.table import where
from svtbayes.posterior.reparameterisation import Reparameterisation
from svtbayes.posterior.time_coordinates import TimeCoordinates
from svtbayes.rays.codes import FAILURES, UNPHYSICAL
from svtbayes.rays.forward_operator import surfaces_of
from svtbayes.sampling import tuning

NO_RAYS_CURE = "Check the order of the layers, and widen the priors on depth, dip and velocity."

Adjustment: TypeAlias = Callable[[Floats], Floats]


class NoRaysError(Exception):
    """No model was found in which every pick has a ray. The message gives the usual reason."""


def honouring_times(
    model_map: ModelMap,
    likelihood: Likelihood,
    reparameterisation: Reparameterisation,
    columns: Ints,
) -> Adjustment | None:
    """Sets some columns of draws so that the bases roughly give the picked times and slopes."""
    rough = TimeCoordinates(model_map, likelihood, rough=True)
    timed = np.intersect1d(rough.columns, columns).astype(int)
    names = {f"{part.name}.{key}" for part in model_map.parts for key in part.weights}
    bends = [column for column in columns if model_map.free[column].name in names]

    def adjust(theta: Floats) -> Floats:
        # A surface bent at random puts most CMPs on the wrong one of its normal rays.
        theta[:, bends] = reparameterisation.centres[bends] + tuning.START_CURVATURE * (
            theta[:, bends] - reparameterisation.centres[bends]
        )
        models = model_map.models(theta)
        rough.to_depth(models, rough.picked)
        theta[:, timed] = reparameterisation.unknowns(models, rough.columns)[:, timed]
        return theta

    return adjust if len(timed) or bends else None


class Horizons:
    """The picked horizons from the top down, numbered by their `depth`.

    Attributes:
        parts: For each horizon, the parts that it and those above it depend on. The last has all.
        columns: Likewise, the unknowns.
    """

    def __init__(self, model_map: ModelMap, likelihood: Likelihood) -> None:
        self._model_map, self._likelihood = model_map, likelihood
        self.parts: list[set[int]] = []
        for route in likelihood.routes[:-1]:
            self.parts.append(surfaces_of(route).union(*self.parts[-1:]))
        self.parts.append(set(range(len(model_map.parts))))
        self.columns: list[Ints] = [
            np.array(sorted(model_map.unknowns_of(parts)), dtype=np.int64) for parts in self.parts
        ]

    def with_new_unknowns(self) -> list[int]:
        """The deepest horizon for each distinct set of unknowns."""
        deepest = {len(columns): depth for depth, columns in enumerate(self.columns)}
        return [depth for count, depth in deepest.items() if count] or [deepest[0]]

    def draw(
        self,
        count: int,
        rng: np.random.Generator,
        depths: range | None = None,
        above: Floats | None = None,
        adjust: Adjustment = lambda theta: theta,
    ) -> Floats:
        """`count` rows of unknowns that give rays to some horizons, by default to all.

        Each continues a row of `above`, which settles the horizons before those, and is passed
        through `adjust`.
        """
        kept = np.empty((1, len(self._model_map.free))) if above is None else above
        for depth in depths or range(len(self.parts)):
            kept = self._continue(kept, depth, max(count, tuning.MIN_SURVIVORS), rng, adjust)
        return kept[np.arange(count) % len(kept)]

    def draw_starts(
        self,
        count: int,
        rng: np.random.Generator,
        depths: range,
        above: Floats | None,
        timely: Adjustment | None,
    ) -> Floats:
        """As `draw`, with most rows adjusted by `timely`, if that leaves them with rays."""
        fitted = np.empty((0, len(self._model_map.free)))
        if timely:
            with suppress(NoRaysError):
                fitted = self.draw(
                    math.ceil(tuning.TIME_FITTED_SHARE * count), rng, depths, above, timely
                )
        try:
            return np.concatenate([fitted, self.draw(count - len(fitted), rng, depths, above)])
        except NoRaysError:
            # The rows above may be a dead end that other draws from the prior are not.
            return fitted if len(fitted) else self.draw(count, rng)

    def _continue(
        self,
        above: Floats,
        depth: int,
        count: int,
        rng: np.random.Generator,
        adjust: Adjustment,
    ) -> Floats:
        model_map, likelihood = (
            self._model_map,
            self._likelihood.down_to(self._likelihood.routes[depth]),
        )
        settled = self.columns[depth - 1] if depth else slice(0)
        found, spent = np.empty((0, len(model_map.free))), 0.0
        for tries in tuning.REJECTION_BATCHES if model_map.free else [1]:
            theta = model_map.prior_transform(rng.random((tries, len(model_map.free))))
            theta[:, settled] = rng.choice(above[:, settled], tries)
            theta = adjust(theta)
            models = model_map.models(theta)
            codes, picks = likelihood.first_failures(models)
            codes[~is_physical(models, self.parts[depth].intersection(model_map.layers))] = (
                UNPHYSICAL
            )
            found, spent = (
                np.concatenate([found, theta[codes == 0]]),
                spent + 1e-6 * tries * likelihood.cost,
            )
            if len(found) >= (count if spent < tuning.MAX_REJECTION_WORK else 1):
                break
        if not len(found):
            # Unphysical draws are to be expected, so they are the reason only if nothing else is.
            code = np.bincount(codes, 1 - 0.999 * (codes == UNPHYSICAL)).argmax()
            pick = likelihood.picks.iloc[picks[codes == code][0]]
            raise NoRaysError(
                f"no model within the priors has a ray for every pick: for {pick['mode']} from "
                f"horizon '{pick['horizon']}' ({where(pick)}), {FAILURES[code]}"
            )
        return found
