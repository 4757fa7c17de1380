"""The one form that series take: a DataArray over (time, series), with its frequency in attrs."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.errors import ShockdiagError, listing, unknown
from shockdiag.series import given, periods
from shockdiag.series.dates import parse_dates

SeriesLike: TypeAlias = xr.DataArray | xr.Dataset | pd.DataFrame | pd.Series

WEEKDAY = "weekday"
"""The attribute that recalls how weekly rows were dated, from Monday as 0."""

_DATE_NAMES = ("time", "date")


def as_series(data: SeriesLike, name: str = "series") -> xr.DataArray:
    """Bring pandas or xarray data into the standard form. Dask-backed values stay lazy.

    `name` labels a single series that has no name of its own.
    """
    array = _two_dimensional(data, name)
    if not array.size:
        raise ShockdiagError(f"The {name} data are empty. Check the selection or the dates.")
    if array.dtype.kind not in "fiub":
        raise ShockdiagError(f"The {name} data are not numbers. Convert them, or drop the text.")
    labels = pd.Index([str(label) for label in array["series"].values], dtype=object)
    if labels.has_duplicates:
        repeated = listing(labels[labels.duplicated()].unique())
        raise ShockdiagError(f"More than one series is named {repeated}. Rename them.")

    times = _time_index(
        array.indexes["time"] if "time" in array.indexes else array.get_index("time")
    )
    array = array.astype(float, copy=False).assign_coords(
        time=times.to_numpy(), series=labels.to_numpy()
    )
    if not times.is_monotonic_increasing:
        array = array.isel(time=times.argsort(kind="stable"))
    frequency = _frequency(array.indexes["time"], array.attrs.get("frequency"))
    return on_periods(given.with_owners(array), frequency)


def _frequency(times: pd.Index, stated: str | None) -> str:
    """Let the dates decide, since attributes outlive resampling, unless they are unclear."""
    inferred = periods.infer_frequency(times)
    if stated == periods.EVENT and inferred in periods.REGULAR:
        starts = periods.period_starts(times, inferred)
        fills_a_grid = len(times) >= 8 and starts.equals(periods.period_grid(starts, inferred))
        return inferred if fills_a_grid else periods.EVENT
    unclear = inferred == periods.EVENT or (len(times) == 1 and inferred != periods.UNDATED)
    if stated in periods.REGULAR and unclear and times.is_unique:
        return stated if periods.period_starts(times, stated).equals(times) else inferred
    return inferred


def on_periods(array: xr.DataArray, frequency: str) -> xr.DataArray:
    """Date sorted rows by the starts of their periods, and make the gaps explicit.

    Events and days keep only the rows they have, since an absent row is not a blank value.
    """
    starts = periods.period_starts(array.indexes["time"], frequency)
    if frequency != periods.EVENT and starts.has_duplicates:
        repeated = periods.period_names(starts[starts.duplicated()][:1], frequency)[0]
        raise ShockdiagError(
            f"There is more than one row for {repeated}. Remove the repeat; or, if rows are "
            "events to be summed, read them with frequency=event."
        )
    if frequency == "weekly" and (day := np.bincount(array.indexes["time"].day_of_week).argmax()):
        array = array.assign_attrs({WEEKDAY: int(day)})
    array = array.assign_coords(time=starts.to_numpy()).assign_attrs(frequency=frequency)
    if frequency in (periods.EVENT, *periods.DAILY):
        return array
    return on_grid(array, periods.period_grid(starts, frequency))


def on_grid(array: xr.DataArray, grid: pd.Index) -> xr.DataArray:
    """Return the series over exactly these periods."""
    times = array.indexes["time"]
    if times.equals(grid):
        return array
    first = int(grid.searchsorted(times[0]))
    if not times.equals(grid[first : first + len(times)]):
        return array.reindex(time=grid.to_numpy())
    # Padding is one copy of a large panel, where reindexing is several.
    return array.pad(time=(first, len(grid) - first - len(times))).assign_coords(
        time=grid.to_numpy()
    )


def new_series(
    values: Any, times: Any, names: Iterable[str], attrs: Mapping[str, Any]
) -> xr.DataArray:
    """Label a (time, series) array."""
    coords = {"time": np.asarray(times), "series": np.array(list(names), object)}
    return xr.DataArray(values, coords, ("time", "series"), attrs=dict(attrs))


def names_of(series: xr.DataArray) -> list[str]:
    """Return the series' names."""
    return list(series["series"].values)


def matching(names: list[str], wanted: str) -> list[str]:
    """Return the name itself; failing that, those that it matches in any case or as a pattern."""
    return (
        [name for name in names if name == wanted]
        or [name for name in names if name.lower() == wanted.lower()]
        or [name for name in names if "*" in wanted and fnmatchcase(name, wanted)]
    )


