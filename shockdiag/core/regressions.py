"""The regression tests that the portmanteau tests are compared with."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from shockdiag.core import Array
from shockdiag.core.prepare import regressor_basis

_SPARE_ROWS = 5


def lagged(values: Array, lags: range | list[int]) -> Array:
    """Stack lags of (T, column) values side by side, lag by lag. Negative lags are leads."""
    source = np.arange(len(values))[:, None] - np.array(lags, int)
    inside = (source >= 0) & (source < len(values))
    stacked = np.where(inside[..., None], values[np.where(inside, source, 0)], np.nan)
    return stacked.reshape(len(values), -1)


def _fit(y: Array, regressors: Array) -> tuple[Array, Array, Array] | None:
    """Regress on a constant and the regressors, over complete rows.

    Returns orthonormal regressors, each partialled on those before it, with their coefficients and
    the residuals; or None where the regression is not identified.
    """
    rows = np.isfinite(y) & np.isfinite(regressors).all(axis=1)
    if rows.sum() <= regressors.shape[1] + _SPARE_ROWS:
        return None
    basis, triangle = np.linalg.qr(np.column_stack([np.ones(rows.sum()), regressors[rows]]))
    if np.abs(triangle.diagonal()).min() < 1e-8 * np.abs(triangle.diagonal()).max():
        return None
    coefficients = basis.T @ y[rows]
    return basis, coefficients, y[rows] - basis @ coefficients


def _sandwich_wald(basis: Array, coefficients: Array, residuals: Array, last: int) -> float:
    scores = basis[:, -last:] * residuals[:, None]
    meat = scores.T @ scores
    if np.linalg.matrix_rank(meat, hermitian=True) < last:
        return np.nan
    return float(coefficients[-last:] @ np.linalg.solve(meat, coefficients[-last:]))


def wald_tests(shock: Array, z: Array) -> dict[str, float]:
    """Test for no past z (single) and no past z or shock (double) in a VAR(1), with HC0 errors."""
    fit = _fit(shock, lagged(np.column_stack([shock, z]), [1]))
    results = {}
    for name, dof in (("wald_single", z.shape[1]), ("wald_double", z.shape[1] + 1)):
        results[name] = _sandwich_wald(*fit, dof) if fit else np.nan
        results[f"{name}_pvalue"] = chdtrc(dof, results[name])
    return results


def f_tests(shock: Array, z: Array, lags: int) -> dict[str, float]:
    """Test that lags of z do not predict the shock: the plain F test, and its HC3 form."""
    past = lagged(z, range(1, lags + 1))
    rows = np.isfinite(shock) & np.isfinite(past).all(axis=1)
    # A set that holds lags of its own repeats columns here, so only their span counts.
    fit = _fit(shock[rows], regressor_basis(past, rows)[rows, 1:]) if rows.any() else None
    if fit is None:
        return {}
    basis, coefficients, residuals = fit
    restrictions, dof = basis.shape[1] - 1, len(basis) - basis.shape[1]
    plain = (coefficients[1:] ** 2).sum() / restrictions / (residuals @ residuals / dof)
    inflated = residuals / np.maximum(1 - (basis**2).sum(axis=1), 1e-10)
    robust = _sandwich_wald(basis, coefficients, inflated, restrictions) / restrictions
    return {
        "f": plain,
        "f_pvalue": fdtrc(restrictions, dof, plain),
        "f_robust": robust,
        "f_robust_pvalue": fdtrc(restrictions, dof, robust),
    }


def ar1_residuals(x: Array) -> Array:
    """Return what a least-squares AR(1) with a constant leaves of each shock; NaN after a gap."""
    rows = np.flatnonzero(np.isfinite(x[0, 0, 1:] + x[0, 0, :-1])) + 1
    residuals = np.full(x.shape, np.nan)
    if len(rows):
        now, before = (v - v.mean(axis=-1, keepdims=True) for v in (x[..., rows], x[..., rows - 1]))
        residuals[..., rows] = now - now @ np.linalg.pinv(before) @ before
    return residuals
