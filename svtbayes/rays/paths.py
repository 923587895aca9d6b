"""The rays that the tracers find, as points along them."""

from typing import NamedTuple

from svtbayes.arrays import Floats, Ints


class RayPaths(NamedTuple):
    """The legs of many rays in one model, ray by ray and in the order in which they are travelled.

    A leg is a ray's way across one layer. A reflection has its legs down and then its legs up, also
    at zero offset. A ray that does not exist has no legs.

    Attributes
    ----------
    ray, layer
        (legs,): the position of the leg's request, and the index of the layer that it crosses.
    points
        (legs, samples, 3), km north, east and down, from the leg's start to its end.
    times
        (legs, samples), the seconds from the leg's start to each point.
    slownesses
        (legs, 2, 3), in s/km along the way of travel, at the leg's start and at its end.
    surface
        (legs,), the part whose surface the leg ends on, or `DATUM` if it ends at a receiver.
    """

    ray: Ints
    layer: Ints
    points: Floats
    times: Floats
    slownesses: Floats
    surface: Ints
