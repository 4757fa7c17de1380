"""Building an entry's series from its files."""

import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from shockdiag.catalog.download import locate
from shockdiag.catalog.entries import Catalog, Part, read_catalog
from shockdiag.errors import ShockdiagError, unknown
from shockdiag.files import PathLike
from shockdiag.series import fred, periods
from shockdiag.series.align import combine
from shockdiag.series.factors import factors
from shockdiag.series.frequency import to_frequency
from shockdiag.series.labelled import names_of, select, sources_of
from shockdiag.series.reading.read import read_series
from shockdiag.series.spans import kept_periods
from shockdiag.series.var import var_shocks

READ_OPTIONS = tuple(inspect.signature(read_series).parameters)[1:]


def load(name: str, *, catalogs: PathLike | Iterable[PathLike] = ()) -> xr.DataArray:
    """Load a published shock or a control set by its catalog id.

    Its files are looked for in the folder ``SHOCKDIAG_DATA_DIR``, then in the cache, and are
    downloaded otherwise. Each is checked against its hash.

    Parameters
    ----------
    name : str
        The id, such as ``"epu"`` or ``"fred-md-factors"``. `list_catalog` shows them all.
    catalogs : path or list of paths
        Catalog files of your own, or folders of them, beside those in ``SHOCKDIAG_CATALOGS``.

    Returns
    -------
    xarray.DataArray
        Over (time, series), cut to the entry's true coverage. A single series is named by the id.
    """
    return build(read_catalog(catalogs), name)


def read_with(path: Path, options: dict[str, Any]) -> xr.DataArray:
    """Read a file with options that came as data."""
    for option, value in options.items():
        if option not in READ_OPTIONS:
            raise unknown("reading option", option, READ_OPTIONS)
        several = option in ("columns", "missing") and isinstance(value, list)
        if not several and not isinstance(value, str | int | float):
            raise ShockdiagError(
                f"The reading option {option} must be text or a number, not {value!r}."
            )
    return read_series(path, **options)


def build(catalog: Catalog, name: str) -> xr.DataArray:
    """Build an entry."""
    entry = catalog.entry(name)
    parts = [_read_part(catalog, part, entry.frequency, entry.kind) for part in entry.parts]
    series = combine(parts)
    if entry.recipe == "factors":
        series = factors(series, entry.count, sample=entry.sample or None)
    elif entry.recipe == "var-shock":
        series = var_shocks(series, entry.lags, sample=entry.sample or None)
        series = series.copy(data=series.values / np.nanstd(series.values, axis=0))
        series = series if entry.keep else series.isel(series=[0])
    series = select(series, entry.keep) if entry.keep else series
    series = series.isel(
        time=kept_periods(series.indexes["time"], entry.frequency, (entry.start, entry.end))
    )
    if series.sizes["series"] == 1:
        series = series.assign_coords(series=np.array([name], object))
    record = {
        "id": name,
        "citation": entry.citation,
        "reconstruction": entry.reconstruction,
        "series": names_of(series),
    }
    series.attrs = {"frequency": entry.frequency, "sources": [record, *sources_of(*parts)]}
    return series


def _read_part(catalog: Catalog, part: Part, frequency: str, kind: str) -> xr.DataArray:
    path = locate(catalog.files[part.file])
    series = read_with(path, part.read)
    attrs = series.attrs
    if part.divide_by:
        series = series / read_with(path, part.read | {"columns": part.divide_by}).values
    for step in part.steps:
        series = _apply(step, series.assign_attrs(attrs), frequency).drop_vars(
            fred.CODE, errors="ignore"
        )
        attrs = attrs | {"frequency": series.attrs.get("frequency", attrs["frequency"])}
    series = series.assign_attrs(attrs)
    if part.names:
        if len(part.names) != series.sizes["series"]:
            raise ShockdiagError(f"{part.names} must give one name for each column of {path.name}.")
        series = series.assign_coords(series=np.array(part.names, object))
    if frequency == periods.EVENT:
        return series
    return to_frequency(series, frequency, "sum" if kind == "shock" else "mean")


def _apply(step: str, series: xr.DataArray, frequency: str) -> xr.DataArray:
    if step == "log":
        return series.copy(data=np.log(series.where(series > 0).values))
    if step == "percent":
        return 100 * series
    if step == "difference":
        return series - series.shift(time=1)
    if step == "blank-is-zero":
        return series.fillna(0)
    returns = _apply("difference", _apply("log", series, frequency), frequency)
    return _apply(
        "log", to_frequency((returns**2).assign_attrs(series.attrs), frequency, "sum"), frequency
    )
