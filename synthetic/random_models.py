"""Random layered models. A layer is a dict of a study's keys, with its base under "base"."""

from svtbayes.earth.symmetries import SYMMETRIES
from synthetic.stiffness import is_physical
from synthetic.studies import plane

CLASSES = tuple(name for name, symmetry in SYMMETRIES.items() if symmetry.is_linear)


def bent(rng, layers, size=0.04):
    """The layers with gently curved bases. A bend's key is its powers of easting and northing."""
    powers = [(i, j) for i in range(5) for j in range(5) if 2 <= i + j <= 4]
    return [
        layer
        | {
            "base": layer["base"]
            | {"bends": {p: size * 0.3 ** (sum(p) - 2) * rng.uniform(-1, 1) for p in powers}}
        }
        for layer in layers
    ]


def graded(rng, layers, size=1.0):
    """The layers with gradients in 1/s: up to 0.6·size downward, and less in other directions."""
    ranges = {"gradient": (-0.2, 0.6), "gradient_east": (-0.1, 0.1), "gradient_north": (-0.1, 0.1)}
    return [
        layer | {key: size * rng.uniform(*limits) for key, limits in ranges.items()}
        for layer in layers
    ]


def random_layer(rng, symmetry, depth, strength=1.0, dip=30.0):
    """A physical layer with anisotropy up to `strength` times that of strong shales."""
    while True:
        vp0 = rng.uniform(1.5, 4.0)
        layer = {"symmetry": symmetry, "vp0": vp0, "vs0": vp0 * rng.uniform(0.35, 0.65)}
        for key in SYMMETRIES[symmetry].fields:
            high = {"tilt": 90.0, "azimuth": 360.0}.get(key)
            drawn = rng.uniform(0, high) if high else strength * rng.uniform(-0.15, 0.35)
            layer.setdefault(key, drawn)
        if is_physical(layer):
            return layer | {"base": plane(depth, rng.uniform(0, dip), rng.uniform(0, 360))}


def random_stack(rng, count, symmetries=CLASSES, **options):
    return [
        random_layer(rng, str(rng.choice(symmetries)), 1.0 + k, **options) for k in range(count)
    ]