def choose_names(names: list[str], wanted: Iterable[str], kind: str) -> list[str]:
    """Return the names that match, refusing a request that matches none."""
    chosen: list[str] = []
    for request in wanted:
        if not (found := matching(names, request)):
            raise unknown(kind, request, names)
        chosen += found
    if not chosen:
        raise ShockdiagError(f"No {kind} is named. Choose from: {listing(names)}.")
    return list(dict.fromkeys(chosen))


def select(series: xr.DataArray, wanted: Iterable[str]) -> xr.DataArray:
    """Keep the series that match."""
    return series.sel(series=choose_names(names_of(series), wanted, "series"))


def sources_of(*arrays: xr.DataArray | xr.Dataset) -> list[dict[str, Any]]:
    """Gather the records of where these came from, without repeats."""
    sources: list[dict[str, Any]] = []
    for array in arrays:
        sources += [source for source in array.attrs.get("sources", []) if source not in sources]
    return sources


def _two_dimensional(data: SeriesLike, name: str) -> xr.DataArray:
    if isinstance(data, pd.Series):
        data = data.to_frame(name if data.name is None else data.name)
    if isinstance(data, pd.DataFrame):
        return _from_frame(data)
    if isinstance(data, xr.Dataset):
        only = list(data.data_vars.values())
        array = only[0] if len(only) == 1 else data.to_dataarray("series")
        data = array.assign_attrs(data.attrs)
    if not isinstance(data, xr.DataArray):
        raise ShockdiagError(
            f"The {name} data must be a pandas or xarray object with dates, not "
            f"{type(data).__name__}. Use read_series for a file, load for a catalog id, "
            "portmanteau for plain arrays, or a mapping of names for several control sets."
        )
    dated = [
        dim
        for dim in data.dims
        if dim in _DATE_NAMES or isinstance(data.get_index(dim), pd.DatetimeIndex | pd.PeriodIndex)
    ]
    if data.ndim not in (1, 2) or (data.ndim == 2 and len(dated) != 1):
        raise ShockdiagError(
            f"The {name} data have dimensions ({listing(data.dims)}). They need one called time, "
            "and at most one other."
        )
    data = data.rename({dated[0] if dated else data.dims[0]: "time"})
    if data.ndim == 1:
        label = next(
            (data[dim].item() for dim in ("series", "shock") if dim in data.coords), data.name
        )
        data = data.drop_vars(["series", "shock"], errors="ignore")
        data = data.expand_dims(series=[name if label is None else label])
        scalars = [key for key, coord in data.coords.items() if coord.ndim == 0]
        data = data.assign_coords({key: ("series", [data[key].item()]) for key in scalars})
    other = next(dim for dim in data.dims if dim != "time")
    labels = data.get_index(other)
    if isinstance(labels, pd.MultiIndex):
        data = data.reset_index(other, drop=True)
        data = data.assign_coords({other: [" ".join(map(str, label)) for label in labels]})
    return data.rename({other: "series"}).transpose("time", "series")


def _from_frame(frame: pd.DataFrame) -> xr.DataArray:
    if isinstance(frame.index, pd.MultiIndex):
        raise ShockdiagError("The table has a multi-level index. Index it by date alone.")
    if frame.index.dtype.kind in "iu":
        for column, dtype in frame.dtypes.items():
            if str(column).lower() in _DATE_NAMES or dtype.kind == "M":
                frame = frame.set_index(column)
                break
    try:
        values = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        text = listing(frame.select_dtypes(exclude="number").columns)
        raise ShockdiagError(f"The column {text} is not numbers. Convert it or drop it.") from None
    times = _time_index(frame.index)
    attrs = {"frequency": frame.attrs["frequency"]} if "frequency" in frame.attrs else {}
    several_levels = isinstance(frame.columns, pd.MultiIndex)
    names = [" ".join(map(str, name)) for name in frame] if several_levels else frame.columns
    return new_series(values, times, names, attrs)


def _time_index(index: pd.Index) -> pd.Index:
    if index.hasnans:
        raise ShockdiagError("Some rows have no date. Drop them, or fill in their dates.")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).as_unit("s")
    if index.dtype.kind in "iu":
        # 199001 is a month: as a count, it would put 88 missing periods after each December.
        months = len(index) and index.min() >= 160_001 and set(index % 100) <= set(range(1, 32))
        quarters = len(index) > 4 and index.min() >= 16_001 and set(index % 10) == {1, 2, 3, 4}
        if months or quarters:
            return parse_dates(list(index))[0]
        return index.astype("int64")
    return parse_dates(list(index))[0]
