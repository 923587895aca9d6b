"""Plane waves at one interface, by an eigensolver and the boundary conditions.

It shares no code with the package. A layer is a dict as in `brute_force`, with a "density"; one
whose vs0 is zero is a fluid. Vectors are (north, east, down). Waves go as exp(iω(p·x − t)), and a
complex polarisation has u·u = 1 with no conjugate, both as in Aki and Richards (1980).
"""

from dataclasses import dataclass

import numpy as np

from brute_force import NoNameError, Rock

ROUNDING = 1e-9


@dataclass
class Wave:
    modes: set  # {"P"}, or a shear wave's two names, such as {"S2", "SV"}
    slowness: np.ndarray
    polarisation: np.ndarray
    traction: np.ndarray  # on the interface, over iω
    coefficient: complex = 1.0
    energy: float = 1.0  # its share of the incident flux across the interface

    @property
    def evanescent(self):
        return np.abs(self.slowness.imag).max() > 0

    def flux(self):
        return (self.polarisation.conj() @ self.traction).real


def _unit(vector):
    return vector / np.sqrt(vector @ vector)


def _first_nonzero(*values):
    return next(value for value in values if np.abs(value).max() > ROUNDING)


def _roots(tensor, tangent, normal):
    """Normal slownesses: the eigenvalues of the system for displacement and traction."""
    pairs = [(normal, normal), (normal, tangent), (tangent, tangent)]
    a, b, c = (np.einsum("ijkl,j,l->ik", tensor, *pair) for pair in pairs)
    top = np.linalg.solve(a, np.hstack([-b, np.eye(3)]))
    roots = np.linalg.eigvals(np.vstack([top, np.hstack([np.eye(3) - c, 0 * c]) - b.T @ top]))
    return np.where(np.abs(roots.imag) < ROUNDING, roots.real, roots + 0j)


def _polarisations(rock, p, line):
    """The names and polarisation of the wave with this slowness, or of both at a double root."""
    christoffel = np.einsum("ijkl,j,l->ik", rock.tensor, p, p)
    across = _first_nonzero(np.cross(rock.axis, p), np.cross(p, line), np.cross(line, [0, 0, 1]))
    _, sizes, rows = np.linalg.svd(christoffel - np.eye(3))
    if sizes[1] < ROUNDING:
        plane = rows[1:].conj().T
        sh = plane @ rows[1:] @ across
        first, second = sh @ plane
        return [({"S1", "SH"}, sh), ({"S2", "SV"}, plane @ [second, -first])]
    values, vectors = np.linalg.eig(christoffel)
    order = np.argsort(values.real)
    rank = np.abs(values[order] - 1).argmin()
    transverse = np.abs(across @ vectors[:, order[:2]]).argmax()
    modes = {"P"} if rank == 2 else {["S2", "S1"][rank], "SH" if rank == transverse else "SV"}
    return [(modes, rows[2].conj())]


def waves(layer, tangent, normal, line):
    """The (upgoing, downgoing) waves that share a slowness along the interface."""
    rock, h = Rock(layer), _unit(line - (line @ normal) * normal)
    if layer["vs0"] == 0:
        roots = np.sqrt(layer["vp0"] ** -2 - tangent @ tangent + 0j) * np.array([-1, 1])
    else:
        roots = _roots(rock.tensor, tangent, normal)
    up, down = [], []
    for index, q in enumerate(roots):
        p = tangent + q * normal
        found = [({"P"}, p)] if layer["vs0"] == 0 else _polarisations(rock, p, line)
        if len(found) == 2 and (np.abs(roots[:index] - q) < 1e-6).any():
            continue  # the other copy of a double root gave both waves
        for modes, vector in found:
            u = _unit(vector + 0j)
            lead = u @ p if "P" in modes else _first_nonzero(u @ h, u @ np.cross(normal, h))
            # Past its critical angle a cosine is positive imaginary.
            u = u * np.sign(lead.real + lead.imag)
            traction = layer["density"] * np.einsum("ijkl,j,k,l->i", rock.tensor, normal, u, p)
            wave = Wave(modes, p, u, traction)
            (down if (q.imag or wave.flux()) > 0 else up).append(wave)
    return up, down


