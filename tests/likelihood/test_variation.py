"""The covariance of unresolved variation, against brute force."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

import svtbayes
from svtbayes.likelihood.relief import draw_relief

VELOCITIES, DEPTHS, SIZES, LENGTHS = (2.0, 3.0), (0.8, 1.3), (0.02, 0.03), (0.9, 1.7)
NOISE = {"t0": "2 ms", "vnmo": "1%", "slope": "0.005 s/km", "eta": 0.02, "time": "2 ms"}
NOISE |= {"top": "3 m", "checkshot": "1 ms", "fast_azimuth": "5 deg", "w": "0.005 s2/km2"}


def study_of(picks, *, noise=(), upper=(), lower=(), **top):
    """Two known level layers, whose variation is all that may be unknown."""
    layers = [
        {"name": name, "symmetry": "isotropic", "vp0": vp0, "vs0": 1.0, "lateral": size}
        | {"lateral_length": length, "base": {"depth": depth, "dip": 0}, **dict(changes)}
        for name, vp0, depth, size, length, changes in zip(
            ("upper", "lower"), VELOCITIES, DEPTHS, SIZES, LENGTHS, (upper, lower), strict=True
        )
    ]
    tables = {"layer": layers, "origin": [0, 0], "noise": NOISE | dict(noise), **top}
    return svtbayes.load_study(tables, picks=picks)


def line(count, spacing=0.15, horizons=("upper", "lower")):
    rows = itertools.product(horizons, spacing * (np.arange(count) - count / 3))
    picks = pd.DataFrame(rows, columns=["horizon", "easting"]).assign(northing=0.2, azimuth=90)
    is_upper = picks["horizon"] == "upper"
    return picks.assign(
        t0=np.where(is_upper, 0.8, 1.133), vnmo=np.where(is_upper, 2.0, 2.35), max_offset=1.2
    )


def model_of(study, **values):
    hypothesis = study.hypotheses[0]
    theta = [values[name.replace(".", "_")] for name in hypothesis.parameter_names]
    return hypothesis.model_map.models(np.array([theta]))


def covariance_of(study, model):
    """In km and s, from every component."""
    likelihood = study.likelihood
    joint = likelihood.errors.components()
    parts = joint.tile(np.arange(len(study.picks))).covariances
    return np.tensordot(joint.weights(model)[:, 0], parts, 1) * np.outer(*[likelihood.sigma] * 2)


def matern(points, length):
    r = np.sqrt(5) * np.linalg.norm(points[:, None, :2] - points[:, :2], axis=2) / length
    return (1 + r + r * r / 3) * np.exp(-r)


def reflection(horizon, east, north, azimuth, offset):
    """A ray by Snell's law: its time, and its terms as in `brute_force`."""
    count = 1 + (horizon == "lower")
    speeds, thicknesses = np.array(VELOCITIES[:count]), np.diff([0, *DEPTHS[:count]])

    def runs(p):
        return thicknesses * p * speeds / np.sqrt(1 - (p * speeds) ** 2)

    p = optimize.brentq(lambda p: 2 * runs(p).sum() - offset, 0, 0.999 / speeds[-1])
    vertical = [*np.sqrt(speeds**-2 - p * p), 0.0]
    times = np.hypot(runs(p), thicknesses) / speeds
    ends = offset / 2 - np.cumsum([0, *runs(p)])
    along = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    terms, steps = [], (np.arange(10) + 0.5) / 10
    for sign, k in itertools.product((1, -1), range(count)):
        for step in steps:
            place = (east, north) + sign * along * (ends[k] - step * runs(p)[k])
            depth = DEPTHS[k] - (1 - step) * thicknesses[k]
            terms.append((k, "velocity", *place, depth, -times[k] / len(steps)))
        place, jump = (east, north) + sign * along * ends[k + 1], vertical[k] - vertical[k + 1]
        terms += [(j, "relief", *place, 0.0, jump * thicknesses[j]) for j in range(k + 1)]
    return 2 * times.sum(), terms


def scaled(terms, factor):
    return [(*term[:-1], factor * term[-1]) for term in terms]


