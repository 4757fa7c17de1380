"""Removing from a shock what the past predicts."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core.prepare import regressor_basis
from shockdiag.errors import ShockdiagError, require_count
from shockdiag.series import given, periods
from shockdiag.series.align import align, combine, lag_table
from shockdiag.series.frequency import common_grid, rows_for
from shockdiag.series.gather import Shocks, control_sets, shock_pieces
from shockdiag.series.labelled import SeriesLike, names_of, on_grid, sources_of
from shockdiag.series.spans import Span, Spans, restricted

_SPARE_ROWS = 10


def purge(
    shocks: Shocks,
    controls: SeriesLike,
    lags: int | Iterable[int] = 1,
    *,
    keep_zeros: bool = True,
    sample: Span | None = None,
    exclude: Spans | None = None,
) -> xr.DataArray:
    """Replace each shock by its residual on a constant and lags of the controls.

    Parameters
    ----------
    shocks : DataArray, Dataset, DataFrame or Series, or a list of them
        Shocks by period, or by event. Events are regressed one by one: on the periods before the
        one that each falls in, or, if the controls are dated by the same events, on their rows.
    controls : DataArray, Dataset, DataFrame or Series
        The predictors.
    lags : int or sequence of int
        A number means lags 1 to that number. A sequence names them; ``[0]`` is for predictors that
        are measured just before each event.
    keep_zeros : bool
        Whether a period with a zero shock had no event, so that it stays zero and takes no part in
        the regression.
    sample, exclude
        As in `build_panel`. Lags may reach before the sample, but not into an excluded span.

    Returns
    -------
    xarray.DataArray
        The purged shocks under their old names, with the coordinates ``r_squared``,
        ``correlation`` (with the original) and ``nobs``, all over the rows of the regression. They
        carry their predictors, so that testing them again allows for the purge. Regressors that a
        shock carried already stay in its regression.
    """
    if not isinstance(lags, Iterable):
        lags = range(1, require_count("lags", lags) + 1) or [0]
    chosen = sorted({require_count("a lag", lag) for lag in lags})
    sets = list(control_sets(controls, []).values())
    if not chosen or not sets or any(array is None for array in sets):
        raise ShockdiagError("A purge needs at least one lag and one control series. Pass them.")
    predictors = restricted(combine(array for array in sets if array is not None), None, exclude)
    series, table = _with_predictors(shock_pieces(shocks), predictors, chosen)
    series = restricted(series, sample, exclude)
    by_event = series.attrs["frequency"] == periods.EVENT

    purged = series.copy(data=np.array(series.values))
    fits = np.empty((3, series.sizes["series"]))
    carried, set_names = given.regressor_sets(series), given.set_names(series)
    sharing: dict[bytes, list[str]] = {}
    for column, name in enumerate(names_of(series)):
        x = series.values[:, column]
        events = x != 0 if keep_zeros and not by_event else np.ones(len(x), bool)
        regressors = pd.concat(
            [table, *([carried[set_names[column]]] if set_names[column] else [])], axis=1
        ).to_numpy()
        if np.isinf(x).any() or np.isinf(regressors).any():
            raise ShockdiagError(
                f"{name} or a control holds an infinite value. Correct or blank it."
            )
        rows = events & ~np.isnan(x + regressors.sum(axis=1))
        if rows.sum() <= regressors.shape[1] + _SPARE_ROWS or np.ptp(x[rows]) == 0:
            raise ShockdiagError(
                f"{name} has {rows.sum()} usable values, too few or too alike for "
                f"{regressors.shape[1]} predictors. Use fewer lags or controls."
            )
        basis = regressor_basis(regressors, rows)[rows]
        residuals = x[rows] - basis @ (basis.T @ x[rows])
        purged.values[:, column] = np.where(events | table.isna().any(axis=1), np.nan, 0)
        purged.values[rows, column] = residuals
        remaining = residuals.var() / x[rows].var()
        fits[:, column] = 1 - remaining, np.sqrt(remaining), rows.sum()
        sharing.setdefault(events.tobytes(), []).append(name)

    for pattern, names in sharing.items():
        events = np.frombuffer(pattern, bool)
        # The regression's constant applies to events alone, so it is a regressor of its own.
        own = (
            table if events.all() and not by_event else table.assign(event=1.0).mul(events, axis=0)
        )
        purged = given.add_regressors(purged, own, names)
    purged = purged.assign_coords(
        r_squared=("series", fits[0]),
        correlation=("series", fits[1]),
        nobs=("series", fits[2].astype(int)),
    )
    seen = np.flatnonzero(purged.notnull().any("series"))
    purged.attrs = {
        "frequency": series.attrs["frequency"],
        "sources": sources_of(series, predictors),
    }
    return purged.isel(time=slice(seen[0], seen[-1] + 1))


def _with_predictors(
    pieces: list[xr.DataArray], controls: xr.DataArray, lags: list[int]
) -> tuple[xr.DataArray, pd.DataFrame]:
    """Return the shocks, and the lagged controls with a row for each of theirs."""
    if len(pieces) > 1 or pieces[0].attrs["frequency"] != periods.EVENT:
        pieces, (controls,), _ = align(pieces, [controls])
        return combine(pieces).compute(), lag_table(controls, lags)
    events = pieces[0].compute()
    times = events.indexes["time"]
    if controls.attrs["frequency"] == periods.EVENT:
        rows = xr.DataArray(rows_for(events, controls), dims=("time", "series"))
        return events, lag_table(rows, lags)
    _, (controls,), _ = align([], [controls])
    frequency = controls.attrs["frequency"]
    grid = common_grid([(events, "sum"), (controls, "mean")], frequency)
    table = lag_table(on_grid(controls, grid), lags)
    return events, table.iloc[grid.searchsorted(periods.period_starts(times, frequency))].set_axis(
        times
    )