def scatter(upper, lower, mode, slowness, normal, line):
    """The lists of (reflected, transmitted) waves that a downgoing wave of unit amplitude makes.

    P is polarised along its slowness. Shear is polarised along h, the line projected onto the
    interface, or failing that along normal × h; but a reflection of the incident shear mode
    follows the incident wave's motion in the interface. At a double root S1 is SH and S2 is SV.
    """
    slowness, normal, line = (np.asarray(v, dtype=float) for v in (slowness, normal, line))
    tangent = slowness - (slowness @ normal) * normal
    reflected, arriving = waves(upper, tangent, normal, line)
    transmitted = waves(lower, tangent, normal, line)[1]
    matches = [w for w in arriving if mode in w.modes and np.allclose(w.slowness, slowness)]
    if not matches:
        raise ValueError(f"no downgoing {mode} wave has the slowness {slowness}")
    incident, flat = matches[0], np.eye(3) - np.outer(normal, normal)
    for wave in reflected:
        alike = wave.polarisation @ flat @ incident.polarisation
        if mode != "P" and mode in wave.modes and alike.real + alike.imag < 0:
            wave.polarisation, wave.traction = -wave.polarisation, -wave.traction

    # A fluid slips along the interface, and between two fluids there is no shear traction at all.
    fluids = (upper["vs0"] == 0) + (lower["vs0"] == 0)
    moves, pulls = (normal[None] if fluids > most else np.eye(3) for most in (0, 1))

    def continuous(wave):
        return np.concatenate([moves @ wave.polarisation, pulls @ wave.traction])

    columns = [-continuous(w) for w in reflected] + [continuous(w) for w in transmitted]
    amplitudes = np.linalg.solve(np.transpose(columns), continuous(incident))
    for wave, amplitude in zip(reflected + transmitted, amplitudes, strict=True):
        wave.coefficient = complex(amplitude)
        wave.energy = abs(amplitude**2 * wave.flux()) / incident.flux()
    return reflected, transmitted


def coefficient(upper, lower, down_mode, up_mode, slowness, normal, line):
    """One reflected mode's complex coefficient. Of two on a sheet, it is the outermost wave's."""
    reflected = scatter(upper, lower, down_mode, slowness, normal, line)[0]
    named = [wave for wave in reflected if up_mode in wave.modes]
    named = [wave for wave in named if not wave.evanescent] or named
    twins = upper["symmetry"] == "orthorhombic" and up_mode in ("SV", "SH") and len(named) > 1
    if twins or not named:
        raise NoNameError
    return min(named, key=lambda wave: wave.slowness.real @ normal).coefficient


def slowness_along(layer, mode, direction):
    """The slowness vector of a mode whose wavefront normal is `direction`."""
    direction = _unit(np.asarray(direction, dtype=float))
    return direction / np.sqrt(Rock(layer).wave(mode, direction)[0])


def zoeppritz(upper, lower, p):
    """Reflection coefficients of two level isotropic solids, at the horizontal slowness p.

    The keys are "PP", "PS", "SP", "SS" and "SH" (Aki and Richards, 1980, section 5.2).
    """
    (a1, b1, r1), (a2, b2, r2) = ((x["vp0"], x["vs0"], x["density"]) for x in (upper, lower))
    i1, j1, i2, j2 = (np.sqrt(v**-2 - p**2 + 0j) for v in (a1, b1, a2, b2))  # cosine over velocity
    d = 2 * (r2 * b2**2 - r1 * b1**2)
    a, b, c = r2 - r1 - d * p**2, r2 - d * p**2, r1 + d * p**2
    e, f, g, h = b * i1 + c * i2, b * j1 + c * j2, a - d * i1 * j2, a - d * i2 * j1
    determinant = e * f + g * h * p**2
    converted = -2 * p * (a * b + c * d * i2 * j2) / determinant
    return {
        "PP": ((b * i1 - c * i2) * f - (a + d * i1 * j2) * h * p**2) / determinant,
        "PS": converted * i1 * a1 / b1,
        "SP": converted * j1 * b1 / a1,
        "SS": -((b * j1 - c * j2) * e - (a + d * i2 * j1) * g * p**2) / determinant,
        "SH": (r1 * b1**2 * j1 - r2 * b2**2 * j2) / (r1 * b1**2 * j1 + r2 * b2**2 * j2),
    }


def hudson(host, crack_density, aspect_ratio=None, fluid_modulus=0.0):
    """The Voigt stiffness (not over density) of an isotropic host with penny cracks normal to x1.

    It is of first order in the crack density (Hudson, 1981). The cracks are dry unless they have
    an aspect ratio and a fluid, whose bulk modulus is in the units of density × velocity².
    """
    modulus, mu = host["density"] * host["vp0"] ** 2, host["density"] * host["vs0"] ** 2
    lame = modulus - 2 * mu
    sliding, opening = 16 * modulus / (3 * (3 * lame + 4 * mu)), 4 * modulus / (3 * (lame + mu))
    if fluid_modulus:
        opening /= 1 + fluid_modulus * modulus / (np.pi * aspect_ratio * mu * (lame + mu))
    c = np.diag([2 * mu] * 3 + [mu] + [mu * (1 - crack_density * sliding)] * 2)
    stress = np.array([modulus, lame, lame])
    c[:3, :3] += lame - crack_density * opening / mu * np.outer(stress, stress)
    return c
