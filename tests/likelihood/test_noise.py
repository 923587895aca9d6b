"""The likelihood under each model of the noise, against SciPy's densities."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import svtbayes
from svtbayes import InputError
from svtbayes.study.checks.notes import study_notes
from svtbayes.study.study import MOST_MEASUREMENTS
from synthetic.studies import uniform, write_study

ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(1, 3), "vs0": 0.5}
LAYERS = [ROCK | {"base": {"depth": 1.0, "dip": 0}}]
ROBUST = {"student_t": True, "correlation_length": 0.5}
SIGMAS = {"t0": 0.01, "vnmo": 0.05}


def survey(east, north=0.0, seed=0, **columns):
    """Picks about t0 = 1 and vnmo = 2, in a shuffled order."""
    rng = np.random.default_rng(seed)
    picks = {name: mean + SIGMAS[name] * rng.normal(size=len(east)) for name, mean in TRUTH.items()}
    places = {"horizon": "rock", "easting": east, "northing": north, "azimuth": 0}
    return pd.DataFrame(places | picks | columns).sample(frac=1, random_state=seed)


TRUTH = {"t0": 1.0, "vnmo": 2.0}


@pytest.fixture
def load(tmp_path):
    def call(frame, **noise):
        study = write_study(tmp_path, LAYERS, noise=SIGMAS | noise)
        return svtbayes.load_study(study, picks=frame).hypotheses[0]

    return call


def decay(frame, length):
    points = frame[["easting", "northing"]].to_numpy()
    return np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / length)


def gaussian(frame, correlation, scales=(1, 1), shifts=0.0):
    """The dense density of all the times and then all the velocities."""
    errors = np.concatenate([frame["t0"] - 1 - shifts, frame["vnmo"] - 2])
    sigma = np.repeat(np.multiply(scales, list(SIGMAS.values())), len(frame))
    return stats.multivariate_normal(cov=correlation).logpdf(errors / sigma) - np.log(sigma).sum()


def test_each_kind_of_pick_has_a_scale(load):
    frame = survey(np.arange(9.0))
    hypothesis = load(frame, scale=True)
    assert hypothesis.parameter_names == ["rock.vp0", "noise.scale_t0", "noise.scale_vnmo"]
    assert hypothesis.log_likelihood([2, 3, 0.7]) == pytest.approx(
        gaussian(frame, np.eye(18), (3, 0.7))
    )
    fixed = load(frame, scale={"vnmo": 2})
    assert fixed.log_likelihood([2]) == pytest.approx(gaussian(frame, np.eye(18), (1, 2)))


@pytest.mark.parametrize(("setting", "freedom"), [(True, 4), (1.5, 1.5)])
def test_students_t(load, setting, freedom):
    frame = survey(np.arange(9.0))
    width = 2 / stats.t(freedom).ppf(stats.norm.cdf(1))
    terms = [
        stats.t(freedom, TRUTH[name], width * SIGMAS[name]).logpdf(frame[name]) for name in TRUTH
    ]
    hypothesis = load(frame, student_t=setting, scale=2)
    assert hypothesis.log_likelihood([2]) == pytest.approx(np.sum(terms))


def test_correlation_along_a_straight_line_is_exact(load):
    along = np.random.default_rng(1).uniform(0, 3, 80)
    frame = survey(0.6 * along, -0.8 * along)
    correlation = np.kron(np.diag([1, 0]), decay(frame, 0.3))
    correlation += np.kron(np.diag([0, 1]), decay(frame, 0.7))
    hypothesis = load(frame, correlation_length={"t0": "300 m", "vnmo": 0.7})
    assert hypothesis.log_likelihood([2]) == pytest.approx(gaussian(frame, correlation), rel=1e-4)


@pytest.mark.parametrize("length", [0.05, 0.3, 2.0])
def test_correlation_over_an_area_gives_the_right_error_bars(load, length):
    east, north = 0.05 * np.indices((20, 20)).reshape(2, -1)
    likelihood = load(survey(east, north), correlation_length=length).likelihood
    is_t0 = (likelihood.picks["column"] == "t0").to_numpy()
    picks, whitener = (
        likelihood.picks[is_t0],
        likelihood.errors.whiten(np.eye(800))[is_t0][:, is_t0],
    )
    # The stated and the true variance of a plane that is fitted to such errors.
    design = whitener @ picks[["easting", "northing"]].assign(one=1).to_numpy()
    estimator = np.linalg.pinv(design) @ whitener
    true = np.diag(estimator @ decay(picks, length) @ estimator.T)
    assert np.diag(np.linalg.inv(design.T @ design)) == pytest.approx(true, rel=0.1)
    assert np.count_nonzero(whitener) <= 31 * len(picks)


def test_correlations_within_and_between_events_multiply(load):
    frame = survey(0.1 * np.arange(12))
    within = np.array([[1, -0.6], [-0.6, 1]])
    rule = [{"between": ["t0", "vnmo"], "coefficient": -0.6}]
    expected = gaussian(frame, np.kron(within, np.eye(12)))
    assert load(frame, correlation=rule).log_likelihood([2]) == pytest.approx(expected)
    assert load(frame.assign(t0_vnmo_corr=-0.6)).log_likelihood([2]) == pytest.approx(expected)
    both = load(frame, correlation=rule, correlation_length=0.4, scale=True)
    expected = gaussian(frame, np.kron(within, decay(frame, 0.4)), (2, 3))
    assert both.log_likelihood([2, 2, 3]) == pytest.approx(expected)


def test_a_full_covariance_within_one_event(load):
    frame = pd.DataFrame({"horizon": "rock", "azimuth": [60, 0], "t0": 1.01, "vnmo": [2.1, 1.98]})
    matrix = [[1, 0.3, -0.2], [0.3, 1, 0.7], [-0.2, 0.7, 1]]
    rule = {"between": ["t0", "vnmo 0", "vnmo 60"], "coefficient": matrix}
    sigma = np.array([0.01, 0.05, 0.05])
    expected = stats.multivariate_normal([1, 2, 2], matrix * np.outer(sigma, sigma))
    found = load(frame, correlation=[rule]).log_likelihood([2])
    assert found == pytest.approx(expected.logpdf([1.01, 1.98, 2.1]))


def test_a_line_has_a_time_shift(load):
    frame = survey(np.arange(8.0), line=["A", "b.2"] * 4)
    hypothesis = load(frame, shift="20 ms")
    assert hypothesis.parameter_names[1:] == ["noise.shift_A", "noise.shift_b_2"]
    assert hypothesis.prior_transform([0.5, stats.norm.cdf(1), 0.5]) == pytest.approx([2, 0.02, 0])
    shifts = np.where(frame["line"] == "A", 0.02, -0.01)
    expected = gaussian(frame, np.eye(16), shifts=shifts)
    assert hypothesis.log_likelihood([2, 0.02, -0.01]) == pytest.approx(expected)
    assert load(frame, shift={"a": 0.02, "B.2": -0.01}).log_likelihood([2]) == pytest.approx(
        expected
    )


@pytest.mark.slow
def test_students_t_with_correlation_is_a_density_that_its_draws_follow(load):
    hypothesis = load(survey(np.array([0, 0.1]))[["horizon", "easting", "t0"]], **ROBUST)
    errors, grid = hypothesis.likelihood.errors, np.sinh(np.linspace(-6, 6, 601))
    residuals = np.reshape(np.meshgrid(grid, grid), (2, -1))
    models = hypothesis.model_map.models(np.full((residuals.shape[1], 1), 2.0))
    areas = np.outer(*[np.gradient(grid)] * 2).ravel()
    masses = np.exp(errors.log_density(residuals, models)) * areas * SIGMAS["t0"] ** 2
    assert masses.sum() == pytest.approx(1, abs=0.002)
    drawn = errors.draw(models, np.random.default_rng(0))
    for statistic in (lambda e: np.tanh(e[0] * e[1]), lambda e: np.tanh(e[0] - e[1]) ** 2):
        assert statistic(drawn).mean() == pytest.approx(masses @ statistic(residuals), abs=0.004)
    squares = np.square(errors.misfits(residuals, models)).sum(axis=0)
    assert np.ptp(squares / 2 + errors.log_density(residuals, models)) < 1e-6


@pytest.mark.parametrize("wild", range(9))
def test_a_mis_pick_does_not_spread_to_its_correlated_neighbours(load, wild):
    frame = survey(*0.25 * np.indices((3, 3)).reshape(2, -1)).drop(columns="t0")
    frame["vnmo"] = np.where(np.arange(9) == wild, 1.0, frame["vnmo"] / 5 + 1.6)
    speeds = np.linspace(1.2, 2.8, 801)
    weights = np.exp(load(frame, **ROBUST).log_likelihood(speeds[:, None]))
    assert np.average(speeds, weights=weights) == pytest.approx(2, abs=0.025)


def test_simulated_errors_have_the_stated_covariance(load):
    rule = [{"between": ["t0", "vnmo"], "coefficient": 0.5}]
    hypothesis = load(survey(0.1 * np.arange(4)), correlation=rule, correlation_length=0.3, scale=2)
    picks, models = (
        hypothesis.likelihood.picks,
        hypothesis.model_map.models(np.full((100_000, 1), 2.0)),
    )
    errors = hypothesis.likelihood.errors.draw(models, np.random.default_rng(0))
    alike = np.equal.outer(*[picks["column"].to_numpy(str)] * 2)
    assert np.cov(errors) / 4 == pytest.approx(
        decay(picks, 0.3) * np.where(alike, 1, 0.5), abs=0.02
    )


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ({"scale": {"vfast": True}}, "'vfast' is not a kind of pick. Did you mean 'vnmo'"),
        ({"scale": {"normal": [1, 1]}}, "noise.scale: a scale must stay above"),
        ({"student_t": 0.1}, "noise.student_t: 0.1 is not valid"),
        ({"correlation_length": "3 ms"}, "noise.correlation_length: '3 ms' is not a length"),
        ({"shift": 20}, "noise.shift: 20.0 is not a plausible shift"),
        ({"shift": {"C": "5 ms"}}, "no time is on line 'C'"),
        ({"correlation": [{"between": ["t0", "eta"], "coefficient": 0.5}]}, "no pick 'eta'"),
        ({"correlation": [{"between": ["t0", "vnmo"], "coefficient": 1}]}, "not a correlation"),
        (
            {"correlation": [{"between": ["t0", "vnmo", "vfast"], "coefficient": -0.8}]},
            "row 0: .* not positive definite",
        ),
    ],
)
def test_faults_are_named(load, noise, message):
    with pytest.raises(InputError, match=message):
        load(survey(np.arange(3.0), line="A", vfast=2.0), **noise)


def test_the_bias_of_relative_errors_is_mentioned_where_it_matters(tmp_path):
    study = write_study(tmp_path, LAYERS, noise=SIGMAS | {"vnmo": "5%"})
    few, many = (svtbayes.load_study(study, picks=survey(np.arange(n) / 50)) for n in (50, 500))
    assert not study_notes(few)
    assert "that bias, 0.50%, is larger than the error bar" in study_notes(many)[0]


def test_too_many_measurements_are_shown_but_not_inverted(tmp_path):
    frame = survey(1e-4 * np.arange(MOST_MEASUREMENTS // 2 + 1))
    study = svtbayes.load_study(write_study(tmp_path, LAYERS, noise=SIGMAS), picks=frame)
    assert "100,002 measurements" in svtbayes.check_study(study)
    with pytest.raises(InputError, match="one inversion takes at most 100,000"):
        svtbayes.invert(study, progress=False)
