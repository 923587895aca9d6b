"""The direct arrival of a VSP: the transmitted ray from a surface source to a well receiver.

The receiver's layer is ended by a copy of its own top that passes through the receiver. A ray that
enters the layer meets that copy whatever its direction, as it might not meet a level plane.

In a graded layer the ray may turn and reach the receiver from below. So there it is traced the
other way, from the receiver up to the source.
"""

import math

from svtbayes.arrays import Record, Records
from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import slots
from svtbayes.rays import codes
from svtbayes.rays.arcs import Arc, is_graded
from svtbayes.rays.codes import Route
from svtbayes.rays.general_job import Job
from svtbayes.rays.path_samples import keep_legs
from svtbayes.rays.plane_ray import check_rocks
from svtbayes.rays.requests import route_of
from svtbayes.rays.surfaces import Earth, Surface, probe
from svtbayes.rays.two_point import FAN, arrival, fan_aim, follow, time_from
from svtbayes.rays.vectors import DOWN, scaled
from svtbayes.rays.vertices import FROM_SURFACE, Pair, Path, Shot, blank, copy_path, rises

# km. A ray to a receiver nearer than this to a fast layer's top is too near critical to aim.
_MIN_GAP = 1e-4
_BOTTOMLESS = Surface(math.inf, 0.0, 0.0, 0, 0, 0, 0, 0)


@kernel
def _locate(earth: Earth, route: Route, receiver: Pair, depth: float) -> tuple[int, Surface]:
    """The receiver's layer, or −1 if it has none, and that layer's top moved down to it."""
    layer, top, gap = -1, earth.surfaces[route.top], math.inf
    for index in range(route.first, route.last + 1):
        surface = earth.surfaces[route.top if index == route.first else index - 1]
        below = depth - probe(surface, earth.numbers, receiver[0], receiver[1])[0]
        if not below > 0:
            break
        if below > gap:
            return -1, top
        layer, top, gap = index, surface, below
    return layer, Surface(top.depth + max(gap, _MIN_GAP), *top[1:])


@kernel
def _direct_time(
    earth: Earth,
    shot: Shot,
    ends: tuple[Pair, Pair],
    line: Pair,
    branch: Path,
    reason: int,
    path: Path,
) -> tuple[float, int]:
    """Fill in the path, as `two_point.find_time` does. Returns its time (s) and a failure code.

    `branch` is a ray continuous with the vertical one, unless `reason` is a failure code.
    """
    if not reason:
        copy_path(branch, path)
        reason = follow(earth, shot, path, ends[0], ends[1])
        if not reason:
            copy_path(path, branch)
            return arrival(path, ends[1]), reason
    trial, best = slots(blank(earth), len(path)), math.inf
    widest = 2 * FAN if rises(shot) else FAN
    for index in range(-widest, widest + 1):
        aim = scaled(fan_aim(line, index), -1.0 if rises(shot) else 1.0)
        time = time_from(earth, shot, (ends[0], aim), ends, trial)[0]
        if time < best:
            best = time
            copy_path(trial, path)
    return (best, codes.TRACED) if best < math.inf else (math.nan, reason)


@kernel
def _shot_for(
    earth: Earth, straight: Arc | None, event: Record, layer: int, floor: Surface
) -> tuple[Shot, Surface]:
    """The shot between the surface and a receiver in a layer, and what ends that layer."""
    route = Route(event.first, layer, layer, event.top)
    if straight is not None and is_graded(earth.trends[layer]):
        depth = probe(floor, earth.numbers, event.north, event.east)[0]
        # The last layer goes on below its base.
        base = earth.surfaces[layer] if layer < event.last else _BOTTOMLESS
        return Shot(route, event.down, event.down, depth), base
    return Shot(route, event.down, event.down, FROM_SURFACE), floor


@kernel
def trace_receiver(earth: Earth, steps: Records, model: int, job: Job) -> int:
    """Fill in one receiver's direct times. Returns the code of a failure among them, if any."""
    event = steps[0]
    receiver, route = (event.north, event.east), route_of(event)
    layer, floor = _locate(earth, route, receiver, event.depth)
    medium_failure = codes.CROSSING if layer < 0 else codes.TRACED
    layer = max(layer, route.first)
    shot, floor = _shot_for(earth, earth.straight, event, layer, floor)
    medium_failure = int(check_rocks(earth.rocks, route, False)) or medium_failure
    medium_failure = medium_failure or int(
        check_rocks(earth.rocks, shot.route, event.down != codes.P)
    )

    size, vertex = layer - route.first + 2, blank(earth)
    vertical, branch, path = slots(vertex, size), slots(vertex, size), slots(vertex, size)
    base, earth.surfaces[layer] = earth.surfaces[layer], floor
    reason, aim = medium_failure, scaled(DOWN, -1.0 if rises(shot) else 1.0)
    if not medium_failure:
        reason = time_from(earth, shot, (receiver, aim), (receiver, receiver), vertical)[1]
    first_failure = codes.TRACED
    for step in steps:
        value, failure = math.nan, medium_failure
        if not medium_failure:
            if step.new_line:
                copy_path(vertical, branch)
            line = step.line_n, step.line_e
            source = receiver[0] - step.offset * line[0], receiver[1] - step.offset * line[1]
            ends = (receiver, source) if rises(shot) else (source, receiver)
            value, failure = _direct_time(earth, shot, ends, line, branch, reason, path)
            if len(job.legs) and not failure:
                keep_legs(earth, shot, path, rises(shot), job.legs[job.first_legs[step.position] :])
        job.values[step.position, model], job.failures[step.position, model] = value, failure
        first_failure = first_failure or failure
    earth.surfaces[layer] = base
    return first_failure
