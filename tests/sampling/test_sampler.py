"""The sampler on posteriors whose evidence and moments are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from svtbayes.angles import unwrap
from svtbayes.sampling import sampler
from svtbayes.sampling.clusters import label_modes
from svtbayes.sampling.diagnostics import ess_and_r_hat
from svtbayes.sampling.initial_proposal import find_initial_proposal
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.mode_search import trace_ridges
from svtbayes.sampling.presets import THOROUGH, RunSize
from svtbayes.sampling.proposal import Proposal
from svtbayes.sampling.runs import importance_corrected, run
from svtbayes.sampling.tempering import explore
from svtbayes.sampling.triangular_map import fit_triangular_map


class Toy:
    """A uniform prior on the unit cube, under a likelihood given as a log density."""

    cost = search_cost = 0.1
    has_narrow_support = False

    def __init__(self, size, log_density, periodic=()):
        self.stages, self.held = [np.arange(size)], np.zeros(size, bool)
        self.periodic = np.isin(np.arange(size), periodic)
        self.lower = np.where(self.periodic, -np.inf, 0.0)
        self.upper = np.where(self.periodic, np.inf, 1.0)
        self.log_density = log_density

    def evaluate(self, points):
        inside = ((points >= self.lower) & (points <= self.upper)).all(axis=1)
        return np.where(inside, 0.0, -np.inf), self.log_density(points)

    def residuals(self, points, stage):
        with np.errstate(invalid="ignore"):
            values = np.sqrt(2 * (40 - np.atleast_1d(self.log_density(points))))
        return np.where(np.isfinite(values), values, np.nan)[:, None]

    def scatter(self, count, rng):
        points = rng.random((4 * count, len(self.periodic)))
        return points[np.isfinite(self.log_density(points))][:count]

    def guesses(self, count, rng, stage, settled):
        return self.scatter(count, rng)

    def near(self, points):
        return self


def blob(points, centre, sigma):
    return stats.norm(centre, sigma).logpdf(points).sum(axis=1)


def sample(target, seed=1, budget=60, preset=THOROUGH):
    journal = Journal(seed)
    mode_estimate = find_initial_proposal(target, preset, journal.rng("search"))
    proposal = mode_estimate.proposal(target.periodic, lambda points: points, target.periodic)
    return sampler.Sampler(target, proposal, journal, preset).sample(budget)


def check(target, log_evidence, seed=1):
    """The draws and the weights of the modes, of a run that must give the known evidence."""
    posterior = sample(target, seed)
    assert posterior.problems == ()
    assert posterior.log_evidence == pytest.approx(log_evidence, abs=0.03)
    assert abs(posterior.log_evidence - log_evidence) < 4 * posterior.log_evidence_error
    points = np.concatenate(posterior.points)
    return points, np.bincount(label_modes(points, posterior.proposal)) / len(points)


def two_blobs(points):
    return np.logaddexp(blob(points, 0.25, 0.03), blob(points, 0.75, 0.03)) - np.log(2)


def test_a_narrow_correlated_normal():
    covariance = 1e-4 * (0.02 * np.eye(6) + 0.98)
    points, modes = check(Toy(6, stats.multivariate_normal([0.4] * 6, covariance).logpdf), 0.0)
    np.testing.assert_allclose(np.cov(points.T), covariance, rtol=0.06)
    assert len(modes) == 1


def test_a_skewed_posterior_against_a_bound():
    points, modes = check(Toy(3, lambda x: (np.log(50) - 50 * np.abs(x)).sum(axis=1)), 0.0)
    np.testing.assert_allclose([points.mean(axis=0), points.std(axis=0)], 0.02, rtol=0.06)
    assert len(modes) == 1


def test_two_unequal_modes_get_their_weights():
    def log_density(x):
        return np.logaddexp(np.log(0.85) + blob(x, 0.25, 0.04), np.log(0.15) + blob(x, 0.7, 0.02))

    _, modes = check(Toy(4, log_density), 0.0)
    np.testing.assert_allclose(modes, [0.85, 0.15], atol=0.015)


def test_a_ring_is_one_mode():
    ring = Toy(2, lambda x: stats.norm(0.3, 0.01).logpdf(np.linalg.norm(x - 0.5, axis=1)))
    points, modes = check(ring, np.log(2 * np.pi * 0.3))
    np.testing.assert_allclose(points.mean(axis=0), 0.5, atol=0.015)
    assert len(modes) == 1


def test_half_the_prior_at_minus_infinity():
    half = Toy(3, lambda x: np.where(x[:, 0] > x[:, 1], blob(x, 0.5, 0.05), -np.inf))
    points, _ = check(half, np.log(0.5))
    assert (points[:, 0] > points[:, 1]).all()


@pytest.mark.parametrize("concentration", [0.0, 1.0, 50.0])
def test_a_mode_across_the_wrap(concentration):
    def log_density(x):
        turn = stats.vonmises(concentration).logpdf(2 * np.pi * x[:, 0]) + np.log(2 * np.pi)
        return turn + blob(x[:, 1:], 0.5, 0.05)

    points, modes = check(Toy(2, log_density, periodic=[0]), 0.0)
    angles = 2 * np.pi * ((points[:, 0] + 0.5) % 1 - 0.5)
    assert stats.kstest(angles, stats.vonmises(concentration).cdf).statistic < 0.02
    assert len(modes) == 1


def test_nearly_all_the_prior_at_minus_infinity_neither_biases_nor_crashes():
    """A sliver, in which the likelihood is constant, holds 1/120 of the cube."""
    sliver = Toy(5, lambda x: np.where((np.diff(x) > 0).all(axis=1), 0.0, -np.inf))
    sliver.scatter = lambda count, rng: np.sort(rng.random((count, 5)))
    points, _ = check(sliver, -np.log(120))
    np.testing.assert_allclose(points.mean(axis=0), np.arange(1, 6) / 6, atol=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_neither_of_two_equal_modes_is_missed(seed):
    np.testing.assert_allclose(check(Toy(6, two_blobs), 0.0, seed)[1], 0.5, atol=0.03)


def test_no_walker_is_stranded_on_a_false_summit():
    """Nearly every descent ends on the broad summit, which holds a billionth of the mass."""
    decoy = Toy(4, lambda x: np.logaddexp(blob(x, 0.3, 0.02), blob(x, 0.7, 0.1) + np.log(1e-9)))
    points, _ = check(decoy, 0.0)
    assert np.abs(points - 0.3).max() < 0.12
    np.testing.assert_allclose(points.std(axis=0), 0.02, rtol=0.05)


@pytest.mark.slow
def test_the_error_of_the_evidence_matches_its_scatter_over_seeds():
    def banana(x):
        return blob(x[:, :1], 0.5, 0.08) + blob(x[:, 1:] - 4 * (x[:, :1] - 0.5) ** 2, 0.2, 0.01)

    found = [sample(Toy(3, banana), seed) for seed in range(16)]
    scores = [item.log_evidence / item.log_evidence_error for item in found]
    # For 16 standard normal scores, the rms falls in this range 998 times in 1,000.
    assert 0.49 < np.sqrt(np.mean(np.square(scores))) < 1.57


def test_a_seed_gives_one_answer_and_another_seed_another():
    first, again, other = (sample(Toy(2, two_blobs), seed).points for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_tempering_from_the_prior_finds_what_the_mixture_lacks():
    target, rng = Toy(3, two_blobs), np.random.default_rng(1)
    one_sided = Proposal.plain(Mixture.around(rng.normal(0.25, 0.03, (500, 3)), target.periodic))
    ladder = explore(target, target.scatter(1000, rng), 6, rng)
    found = run(target, one_sided, RunSize(4000, 10, 1), ladder, rng)
    assert np.mean(found.points[:, 0] > 0.5) == pytest.approx(0.5, abs=0.06)
    assert found.log_evidence == pytest.approx(0, abs=0.15)


def test_effort_grows_until_the_targets_are_met_or_the_budget_ends():
    meagre = replace(THOROUGH, first_round=RunSize(60, 4))
    target = Toy(2, lambda x: blob(x, 0.5, 0.05))
    assert any("ESS" in problem for problem in sample(target, budget=0, preset=meagre).problems)
    finished = sample(target, preset=meagre)
    assert finished.problems == ()
    assert finished.log_evidence == pytest.approx(0, abs=0.05)


def test_a_run_on_a_wrong_likelihood_is_corrected_by_the_right_one():
    wrong, right = Toy(2, lambda x: blob(x, 0.48, 0.06) + 1), Toy(2, lambda x: blob(x, 0.5, 0.05))
    rng = np.random.default_rng(1)
    proposal = Proposal.plain(Mixture.around(rng.normal(0.5, 0.06, (500, 2)), wrong.periodic))
    found = importance_corrected(run(wrong, proposal, RunSize(3000, 10), None, rng), right, rng)
    assert found.log_evidence == pytest.approx(0, abs=0.03)
    np.testing.assert_allclose(found.points.mean(axis=0), 0.5, atol=0.003)
    np.testing.assert_allclose(found.points.std(axis=0), 0.05, rtol=0.04)


def test_a_transport_map_straightens_a_ridge_and_keeps_volumes():
    rng = np.random.default_rng(1)
    wide, thin = rng.normal(0, 0.1, (2, 4000)), rng.normal(0, 0.001, (2, 4000))
    bent = [wide[0] ** 2 + thin[0], (wide[0] * wide[1] + thin[1]) % 1]
    points, periodic = np.column_stack([bent[0], *wide, bent[1]]), np.arange(4) == 3
    transport, saved = fit_triangular_map(points, periodic)
    assert saved == pytest.approx(np.log(np.sqrt(2) * 10 * 10), abs=0.15)
    straight = transport.straighten(points)
    np.testing.assert_allclose(transport.bend(straight), points, atol=1e-12)
    nudges = 1e-6 * np.eye(4)
    jacobian = (transport.bend(straight[0] + nudges) - transport.bend(straight[0] - nudges)) / 2e-6
    assert np.linalg.det(jacobian) == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 11])
def test_a_thin_curved_sheet_in_many_dimensions(seed):
    """With the last two seeds, flat patches cover half of the sheet and look settled on it."""

    def sheet(x):
        u, v = x[:, :1] - 0.5, x[:, 1:2] - 0.5
        k = np.arange(8)
        return blob(x[:, :2], 0.5, 0.08) + blob(
            x[:, 2:] - u * v * np.cos(k) - u * u * np.sin(k), 0.5, 5e-4
        )

    points, _ = check(Toy(10, sheet), 0.0, seed)
    np.testing.assert_allclose(points[:, :2].std(axis=0), 0.08, rtol=0.05)


def test_traced_draws_reach_both_ends_of_a_thin_curved_ridge():
    class Ridge(Toy):
        def residuals(self, points, stage):
            along = points[:, :1] - 0.5
            return (points[:, 1:] - 0.3 - along**2 * [1, 2] - along**3) / 1e-5

    target, rng = Ridge(3, None), np.random.default_rng(1)
    mode = Mixture(np.ones(1), np.array([[0.5, 0.3, 0.3]]), 1e-8 * np.eye(3)[None], target.periodic)
    along = trace_ridges(target, mode, rng)[:, 0]
    np.testing.assert_allclose(np.quantile(along, [0.05, 0.95]), [0.05, 0.95], atol=0.1)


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
