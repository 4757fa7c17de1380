"""The cube's layout and attributes. Its variables are declared in `shockdiag.core.variables`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from shockdiag.core import Array
from shockdiag.core.settings import EXTRA_TESTS, Settings
from shockdiag.core.status import Status
from shockdiag.core.variables import VARIABLES, Variable, variables_for
from shockdiag.errors import ShockdiagError, listing

CUBE_FORMAT = "shockdiag cube"
CUBE_VERSION = 1
_LOADED_BYTES = 200_000_000

PAIR = ("shock", "control_set")
DATES = ("start", "end")

CHECKSUMS = {
    "shock_checksum": Variable("hash of the shock and its regressors", dtype="int64", fill=0),
    "control_checksum": Variable("hash of the control set", dtype="int64", fill=0),
}
CUBE_VARIABLES = VARIABLES | CHECKSUMS


def dims_of(name: str) -> tuple[str, ...]:
    """Return a variable's dimensions."""
    return (*PAIR, "bandwidth") if CUBE_VARIABLES[name].by_bandwidth else PAIR


def attrs_of(name: str) -> dict[str, Any]:
    """Return a variable's attributes."""
    attrs: dict[str, Any] = {"long_name": CUBE_VARIABLES[name].description}
    if name == "status":
        attrs["flag_values"] = [status.value for status in Status]
        attrs["flag_meanings"] = " ".join(status.name.lower() for status in Status)
    return attrs


def bandwidth_labels(bandwidths: Sequence[float | str]) -> Array:
    """Return the bandwidth coordinate: numbers, or numbers and the names of rules."""
    return np.array(bandwidths, object if any(isinstance(m, str) for m in bandwidths) else float)


def describe_settings(settings: Settings) -> dict[str, Any]:
    """Return the settings as plain JSON."""
    described = asdict(settings)
    del described["parts"]
    return described | {
        "bandwidths": list(settings.bandwidths),
        "filter_persistent": bool(settings.filter_persistent),
        "extra_tests": [test for test in EXTRA_TESTS if test in settings.parts],
    }


def graph_names(cube: xr.Dataset) -> list[str]:
    """Name each variable's Dask graph, to tell later whether the cube has been altered."""
    return [
        variable.data.name if variable.chunks else "loaded" for variable in cube.data_vars.values()
    ]


def reconstructions(cube: xr.Dataset) -> set[str]:
    """Return the shocks that the catalog rebuilt, because their authors' series are not public."""
    sources = cube.attrs.get("sources", [])
    return {name for source in sources if source.get("reconstruction") for name in source["series"]}


def loaded_if_small(cube: xr.Dataset) -> xr.Dataset:
    """Compute a lazy cube once, if it fits easily in memory."""
    return cube.compute() if cube.nbytes <= _LOADED_BYTES else cube


def as_cube(cube: object) -> xr.Dataset:
    """Check that this is a cube, and restore the dimensions that a selection has dropped."""
    needed = {*variables_for(Settings(())), *PAIR, "bandwidth"}
    if not isinstance(cube, xr.Dataset) or not needed <= {*cube.variables}:
        raise ShockdiagError(
            "This is not a whole cube. Pass the Dataset that screen or open_cube returns, with all "
            "its variables, and select without drop=True."
        )
    if other := set(cube["robust"].dims) - {*PAIR, "window", "bandwidth"}:
        raise ShockdiagError(
            f"A cube has no dimension {listing(other)}. Select with lists of labels, and join "
            "with merge_cubes."
        )
    if not cube["robust"].size:
        raise ShockdiagError("The cube is empty. Check the selection.")
    for dim in ("bandwidth", *reversed(PAIR)):
        if dim not in cube.dims and dim in cube.coords:
            names = [name for name in CUBE_VARIABLES if name in cube and dim in dims_of(name)]
            label = cube[dim].item()
            cube = cube.drop_vars(dim)
            cube = cube.assign({name: cube[name].expand_dims(dim) for name in names})
            cube = cube.assign_coords({dim: bandwidth_labels([label])})
    return cube.transpose(*PAIR, ..., "bandwidth", missing_dims="ignore")
