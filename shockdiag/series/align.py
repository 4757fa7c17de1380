"""Bringing series to one frequency and one run of periods."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core import Array
from shockdiag.core.regressions import lagged
from shockdiag.errors import ShockdiagError, listing, require_count, unknown, warn
from shockdiag.series import given, periods
from shockdiag.series.labelled import (
    SeriesLike,
    as_series,
    names_of,
    new_series,
    on_grid,
    sources_of,
)


def to_frequency(
    series: SeriesLike, frequency: str, how: Literal["sum", "mean"] = "sum"
) -> xr.DataArray:
    """Sum or average series to a coarser frequency.

    Parameters
    ----------
    series : DataArray, Dataset, DataFrame or Series
        Dated series, or events.
    frequency : {"daily", "business", "weekly", "monthly", "quarterly", "annual"}
        The frequency wanted.
    how : {"sum", "mean"}
        Shocks are summed; controls and outcomes are averaged.

    Returns
    -------
    xarray.DataArray
        Over (time, series). A period that is not fully covered is missing. When events are
        summed, a period with none is 0, a period with a blank one is missing, and so is every
        period before a series' first event or after its last.
    """
    array = as_series(series)
    old = array.attrs["frequency"]
    if how not in ("sum", "mean"):
        raise unknown("way to aggregate", how, ("sum", "mean"))
    if old == frequency and old != periods.EVENT:
        return on_grid(array, periods.period_grid(array.indexes["time"], old))
    if periods.coarsest({old, periods.check_frequency(frequency)}) != frequency:
        raise ShockdiagError(
            f"{old.capitalize()} data cannot be made {frequency}. Use a coarser frequency."
        )

    starts = periods.period_starts(array.indexes["time"], frequency)
    grid = periods.period_grid(starts, frequency)
    options = {"slots": grid.get_indexer(starts), "old": old, "new": frequency}
    bare = array.drop_vars([key for key, coord in array.coords.items() if "time" in coord.dims])
    aggregated: xr.DataArray = xr.apply_ufunc(
        _aggregate,
        bare.chunk(time=-1) if bare.chunks else bare,
        kwargs={**options, "how": how},
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        exclude_dims={"time"},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"time": len(grid)}},
        keep_attrs=True,
    )
    aggregated = aggregated.assign_coords(time=grid.to_numpy()).transpose("time", "series")
    sets = {}
    for name, table in given.regressor_sets(array).items():
        if old == periods.EVENT:
            sums = _aggregate(table.to_numpy().T, how="sum", **options).T
            sets[name] = pd.DataFrame(sums, columns=table.columns)
        else:
            # Later rows hold lags from inside the period, which contain the shock itself.
            sets[name] = table.set_axis(starts).loc[~starts.duplicated()].reindex(grid)
    return given.with_sets(aggregated, given.set_names(array), sets).assign_attrs(
        frequency=frequency
    )


def _aggregate(values: Array, slots: Array, old: str, new: str, how: str) -> Array:
    """Aggregate (series, row) values into the periods that the rows' slots name."""
    used, first_rows = np.unique(slots, return_index=True)

    def totals(rows: Array) -> Array:
        sums = np.zeros((len(rows), slots[-1] + 1))
        sums[:, used] = np.add.reduceat(rows.astype(float), first_rows, axis=1)
        return sums

    blank = np.isnan(values)
    total, seen = totals(np.where(blank, 0, values)), totals(~blank)
    if old in periods.MONTHS_IN:
        complete = seen == periods.MONTHS_IN[new] // periods.MONTHS_IN[old]
    elif old != periods.EVENT:
        # Holidays make the number of days vary, so a period needs most of the usual number.
        complete = seen >= 0.7 * np.median(np.bincount(slots)[used])
    elif how == "sum":
        complete = (seen.cumsum(axis=1) > 0) & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    else:
        complete = seen > 0
    if how == "sum" and old == periods.EVENT:
        complete &= totals(blank) == 0
    return np.where(complete, total / (np.maximum(seen, 1) if how == "mean" else 1), np.nan)


