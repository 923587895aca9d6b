"""Curved surfaces, reflectors, topography, blocks and ties, as a study file expresses them."""

import numpy as np
import pytest
from scipy import interpolate, optimize, stats

import svtbayes
from synthetic.studies import plane, uniform, write_study

ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0}
SHALE = ROCK | {"symmetry": "vti", "epsilon": 0.2, "delta": 0.1, "gamma": 0.0}
NOISE = {"t0": "4 ms", "vnmo": "2%", "slope": 0.01, "w": 0.01}
LINES = "horizon,easting,northing,azimuth\n" + "".join(
    f"rock,{x},{y},{line}\n" for x, y in ((0, 0), (0.6, -0.3), (-0.9, 0.8)) for line in (20, 100)
)


@pytest.fixture
def predict(tmp_path):
    def call(layers, rows=LINES, **top):
        (tmp_path / "survey.csv").write_text(rows)
        model = write_study(tmp_path, layers, name="model.toml", **top)
        return svtbayes.predict(model, tmp_path / "survey.csv").select_dtypes("number")

    return call


@pytest.fixture
def load(tmp_path):
    def call(layers, table="horizon,t0\nrock,1\n", **top):
        return svtbayes.load_study(write_study(tmp_path, layers, table, noise=NOISE, **top))

    return call


def polynomial(coefficients):
    return {"shape": "polynomial", "coefficients": coefficients}


def assert_same(first, second):
    np.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-9)


def test_a_spline_through_a_cubic_is_that_cubic(predict):
    """Here the cubic is an interface that the rays cross, so A4 feels all its derivatives."""
    c = [[1.0, 0.1, -0.03, 0.01], [-0.2, 0.04, 0.01, 0.0], [0.05, -0.02, 0.0, 0.0], [0.01, 0, 0, 0]]
    east, north = np.array([-2, -1.2, 0.1, 0.5, 2]), np.linspace(-2, 2, 6)
    depths = np.polynomial.polynomial.polygrid2d(east, north, np.array(c)).tolist()
    spline = {"shape": "spline", "eastings": list(east), "northings": list(north), "depths": depths}
    below = ROCK | {"vp0": 3.0, "base": plane(2.5, 10, 30)}
    assert_same(
        *(predict([SHALE | {"name": "top", "base": b}, below]) for b in (spline, polynomial(c)))
    )


def test_a_wavy_spline_in_metres_gives_the_earliest_normal_ray(predict):
    nodes = np.linspace(-3, 3, 13)
    depths = 1.5 + 0.25 * np.sin(2.2 * nodes)
    base = {
        "shape": "spline",
        "eastings": list(5e5 + 1000 * nodes),
        "depths": list(1000 * depths),
    }
    cmps = np.linspace(-2, 2, 81)
    rows = "horizon,easting\n" + "".join(f"rock,{5e5 + 1000 * x}\n" for x in cmps)
    found = predict([ROCK | {"base": base}], rows, units={"length": "m"}, origin=[5.003e5, 0])
    x = np.linspace(-3, 3, 60_001)
    distances = np.hypot(x - cmps[:, None], interpolate.CubicSpline(nodes, depths)(x))
    assert np.abs(np.diff(distances.argmin(axis=1))).max() > 5000, "there should be a bow tie"
    np.testing.assert_allclose(found["t0 [s]"], distances.min(axis=1), rtol=1e-7)


def test_the_picked_slope_chooses_among_the_branches_of_a_bow_tie(load):
    """Over the syncline z = 2 − x²/2, the normal rays of a CMP at y solve x³/2 − x − y = 0."""
    cmp, rows = 0.2, "horizon,easting,t0,slope_east,w_nn\n"
    for x in np.roots([0.5, 0, -1, -cmp]):
        distance = np.hypot(x - cmp, 2 - x**2 / 2)
        # The slope is a little off, as a pick would be. The row after it belongs to its branch.
        rows += f"rock,{cmp},,{(cmp - x) / distance + 0.01},\nrock,{cmp},{distance},,\n"
    layer = ROCK | {"base": polynomial([[uniform(1, 3)], [0], [-0.5]])}
    (hypothesis,) = load([layer], rows, origin=[0, 0]).hypotheses
    expected = 3 * (stats.norm(0, 0.01).logpdf(0.01) + stats.norm(0, 0.004).logpdf(0))
    assert hypothesis.log_likelihood([2.0]) == pytest.approx(expected)