def terms_of(pick):
    """A pick's first-order change, with the derivative of a moveout fit by differences."""
    place = pick.horizon, pick.easting, pick.northing
    if pick.column == "top":
        count = 1 + (pick.horizon == "lower")
        return [(j, "relief", *place[1:], 0.0, np.diff([0, *DEPTHS])[j]) for j in range(count)]
    if pick.column == "time":
        return reflection(*place, pick.azimuth, pick.offset)[1]
    if pick.column == "slope_east":
        # A slope is taken to be measured across 200 m.
        ends = [reflection(place[0], place[1] + x, place[2], 0, 0)[1] for x in (0.1, -0.1)]
        return scaled(ends[0], 5) + scaled(ends[1], -5)
    offsets = pick.max_offset * (np.arange(12) + 0.5) / 12
    times, rays = zip(*(reflection(*place, pick.azimuth, x) for x in offsets), strict=True)

    def fitted(times):
        slope, intercept = np.polyfit(offsets**2, np.square(times), 1)
        return slope**-0.5 if pick.column == "vnmo" else intercept**0.5

    rates = optimize.approx_fprime(times, fitted, 1e-7)
    return [term for ray, rate in zip(rays, rates, strict=True) for term in scaled(ray, rate)]


def brute_force(picks):
    """J·K·Jᵀ from the Matérn function. A term is a layer, a field, a point and a weight."""
    terms = [(row, *term) for row, pick in enumerate(picks.itertuples()) for term in terms_of(pick)]
    table = pd.DataFrame(terms, columns=["row", "layer", "field", "x", "y", "z", "weight"])
    total = 0
    for (layer, field), group in table.groupby(["layer", "field"]):
        column = np.linspace(*[0, *DEPTHS][layer : layer + 2], 41)[1::2] * (field == "velocity")
        points = np.vstack([group[["x", "y", "z"]], np.c_[0 * column, 0 * column, column]])
        rows = (group["row"].to_numpy() == np.arange(len(picks))[:, None]) * group["weight"].values
        rows = np.hstack([rows, np.outer(-rows.sum(axis=1), np.full(20, 1 / 20))])
        with_depth = np.exp(-0.5 * (np.subtract.outer(points[:, 2], points[:, 2]) / 0.3) ** 2)
        total += SIZES[layer] ** 2 * rows @ (matern(points, LENGTHS[layer]) * with_depth) @ rows.T
    return total


@pytest.mark.slow
def test_the_covariance_is_that_of_matern_fields_along_the_rays():
    others = pd.DataFrame(
        [
            {"horizon": "lower", "easting": 1.0, "azimuth": 30, "offset": 1.5, "time": 1.3},
            {"horizon": "lower", "easting": -0.6, "slope_east": 0.0},
        ]
    ).assign(northing=-0.4)
    well = {"position": [1.5, 0.5], "tops": {"upper": 0.8, "lower": 1.3}}
    study = study_of([line(2, 0.7), others], well=[well])
    expected = brute_force(study.picks)
    found = covariance_of(study, model_of(study)) - np.diag(study.likelihood.sigma**2)
    sds = np.sqrt(expected.diagonal())
    assert np.sqrt(found.diagonal()) == pytest.approx(sds, rel=0.05)
    assert np.abs((found - expected) / np.outer(sds, sds)).max() < 0.1


def test_nothing_varies_under_the_origin():
    picks = pd.DataFrame({"horizon": ["upper", "lower"], "t0": [0.8, 1.133]})
    study = study_of(picks, well=[{"position": [0, 0], "tops": {"lower": 1.3}}])
    found = covariance_of(study, model_of(study))
    assert found == pytest.approx(np.diag(study.likelihood.sigma**2), abs=2e-7)


UNKNOWN = {"lateral": {"log_uniform": [0.002, 0.1]}, "lateral_length": {"log_uniform": [0.3, 5]}}


def exact_density(study, model, residuals):
    sigma = study.likelihood.sigma
    return (
        stats.multivariate_normal(cov=covariance_of(study, model) / np.outer(sigma, sigma)).logpdf(
            residuals
        )
        - np.log(sigma).sum()
    )


def test_few_picks_have_the_exact_gaussian_density():
    study = study_of(line(9), upper=UNKNOWN, noise={"scale": {"vnmo": True}})
    hypothesis = pickle.loads(pickle.dumps(study)).hypotheses[0]
    theta = hypothesis.prior_transform(np.random.default_rng(0).random((11, 3)))
    models = hypothesis.model_map.models(theta)
    residuals = study.likelihood.residuals(models)
    expected = [exact_density(study, models[:, [k]], residuals[:, k]) for k in (0, 5, 10)]
    assert hypothesis.log_likelihood(theta)[::5] == pytest.approx(expected, abs=1e-6)
    errors = study.likelihood.errors
    assert errors.pointwise(residuals, models).sum(axis=0)[::5] == pytest.approx(expected, abs=1e-6)
    squares = np.square(errors.misfits(residuals, models)).sum(axis=0)[::5]
    assert np.ptp(0.5 * squares + expected) < 1e-6


