"""The panel: shocks, control sets and given regressors on one run of periods."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core import Array
from shockdiag.series import given as carried
from shockdiag.series.align import descriptions_of
from shockdiag.series.labelled import as_series, new_series

PANEL_FORMAT = "shockdiag panel"
PANEL_VERSION = 1
OWN_PAST = "own-past"
"""In place of a control set, tests each shock against its own past."""


def is_panel(data: object) -> bool:
    """Whether this is a panel."""
    return isinstance(data, xr.Dataset) and data.attrs.get("format") == PANEL_FORMAT


def _padded(tables: Sequence[pd.DataFrame], rows: int) -> tuple[Array, Array]:
    """Stack tables of different widths as (time, table, column), with blank names for padding."""
    width = max((table.shape[1] for table in tables), default=0)
    values = np.full((rows, len(tables), width), np.nan)
    names = np.full((len(tables), width), "", object)
    for number, table in enumerate(tables):
        values[:, number, : table.shape[1]] = table.to_numpy(float)
        names[number, : table.shape[1]] = [str(name) or "unnamed" for name in table.columns]
    return values, names


def assemble(
    shocks: xr.DataArray, sets: Mapping[str, xr.DataArray | None], spans: Array
) -> xr.Dataset:
    """Lay aligned series out as a panel.

    None in place of a set is the own past. `spans` has the first and last row of each shock's
    source, which bound its sample without its values being read.
    """
    times = shocks.indexes["time"]
    tables = [pd.DataFrame(index=times) if s is None else s.to_pandas() for s in sets.values()]
    controls, control_names = _padded(tables, len(times))
    descriptions = np.full(control_names.shape, "", object)
    for row, array in zip(descriptions, sets.values(), strict=True):
        if array is not None:
            row[: array.shape[1]] = descriptions_of(array)
    regressor_sets = carried.regressor_sets(shocks)
    regressors, regressor_names = _padded(list(regressor_sets.values()), len(times))
    return xr.Dataset(
        {
            "shocks": (("time", "shock"), shocks.data),
            "controls": (("time", "control_set", "control"), controls),
            "given": (("time", "regressor_set", "regressor"), regressors),
        },
        {
            "time": times.to_numpy(),
            "shock": shocks["series"].values,
            carried.SET: ("shock", carried.set_names(shocks)),
            "earliest": ("shock", spans[:, 0]),
            "latest": ("shock", spans[:, 1]),
            "control_set": np.array(list(sets), object),
            "control_name": (("control_set", "control"), control_names),
            "control_description": (("control_set", "control"), descriptions),
            "regressor_set": np.array(list(regressor_sets), object),
            "regressor_name": (("regressor_set", "regressor"), regressor_names),
        },
    )


def within_shocks(panel: xr.Dataset) -> Array:
    """Mark the periods in which some shock may be observed."""
    times = panel["time"].values
    return np.asarray(
        (times >= panel["earliest"].values.min()) & (times <= panel["latest"].values.max())
    )


def shocks_of(panel: xr.Dataset) -> xr.DataArray:
    """Return a panel's shocks as series that carry their regressors."""
    attrs = {key: panel.attrs[key] for key in ("frequency", "sources")}
    if len(rows := np.flatnonzero(within_shocks(panel))):
        panel = panel.isel(time=slice(rows[0], rows[-1] + 1))
    shocks = as_series(
        panel["shocks"].drop_vars(["earliest", "latest"]).assign_attrs(attrs), "shock"
    )
    sets = {}
    for name in panel["regressor_set"].values:
        table = panel["given"].sel(regressor_set=name).transpose("time", "regressor")
        columns = table["regressor_name"].values
        frame = pd.DataFrame(
            table.values[:, columns != ""], panel.indexes["time"], columns[columns != ""]
        )
        sets[name] = frame.reindex(shocks.indexes["time"])
    return carried.with_sets(shocks, carried.set_names(shocks), sets)


def controls_of(panel: xr.Dataset) -> dict[str, xr.DataArray | str]:
    """Return a panel's control sets. A set with no columns is the shock's own past."""
    sets: dict[str, xr.DataArray | str] = {}
    controls = panel["controls"]
    for one in (
        controls.transpose("control_set", ...) if "control_set" in controls.dims else [controls]
    ):
        names = one["control_name"].values
        used = names != ""
        array = new_series(
            one.values[:, used], one["time"], names[used], {"frequency": panel.attrs["frequency"]}
        )
        described = array.assign_coords(
            description=("series", one["control_description"].values[used])
        )
        sets[one["control_set"].item()] = described if used.any() else OWN_PAST
    return sets
