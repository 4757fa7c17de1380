"""The panel: shocks, control sets and given regressors on one run of periods."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core import Array
from shockdiag.errors import ShockdiagError, unknown, warn
from shockdiag.series import fred, periods
from shockdiag.series import given as carried
from shockdiag.series.align import align, descriptions_of, join, to_frequency
from shockdiag.series.describe import shock_doubts
from shockdiag.series.factors import factors
from shockdiag.series.labelled import SeriesLike, as_series, names_of, new_series, sources_of
from shockdiag.series.spans import Span, Spans, as_spans, kept_periods, span_name

PANEL_FORMAT = "shockdiag panel"
PANEL_VERSION = 1
OWN_PAST = "own-past"
"""In place of a control set, tests each shock against its own past."""

Shocks: TypeAlias = SeriesLike | Sequence[SeriesLike] | Mapping[str, SeriesLike]
Controls: TypeAlias = SeriesLike | str | Mapping[str, SeriesLike | str]
Given: TypeAlias = SeriesLike | Mapping[str, SeriesLike]

_WHOLE_DATABASE = 40


def is_panel(data: object) -> bool:
    """Whether this is a panel."""
    return isinstance(data, xr.Dataset) and data.attrs.get("format") == PANEL_FORMAT


def build_panel(
    shocks: Shocks,
    controls: Controls | None = None,
    *,
    given: Given | None = None,
    sample: Span | None = None,
    exclude: Spans | None = None,
    common_sample: bool = False,
) -> xr.Dataset:
    """Align shocks and control sets in one Dataset, which can be saved and screened.

    Parameters
    ----------
    shocks : DataArray, Dataset, DataFrame, Series, a list or mapping of them, or a panel
        Dask-backed shocks stay lazy. A mapping's keys name its single series.
    controls : one set, or a mapping of name to set, optional
        A set is any dated pandas or xarray object, or ``"own-past"`` for each shock's own lags. A
        whole FRED-MD or FRED-QD file stands for its eight factors. By default, a panel's own.
    given : regressors, or a mapping of a shock's name to its regressors, optional
        What the shocks were already made orthogonal to, dated as in that regression. Shocks from
        `var_shocks` and `purge` bring their own.
    sample : str or pair of dates, optional
        The periods to keep, such as ``"1990-01:2007-12"``.
    exclude : str or list of str, optional
        Spans to treat as missing. ``"covid"`` is 2020-03 to 2020-12.
    common_sample : bool
        Whether to keep only the periods in which every shock and control is observed. This reads
        lazy shocks once.

    Returns
    -------
    xarray.Dataset
        ``shocks`` (time, shock), ``controls`` (time, control_set, control) and ``given`` (time,
        regressor_set, regressor), at the coarsest of the inputs' frequencies.
    """
    earlier: dict[str, Any] = {}
    if isinstance(shocks, xr.Dataset) and is_panel(shocks):
        earlier = shocks.attrs
        controls = controls_of(shocks) if controls is None else controls
    pieces = with_given(shock_pieces(shocks), given)
    notes = list(earlier.get("notes", []))
    sets = control_sets({} if controls is None else controls, notes)
    dated = {name: array for name, array in sets.items() if array is not None}

    ends = pd.Index(np.concatenate([piece["time"].values[[0, -1]] for piece in pieces]))
    pieces, aligned, changes = align(pieces, list(dated.values()))
    joined = join(pieces)
    sets |= dict(zip(dated, aligned, strict=True))
    frequency = joined.attrs["frequency"]
    panel = _assemble(joined, sets)

    kept = kept_periods(panel.indexes["time"], frequency, sample, exclude)
    if not kept.any():
        raise ShockdiagError("The sample and exclusions leave no period of the data. Widen them.")
    if not kept.all():
        mask = xr.DataArray(kept, dims="time")
        panel = panel.assign(
            shocks=panel["shocks"].where(mask), controls=panel["controls"].where(mask)
        )
        panel = panel.isel(time=slice(kept.argmax(), len(kept) - kept[::-1].argmax()))
    if not earlier and not joined.chunks:
        notes += map(warn, shock_doubts(panel["shocks"].rename(shock="series")))
    if common_sample:
        panel["shocks"] = panel["shocks"].where(_common_periods(panel))
    restrictions = [
        *earlier.get("restrictions", []),
        *([] if sample is None else [f"sample {span_name(sample)}"]),
        *(f"exclude {span_name(span)}" for span in as_spans(exclude)),
        *(["common sample"] if common_sample else []),
    ]
    return panel.assign_attrs(
        format=PANEL_FORMAT,
        schema_version=PANEL_VERSION,
        frequency=frequency,
        shock_span=earlier.get("shock_span")
        or [str(end) for end in periods.period_starts(ends, frequency).sort_values()[[0, -1]]],
        restrictions=list(dict.fromkeys(restrictions)),
        sources=sources_of(joined, *aligned),
        notes=list(dict.fromkeys(notes + changes)),
    )


def shock_pieces(shocks: Shocks) -> list[xr.DataArray]:
    """Return whatever was passed as shocks as a list of standard series."""
    if isinstance(shocks, xr.Dataset):
        return [shocks_of(shocks) if is_panel(shocks) else as_series(shocks, "shock")]
    if isinstance(shocks, Mapping):
        pieces = [renamed(as_series(piece, "shock"), str(name)) for name, piece in shocks.items()]
    else:
        pieces = [
            as_series(piece, "shock")
            for piece in (shocks if isinstance(shocks, list | tuple) else [shocks])
        ]
    if not pieces:
        raise ShockdiagError("There are no shocks. Pass at least one.")
    return pieces


def renamed(series: xr.DataArray, name: str) -> xr.DataArray:
    """Name a single series, or prefix the names of several."""
    old = names_of(series)
    new = [name] if len(old) == 1 else [f"{name} {label}" for label in old]
    lookup = dict(zip(old, new, strict=True))
    sources = [
        source | {"series": [lookup.get(label, label) for label in source["series"]]}
        if "series" in source
        else source
        for source in sources_of(series)
    ]
    return series.assign_coords(series=np.array(new, object)).assign_attrs(sources=sources)


def control_sets(controls: Controls, notes: list[str]) -> dict[str, xr.DataArray | None]:
    """Return whatever was passed as controls as named series; None stands for the own past."""
    if isinstance(controls, str):
        controls = {controls: controls}
    elif isinstance(controls, xr.Dataset) or not isinstance(controls, Mapping):
        controls = {"controls": controls}
    sets: dict[str, xr.DataArray | None] = {}
    for name, data in controls.items():
        array = (
            None
            if isinstance(data, str) and data == OWN_PAST
            else as_series(data, str(name)).compute()
        )
        if array is not None and fred.CODE in array.coords and array.shape[1] >= _WHOLE_DATABASE:
            notes.append(
                warn(
                    f"{name}: its {array.shape[1]} series were transformed by their codes and "
                    "reduced to 8 factors."
                )
            )
            array = factors(array)
        sets[str(name)] = array
    return sets


def with_given(pieces: list[xr.DataArray], given: Given | None) -> list[xr.DataArray]:
    """Make all shocks, or those that `given` names, carry its regressors."""
    if given is None:
        return pieces
    by_shock = isinstance(given, Mapping) and not isinstance(given, xr.Dataset)
    shared: dict[int, tuple[SeriesLike, list[str] | None]] = {} if by_shock else {0: (given, None)}
    if by_shock:
        known = dict.fromkeys(name for piece in pieces for name in names_of(piece))
        for name, regressors in given.items():
            if str(name) not in known:
                raise unknown("shock", name, known)
            names = shared.setdefault(id(regressors), (regressors, []))[1]
            assert names is not None
            names.append(str(name))
    for regressors, names in shared.values():
        array = as_series(regressors, "given")
        for number, piece in enumerate(pieces):
            if names is None or piece.indexes["series"].isin(names).any():
                pieces[number] = carried.add_regressors(piece, rows_for(piece, array), names)
    return pieces


def rows_for(shocks: xr.DataArray, regressors: xr.DataArray) -> pd.DataFrame:
    """Return the regressors with a row for each row of the shocks."""
    frequency, times = shocks.attrs["frequency"], shocks.indexes["time"]
    if regressors.indexes["time"].equals(times):
        return regressors.to_pandas()
    if periods.EVENT in (frequency, regressors.attrs["frequency"]):
        if frequency != regressors.attrs["frequency"] or regressors.indexes["time"].has_duplicates:
            raise ShockdiagError(
                "An event-dated shock needs regressors dated by the same events, and the reverse. "
                "Date them alike, or sum the shock to periods first with to_frequency."
            )
        return regressors.to_pandas().reindex(times)
    return to_frequency(regressors, frequency, "mean").to_pandas().reindex(times)


def _padded(tables: Sequence[pd.DataFrame], rows: int) -> tuple[Array, Array]:
    """Stack tables of different widths as (time, table, column), with blank names for padding."""
    width = max((table.shape[1] for table in tables), default=0)
    values = np.full((rows, len(tables), width), np.nan)
    names = np.full((len(tables), width), "", object)
    for number, table in enumerate(tables):
        values[:, number, : table.shape[1]] = table.to_numpy(float)
        names[number, : table.shape[1]] = [str(name) or "unnamed" for name in table.columns]
    return values, names


def _assemble(shocks: xr.DataArray, sets: Mapping[str, xr.DataArray | None]) -> xr.Dataset:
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
            "control_set": np.array(list(sets), object),
            "control_name": (("control_set", "control"), control_names),
            "control_description": (("control_set", "control"), descriptions),
            "regressor_set": np.array(list(regressor_sets), object),
            "regressor_name": (("regressor_set", "regressor"), regressor_names),
        },
    )


def _common_periods(panel: xr.Dataset) -> xr.DataArray:
    common = panel["shocks"].notnull().all("shock").compute()
    for values, names in (("controls", "control_name"), ("given", "regressor_name")):
        present = panel[values].notnull() | (panel[names] == "")
        common = common & present.all([dim for dim in present.dims if dim != "time"])
    if not common.any():
        raise ShockdiagError(
            "No period has every shock and control, so there is no common sample. Drop the "
            "shortest series, or let each pair use its own overlap."
        )
    return common


def shocks_of(panel: xr.Dataset) -> xr.DataArray:
    """Return a panel's shocks as series that carry their regressors."""
    attrs = {key: panel.attrs[key] for key in ("frequency", "sources")}
    shocks = as_series(panel["shocks"].assign_attrs(attrs), "shock")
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
