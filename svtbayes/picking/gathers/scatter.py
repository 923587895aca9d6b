"""The errors of a fit, from the scatter of the traces about it.

Propagating each trace's variance linearly is the limit of a bootstrap of the traces' residuals, as
the resamples grow many. It needs no random numbers.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from svtbayes.arrays import Floats
from svtbayes.picking.gathers.alignment import Event, neighbour_agreement

_FOR_TREND = 20  # degrees of freedom needed to let the scatter vary across the gather
_LEAST_SHARE = 0.7  # least share of the background's variance that the residuals are taken to have
_OVERFIT = 4.0  # set so that weak synthetic events are covered; see benchmarks/pick_coverage.py
_RIVAL_SHARE = 0.25  # puts a rival within two sigmas


class Estimates(NamedTuple):
    """Values and their covariance, whose errors were widened by a factor for correlated misfit.

    `static_effects` (values, 2) are the one-sigma errors from statics that the covariance includes.
    """

    values: Floats
    covariance: Floats
    widening: float
    static_effects: Floats


def estimate(event: Event, stacking: Floats, quartic: Floats) -> Estimates:
    """t0², W and a4, given the rows that make them from the surface's coefficients."""
    fit = event.fit
    variances, widening = _slope_variances(event)
    gains = np.vstack([stacking @ fit.influence(), quartic @ fit.influence(for_quartic=True)])
    values = gains @ (fit.slopes + fit.design @ fit.coefficients)
    # What the traces do not resolve keeps the uncertainty of its prior.
    rows = np.vstack([stacking, quartic])
    unresolved = rows - gains @ fit.design
    unresolved[: len(stacking)] *= fit.surface.priors()
    unresolved[len(stacking) :] *= fit.surface.priors(for_quartic=True)
    covariance = (gains * variances) @ gains.T + unresolved @ unresolved.T
    if fit.rival is not None:
        gap = rows @ (fit.rival - fit.coefficients)
        covariance += _RIVAL_SHARE * np.outer(gap, gap)
    # An error in the static correction shifts the traces together, and leaves no scatter.
    slope_per_second = 2 * fit.times[fit.used] * fit.design[:, 0]
    effects = gains @ (slope_per_second[:, None] * event.gather.static_errors[fit.used])
    return Estimates(values, covariance + effects @ effects.T, widening, effects)


def _slope_variances(event: Event) -> tuple[Floats, float]:
    """Each used trace's residual variance, and the widening for correlated misfit that it includes.

    The variances are smoothed across the gather, or a few far traces would set the error by luck.
    """
    fit, offsets = event.fit, event.gather.offsets[event.fit.used]
    influence, far = fit.influence(), np.abs(offsets) / np.abs(offsets).max()
    leverage = np.einsum("ij,ji->i", fit.design, influence)
    hat_squares = np.einsum("ij,ij->i", fit.design @ (influence @ influence.T), fit.design)
    # The share of each trace's variance that the fit leaves in its residual.
    shares = np.maximum(1 - 2 * leverage + hat_squares, 1e-3)
    freedom, squares = shares.sum(), fit.slopes**2
    variances = np.full(len(shares), squares.sum() / freedom)
    if freedom >= _FOR_TREND:
        # Noise may grow or fade with offset, and the effect of statics goes with the amplitude.
        shapes = np.column_stack([1 - far, far, fit.amplitudes**2])
        trend = shapes @ optimize.nnls(shapes * shares[:, None], squares)[0]
        variances, freedom = 0.25 * variances + 0.75 * trend, freedom / 2
    # The variance is itself an estimate, which makes the errors Student's.
    variances *= freedom / max(freedom - 2, 0.5)
    lags = event.window.lags(1.0)
    background = np.mean(np.square(np.diff(event.residuals(lags)) / np.diff(lags)))
    variances *= max(1, _LEAST_SHARE * background / (variances.mean() + 1e-300))
    # The fit takes in some noise, which makes weak traces look stronger and sharper than they are.
    variances *= 1 + _OVERFIT * leverage * fit.peak_variance / (fit.amplitudes**2 + 1e-300)
    agreement = neighbour_agreement((fit.slopes * np.sign(fit.amplitudes))[:, None], offsets)
    is_coherent = agreement > 3 / np.sqrt(len(shares)) and squares.mean() > fit.floor
    widening = (1 + agreement) / (1 - min(agreement, 0.9)) if is_coherent else 1.0
    return np.maximum(variances * widening, fit.floor), float(np.sqrt(widening))
