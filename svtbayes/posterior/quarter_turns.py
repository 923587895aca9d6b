"""Label switching in a rock, such as an orthorhombic one, whose x1 and x2 axes can be swapped."""

from dataclasses import dataclass

import numpy as np

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Bools, Floats
from svtbayes.earth.models import layer_rows
from svtbayes.earth.symmetries.base import QuarterTurn
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.model_map import ModelMap


@dataclass(frozen=True)
class Frame:
    """The axes of a rock that can be turned by 90° into another model of the same hypothesis."""

    model_map: ModelMap
    quarter_turn: QuarterTurn
    layers: list[int]  # that are made of this rock
    columns: list[int]  # of the unknowns that describe it
    azimuth: int  # the column of its azimuth

    def turn(self, theta: Floats) -> tuple[Floats, Floats]:
        """The same media under their other label, and the log Jacobian of the change."""
        models = self.model_map.models(theta)
        log_jacobian = self.turn_models(models)
        turned = theta.copy()
        turned[:, self.columns] = self.model_map.unknowns(models)[:, self.columns]
        return turned, log_jacobian

    def turn_models(self, models: Floats) -> Floats:
        """Relabel the models in place. Returns the log Jacobian, the same in each layer."""
        with np.errstate(all="ignore"):
            return [self.quarter_turn.apply(layer_rows(models, k)) for k in self.layers][-1]

    def is_within(self, theta: Floats, azimuth: float) -> Bools:
        """Whether the frame's azimuth is within 45° of another."""
        return np.abs(shortest_turn(theta[:, self.azimuth] - azimuth, 180.0)) <= 45

    def turn_to(self, theta: Floats, azimuth: float) -> Floats:
        """The same media, under the label whose azimuth is nearer to the one given."""
        return np.where(self.is_within(theta, azimuth)[:, None], theta, self.turn(theta)[0])

    def contrast(self, theta: Floats) -> Floats:
        """Positive where the models have the symmetry's conventional label."""
        return self.quarter_turn.contrast(layer_rows(self.model_map.models(theta), self.layers[0]))


def find_frames(hypothesis: Hypothesis, theta: Floats) -> list[Frame]:
    """The frames whose turning changes nothing, as tried on some models that have rays.

    A fixed or tied parameter can rule the other label out. So can SV or SH at vertical incidence,
    whose names depend on the label.
    """
    model_map, frames = hypothesis.model_map, []
    for index, symmetry in model_map.layers.items():
        if (turn := symmetry.quarter_turn) is None:
            continue
        item = model_map.parts[index].find(turn.angle)
        if item is None or not item.is_free:
            continue
        azimuth = model_map.free.index(item)
        layers = [
            k for k in model_map.layers if azimuth in model_map.unknowns_of([k], rock_only=True)
        ]
        frame = Frame(
            model_map, turn, layers, sorted(model_map.unknowns_of(layers, rock_only=True)), azimuth
        )
        wanted, turned = model_map.models(theta), frame.turn(theta)[0]
        frame.turn_models(wanted)
        representable = len(theta) and np.allclose(model_map.models(turned), wanted, 1e-9, 1e-9)
        if representable and changes_nothing(hypothesis, theta, turned):
            frames.append(frame)
    return frames


def changes_nothing(hypothesis: Hypothesis, theta: Floats, relabelled: Floats) -> bool:
    """Whether two sets of unknowns give the same likelihood, to rounding."""
    before, after = map(hypothesis.log_likelihood, (theta, relabelled))
    return bool(np.allclose(before, after, rtol=1e-8, atol=1e-4))
