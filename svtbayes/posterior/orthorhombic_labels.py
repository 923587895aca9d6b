"""The two labels of one orthorhombic rock: either vertical symmetry plane can be called first."""

from dataclasses import dataclass

import numpy as np

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Bools, Floats
from svtbayes.earth.layers import make_rock
from svtbayes.earth.models import layer_rows
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.model_map import ModelMap


@dataclass(frozen=True)
class Frame:
    """The axes of a rock that can be turned by 90° into another model of the same hypothesis."""

    model_map: ModelMap
    layers: list[int]  # that are made of this rock
    columns: list[int]  # of the unknowns that describe it
    azimuth: int  # the column of its azimuth

    def turn(self, theta: Floats) -> tuple[Floats, Floats]:
        """The same media under their other label, and the log Jacobian of the change."""
        models = self.model_map.models(theta)
        for index in self.layers:
            log_jacobian = _turn_layer(models, index)  # the same for each
        turned = theta.copy()
        turned[:, self.columns] = self.model_map.unknowns(models)[:, self.columns]
        return turned, log_jacobian

    def is_within(self, theta: Floats, azimuth: float) -> Bools:
        """Whether the frame's azimuth is within 45° of another."""
        return np.abs(shortest_turn(theta[:, self.azimuth] - azimuth, 180.0)) <= 45

    def turn_to(self, theta: Floats, azimuth: float) -> Floats:
        """The same media, under the label whose azimuth is nearer to the one given."""
        return np.where(self.is_within(theta, azimuth)[:, None], theta, self.turn(theta)[0])

    def leads(self, theta: Floats) -> Floats:
        """By how much ε and δ of the [x2, x3] plane exceed those of [x1, x3]."""
        layer = layer_rows(self.model_map.models(theta), self.layers[0])
        return layer.epsilon1 - layer.epsilon2 + layer.delta1 - layer.delta2


def _turn_layer(models: Floats, index: int) -> Floats:
    """Swap x1 and x2, in place. vs0 and δ3 refer to x1, so they change (Tsvankin, 1997)."""
    layer = layer_rows(models, index)
    with np.errstate(all="ignore"):
        rock = make_rock(layer)
        shear = np.sqrt(rock.c44 / rock.c55)
        across, along = rock.c22 - rock.c66, rock.c11 - rock.c66
        layer.vs0[:] *= shear
        layer.delta3[:] = 0.5 * (rock.k12**2 / across - across) / rock.c22
        layer.azimuth[:] += 90.0
        for name in ("epsilon", "delta", "gamma"):
            first, second = getattr(layer, f"{name}1"), getattr(layer, f"{name}2")
            first[:], second[:] = second.copy(), first.copy()
        return np.log(shear * along * rock.c11 / (across * rock.c22))


def find_frames(hypothesis: Hypothesis, theta: Floats) -> list[Frame]:
    """The frames whose turning changes nothing, as tried on some models that have rays.

    A fixed or tied parameter can rule the other label out. So can SV or SH at vertical incidence,
    whose names depend on the label.
    """
    model_map, frames = hypothesis.model_map, []
    for index in model_map.layers:
        item = model_map.parts[index].find("azimuth")
        if model_map.parts[index].symmetry != "orthorhombic" or item is None or not item.is_free:
            continue
        azimuth = model_map.free.index(item)
        layers = [
            k for k in model_map.layers if azimuth in model_map.unknowns_of([k], rock_only=True)
        ]
        frame = Frame(
            model_map, layers, sorted(model_map.unknowns_of(layers, rock_only=True)), azimuth
        )
        wanted, turned = model_map.models(theta), frame.turn(theta)[0]
        for layer in layers:
            _turn_layer(wanted, layer)
        representable = len(theta) and np.allclose(model_map.models(turned), wanted, 1e-9, 1e-9)
        if representable and changes_nothing(hypothesis, theta, turned):
            frames.append(frame)
    return frames


def changes_nothing(hypothesis: Hypothesis, theta: Floats, relabelled: Floats) -> bool:
    """Whether two sets of unknowns give the same likelihood, to rounding."""
    before, after = map(hypothesis.log_likelihood, (theta, relabelled))
    return bool(np.allclose(before, after, rtol=1e-8, atol=1e-4))