def varied(picks):
    """The picks, with values that the known study could give."""
    rng = np.random.default_rng(0)
    known = study_of(picks)
    exact = (
        known.likelihood.observed
        + known.likelihood.sigma * known.likelihood.residuals(model_of(known))[:, 0]
    )
    values = rng.multivariate_normal(exact, covariance_of(known, model_of(known)))
    for column in ("t0", "vnmo"):
        chosen = known.picks["column"] == column
        picks.loc[known.picks["origin"][chosen], column] = values[chosen]
    return picks


NEAR_TRUTH = ((0.02, 0.9), (0.015, 0.8), (0.03, 1.1))


@pytest.mark.slow
def test_one_tile_has_nearly_the_exact_density():
    study, gaps = study_of(varied(line(60, 0.08)), upper=UNKNOWN), []
    for size, length in NEAR_TRUTH:
        model = model_of(study, upper_lateral=size, upper_lateral_length=length)
        residuals = study.likelihood.residuals(model)
        found = study.likelihood.errors.log_density(residuals, model)[0]
        gaps.append(found - exact_density(study, model, residuals[:, 0]))
    assert np.ptp(gaps) < 1


@pytest.mark.slow
def test_several_tiles_give_error_bars_that_hold():
    """Generalised least squares of a shift of each horizon's times and velocities."""
    study = study_of(varied(line(130, 0.08)), upper=UNKNOWN)
    sigma = study.likelihood.sigma
    shifts = pd.get_dummies(study.picks["horizon"].astype(str) + study.picks["column"].astype(str))
    design = shifts.to_numpy(float) / sigma[:, None]
    for size, length in NEAR_TRUTH:
        model = model_of(study, upper_lateral=size, upper_lateral_length=length)
        whitening = study.likelihood.errors.whitener(model)(np.eye(len(sigma)))
        claimed = np.linalg.inv((whitening @ design).T @ whitening @ design)
        estimator = claimed @ design.T @ whitening.T @ whitening / sigma
        actual = estimator @ covariance_of(study, model) @ estimator.T
        assert np.sqrt(claimed.diagonal() / actual.diagonal()) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "noise", [{}, {"correlation": [{"between": ["t0", "vnmo"], "coefficient": 0.6}]}]
)
def test_drawn_errors_whiten_to_unit_innovations(noise):
    study = study_of(line(20), noise=noise)
    models, errors = np.repeat(model_of(study), 3000, axis=1), study.likelihood.errors
    drawn = errors.draw(models, np.random.default_rng(0))
    assert np.cov(errors.innovations(drawn, models)) == pytest.approx(np.eye(80), abs=0.11)
    sds = np.sqrt(covariance_of(study, models[:, :1]).diagonal()) / study.likelihood.sigma
    assert errors.whiten(drawn).std(axis=1) == pytest.approx(sds, rel=0.06)


def test_students_t_excuses_a_mispick():
    def pull(student_t):
        picks = line(15, horizons=["upper"])
        picks.loc[5, "vnmo"] = 3.0
        upper = {"vp0": {"uniform": [1.8, 2.4]}, "lateral": 0.003}
        study = study_of(picks.drop(columns="t0"), upper=upper, noise={"student_t": student_t})
        grid = np.linspace(1.9, 2.2, 301)
        return grid[study.hypotheses[0].log_likelihood(grid[:, None]).argmax()] - 2.0

    assert pull(False) > 0.02
    assert abs(pull(True)) < 0.2 * pull(False)


