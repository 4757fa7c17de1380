"""Least-squares coefficients with their influence functions, and errors and bands from those.

A coefficient's influence function has a term for each period, zero where the period is not in the
regression, so that a gap stays a gap. Sums and differences of coefficients, from one regression or
two, have the sums and differences of their influence functions.
"""

import numpy as np
from statsmodels.stats.sandwich_covariance import S_hac_simple

from shockdiag.core import Array

_SUP_T_DRAWS = 20_000


def fit(y: Array, x: Array, basis: Array, rows: Array) -> tuple[Array, Array]:
    """Regress y on x and the orthonormal `basis`; return x's coefficients and their influence."""
    left_y, left_x = (v[rows] - basis[rows] @ (basis[rows].T @ v[rows]) for v in (y, x))
    influence = np.zeros(x.shape)
    if np.linalg.svd(left_x, compute_uv=False)[-1] <= 1e-8 * np.linalg.norm(x[rows]):
        return np.full(x.shape[1], np.nan), influence * np.nan
    weights = np.linalg.pinv(left_x)
    coefficients = weights @ left_y
    residuals = left_y - left_x @ coefficients
    if np.linalg.norm(residuals) > 1e-12 * np.linalg.norm(y[rows]):
        influence[rows] = (weights * residuals).T
    return coefficients, influence


def covariance(influence: Array, lags: int) -> Array:
    """Return the Newey-West covariance of the columns, with weights 1 - j / (lags + 1)."""
    return np.asarray(S_hac_simple(influence, nlags=min(lags, len(influence) - 1)))


def sup_t_critical_value(influence: Array, lags: int, confidence: float) -> float:
    """Return the quantile of the largest absolute t statistic across the columns."""
    varying = influence[:, np.abs(influence).sum(axis=0) > 0]
    if not varying.size:
        return 0.0
    joint = covariance(varying, lags)
    scale = np.sqrt(joint.diagonal())
    values, vectors = np.linalg.eigh(joint / scale / scale[:, None])
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    draws = np.random.default_rng(0).standard_normal((_SUP_T_DRAWS, len(root))) @ root
    return float(np.quantile(np.abs(draws).max(axis=1), confidence))