def test_reverse_moveout_is_data_in_the_w_columns(load):
    """Under a trough of slow rock, the moveout is reversed (Pech's thesis, 3.1.6)."""
    layers = [
        ROCK | {"name": "top", "base": polynomial([[1.0], [0], [-0.5]])},
        ROCK | {"vp0": 4.0, "base": plane(3.0)},
    ]
    lens = 1 / 8 - 0.5 * 2 * (1 / 2 - 1 / 4)
    w_ee = 1.0 / (1 / lens + 2)
    (hypothesis,) = load(layers, f"horizon,w_ee,slope_east\nrock,{w_ee},0\n").hypotheses
    assert w_ee < 0
    assert hypothesis.log_likelihood(np.empty((1, 0))) == pytest.approx(
        2 * stats.norm(0, 0.01).logpdf(0)
    )
    (hypothesis,) = load(layers, "horizon,azimuth,vnmo,slope\nrock,90,3,0\n").hypotheses
    assert hypothesis.ray_failures(np.empty((2, 0))) == {
        "the moveout is reversed, so there is no NMO velocity": 2
    }


def test_failures_are_counted_by_reason(load):
    layers = [
        ROCK | {"name": "top", "base": plane(1)},
        ROCK | {"vp0": uniform(1, 4), "base": {"azimuth": 0}},
    ]
    (hypothesis,) = load(layers).hypotheses
    theta = [[3, 2, 10], [1.05, 2, 0], [3, 0.5, 0], [3, 0.4, 0], [1.3, 2, 55]]
    assert sorted(hypothesis.ray_failures(theta).values()) == [1, 1, 2]
    assert np.isfinite(hypothesis.log_likelihood(theta)).tolist() == [True] + [False] * 4


@pytest.mark.parametrize(
    "fault", [plane(3.0, 45, 90), polynomial([[3.0, 0.1], [1.0, 0], [0.02, 0]])]
)
def test_a_fault_reflects_like_a_base_but_only_within_its_layer(predict, fault):
    top = SHALE | {"name": "top", "base": plane(0.5, 5, 40)}
    host = SHALE | {"name": "host", "vp0": 2.2, "base": plane(4.0)}
    reflector = [fault | {"name": "rock", "layer": "host"}]
    as_base = predict([top, host | {"name": "rock", "base": fault}])
    assert_same(predict([top, host], reflector=reflector), as_base)
    with pytest.warns(UserWarning, match="below the reflector's layer"):
        far = predict([top, host], "horizon,easting\nrock,0\nrock,7\n", reflector=reflector)
    assert far["t0"].isna().tolist() == [False, True]


def test_topography_over_a_plane_matches_the_image_source(predict):
    hill = [[-0.3, 0.05, 0.04], [0.1, 0.02, 0.0], [0.08, 0.0, 0.0], [-0.02, 0, 0]]
    normal = np.array([-np.sin(0.2), 0.0, np.cos(0.2)])

    def time(offset, cmp=(0.2, 0.4), azimuth=70):
        line = np.radians(azimuth)
        ends = [
            np.array(cmp) + side * offset * np.array([np.cos(line), np.sin(line)])
            for side in (-0.5, 0.5)
        ]
        source, receiver = (
            np.array([n, e, np.polynomial.polynomial.polyval2d(e, n, hill)]) for n, e in ends
        )
        image = source + 2 * (1.5 * normal[2] - normal @ source) * normal
        return np.linalg.norm(image - receiver) / 2

    rows = "horizon,northing,easting,azimuth,offset\nrock,0.2,0.4,70,\nrock,0.2,0.4,70,1.8\n"
    found = predict(
        [ROCK | {"base": plane(1.5, np.degrees(0.2), 0)}], rows, surface=polynomial(hill)
    )
    offsets = np.linspace(0, 1, 20)
    series = (
        np.polynomial.Polynomial.fit(offsets**2, [time(x) ** 2 for x in offsets], 6).convert().coef
    )
    slopes = optimize.approx_fprime([0.2, 0.4], lambda cmp: time(0, cmp), 1e-7)
    expected = [time(0), *slopes, series[1] ** -0.5, series[2]]
    np.testing.assert_allclose(
        found.loc[0, ["t0", "slope_north", "slope_east", "vnmo", "a4"]], expected, 1e-5
    )
    assert found.loc[1, "time"] == pytest.approx(time(1.8), rel=1e-10)


