"""The sampler on posteriors whose evidence and moments are known exactly."""

import numpy as np
import pytest
from scipy import stats

from svtbayes.angles import unwrap
from svtbayes.inference import sampler
from svtbayes.inference.diagnostics import ess_and_r_hat
from svtbayes.inference.evidence import bridge_evidence
from svtbayes.inference.mixture import Mixture
from svtbayes.inference.tempering import explore, temper_from_prior


class Toy:
    """A uniform prior on the unit cube, under a likelihood given as a log density."""

    def __init__(self, size, log_density, periodic=()):
        self.periodic = np.isin(np.arange(size), periodic)
        self.lower = np.where(self.periodic, -np.inf, 0.0)
        self.upper = np.where(self.periodic, np.inf, 1.0)
        self.log_density = log_density

    def evaluate(self, points):
        inside = ((points >= self.lower) & (points <= self.upper)).all(axis=1)
        return np.where(inside, 0.0, -np.inf), self.log_density(points)

    def residuals(self, points):
        with np.errstate(invalid="ignore"):
            values = np.sqrt(2 * (40 - np.atleast_1d(self.log_density(points))))
        return np.where(np.isfinite(values), values, np.nan)[:, None]

    def scatter(self, count, rng):
        points = rng.random((4 * count, len(self.periodic)))
        return points[np.isfinite(self.log_density(points))][:count]

    guesses = scatter


def blob(points, centre, sigma):
    return stats.norm(centre, sigma).logpdf(points).sum(axis=1)


def run(target, log_evidence):
    posterior = sampler.sample(target, np.random.default_rng(1))
    assert posterior.problems == ()
    assert posterior.log_evidence == pytest.approx(log_evidence, abs=0.03)
    assert abs(posterior.log_evidence - log_evidence) < 4 * posterior.log_evidence_error
    return np.concatenate(posterior.points), np.bincount(posterior.modes.ravel())


def test_a_narrow_correlated_normal():
    covariance = 1e-4 * (0.02 * np.eye(6) + 0.98)
    points, modes = run(Toy(6, stats.multivariate_normal([0.4] * 6, covariance).logpdf), 0.0)
    np.testing.assert_allclose(np.cov(points.T), covariance, rtol=0.06)
    assert len(modes) == 1


def test_a_skewed_posterior_against_a_bound():
    points, modes = run(Toy(3, lambda x: (np.log(50) - 50 * np.abs(x)).sum(axis=1)), 0.0)
    np.testing.assert_allclose([points.mean(axis=0), points.std(axis=0)], 0.02, rtol=0.06)
    assert len(modes) == 1


def test_two_unequal_modes_get_their_weights():
    def log_density(x):
        return np.logaddexp(np.log(0.85) + blob(x, 0.25, 0.04), np.log(0.15) + blob(x, 0.7, 0.02))

    _, modes = run(Toy(4, log_density), 0.0)
    np.testing.assert_allclose(modes / modes.sum(), [0.85, 0.15], atol=0.015)


def test_a_ring_is_one_mode():
    ring = Toy(2, lambda x: stats.norm(0.3, 0.01).logpdf(np.linalg.norm(x - 0.5, axis=1)))
    points, modes = run(ring, np.log(2 * np.pi * 0.3))
    np.testing.assert_allclose(points.mean(axis=0), 0.5, atol=0.015)
    assert len(modes) == 1


def test_half_the_prior_at_minus_infinity():
    half = Toy(3, lambda x: np.where(x[:, 0] > x[:, 1], blob(x, 0.5, 0.05), -np.inf))
    points, _ = run(half, np.log(0.5))
    assert (points[:, 0] > points[:, 1]).all()


@pytest.mark.parametrize("concentration", [0.0, 1.0, 50.0])
def test_a_mode_across_the_wrap(concentration):
    def log_density(x):
        turn = stats.vonmises(concentration).logpdf(2 * np.pi * x[:, 0]) + np.log(2 * np.pi)
        return turn + blob(x[:, 1:], 0.5, 0.05)

    points, modes = run(Toy(2, log_density, periodic=[0]), 0.0)
    angles = 2 * np.pi * ((points[:, 0] + 0.5) % 1 - 0.5)
    assert stats.kstest(angles, stats.vonmises(concentration).cdf).statistic < 0.02
    assert len(modes) == 1


def test_tempering_from_the_prior_finds_what_the_mixture_lacks():
    def log_density(x):
        return np.logaddexp(blob(x, 0.25, 0.03), blob(x, 0.75, 0.03)) - np.log(2)

    target, rng = Toy(3, log_density), np.random.default_rng(1)
    one_sided = Mixture.around(rng.normal(0.25, 0.03, (500, 3)), target.periodic)
    ladder = explore(target, 1000, 6, 10, rng)
    draws = temper_from_prior(target, ladder, one_sided, 4000, 30, rng).walkers
    assert np.mean(draws.points[:, 0] > 0.5) == pytest.approx(0.5, abs=0.06)
    assert bridge_evidence(target, one_sided, draws, rng)[0] == pytest.approx(0, abs=0.15)


def test_rounds_from_the_prior_give_the_known_evidence(monkeypatch):
    monkeypatch.setattr(sampler, "ROUNDS", [sampler.ROUNDS[0], sampler.ROUNDS[2]])
    run(Toy(3, lambda x: np.where(x[:, 0] > x[:, 1], blob(x, 0.5, 0.05), -np.inf)), np.log(0.5))


def test_too_little_effort_is_reported(monkeypatch):
    monkeypatch.setattr(sampler, "ROUNDS", [sampler.Effort(40, 1, 1)] * 2)
    posterior = sampler.sample(Toy(2, lambda x: blob(x, 0.5, 0.05)), np.random.default_rng(1))
    assert any("ESS" in problem for problem in posterior.problems)


def test_the_mixtures_density_matches_scipy():
    centres, scale = np.array([[0.2, 0.3], [0.6, 0.5]]), np.array([[0.02, 0.01], [0.01, 0.03]])
    mixture = Mixture(np.array([1.0, 3.0]), centres, np.array([scale, scale]), np.zeros(2, bool))
    points = np.random.default_rng(1).random((100, 2))
    parts = [stats.multivariate_t(centre, scale, df=12).pdf(points) for centre in centres]
    np.testing.assert_allclose(np.exp(mixture.evaluate(points)[0]), (parts[0] + 3 * parts[1]) / 4)


def test_diagnostics_notice_a_chain_that_differs():
    chains = np.random.default_rng(1).standard_normal((4, 1000))
    assert ess_and_r_hat(chains) == pytest.approx((4000, 1.0), rel=0.1)
    chains[0] += 1
    ess, r_hat = ess_and_r_hat(chains)
    assert ess < 100
    assert r_hat > 1.05


def test_angles_are_averaged_across_the_wrap():
    np.testing.assert_allclose(unwrap(np.array([358.0, 2.0, 6.0]), 360.0), [-2, 2, 6])
    np.testing.assert_allclose(unwrap(np.array([174.0, 178.0, 2.0]), 180.0), [174, 178, 182])
    np.testing.assert_allclose(unwrap(np.array([100.0, 120.0]), 180.0, start=-90), [-80, -60])