def align(
    shocks: Sequence[xr.DataArray], others: Sequence[xr.DataArray] = ()
) -> tuple[list[xr.DataArray], list[xr.DataArray], list[str]]:
    """Put shocks (summed) and other series (averaged) on all periods of the coarsest frequency.

    Also returns a note for each change of frequency.
    """
    frequency = periods.coarsest({array.attrs["frequency"] for array in (*shocks, *others)})
    notes = []

    def convert(array: xr.DataArray, how: Literal["sum", "mean"]) -> xr.DataArray:
        if (old := array.attrs["frequency"]) != frequency:
            rule = (
                "periods with no event are zero"
                if (old, how) == (periods.EVENT, "sum")
                else "incomplete periods are missing"
            )
            verb = "summed" if how == "sum" else "averaged"
            notes.append(
                warn(
                    f"{listing(names_of(array), 4)}: {old} values were {verb} to {frequency}; "
                    f"{rule}."
                )
            )
            return to_frequency(array, frequency, how)
        return array

    arrays = [convert(array, "sum") for array in shocks] + [convert(a, "mean") for a in others]
    ends = pd.Index(np.concatenate([array["time"].values[[0, -1]] for array in arrays]))
    grid = periods.period_grid(ends, frequency)
    arrays = [on_grid(array, grid) for array in arrays]
    return arrays[: len(shocks)], arrays[len(shocks) :], notes


def combine(series: Iterable[SeriesLike]) -> xr.DataArray:
    """Join series side by side, keeping the regressors that shocks carry.

    Parameters
    ----------
    series : iterable of DataArray, Dataset, DataFrame or Series
        Series of one frequency, with distinct names. Their spans may differ.

    Returns
    -------
    xarray.DataArray
        Over (time, series), on every period from the earliest to the latest.
    """
    return join([as_series(array) for array in series])


def join(arrays: Sequence[xr.DataArray]) -> xr.DataArray:
    """Combine series that are in the standard form already."""
    if len(arrays) == 1:
        return arrays[0]
    frequencies = {array.attrs["frequency"] for array in arrays}
    if len(frequencies) != 1 or periods.EVENT in frequencies:
        raise ShockdiagError(
            f"Only series of one regular frequency can be joined, and these are "
            f"{listing(sorted(frequencies)) or 'none'}. Convert them with to_frequency."
        )
    arrays = align(arrays)[0]
    joined = new_series(
        np.concatenate([array.data for array in arrays], axis=1),
        arrays[0]["time"],
        [name for array in arrays for name in names_of(array)],
        {"frequency": frequencies.pop(), "sources": sources_of(*arrays)},
    )
    if any("description" in array.coords for array in arrays):
        described = [text for array in arrays for text in descriptions_of(array)]
        joined = joined.assign_coords(description=("series", np.array(described, object)))
    sets = {name: table for array in arrays for name, table in given.regressor_sets(array).items()}
    set_names = np.concatenate([given.set_names(array) for array in arrays])
    return as_series(given.with_sets(joined, set_names, sets))


def descriptions_of(series: xr.DataArray) -> list[str]:
    """Return what each series stands for, such as a factor's top loadings; blank if unsaid."""
    if "description" not in series.coords:
        return [""] * series.sizes["series"]
    return [text if isinstance(text, str) else "" for text in series["description"].values]


def lag_table(series: xr.DataArray, lags: Sequence[int]) -> pd.DataFrame:
    """Return lags of series that are on a full grid, in columns named ``x(t-1)``."""
    names = [f"{name}(t-{lag})" if lag else name for lag in lags for name in names_of(series)]
    return pd.DataFrame(lagged(series.values, list(lags)), series.indexes["time"], names)


def add_lags(controls: SeriesLike, lags: int) -> xr.DataArray:
    """Widen a control set with its own lags.

    With ``dependence="nonlinear"``, this lets the test see effects that two lags have jointly.

    Parameters
    ----------
    controls : DataArray, Dataset, DataFrame or Series
        The control set.
    lags : int
        The number of lags to add.

    Returns
    -------
    xarray.DataArray
        The controls, then their lags, named as in ``x(t-1)``.
    """
    (array,), _, _ = align([as_series(controls, "control")])
    table = lag_table(array, range(require_count("lags", lags) + 1))
    return new_series(table.to_numpy(), table.index, table.columns, array.attrs)
