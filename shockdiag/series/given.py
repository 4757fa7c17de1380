"""The regressors that a shock carries, because it was made orthogonal to them.

They travel as coordinates, which xarray keeps through selection, arithmetic and storage. Each
regressor is a coordinate over time, named ``given_<set>_<regressor>``, and the coordinate
``given_set`` names each series' set. A set's name is a hash of its contents, so that shocks from
one VAR share one copy and shocks from different VARs never clash.
"""

import hashlib
import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core import Array
from shockdiag.core.prepare import regressor_basis
from shockdiag.errors import ShockdiagError

SET = "given_set"
EXPORT_MARK = "__given"
"""In an exported table, column ``x__given1`` holds the first regressor of the shock ``x``."""

_COORDINATE = re.compile(r"given_([0-9a-f]{12})_(.*)", re.DOTALL)


def set_names(series: xr.DataArray) -> Array:
    """Return the name of each series' set of regressors; blank where it has none."""
    if SET not in series.coords:
        return np.full(series.sizes["series"], "", object)
    names = np.broadcast_to(series[SET].values, series.sizes["series"])
    return np.where(pd.isna(names), "", names).astype(object)


def _coordinates(series: xr.DataArray) -> dict[str, dict[str, Array]]:
    found: dict[str, dict[str, Array]] = {}
    for key, coordinate in series.coords.variables.items():
        if match := _COORDINATE.fullmatch(str(key)):
            found.setdefault(match[1], {})[match[2]] = coordinate.values
    return found


def _lost(shock: str) -> ShockdiagError:
    return ShockdiagError(
        f"An xarray operation has parted {shock} from the regressors that it was made orthogonal "
        "to, or mixed it with another shock's, and its p-value could be wrong. Select without "
        "drop=True and join with shockdiag.combine; or use reset_coords(drop=True) and pass given=."
    )


def regressor_sets(series: xr.DataArray) -> dict[str, pd.DataFrame]:
    """Return the sets that these series use, each as a table over their periods."""
    names, found = set_names(series), _coordinates(series)
    used = [name for name in pd.unique(names) if name]
    for name in used:
        if name not in found or any(values.ndim != 1 for values in found[name].values()):
            raise _lost(series["series"].values[names == name][0])
    return {name: pd.DataFrame(found[name], series.indexes["time"]) for name in used}


def with_owners(series: xr.DataArray) -> xr.DataArray:
    """Say again whose regressors are whose, where xarray has dropped or broadcast `SET`.

    A series owns the set that it is exactly orthogonal to. If there is none, nothing can tell.
    """
    if (SET in series.coords and series[SET].ndim) or not (found := _coordinates(series)):
        return series
    owners = np.full(series.shape[1], "", object)
    for name, columns in found.items() if not series.chunks else ():
        regressors = np.column_stack(list(columns.values()))
        rows = np.asarray(
            np.isfinite(regressors).all(axis=1) & np.isfinite(series.values).any(axis=1)
        )
        if rows.sum() > regressors.shape[1] + 1:
            x = series.values[rows] - series.values[rows].mean(axis=0)
            explained = regressor_basis(regressors, rows)[rows].T @ x
            owners[(explained**2).sum(axis=0) <= 1e-14 * (x**2).sum(axis=0)] = name
    if not owners.all():
        raise _lost(series["series"].values[owners == ""][0])
    return series.assign_coords({SET: ("series", owners)})


def without_regressors(series: xr.DataArray) -> xr.DataArray:
    """Drop the carried regressors."""
    return series.drop_vars(
        [key for key in series.coords if key == SET or _COORDINATE.match(str(key))]
    )


def with_sets(series: xr.DataArray, names: Array, sets: dict[str, pd.DataFrame]) -> xr.DataArray:
    """Attach tables of regressors, which have a row for each row of the series."""
    series = without_regressors(series)
    used = [name for name in pd.unique(names) if name]
    if not used:
        return series
    coordinates = {
        f"given_{name}_{str(column).replace('/', '_')}": ("time", values.to_numpy(float))
        for name in used
        for column, values in sets[name].items()
    }
    return series.assign_coords({SET: ("series", names), **coordinates})


def add_regressors(
    series: xr.DataArray, regressors: pd.DataFrame, shocks: Collection[str] | None = None
) -> xr.DataArray:
    """Make some shocks, or all, carry these regressors beside any that they carry already."""
    names, sets = set_names(series), regressor_sets(series)
    chosen = np.ones(len(names), bool) if shocks is None else series.indexes["series"].isin(shocks)
    for old in pd.unique(names[chosen]):
        columns = [sets[old].to_numpy()] if old else []
        values = np.column_stack([*columns, regressors.to_numpy(float)])
        labels = [*(sets[old].columns if old else []), *map(str, regressors.columns)]
        if len({label.replace("/", "_") for label in labels}) < len(labels):
            labels = [f"{number}.{label}" for number, label in enumerate(labels, start=1)]
        contents = values.tobytes() + series["time"].values.tobytes() + repr(labels).encode()
        new = hashlib.sha256(contents).hexdigest()[:12]
        sets[new] = pd.DataFrame(values, columns=labels)
        names[chosen & (names == old)] = new
    return with_sets(series, names, sets)
