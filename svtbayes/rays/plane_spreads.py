"""Finite-spread P-wave moveout under plane interfaces, for eight models at a time.

A reflection is two plane waves that go down from the source and the receiver with slownesses +u
and −u along the reflector. If their rays take L in all and land m apart, Φ = L + u·m is stationary
at the true ray, with the curvature M = Σ τ PᵀHP, where P = ∂p/∂u. Then

    t² = Φ² + L mᵀM⁻¹m,  and the true u is (Φ u + L M⁻¹m)/t.

Both are exact in one elliptical layer. Elsewhere the error in t goes as the cube of the angle by
which the rays must still turn, so one pair of plane waves serves many neighbouring traces.
"""

from typing import NamedTuple, TypeAlias

import numba

from svtbayes.arrays import Floats, Ints, Record, Records
from svtbayes.compiled.jit import inlined, kernel, parallel_kernel
from svtbayes.compiled.simd import WIDTH, Mask, Real, filled, load, some, sqrt
from svtbayes.compiled.stack_arrays import Slots, slots
from svtbayes.compiled.threads import thread_count
from svtbayes.earth.layers import Plane, Rock, make_plane, make_rock, to_rock
from svtbayes.earth.models import FIELDS, read_layer
from svtbayes.rays import codes
from svtbayes.rays.christoffel import wave
from svtbayes.rays.measures import Moveout, measure
from svtbayes.rays.plane_ray import (
    Leg,
    base_of,
    check_bounce,
    check_rocks,
    fail,
    follow_legs,
    keep_measure,
    make_leg,
)
from svtbayes.rays.requests import route_of
from svtbayes.rays.snell import refract
from svtbayes.rays.vectors import Vector, choose, dot, scaled, step

BATCH = 64  # fits whose sums are held at once
_MOST_STEPS, _UNSOUND_STEPS, _MOST_HALVINGS = 40, 4, 12

_Earth: TypeAlias = tuple[Slots[Rock], Slots[Plane]]
_Legs: TypeAlias = tuple[Slots[Leg], Slots[Leg]]  # from the source, and from the receiver


class SpreadPlan(NamedTuple):
    """Batches of fits along one route each. `ends` has each batch's last trace and reading."""

    traces: Records
    readings: Records
    ends: Ints
    turn: float  # radians by which a pair of plane waves may miss a trace's ray


class _Job(NamedTuple):
    models: Floats
    size: int
    layers: int
    values: Floats
    failures: Ints
    give_up: bool


def fill_spreads(
    models: Floats, layers: int, plan: SpreadPlan, output: tuple[Floats, Ints], give_up: bool
) -> None:
    """Fill in the plan's values and failure codes, for models whose first `layers` it uses.

    With `give_up`, the first failure in a batch is that of all its fits.
    """
    values, failures = output
    job = _Job(models.ravel(), models.shape[1], layers, values.ravel(), failures.ravel(), give_up)
    _trace(job, plan, thread_count())


@kernel
def _send(earth: _Earth, route: codes.Route, u: Vector, legs: Slots[Leg], needed: Mask) -> Mask:
    """Fill in the legs of one plane wave, from the reflector up. Returns where it exists."""
    (rocks, planes), zero = earth, filled(0.0)
    p, columns = u, ((zero + 1, zero, zero), (zero, zero + 1, zero))
    for layer in range(route.last, route.first - 1, -1):
        rock, normal = rocks[layer], planes[base_of(route, layer)].normal
        p, fast = refract(rock, codes.P, p, normal, needed)
        own = wave(rock, codes.P, fast, to_rock(rock, p))
        leg, columns = make_leg(earth, route, layer, own, columns, normal)
        top = planes[layer - 1].normal if layer > route.first else (zero, zero, zero + 1)
        legs[layer], needed = leg, needed & (dot(leg.group, top) > 0)
    return needed


@inlined
def _aim(earth: _Earth, route: codes.Route, u: Vector, legs: _Legs, needed: Mask) -> Mask:
    needed = _send(earth, route, u, legs[0], needed)
    return _send(earth, route, scaled(u, -1.0), legs[1], needed)


@kernel
def _turn(
    earth: _Earth, route: codes.Route, u: Vector, wanted: Vector, legs: _Legs, alive: Mask
) -> Vector:
    """Aim as far from u towards the wanted slowness as is not post-critical, and return that."""
    for halving in range(_MOST_HALVINGS + 1):
        beyond = alive & ~_aim(earth, route, wanted, legs, alive)
        if not some(beyond):
            break
        back = scaled(step(u, 1.0, wanted), 0.5) if halving < _MOST_HALVINGS - 1 else u
        wanted = choose(beyond, back, wanted)
    return wanted


