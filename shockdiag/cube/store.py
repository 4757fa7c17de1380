"""Cubes and panels in zarr. Every quirk of the format is handled here."""

import hashlib
import itertools
import json
import uuid
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
import zarr
from dask.delayed import Delayed, delayed

from shockdiag.core import Array
from shockdiag.core.bandwidths import RULES
from shockdiag.cube import schema
from shockdiag.cube.blocks import block_size
from shockdiag.cube.scheduler import active_client, run_tasks
from shockdiag.cube.schema import CUBE_FORMAT, CUBE_VERSION, PAIR
from shockdiag.cube.staging import ONE_OFF, RESUMABLE, UNFINISHED, Location, Stage, staged
from shockdiag.errors import ShockdiagError
from shockdiag.files import PathLike
from shockdiag.series.panel import PANEL_FORMAT, PANEL_VERSION, is_panel

_VERSIONS = {CUBE_FORMAT: CUBE_VERSION, PANEL_FORMAT: PANEL_VERSION}
_TIME_ATTRS = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_LAID_OUT = "laid-out"


def save_cube(
    cube: xr.Dataset, path: PathLike, *, overwrite: bool = False, progress: bool = False
) -> None:
    """Save a cube as a zarr store, computing it block by block if it is lazy.

    The store appears only when it is whole. If the process dies, the same call finishes the job
    and redoes only the unfinished blocks; if the job was already finished, it does nothing.

    Parameters
    ----------
    cube : xarray.Dataset
        From `screen`, `merge_cubes` or `open_cube`. A lazy cube runs on the current Dask
        scheduler, which is the active ``distributed.Client`` if there is one.
    path : str or path
        A folder, or an fsspec URL.
    overwrite : bool
        Whether to replace another cube, or discard another job's unfinished work. Anything that is
        not a cube is never replaced.
    progress : bool
        Whether to show a progress bar.
    """
    fresh_from_screen = isinstance(cube, xr.Dataset) and cube.encoding.get(
        "screen_graph"
    ) == schema.graph_names(cube)
    cube = schema.as_cube(cube)
    if cube.attrs.get("format") != CUBE_FORMAT:
        raise ShockdiagError(
            "The cube has lost its attributes, and with them its settings. Copy them from the "
            "original."
        )
    place = Location(path)
    job = fingerprint(cube) if fresh_from_screen else _unique_job()
    if not overwrite and place.attrs().get("job") == job:
        return
    if cube["bandwidth"].dtype == object:
        cube = cube.assign_coords(
            bandwidth=np.array([str(m) for m in cube["bandwidth"].values], object)
        )
    _save(cube, place, job, overwrite, progress)


def open_cube(path: PathLike) -> xr.Dataset:
    """Open a saved cube.

    Parameters
    ----------
    path : str or path
        The store, or an fsspec URL.

    Returns
    -------
    xarray.Dataset
        The cube: in memory up to 200 MB, and Dask-backed beyond.
    """
    cube = _open(path, CUBE_FORMAT)
    if cube["bandwidth"].dtype == object:
        labels = [m if m in RULES else float(m) for m in cube["bandwidth"].values]
        cube = cube.assign_coords(bandwidth=schema.bandwidth_labels(labels))
    known = [name for name in schema.CUBE_VARIABLES if name in cube]
    cube = cube[known + [name for name in cube.data_vars if name not in known]]
    return schema.loaded_if_small(cube)


