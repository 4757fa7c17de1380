"""Recursive shocks from a vector autoregression."""

import numpy as np
import xarray as xr

from shockdiag.core.prepare import regressor_basis, whiten
from shockdiag.core.status import NotTestableError
from shockdiag.errors import ShockdiagError, require_count
from shockdiag.series.align import align, lag_table
from shockdiag.series.given import add_regressors
from shockdiag.series.labelled import SeriesLike, as_series, names_of, new_series, sources_of
from shockdiag.series.spans import Span, Spans, restricted


def var_shocks(
    data: SeriesLike, lags: int, *, sample: Span | None = None, exclude: Spans | None = None
) -> xr.DataArray:
    """Estimate a VAR with a constant, and return its recursive (Cholesky) shocks.

    Parameters
    ----------
    data : DataArray, Dataset or DataFrame
        The VAR's variables, in their recursive order.
    lags : int
        The VAR's order.
    sample : str or pair of dates, optional
        The data to use, such as ``"1985-01:2019-12"``. Its first `lags` periods start the VAR off.
    exclude : str or list of str, optional
        Spans to treat as missing.

    Returns
    -------
    xarray.DataArray
        Shocks over (time, series), named after their variables and scaled by the Cholesky factor
        of the residual covariance, with the degrees-of-freedom correction. They carry the VAR's
        regressors, which `screen` and `portmanteau` use as ``given``. Converting them to pandas or
        NumPy drops the regressors.

    Notes
    -----
    Periods with a missing variable or lag are left out of the estimation and have no shock.
    """
    lags = require_count("lags", lags, 1)
    _, (series,), _ = align([], [as_series(data, "variable")])
    frequency, names = series.attrs["frequency"], names_of(series)
    series = restricted(series, sample, exclude)
    if np.isinf(series.values).any():
        raise ShockdiagError("The VAR's data hold an infinite value. Check for a log of zero.")
    regressors = lag_table(series, range(1, lags + 1))
    rows = np.isfinite(series.values).all(axis=1) & regressors.notna().all(axis=1).to_numpy()
    if rows.sum() <= regressors.shape[1] + len(names) + 2:
        raise ShockdiagError(
            f"A VAR of {len(names)} variables and {lags} lags cannot be estimated from "
            f"{rows.sum()} complete periods. Use fewer lags or a longer sample."
        )
    basis = regressor_basis(regressors.to_numpy(), rows)[rows]
    residuals = series.values[rows] - basis @ (basis.T @ series.values[rows])
    residuals[:, residuals.std(axis=0) <= 1e-10 * np.abs(series.values[rows]).max(axis=0)] = 0
    try:
        whiten(residuals, rows[rows], [f"the residual of {name}" for name in names])
    except NotTestableError as problem:
        raise ShockdiagError(f"The VAR is singular: {problem}. Remove that variable.") from None
    covariance = residuals.T @ residuals / (len(basis) - basis.shape[1])
    values = np.full(series.shape, np.nan)
    values[rows] = np.linalg.solve(np.linalg.cholesky(covariance), residuals.T).T
    attrs = {"frequency": frequency, "sources": sources_of(series)}
    shocks = add_regressors(new_series(values, series["time"], names, attrs), regressors)
    return shocks.isel(time=slice(rows.argmax(), len(rows) - rows[::-1].argmax()))