@inlined
def _square_time(
    earth: _Earth, trace: Record, u: Vector, legs: _Legs, state: tuple[Mask, Real], turn: float
) -> tuple[Real, Real, Vector]:
    """One trace's t², its failure code and the new u. `state` is where u exists, and the code."""
    (alive, failure), route, zero = state, route_of(trace), filled(0.0)
    source, receiver = (trace.source_n, trace.source_e), (trace.receiver_n, trace.receiver_e)
    for attempt in range(_MOST_STEPS + 1):
        down, first, point, sound = follow_legs(legs[0], route, source, zero)
        up, second, other, also_sound = follow_legs(legs[1], route, receiver, zero)
        (nn, ne, ee), miss, length = step(first, 1.0, second), step(other, -1.0, point), down + up
        scale = length / (nn * ee - ne * ne)
        pull = scale * (ee * miss[0] - ne * miss[1]), scale * (nn * miss[1] - ne * miss[0]), zero
        phase, excess = length + dot(u, miss), dot(pull, miss)
        square = phase * phase + excess
        # No turn helps a ray that starts beyond an outcrop, and a few must do for any crossing.
        patient = attempt < _UNSOUND_STEPS and route.last > route.first
        if not patient:
            failure = fail(failure, ~(sound & also_sound), codes.CROSSING)
        astray = (failure == codes.TRACED) & ~(abs(excess) <= turn * turn * square)
        if attempt == _MOST_STEPS or not some(astray):
            break
        wanted = scaled(step(pull, phase, u), 1 / sqrt(phase * phase + abs(excess)))
        u = _turn(earth, route, u, choose(astray, wanted, u), legs, alive)
    failure = fail(fail(failure, ~(sound & also_sound), codes.CROSSING), astray, codes.NOT_FOUND)
    return square, check_bounce(earth[1], route, point, failure), u


@kernel
def _trace_share(job: _Job, plan: SpreadPlan, first: int, end: int) -> None:
    zero = filled(0.0)
    origin, model = (zero, zero, zero), slots(zero, FIELDS * job.layers)
    level = make_plane(zero, zero, zero)
    rocks, planes = slots(make_rock(read_layer(model, 0)), job.layers), slots(level, job.layers)
    earth, blank = (rocks, planes), Leg(origin, origin, level, zero, False)
    legs = slots(blank, job.layers), slots(blank, job.layers)
    sums, failures = slots(zero, 4 * BATCH), slots(zero, BATCH)
    for start in range(first, end, WIDTH):
        for row in range(len(model)):
            model[row] = load(job.models, row * job.size + start, 1, end - start)
        for index in range(job.layers):
            layer = read_layer(model, index)
            rocks[index] = make_rock(layer)
            planes[index] = make_plane(layer.base_depth, layer.base_dip, layer.base_azimuth)

        traced = read = 0
        for batch in range(len(plan.ends)):
            route, u = route_of(plan.traces[traced]), origin
            failure = check_rocks(rocks, route, False)
            for index in range(route.first, route.last + 1):
                upright = planes[base_of(route, index)].normal[2] > 0
                failure = fail(failure, ~upright, codes.CROSSING)
            alive = _aim(earth, route, u, legs, failure == codes.TRACED)
            failure = fail(failure, ~alive, codes.POST_CRITICAL)
            for fit in range(BATCH):
                failures[fit] = failure
            for index in range(4 * BATCH):
                sums[index] = zero
            for index in range(traced, plan.ends[batch, 0]):
                trace = plan.traces[index]
                own = 0 if job.give_up else trace.fit
                state = alive, failures[own]
                square, failures[own], u = _square_time(earth, trace, u, legs, state, plan.turn)
                for k, weight in enumerate((trace.to_t0, trace.to_nn, trace.to_ne, trace.to_ee)):
                    sums[4 * trace.fit + k] = sums[4 * trace.fit + k] + weight * square
            for index in range(read, plan.ends[batch, 1]):
                reading = plan.readings[index]
                k = 4 * reading.fit
                fitted = Moveout(sqrt(sums[k]), zero, zero, sums[k + 1], sums[k + 2], sums[k + 3])
                value, place = measure(reading.kind, fitted, 1.0, 0.0), reading.position * job.size
                code = failures[0 if job.give_up else reading.fit]
                output = job.values, job.failures
                keep_measure(output, place + start, end - start, reading.kind, value, code)
            traced, read = plan.ends[batch, 0], plan.ends[batch, 1]


@parallel_kernel
def _trace(job: _Job, plan: SpreadPlan, threads: int) -> None:
    share = WIDTH * (1 + job.size // (WIDTH * threads))
    for thread in numba.prange(threads):
        _trace_share(job, plan, thread * share, min(job.size, (thread + 1) * share))