def save_panel(panel: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Save a panel as a zarr store, block by block if its shocks are lazy.

    Parameters
    ----------
    panel : xarray.Dataset
        From `build_panel`.
    path : str or path
        A folder, or an fsspec URL.
    overwrite : bool
        Whether to replace another panel. Anything that is not a panel is never replaced.
    """
    if not is_panel(panel):
        raise ShockdiagError("This is not a panel. Make one with build_panel.")
    _save(panel, Location(path), _unique_job(), overwrite, progress=False)


def open_panel(path: PathLike) -> xr.Dataset:
    """Open a saved panel, leaving its shocks on disk.

    Parameters
    ----------
    path : str or path
        The store, or an fsspec URL.

    Returns
    -------
    xarray.Dataset
        The panel, with Dask-backed shocks, so that `screen` gives a lazy cube.
    """
    panel = _open(path, PANEL_FORMAT)
    return panel.assign(controls=panel["controls"].compute(), given=panel["given"].compute())


def _open(path: PathLike, kind: str) -> xr.Dataset:
    place = Location(path)
    attrs = place.attrs()
    if attrs.get(UNFINISHED) or (not attrs and place.fs.exists(place.partial)):
        raise ShockdiagError(
            f"{path} is unfinished. Repeat the command that was writing it to finish it."
        )
    if attrs.get("format") != kind:
        found = (
            f"a {attrs['format']}" if attrs.get("format") in list(_VERSIONS) else "no such store"
        )
        raise ShockdiagError(f"Expected a {kind} at {path}, and found {found}. Check the path.")
    if attrs.get("schema_version") not in range(1, _VERSIONS[kind] + 1):
        raise ShockdiagError(
            f"{path} has format version {attrs.get('schema_version')}, and this release reads up "
            f"to {_VERSIONS[kind]}. Upgrade shockdiag."
        )
    dates = xr.coders.CFDatetimeCoder(time_unit="s")
    stored: xr.Dataset = xr.open_zarr(
        place.readable(), consolidated=False, decode_times=dates
    ).drop_encoding()
    stored.attrs.pop("job", None)
    text = [name for name, variable in stored.variables.items() if variable.dtype.kind in "OTU"]
    for name in text:
        variable = stored.variables[name]
        values = variable.values if name in stored.coords else variable.data
        stored[name] = xr.Variable(variable.dims, values.astype(object), variable.attrs)
    return stored.assign_coords(
        {name: coord.variable.compute() for name, coord in stored.coords.items() if coord.chunks}
    )


def _unique_job() -> str:
    """Name a job whose inputs cannot be hashed, and which therefore starts afresh each time."""
    return f"{ONE_OFF}-{uuid.uuid4().hex[:16]}"


def fingerprint(cube: xr.Dataset) -> str:
    """Hash all that decides a lazy cube. This reads the shocks once, and tests nothing."""
    digest = hashlib.sha256(json.dumps(cube.attrs, sort_keys=True).encode())
    digest.update(repr((cube["status"].chunks, [list(cube[dim].values) for dim in PAIR])).encode())
    for hashes in cube[list(schema.CHECKSUMS)].compute().data_vars.values():
        digest.update(hashes.values.tobytes())
    return f"{RESUMABLE}-{digest.hexdigest()[:16]}"


def _save(data: xr.Dataset, place: Location, job: str, overwrite: bool, progress: bool) -> None:
    if place.url.startswith("memory://") and active_client() is not None:
        raise ShockdiagError(
            "Workers cannot share a memory:// store. Save to a folder that they all see."
        )
    data = data.drop_encoding()
    size = block_size(
        data.sizes["shock"], data.sizes.get("time", 1), data.sizes.get("bandwidth", 1)
    )
    lazy = [
        name
        for name, variable in data.data_vars.items()
        if variable.chunks and "shock" in variable.dims
    ]
    if lazy:
        size = max(data[lazy[0]].chunksizes["shock"])
    split = {"shock": size if lazy else max(size, 2000)} | (
        {} if is_panel(data) else {"control_set": 1}
    )
    try:
        with staged(place, data.attrs["format"], job, overwrite=overwrite) as (stage, done):
            if _LAID_OUT not in done:
                _lay_out(data, lazy, split, stage.store)
                stage.mark(_LAID_OUT)
            tasks = _block_tasks(data, lazy, split, stage)
            left = [task for mark, task in tasks.items() if mark not in done]
            run_tasks(left, progress=progress, done=len(tasks) - len(left))
            zarr.open_group(stage.store, mode="r+").attrs.put({**data.attrs, "job": job})
    except OSError as error:
        raise ShockdiagError(
            f"Writing {place.name} failed: {error}. What was there is intact; fix the cause and "
            "repeat the command."
        ) from error


def _stored_values(values: Any) -> Any:
    """Store dates as whole seconds, in the same way for the layout and for each block."""
    return values.astype("datetime64[s]").astype("int64") if values.dtype.kind == "M" else values


def _lay_out(data: xr.Dataset, lazy: list[Hashable], split: Mapping[str, int], store: str) -> None:
    """Write the metadata and all that is in memory, and leave room for the lazy variables."""
    variables, encoding = {}, {}
    for name, variable in data.variables.items():
        values = variable.data if name in lazy else variable.values
        if variable.dtype.kind in "OTU":
            # xarray would compute a lazy text variable just to learn its type.
            values = np.full(variable.shape, "", object) if name in lazy else values.astype(object)
            values = values if values.size else values.astype(np.dtypes.StringDType())
        attrs = variable.attrs | (_TIME_ATTRS if variable.dtype.kind == "M" else {})
        variables[name] = xr.Variable(variable.dims, _stored_values(values), attrs)
        by_block = split if name in data.data_vars else {}
        chunks = [max(1, by_block.get(str(dim), size)) for dim, size in variable.sizes.items()]
        encoding[name] = {"chunks": chunks} | (
            {"fill_value": -1} if variables[name].dtype.kind == "i" else {}
        )
    layout = xr.Dataset(variables, attrs={"format": data.attrs["format"], UNFINISHED: True})
    layout.set_coords(list(data.coords)).to_zarr(
        store,
        mode="w",
        compute=False,
        consolidated=False,
        zarr_format=3,
        encoding=encoding,
        safe_chunks=False,
    )


def _block_tasks(
    data: xr.Dataset, lazy: list[Hashable], split: Mapping[str, int], stage: Stage
) -> dict[str, Delayed]:
    """Make a task that writes all variables of a block, for each block, keyed by its mark."""
    if not lazy:
        return {}
    variables = {str(name): data[name].variable for name in lazy}
    pieces = {
        name: variable.chunk(
            {dim: split.get(str(dim), -1) for dim in variable.dims}
        ).data.to_delayed(optimize_graph=False)
        for name, variable in variables.items()
    }
    tasks = {}
    for block in itertools.product(
        *(range(-(-data.sizes[dim] // size)) for dim, size in split.items())
    ):
        at = dict(zip(split, block, strict=True))
        names = [
            n for n, v in variables.items() if all(dim in v.dims or not i for dim, i in at.items())
        ]
        indexes = {
            name: tuple(at.get(str(dim), 0) for dim in variables[name].dims) for name in names
        }
        mark = ".".join(map(str, block))
        values = {name: pieces[name][index] for name, index in indexes.items()}
        tasks[mark] = delayed(_write_block, pure=False)(stage, mark, indexes, values)
    return tasks


def _write_block(
    stage: Stage, mark: str, indexes: Mapping[str, tuple[int, ...]], values: Mapping[str, Array]
) -> None:
    for name, block in values.items():
        array = zarr.open_array(stage.store, path=name, mode="r+", zarr_format=3)
        array.set_block_selection(indexes[name], _stored_values(block))
    stage.mark(mark)