def test_thickness_ties_and_bedding_equal_the_numbers_that_they_stand_for(predict):
    top = SHALE | {"name": "top", "base": plane(0.8, 15, 50)}
    plain = top | {"name": "rock", "symmetry": "tti", "vp0": 2.5, "epsilon": 0.3, "delta": 0.12}
    plain |= {"tilt": 15, "azimuth": 50, "base": plane(1.9, 15, 50)}
    tied = {key: value for key, value in plain.items() if key not in ("tilt", "azimuth")}
    tied |= {"axis": "bedding", "delta": {"tie": "epsilon", "factor": 0.4}}
    tied |= {"vp0": {"tie": "top.vp0", "offset": 0.5}}
    tied["base"] = {"thickness": 1.1} | {
        key: {"tie": f"top.base.{key}"} for key in ("dip", "azimuth")
    }
    assert_same(predict([top, tied]), predict([top, plain]))


def test_a_block_has_its_own_geometry_and_origin_and_borrows_a_rock(predict):
    lender = SHALE | {"name": "main", "symmetry": "tti", "axis": "bedding", "base": plane(5.0)}
    borrower = {"name": "rock", "rock": "main", "vp0": 2.4, "base": plane(1.0, 25, 200)}
    block = [{"name": "east", "origin": [0.5, 0.2], "layer": [borrower]}]
    alone = SHALE | {
        "symmetry": "tti",
        "vp0": 2.4,
        "tilt": 25,
        "azimuth": 200,
        "base": borrower["base"],
    }
    assert_same(predict([lender], block=block), predict([alone], origin=[0.5, 0.2]))


def test_shared_parameters_count_once(load):
    rock = {
        "name": "rock",
        "symmetry": ["isotropic", "orthorhombic"],
        "vp0": uniform(0.5, 2),
        "vs0": 1,
    }
    rock |= {"delta": {"tie": "epsilon", "factor": 0.5}, "gamma": 0, "delta3": 0, "base": plane(1)}
    block = [{"name": "b", "layer": [{"name": "again", "rock": "rock", "base": plane(2)}]}]
    isotropic, orthorhombic = load([rock], block=block).hypotheses
    assert (isotropic.name, isotropic.parameter_names) == ("isotropic", ["rock.vp0"])
    assert isotropic.log_physical_fraction == pytest.approx(
        np.log((2 - np.sqrt(4 / 3)) / 1.5), abs=1e-3
    )
    assert orthorhombic.parameter_names == [
        f"rock.{k}" for k in ("vp0", "epsilon1", "epsilon2", "azimuth")
    ]


@pytest.mark.parametrize(
    ("shape", "terms"),
    [
        ({"shape": "polynomial", "degree": 2}, ["c02", "c11", "c20"]),
        ({"shape": "polynomial", "degree": [3, 0]}, ["c20", "c30"]),
        ({"shape": "spline", "nodes": [5, 1]}, ["bend1", "bend2", "bend3"]),
        (
            {"shape": "spline", "eastings": [-3, 0, 1, 3], "northings": [-3, 3]},
            [f"bend{k}" for k in range(1, 6)],
        ),
    ],
)
def test_an_unknown_shape_leaves_depth_and_dip_at_the_origin_to_the_plane(load, shape, terms):
    table = "horizon,easting,t0\nrock,-3,1\nrock,3,1\n"
    (hypothesis,) = load([ROCK | {"base": shape | plane(1.0)}], table).hypotheses
    assert hypothesis.parameter_names == [f"rock.base.{term}" for term in terms]
    surface = hypothesis.model_map.curved[0].shape
    for order in ((0, 0), (1, 0), (0, 1)):
        np.testing.assert_allclose(surface.heights(0.0, 0.0, order), 0, atol=1e-6)


