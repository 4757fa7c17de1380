"""Mapping the core over blocks of shocks and control sets."""

import dask.array
import numpy as np
import xarray as xr

from shockdiag.core import Array
from shockdiag.core.pairs import evaluate_pairs
from shockdiag.core.settings import Settings
from shockdiag.core.variables import empty_results, variables_for
from shockdiag.cube.checksums import checksums
from shockdiag.cube.schema import DATES, attrs_of, bandwidth_labels, dims_of
from shockdiag.errors import require_count
from shockdiag.series.given import SET
from shockdiag.series.periods import period_names
from shockdiag.threads import one_blas_thread

_BLOCK_CELLS = 4_000_000
_MOST_BLOCKS = 500


def block_size(shocks: int, periods: int, bandwidths: int = 1) -> int:
    """Choose the shocks in a block: enough to spread its overhead, few enough to fit in memory."""
    wanted = 32 if shocks <= 512 else max(2000, shocks // _MOST_BLOCKS)
    return max(1, min(wanted, _BLOCK_CELLS // max(periods, 10 * bandwidths)))


def lazy_cube(panel: xr.Dataset, used: slice, settings: Settings, chunks: int | None) -> xr.Dataset:
    """Build the graph that tests every pair of a panel, over the periods that any can use."""
    sizes = {**panel.sizes, "bandwidth": len(settings.bandwidths)}
    own = panel["shocks"].chunksizes.get("shock", ())
    if chunks is not None:
        size = require_count("chunks", chunks, 1)
    elif (
        own
        and len(own) <= 4 * _MOST_BLOCKS
        and max(own) * max(sizes["time"], 10 * sizes["bandwidth"]) <= 2 * _BLOCK_CELLS
    ):
        size = max(own)
    else:
        size = block_size(sizes["shock"], sizes["time"], sizes["bandwidth"])
    # A chunk across time or across a set's columns would give wrong numbers with no error.
    panel = panel.assign(shocks=panel["shocks"].chunk(time=-1, shock=size))
    set_numbers = panel.get_index("regressor_set").get_indexer(panel[SET].values)

    # Labels stay out of the graph: with them, building it takes time in labels times blocks.
    inputs = xr.Dataset(
        {
            "shocks": panel["shocks"].variable,
            "set_number": xr.Variable("shock", set_numbers).chunk(shock=size),
            "controls": panel["controls"].variable.chunk(control_set=1),
            "control_name": panel["control_name"].variable.astype(str),
            "given": panel["given"].variable,
            "given_width": (panel["regressor_name"] != "").sum("regressor").variable,
            "period": ("time", panel["time"].values),
        }
    ).isel(time=used)
    times = panel["time"].values
    layout = {"shock": size, "control_set": 1, "bandwidth": -1}
    template = xr.Dataset()
    for name, variable in variables_for(settings).items():
        dims = dims_of(name)
        dtype = _dates_at(np.empty(0), times).dtype if name in DATES else variable.dtype
        shape, chunking = ([known[dim] for dim in dims] for known in (sizes, layout))
        template[name] = dims, dask.array.empty(tuple(shape), chunks=tuple(chunking), dtype=dtype)
    options = {"settings": settings, "frequency": panel.attrs["frequency"]}
    cube = xr.map_blocks(_screen_block, inputs, kwargs=options, template=template)
    cube = cube.assign(
        {
            name: hashes.chunk(control_set=1)
            for name, hashes in checksums(panel, set_numbers).items()
        }
    )
    for name in map(str, cube.data_vars):
        cube[name].attrs = attrs_of(name)
    return cube.assign_coords(
        shock=panel["shock"].values,
        control_set=panel["control_set"].values,
        bandwidth=bandwidth_labels(settings.bandwidths),
    )


def _screen_block(block: xr.Dataset, settings: Settings, frequency: str) -> xr.Dataset:
    """Test a block of shocks against its one control set."""
    x = np.ascontiguousarray(block["shocks"].transpose("shock", "time").values)[:, None]
    names = [str(name) for name in block["control_name"].values[0] if name]
    z = block["controls"].values[:, 0, : len(names)]
    times, set_numbers = block["period"].values, block["set_number"].values
    labels = period_names(times, frequency)

    results = empty_results(len(x), settings)
    with one_blas_thread():
        for number in np.unique(set_numbers):
            given = None
            if number >= 0:
                given = block["given"].values[:, number, : block["given_width"].values[number]]
            members = np.flatnonzero(set_numbers == number)
            # A set with no columns stands for each shock's own past.
            for rows in [members] if names else members[:, None]:
                found = evaluate_pairs(
                    x[rows],
                    z if names else x[rows[0]].T,
                    given,
                    settings,
                    control_names=names or ["the shock"],
                    period_names=labels,
                )
                for name, values in found.items():
                    results[name][rows] = values
    results |= {name: _dates_at(results[name], times) for name in DATES}
    return xr.Dataset({name: (dims_of(name), values[:, None]) for name, values in results.items()})


def _dates_at(positions: Array, periods: Array) -> Array:
    """Look positions up in the periods; NaN gives NaT, or NaN where periods are plain numbers."""
    blank = np.datetime64("NaT", "s") if periods.dtype.kind == "M" else np.nan
    return np.asarray(np.append(periods, blank)[np.nan_to_num(positions, nan=-1).astype(int)])
