"""Gathering whatever users pass as shocks, controls and regressors into a panel."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from shockdiag.errors import ShockdiagError, unknown, warn
from shockdiag.series import fred
from shockdiag.series import given as carried
from shockdiag.series.align import align, join
from shockdiag.series.describe import shock_doubts
from shockdiag.series.factors import factors
from shockdiag.series.frequency import common_grid, rows_for
from shockdiag.series.labelled import SeriesLike, as_series, names_of, sources_of
from shockdiag.series.panel import (
    OWN_PAST,
    PANEL_FORMAT,
    PANEL_VERSION,
    assemble,
    controls_of,
    is_panel,
    shocks_of,
)
from shockdiag.series.spans import Span, Spans, as_spans, kept_periods, span_name

Shocks: TypeAlias = SeriesLike | Sequence[SeriesLike] | Mapping[str, SeriesLike]
Controls: TypeAlias = SeriesLike | str | Mapping[str, SeriesLike | str]
Given: TypeAlias = SeriesLike | Mapping[str, SeriesLike]

_WHOLE_DATABASE = 40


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
        Spans to treat as missing, such as ``["2008-09:2009-06", "covid"]``; the latter is
        2020-03 to 2020-12. A lone date is one period.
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

    on_one_grid, aligned, changes = align(pieces, list(dated.values()))
    joined = join(on_one_grid)
    sets |= dict(zip(dated, aligned, strict=True))
    frequency = joined.attrs["frequency"]
    ends = [common_grid([(piece, "sum")], frequency)[[0, -1]] for piece in pieces]
    spans = np.repeat(ends, [piece.shape[1] for piece in pieces], axis=0)
    panel = assemble(joined, sets, spans)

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
