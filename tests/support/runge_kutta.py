"""Rays in graded layers by Runge-Kutta steps in time, with the full tensors of `brute_force`."""

import numpy as np
from scipy.integrate import solve_ivp

from brute_force import Rock


def depth_of(base, north, east):
    """The depth of a base, which may be complex for the sake of its derivatives."""
    line, fall = np.radians(base["azimuth"]), np.tan(np.radians(base["dip"]))
    bends = sum(c * east**i * north**j for (i, j), c in base.get("bends", {}).items())
    return base["depth"] + fall * (north * np.cos(line) + east * np.sin(line)) + bends


def normal_of(base, north, east):
    slopes = depth_of(base, north + np.array([1e-20j, 0]), east + np.array([0, 1e-20j]))
    normal = np.append(-1e20 * np.imag(slopes), 1.0)
    return normal / np.linalg.norm(normal)


class Medium:
    def __init__(self, layer, top):
        self.rock, self.origin = Rock(layer), np.array([0.0, 0.0, top["depth"]])
        keys = ("gradient_north", "gradient_east", "gradient")
        self.gradient = np.array([layer.get(key, 0.0) for key in keys]) / layer["vp0"]

    def scale(self, point):
        return 1 + self.gradient @ (point - self.origin)

    def run(self, mode, point, p, gap):
        """The time, point and slowness at which gap(point, velocity) falls through zero."""

        def rates(_, state):
            scale = self.scale(state[:3])
            return np.r_[scale**2 * self.rock.wave(mode, state[3:])[1], -self.gradient / scale]

        def event(time, state):
            return gap(state[:3], rates(time, state)[:3])

        event.terminal, event.direction = True, -1
        options = {"rtol": 1e-12, "atol": 1e-13, "max_step": 0.5}
        found = solve_ivp(rates, (0, 20), np.r_[point, p], "DOP853", events=event, **options)
        return found.t_events[0][0], *np.split(found.y_events[0][0], 2)


def shoot(layers, modes, crossed, source, aim, receiver):
    """The time to a receiver, and how far the ray from a source with an aim misses it.

    `modes` are those down and up, and `crossed` the layer of each leg.
    """
    bases = [{"depth": 0.0, "dip": 0.0, "azimuth": 0.0}, *(layer["base"] for layer in layers)]
    point, p, total, normal = source, None, 0.0, None
    for leg, index in enumerate(crossed):
        medium, rising = Medium(layers[index], bases[index]), leg > index
        mode, side, scale = modes[int(rising)], 1 - 2 * rising, medium.scale(point)
        ahead = bases[index if rising else index + 1]
        if p is None:
            p = aim / np.sqrt(medium.rock.wave(mode, aim)[0]) / scale
        else:
            p = medium.rock.refract(mode, scale * p, side * normal) / scale

        def to_surface(x, _, ahead=ahead, side=side):
            return side * (depth_of(ahead, *x[:2]) - x[2])

        def to_receiver(x, velocity):
            return (receiver - x) @ velocity

        gap = to_receiver if leg == len(crossed) - 1 else to_surface
        time, point, p = medium.run(mode, point, p, gap)
        total, normal = total + time, normal_of(ahead, *point[:2])
    return total + p @ (receiver - point), np.linalg.norm(receiver - point)
