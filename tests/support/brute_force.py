"""Rays by brute force: full stiffness tensors, eigensolvers and finite differences.

It shares no code or formula with the package, and is the reference for models that have no
published answer. A layer is a dict of a study's keys, with its base under "base".
"""

import contextlib

import numpy as np
from scipy.spatial.transform import Rotation

from synthetic.stiffness import VOIGT, voigt_matrix

DOWN = np.array([0.0, 0.0, 1.0])


class NoRayError(Exception):
    pass


class NoNameError(Exception):
    """Both shear waves of an orthorhombic rock look like SV, or both like SH."""


def turned(tilt, azimuth):
    """Columns are the axes of a frame whose third is normal to a plane that deepens to azimuth."""
    return Rotation.from_euler("yz", [-tilt, azimuth], degrees=True).as_matrix()


class Rock:
    def __init__(self, layer):
        tilt = 90.0 if layer["symmetry"] == "hti" else layer.get("tilt", 0.0)
        frame = turned(tilt, layer.get("azimuth", 0.0))
        unrotated = voigt_matrix(layer)[VOIGT[:, :, None, None], VOIGT]
        self.tensor = np.einsum("ia,jb,kc,ld,abcd->ijkl", *[frame] * 4, unrotated, optimize=True)
        self.axis = frame[:, 2]
        self.symmetry = layer["symmetry"]

    def wave(self, mode, p):
        """The mode's eigenvalue and group velocity."""
        values, vectors = np.linalg.eigh(np.einsum("ijkl,j,l->ik", self.tensor, p, p))
        transverse = np.abs(np.cross(self.axis, p) @ vectors[:, :2]).argmax()
        index = {"P": 2, "S1": 1, "S2": 0, "SH": transverse, "SV": 1 - transverse}[mode]
        u = vectors[:, index]
        return values[index], np.einsum("ijkl,j,k,l->i", self.tensor, u, p, u)

    def refract(self, mode, p, normal):
        """Of all six roots of the Christoffel equation, the mode's outermost along the normal."""
        if self.symmetry == "orthorhombic" and mode in ("SV", "SH"):
            with contextlib.suppress(NoRayError):
                both = [self.refract(sheet, p, normal) for sheet in ("S1", "S2")]
                if sum(abs(self.wave(mode, root)[0] - 1) < 1e-9 for root in both) != 1:
                    raise NoNameError
        t = p - (p @ normal) * normal
        pairs = [(normal, normal), (normal, t), (t, t)]
        a, b, c = (np.einsum("ijkl,j,l->ik", self.tensor, *pair) for pair in pairs)
        lower = -np.linalg.solve(a, np.hstack([c - np.eye(3), b + b.T]))
        roots = np.linalg.eigvals(np.vstack([np.eye(3, 6, 3), lower]))
        for q in sorted(roots[np.abs(roots.imag) < 1e-9].real, reverse=True):
            value, group = self.wave(mode, t + q * normal)
            if abs(value - 1) < 1e-9 and group @ normal > 0:
                return t + q * normal
        raise NoRayError


def normal_ray(layers, mode, north, east):
    """t0, the slopes (north, east) and the matrix W of the last layer's base."""
    rocks = [Rock(layer) for layer in layers]
    bases = [layer["base"] for layer in layers]
    normals = [DOWN] + [turned(base["dip"], base["azimuth"])[:, 2] for base in bases]
    depths = [0.0] + [base["depth"] for base in bases]

    def travel(point, group, interface):
        normal = normals[interface]
        return (depths[interface] * normal[2] - normal @ point) / (normal @ group)

    def upward(p):
        for index in reversed(range(len(layers))):
            p = rocks[index].refract(mode, p, normals[index + 1])
            group = rocks[index].wave(mode, p)[1]
            if group @ normals[index] <= 0:
                raise NoRayError
            yield index, p, group

    legs = list(upward(np.zeros(3)))
    point, time = np.array([north, east, 0.0]), 0.0
    for index, _, group in reversed(legs):
        duration = travel(point, group, index + 1)
        point, time = point + duration * group, time + duration
        if duration <= 0 or any(travel(point, normals[k], k) > 1e-9 for k in range(index + 1)):
            raise NoRayError

    def emerge(tangent):
        """Where a ray from the reflection point meets the surface, and its slowness there."""
        place, rising = point, list(upward(tangent))
        for index, _, group in rising:
            place = place + travel(place, group, index) * group
        return np.concatenate([place[:2], -rising[-1][1][:2]])

    tangents = turned(bases[-1]["dip"], bases[-1]["azimuth"]).T[:2]
    change = np.array([emerge(1e-6 * t) - emerge(-1e-6 * t) for t in tangents])
    return 2 * time, -2 * legs[-1][1][:2], time * np.linalg.solve(change[:, :2], change[:, 2:])


def shoot(layers, legs, source, aim):
    """A ray from the surface. Each leg is (layer, mode, the normal and a depth of its far plane).

    Returns its end, its time and each leg's slowness. A leg goes up if its normal does.
    """
    point, time, slownesses = np.array([*source, 0.0]), 0.0, []
    crossed = DOWN
    for index, mode, normal, depth in legs:
        rock = Rock(layers[index])
        if slownesses:
            p = rock.refract(mode, slownesses[-1], crossed * np.sign(crossed[2] * normal[2]))
        else:
            p = np.asarray(aim) / np.sqrt(rock.wave(mode, np.asarray(aim))[0])
        group = rock.wave(mode, p)[1]
        duration = (depth * normal[2] - normal @ point) / (normal @ group)
        if not (duration > 0 and normal @ group > 0):
            raise NoRayError
        point, time, crossed = point + duration * group, time + duration, normal
        slownesses.append(p)
    return point, time, slownesses


def base_plane(layer):
    """The downward normal of a layer's base, and its depth under the origin."""
    return turned(layer["base"]["dip"], layer["base"]["azimuth"])[:, 2], layer["base"]["depth"]
