"""The linear robust statistic's numerator, split by lag and by date."""

import numpy as np

from shockdiag.core import Array
from shockdiag.core.kernels import lag_weights
from shockdiag.core.prepare import standardise_shocks
from shockdiag.core.sample import Sample


def numerator_terms(shock: Array, sample: Sample, bandwidth: float) -> tuple[Array, Array]:
    """Return the numerator's terms summed for each lag, and for each period of the shock."""
    settings, periods = sample.settings, len(shock)
    w = lag_weights(settings.kernel, np.array([bandwidth]), sample.counts, settings.formula).w[0]
    basis = np.zeros((periods, 0)) if sample.basis is None else sample.basis
    x = standardise_shocks(shock[None, None], sample.observed)[0, 0]
    x = x - basis @ (basis.T @ x)
    p_diagonal = 1 - (basis**2).sum(axis=1)
    own = x**2 / np.where(p_diagonal > 1e-10, p_diagonal, np.inf)
    padded = np.pad(sample.instruments[0], ((periods, 0), (0, 0)))
    by_lag, by_period = np.zeros(periods), np.zeros(periods)
    for lag in np.flatnonzero(w):
        z = padded[periods - lag : 2 * periods - lag] * sample.observed[:, None]
        z -= basis @ (basis.T @ z)
        terms = w[lag] * (x * (z @ (x @ z)) - own * (z**2).sum(axis=1))
        by_lag[lag] = terms.sum()
        by_period += terms
    return by_lag, by_period
