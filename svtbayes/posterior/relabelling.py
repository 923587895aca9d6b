"""Label switching: choose one set of parameters for each medium, where several describe it.

An orthorhombic frame can be turned by 90°, an axis can be reversed, and a plane can be given a
negative dip. Statistics over draws that mix such labels would describe no medium at all.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from svtbayes.angles import shortest_turn, unwrap
from svtbayes.arrays import Floats
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.posterior.quarter_turns import Frame, changes_nothing, find_frames
from svtbayes.sampling import tuning

Change: TypeAlias = Callable[[Floats], Floats]

_PREFERRED = 0.75  # share of the draws above which a frame keeps the label that its priors favour


class Labels:
    """A choice of labels that makes the posterior compact, made from its draws (n, d)."""

    def __init__(self, hypothesis: Hypothesis, theta: Floats) -> None:
        self._hypothesis, self._free = hypothesis, hypothesis.model_map.free
        tried = theta[:: 1 + len(theta) // tuning.LABEL_TEST_POINTS]
        self._frames = find_frames(hypothesis, tried)
        self._inclinations = list(self._find_inclinations(tried))
        self._changes: list[Change] = []
        options = [[self._window(frame, theta)] for frame in self._frames]
        options += [
            self._angle_relabellings(angle, azimuth, theta)
            for angle, azimuth, _ in self._inclinations
        ]
        for rivals in filter(None, options):
            best = min(rivals, key=lambda change: self._spread(change(theta)))
            if self._spread(best(theta)) < self._spread(theta) - 1e-6:
                self._changes.append(best)
                theta = best(theta)

    def apply(self, theta: Floats) -> Floats:
        """The same media, under the chosen labels."""
        for change in self._changes:
            theta = change(theta)
        return theta

    def nearest(self, theta: Floats, draws: Floats) -> Floats:
        """One model's unknowns (d,), under whichever labels bring them nearest to some draws."""
        periods = np.array([item.period for item in self._free], float)
        near = draws[:: 1 + len(draws) // tuning.LABEL_TEST_POINTS]
        widths = np.array([item.prior.sd for item in self._free])

        def distance(model: Floats) -> float:
            gaps = np.where(periods > 0, shortest_turn(near - model, periods), near - model)
            return float(np.nansum(np.square(gaps / widths), axis=1).min())

        best = theta[None]
        for _ in range(len(self._frames) + 2 * len(self._inclinations)):
            known = np.isfinite(best).sum()
            rivals = (alias for alias in self.aliases(best) if np.isfinite(alias).sum() == known)
            best = min([best, *rivals], key=distance)
        return best[0]

    def aliases(self, theta: Floats) -> Iterator[Floats]:
        """The same media under other labels, with one thing changed at a time."""
        for frame in self._frames:
            turned = frame.turn(theta)[0]
            yield from (turned, _shifted(turned, frame.azimuth, -180.0))
        for angle, azimuth, is_axis in self._inclinations:
            if is_axis:
                yield from (_shifted(theta, angle, turn) for turn in (-180.0, 180.0))
            if azimuth is not None:
                for turn in (-180.0, 180.0):
                    mirrored = _shifted(_mirrored(theta, angle, azimuth), azimuth, turn - 180.0)
                    yield mirrored
                    if is_axis:
                        yield _shifted(mirrored, angle, 180.0)
        for column, item in enumerate(self._free):
            if item.period and not item.wraps:
                yield from (_shifted(theta, column, turn) for turn in (-item.period, item.period))

    def _find_inclinations(self, tried: Floats) -> Iterator[tuple[int, int | None, bool]]:
        """Each tilt or dip's column, its azimuth's if they can be mirrored, and if it is a tilt."""
        columns = {item.name: column for column, item in enumerate(self._free)}
        directions = {}
        for part in self._hypothesis.model_map.parts:
            dip = f"{part.name}.{part.prefix}dip"
            directions[dip] = f"{part.name}.{part.prefix}azimuth", False
            if part.symmetry and part.symmetry.axis_keys:
                tilt, direction = (f"{part.name}.{key}" for key in part.symmetry.axis_keys)
                directions[tilt] = direction, True
        for name, angle in columns.items():
            if name not in directions:
                continue
            direction, is_axis = directions[name]
            azimuth = columns.get(direction)
            if azimuth is not None and changes_nothing(
                self._hypothesis, tried, _mirrored(tried, angle, azimuth)
            ):
                yield angle, azimuth, is_axis
            elif changes_nothing(self._hypothesis, tried, _shifted(tried, angle, 180.0)):
                yield angle, None, is_axis

    def _window(self, frame: Frame, theta: Floats) -> Change:
        """Keep a frame's azimuth within 45° of one direction."""
        centre = unwrap(theta[:, frame.azimuth], 90.0).mean()
        share = frame.is_within(theta, centre).mean()
        if 1 - _PREFERRED < share < _PREFERRED:
            keep = frame.contrast(frame.turn_to(theta, centre)).mean() > 0
        else:
            keep = share > 0.5
        return lambda draws: frame.turn_to(draws, centre if keep else centre + 90.0)

    def _angle_relabellings(self, angle: int, azimuth: int | None, theta: Floats) -> list[Change]:
        """Relabellings that may make the draws of a tilt or dip contiguous."""
        if ((theta[:, angle] >= 0) & (theta[:, angle] <= 90)).all():
            return []
        centre = unwrap(theta[:, angle], 180.0, -45.0).mean()

        def around(draws: Floats, middle: float = centre) -> Floats:
            turn = middle + shortest_turn(draws[:, angle] - middle, 180.0) - draws[:, angle]
            return _shifted(draws, angle, turn)

        def positive(draws: Floats) -> Floats:
            draws = around(draws, 0.0)
            return np.where(draws[:, [angle]] < 0, _mirrored(draws, angle, azimuth or 0), draws)

        return [around] if azimuth is None else [around, positive]

    def _spread(self, theta: Floats) -> float:
        """The sum of the logs of the unknowns' variances."""
        pairs = zip(self._free, theta.T, strict=True)
        variances = [(unwrap(x, item.period) if item.period else x).var() for item, x in pairs]
        return float(np.log(np.maximum(variances, 1e-300)).sum())


def _shifted(theta: Floats, column: int, amount: Floats | float) -> Floats:
    shifted = theta.copy()
    shifted[:, column] += amount
    return shifted


def _mirrored(theta: Floats, angle: int, azimuth: int) -> Floats:
    """The same plane, inclined the other way from the opposite azimuth."""
    mirrored = _shifted(theta, azimuth, 180.0)
    mirrored[:, angle] *= -1
    return mirrored
