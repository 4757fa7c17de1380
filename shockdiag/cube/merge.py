"""Joining cubes from separate runs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core.status import Status
from shockdiag.cube.schema import CUBE_VARIABLES, DATES, PAIR, as_cube, attrs_of, loaded_if_small
from shockdiag.errors import ShockdiagError, listing
from shockdiag.series.labelled import sources_of

_NOT_SCREENED = {
    "status": int(Status.NOT_SCREENED),
    "reason": "the pair was in none of the merged runs",
}


def merge_cubes(cubes: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join cubes that hold different pairs, tested in the same way.

    Parameters
    ----------
    cubes : iterable of xarray.Dataset
        Cubes with the same settings, frequency and sample restrictions.

    Returns
    -------
    xarray.Dataset
        A cube of all their shocks and control sets. A pair that no cube holds has the status
        ``not_screened``.

    Raises
    ------
    ShockdiagError
        If the settings differ, a pair is in two cubes, or one name stands for different data.
    """
    parts = [loaded_if_small(as_cube(cube)) for cube in cubes]
    if not parts:
        raise ShockdiagError("There are no cubes to merge. Pass a list of them.")
    for part in parts[1:]:
        _require_same_settings(parts[0], part)
    _require_distinct_pairs(parts)

    labels = {dim: pd.unique(np.concatenate([part[dim].values for part in parts])) for dim in PAIR}
    fills = {
        name: _NOT_SCREENED.get(name, variable.fill)
        for name, variable in CUBE_VARIABLES.items()
        if name not in DATES
    }
    merged, *others = (part.reindex(labels, fill_value=fills) for part in parts)
    for other in others:
        merged = merged.where(other["status"] == Status.NOT_SCREENED, other)
    for name in CUBE_VARIABLES.keys() & merged.data_vars.keys():
        merged[name].attrs = attrs_of(name)
    notes = [note for part in parts for note in part.attrs["notes"]]
    return merged.assign_attrs(
        parts[0].attrs, sources=sources_of(*parts), notes=list(dict.fromkeys(notes))
    )


def _how_tested(cube: xr.Dataset) -> dict[str, Any]:
    if "settings" not in cube.attrs:
        raise ShockdiagError(
            "A cube has lost its attributes, so its settings cannot be checked. Copy them back."
        )
    return {
        **cube.attrs["settings"],
        "bandwidths": cube["bandwidth"].values.tolist(),
        "frequency": cube.attrs["frequency"],
        "sample": cube.attrs["restrictions"],
        "variables": sorted(map(str, cube.data_vars)),
        "windows": cube["window"].values.tolist() if "window" in cube.coords else [],
    }


def _require_same_settings(one: xr.Dataset, other: xr.Dataset) -> None:
    first, second = _how_tested(one), _how_tested(other)
    for name, value in first.items():
        if second.get(name) != value:
            raise ShockdiagError(
                f"The cubes differ in {name}: {value} against {second.get(name)}. Screen again "
                "with the same settings."
            )


def _require_distinct_pairs(parts: list[xr.Dataset]) -> None:
    columns = ["status", "shock_checksum", "control_checksum"]
    tables = (part[columns].isel(window=0, missing_dims="ignore").to_dataframe() for part in parts)
    pairs = pd.concat(tables).reset_index()
    pairs = pairs[pairs["status"] != Status.NOT_SCREENED]
    if len(repeated := pairs[pairs.duplicated(list(PAIR))]):
        names = listing((repeated["shock"] + " × " + repeated["control_set"]), 4)
        raise ShockdiagError(f"More than one cube holds {names}. Drop or rename the repeats.")
    for dim, checksum in zip(PAIR, columns[1:], strict=True):
        versions = pairs.groupby(dim)[checksum].nunique()
        if (versions > 1).any():
            raise ShockdiagError(
                f"{listing(versions.index[versions > 1], 4)} stands for different data in "
                "different "
                "cubes. Give each version its own name."
            )