def test_an_ellipse_has_one_covariance_by_its_axes_or_as_a_matrix():
    fast, slow, angle = 2.05, 1.95, np.radians(30)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    w = (turn * [fast**-2, slow**-2] @ turn.T).ravel()[[0, 1, 3]]

    def axes(w):
        values, vectors = np.linalg.eigh(w[[0, 1, 1, 2]].reshape(2, 2))
        return np.array([*values**-0.5, np.degrees(np.arctan(vectors[1, 0] / vectors[0, 0]))])

    found = []
    for names, values in (("w_nn w_ne w_ee", w), ("vfast vslow fast_azimuth", axes(w))):
        row = dict(zip(names.split(), values, strict=True))
        study = study_of(pd.DataFrame([row]).assign(horizon="upper", easting=0.5, northing=0.0))
        order = [study.picks["column"].tolist().index(name) for name in row]
        added = covariance_of(study, model_of(study)) - np.diag(study.likelihood.sigma**2)
        found.append(added[np.ix_(order, order)])
    rates = optimize.approx_fprime(w, axes, 1e-8)
    assert found[1] == pytest.approx(rates @ found[0] @ rates.T, rel=1e-3)
    # The isotropic model's circle is as far from each picked axis, and turns neither.
    residuals = (
        study.likelihood.residuals(model_of(study))[order, 0] * study.likelihood.sigma[order]
    )
    assert residuals == pytest.approx([-0.05, 0.05, 0.0], abs=1e-6)


def test_beds_scatter_checkshots_as_brute_force_does(tmp_path):
    depths = np.array([0.2, 0.4, 0.7, 0.8])
    pd.DataFrame({"tvdss": depths, "owt": depths / 2}).to_csv(tmp_path / "shots.csv", index=False)
    well = {"position": [0, 0], "checkshots": str(tmp_path / "shots.csv"), "max_depth": 1}
    level = {"lateral": 0, "lateral_length": None}
    study = study_of(line(1), upper=level | {"layering": 0.1}, lower=level, well=[well])
    shots = np.flatnonzero(study.picks["column"] == "checkshot")
    found = covariance_of(study, model_of(study))[np.ix_(shots, shots)] - 1e-6 * np.eye(4)

    # A fine autoregression in depth, less its line, and scaled to the layering.
    noise = np.random.default_rng(0).standard_normal((240, 20_000))
    beds = signal.detrend(signal.lfilter([1], [1, -np.exp(-0.1)], noise, axis=0)[-80:], axis=0)
    delays = 0.01 / 2.0 * 0.1 * beds / beds.std()
    expected = np.cov(np.cumsum(delays, axis=0)[[19, 39, 69, 79]])
    assert found == pytest.approx(expected, abs=0.04 * expected.max())


def test_relief_is_drawn_through_a_top_and_spreads_out_far_from_it():
    picks = pd.DataFrame({"horizon": ["upper"], "t0": [0.8]})
    study = study_of(picks, well=[{"position": [3, 0], "tops": {"upper": 0.82}}])
    models, route = np.repeat(model_of(study), 4000, axis=1), study.structure.routes["upper"]
    places = np.array([(0, 0), (0, 3), (0, 3.5), (20, 0)], float)
    drawn = draw_relief(study.likelihood, [route] * 4, places, models, np.random.default_rng(0))

    pin = np.eye(4) - np.eye(4)[0]
    prior = (SIZES[0] * DEPTHS[0]) ** 2 * pin @ matern(places, LENGTHS[0]) @ pin.T
    gain = prior[1] / (prior[1, 1] + 0.003**2)
    assert drawn.mean(axis=1) == pytest.approx(0.02 * gain, abs=0.001)
    sds = np.sqrt(prior.diagonal() - gain * prior[1])
    assert drawn.std(axis=1) == pytest.approx(sds, rel=0.06, abs=1e-4)


@pytest.mark.parametrize("length", [0.06, 0.5, 3.0])
def test_an_unknown_correlation_length_gives_an_exponential(length):
    noise = {"correlation_length": {"vnmo": {"log_uniform": [0.05, 4]}}}
    level = {"lateral": 0, "lateral_length": None}
    study = study_of(line(12, 0.1), upper=level, lower=level, noise=noise)
    found = covariance_of(study, model_of(study, noise_correlation_length_vnmo=length))
    picks = study.picks
    gaps = np.abs(np.subtract.outer(*[picks["easting"].to_numpy()] * 2))
    series = np.where(picks["column"] == "vnmo", picks["horizon"] == "upper", -1 - picks.index)
    expected = np.exp(-gaps / length) * np.equal.outer(series, series)
    assert found / np.outer(*[study.likelihood.sigma] * 2) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("prior", [{"uniform": [0, 1]}, {"normal": [1, 0.1]}, {"tie": "upper.vp0"}])
def test_a_correlation_length_that_may_be_zero_is_refused(prior):
    with pytest.raises(svtbayes.InputError, match=r"noise\.correlation_length"):
        study_of(line(2), noise={"correlation_length": prior})