def test_relief_is_the_priors_spread_at_the_furthest_cmp(load):
    def spread(shape):
        layer = ROCK | {"base": shape | plane(1.0) | {"relief": 0.3}}
        model_map = (
            load([layer], "horizon,easting,t0\nrock,-3,1\nrock,3,1\n").hypotheses[0].model_map
        )
        sigmas = [item.prior.sigma for item in model_map.free]
        return np.linalg.norm(model_map.curved[0].shape.heights(0.0, 3.0)[1:] * sigmas)

    assert spread({"shape": "polynomial", "degree": 2}) == pytest.approx(0.3)
    # A Matérn 5/2 process one length away from where its value and slope are known.
    root = np.sqrt(5)
    value, slope = np.array([1 + root + 5 / 3, 5 / 3 * (1 + root)]) * np.exp(-root)
    expected = 0.3 * np.sqrt(1 - value**2 - slope**2 / (5 / 3))
    dense = {"shape": "spline", "eastings": list(np.linspace(-3, 3, 31))}
    assert spread(dense) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("change", "top", "message"),
    [
        ({"base": {"depth": 1, "thickness": 1}}, {}, "depth and thickness are both given"),
        ({"base": {"degree": 2}}, {}, "a plane has no 'degree'"),
        ({"base": {"shape": "polynomial"}}, {}, "Give one of: coefficients, degree"),
        ({"base": polynomial([[1]]) | {"dip": 5}}, {}, "'dip' does not go with 'coefficients'"),
        ({"base": polynomial([[1500]])}, {}, "1500 km is not a plausible depth"),
        ({"base": polynomial([1, 2])}, {}, "a list for each power of easting"),
        ({"base": {"shape": "polynomial", "degree": 40}}, {}, "40 is not a degree"),
        ({"base": {"shape": "spline", "eastings": [1, 0, 2]}}, {}, "eastings do not increase"),
        ({"base": {"shape": "spline", "nodes": [2, 1]}}, {}, "so few nodes make a plane"),
        ({"base": {"shape": "spline", "eastings": [0, 1], "depths": [[1]]}}, {}, "2 lists of 1"),
        ({"base": {"thickness": -1}}, {}, "base.thickness: the thickness must be above zero"),
        ({"base": {"shape": "spline", "nodes": 5}}, {}, r"Write \[east, north\]"),
        ({}, {"block": [{"name": "b"}]}, r"Add a \[\[block.layer"),
        ({"vs0": {"tie": "vp"}}, {}, "tied to 'vp'.* Did you mean 'vp0'"),
        ({"vs0": {"tie": "vp0"}, "vp0": {"tie": "vs0"}}, {}, "leads back to rock.vp0"),
        ({"vs0": {"tie": "base.depth"}}, {}, "not a quantity of the same kind"),
        ({"vs0": {"tie": "vp0", "times": 2}}, {}, "unknown key 'times' in a tie"),
        ({"vs0": {"tie": "vp0"}}, {}, "no physical isotropic medium"),
        ({"rock": "rock"}, {}, "it has a rock and a symmetry"),
        (
            {"symmetry": "tti", "axis": "bedding", "base": polynomial([[1, 0, 1]])},
            {},
            "curved base",
        ),
        ({}, {"reflector": [{"name": "f", "layer": "rok"}]}, "reflector 'f': .*mean 'rock'"),
        ({}, {"reflector": [{"name": "Rock", "layer": "rock"}]}, "'Rock' is used twice"),
        ({}, {"block": [{"name": "b", "layer": [{"name": "x", "rock": "y"}]}]}, "no earlier layer"),
        ({}, {"block": [{"name": "b", "layer": [{"name": "x", "vp": 1}]}]}, "block 'b', layer 'x'"),
        ({}, {"surface": {"thickness": 1}}, "surface: unknown key 'thickness'"),
    ],
)
def test_a_bad_structure_is_refused(load, change, top, message):
    with pytest.raises(svtbayes.InputError, match=message):
        load([ROCK | change], **top)
