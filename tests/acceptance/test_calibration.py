"""A small simulation-based calibration. benchmarks/calibration.py is the whole one."""

import numpy as np
from scipy import stats

from svtbayes.posterior.hypothesis_target import HypothesisTarget
from svtbayes.sampling.mode_search import find_modes
from synthetic import calibration
from synthetic.calibration_designs import DESIGNS


def test_intervals_cover_and_ranks_are_uniform():
    trials = [calibration.trial(name, seed) for name in ("vti", "hti") for seed in range(1, 16)]
    assert all(item.converged for item in trials)
    shared = [
        item._replace(ranks={key: item.ranks[key] for key in trials[0].ranks}) for item in trials
    ]
    assert calibration.uniformity(shared) > 0.001
    # Unknowns of one trial are correlated, so this range is the binomial one for 90 cases, not 255.
    low, high = np.array(stats.binom(90, 0.9).interval(0.999)) / 90
    assert low < np.mean([hit for item in trials for hit in item.covered.values()]) < high


def test_error_bars_that_are_too_small_would_be_noticed():
    ranks = stats.norm.cdf(2 * np.random.default_rng(1).standard_normal((200, 8)))
    trials = [calibration.Trial(dict(enumerate(row)), {}, {}, "", True) for row in ranks]
    assert calibration.uniformity(trials) < 0.001


def test_a_mode_that_one_descent_in_a_thousand_reaches_is_found(tmp_path):
    """chi² is 4 beside the truth, and over 13 in the modes that are easy to find."""
    design = DESIGNS["orthorhombic"]
    rng = np.random.default_rng([113, list(DESIGNS).index("orthorhombic")])
    picks = calibration.simulate(calibration.load(tmp_path, design), rng)[2]
    (hypothesis,) = calibration.load(tmp_path, design, picks).hypotheses
    target = HypothesisTarget(hypothesis)
    found = find_modes(target, 768, rng).centres[:1]
    assert np.square(target.residuals(found, 0)).sum() < (4 + 13) / 2
