"""The forward operator: every requested measure, for a whole ensemble of models in one call."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import prange

from svtbayes.arrays import Floats, Ints, Records, record_type
from svtbayes.earth.layers import build_media
from svtbayes.jit import kernel, parallel_kernel
from svtbayes.rays.codes import MODES, REVERSE_MOVEOUT, TRACED
from svtbayes.rays.measures import FAST_AZIMUTH, MEASURES, measure
from svtbayes.rays.normal_ray import LEG, MOVEOUT, find_moveout, find_slownesses, find_spreading

# Models that share one allocation of scratch space.
BATCH = 16

_REQUEST = record_type(
    [
        *[(name, np.float64) for name in ("north", "east", "line_n", "line_e")],
        *[(name, np.int32) for name in ("reflector", "mode", "kind", "position")],
        ("new_ray", np.bool_),
        ("new_event", np.bool_),
    ]
)


class Request(NamedTuple):
    """One number to compute. The CMP is in km from the origin, and the azimuth in degrees."""

    reflector: int
    mode: str
    north: float
    east: float
    measure: str
    azimuth: float = 0.0


class Traced(NamedTuple):
    """Arrays of (models, requests). A value is NaN where its failure code is not TRACED."""

    values: Floats
    failures: Ints


class Survey:
    """Requests, ordered so that those which share a ray or an event share its cost."""

    def __init__(self, requests: Sequence[Request]) -> None:
        self.reflectors = np.array([request.reflector for request in requests], dtype=np.int64)
        self._plan = np.empty(len(requests), _REQUEST)
        previous: tuple[object, ...] = ()
        for slot, position in enumerate(sorted(range(len(requests)), key=requests.__getitem__)):
            request = requests[position]
            line = math.radians(request.azimuth)
            self._plan[slot] = (
                *(request.north, request.east, math.cos(line), math.sin(line)),
                *(request.reflector, MODES.index(request.mode), MEASURES.index(request.measure)),
                *(position, request[:2] != previous[:2], request[:4] != previous[:4]),
            )
            previous = request

    def __len__(self) -> int:
        return len(self._plan)

    def trace(self, layers: Records) -> Traced:
        """Compute the requests, in km and s, for LAYER records of shape (models, layers)."""
        if self.reflectors.max(initial=0) >= layers.shape[1]:
            raise ValueError("a request names a reflector below the last layer")
        values = np.empty((len(layers), len(self)))
        failures = np.empty(values.shape, np.int8)
        _trace_ensemble(build_media(layers), self._plan, values, failures)
        return Traced(values, failures)


@kernel
def _trace_model(
    media: Records, plan: Records, legs: Records, moveout: Records, values: Floats, failures: Ints
) -> None:
    ray_failure = event_failure = TRACED
    for request in plan:
        if request.new_ray:
            ray_failure = find_slownesses(media, request.reflector, request.mode, legs)
            if ray_failure == TRACED:
                ray_failure = find_spreading(media, request.reflector, legs)
        if request.new_event:
            event_failure = ray_failure
            if ray_failure == TRACED:
                event_failure = find_moveout(
                    media, request.reflector, legs, request.north, request.east, moveout[0]
                )
        value, failure = math.nan, event_failure
        if failure == TRACED:
            value = measure(request.kind, moveout[0], request.line_n, request.line_e)
            if math.isnan(value) and request.kind != FAST_AZIMUTH:
                failure = REVERSE_MOVEOUT
        values[request.position], failures[request.position] = value, failure


@parallel_kernel
def _trace_ensemble(media: Records, plan: Records, values: Floats, failures: Ints) -> None:
    count = len(media)
    for batch in prange((count + BATCH - 1) // BATCH):
        legs, moveout = np.empty(media.shape[1], LEG), np.empty(1, MOVEOUT)
        for model in range(batch * BATCH, min(count, (batch + 1) * BATCH)):
            _trace_model(media[model], plan, legs, moveout, values[model], failures[model])
