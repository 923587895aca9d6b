"""The plane likelihood in vectorised NumPy with `eigh`, as a baseline for the kernels.

It is written to be fast: each slowness serves all CMPs, and derivatives are analytic.
"""

import itertools

import numpy as np

import svtbayes
from svtbayes.earth.layers import make_plane, make_rock
from svtbayes.earth.models import layer_rows
from svtbayes.rays.measures import MEASURES, Moveout, measure

VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def dot(a, b):
    return np.einsum("ni,ni->n", a, b)


class Medium:
    def __init__(self, layer):
        r = make_rock(layer)
        c = np.zeros((len(r.c11), 6, 6))
        c[:, range(6), range(6)] = np.transpose(r[:6])
        for i, j, value in ((0, 1, r.k12 - r.c66), (0, 2, r.k13 - r.c55), (1, 2, r.k23 - r.c44)):
            c[:, i, j] = c[:, j, i] = value
        # Laid out as (ik, jl), so that each contraction is one batched matrix product.
        self.tensor = c[:, VOIGT[:, None, :, None], VOIGT[None, :, None, :]].reshape(-1, 9, 9)
        st, ct, sa, ca = r.sin_tilt, r.cos_tilt, r.sin_azimuth, r.cos_azimuth
        frame = [[ct * ca, ct * sa, st], [-sa, ca, 0 * sa], [-st * ca, -st * sa, ct]]
        self.frame = np.moveaxis(frame, 2, 0)
        normal, self.distance = make_plane(*layer[-3:])
        self.normal = np.transpose(normal)

    def contract(self, u, v):
        return (self.tensor @ (u[:, :, None] * v[:, None]).reshape(-1, 9, 1)).reshape(-1, 3, 3)

    def wave(self, mode, slowness, hessian=False):
        p = np.einsum("nij,nj->ni", self.frame, slowness)
        values, vectors = np.linalg.eigh(self.contract(p, p))
        if mode in ("SV", "SH"):
            across = np.abs(p[:, :1] * vectors[:, 1, :2] - p[:, 1:2] * vectors[:, 0, :2])
            index = across.argmax(axis=1) if mode == "SH" else across.argmin(axis=1)
        else:
            index = np.full(len(p), ["S2", "S1", "P"].index(mode))
        rows = np.arange(len(p))
        u, value = vectors[rows, :, index], values[rows, index]
        h = self.contract(u, u)
        group = np.einsum("nji,nj->ni", self.frame, np.einsum("nij,nj->ni", h, p))
        if not hessian:
            return value, group
        for shift in (1, 2):
            mixed = self.contract(u, vectors[rows, :, (index + shift) % 3])
            b = np.einsum("nij,nj->ni", mixed + mixed.transpose(0, 2, 1), p)
            h += (
                b[:, :, None]
                * b[:, None]
                / (value - values[rows, (index + shift) % 3])[:, None, None]
            )
        return group, self.frame.transpose(0, 2, 1) @ h @ self.frame

    def refract(self, mode, p):
        tangent = p - dot(p, self.normal)[:, None] * self.normal
        q = np.sqrt(np.abs(1 / self.wave(mode, self.normal)[0] - dot(tangent, tangent)))
        # Four Newton steps settle most models. The rest are left unconverged.
        for _ in range(4 if tangent.any() else 0):
            value, group = self.wave(mode, tangent + q[:, None] * self.normal)
            q += (np.sqrt(value) - value) / dot(group, self.normal)
        return tangent + q[:, None] * self.normal


def log_likelihood(hypothesis: svtbayes.Hypothesis, theta: np.ndarray) -> np.ndarray:
    likelihood, models = hypothesis.likelihood, hypothesis.model_map.models(theta)
    media = [Medium(layer_rows(models, index)) for index in hypothesis.model_map.layers]
    picks = zip(likelihood.requests, likelihood.observed, likelihood.sigma, strict=True)
    total = np.full(len(theta), likelihood.log_peak)
    ordered = sorted(picks, key=lambda pick: pick[0][:4])
    for (route, mode), on_ray in itertools.groupby(ordered, lambda pick: pick[0][:2]):
        crossed, slownesses = media[: route.last + 1], [np.zeros((len(theta), 3))]
        for medium in reversed(crossed):
            slownesses.insert(0, medium.refract(mode, slownesses[0]))
        change, top = np.eye(3, 2)[None], np.tile([0.0, 0.0, 1.0], (len(theta), 1))
        legs = []
        for medium, p in zip(crossed, slownesses, strict=False):
            group, h = medium.wave(mode, p, hessian=True)
            change = change - (top / dot(group, top)[:, None])[:, :, None] * (
                group[:, None] @ change
            )
            legs.append((medium, group, change.transpose(0, 2, 1) @ h @ change))
            top = medium.normal
        for cmp, on_event in itertools.groupby(on_ray, lambda pick: pick[0][2:4]):
            point, time, m = np.tile([*cmp, 0.0], (len(theta), 1)), 0.0, 0.0
            for medium, group, spread in legs:
                tau = (medium.distance - dot(point, medium.normal)) / dot(group, medium.normal)
                point, time, m = (
                    point + tau[:, None] * group,
                    time + tau,
                    m + tau[:, None, None] * spread,
                )
            w = np.array([m[:, 1, 1], -m[:, 0, 1], m[:, 0, 0]]) * time
            w /= m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] ** 2
            moveout = Moveout(2 * time, *(-2 * slownesses[0][:, :2].T), *w)
            for request, value, sigma in on_event:
                line = np.radians(request.azimuth or 0.0)
                found = measure(
                    MEASURES.index(request.measure), moveout, np.cos(line), np.sin(line)
                )
                total -= 0.5 * ((found - value) / sigma) ** 2
    return total
