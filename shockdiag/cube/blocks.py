"""Mapping the core over blocks of shocks and control sets."""

from functools import cache
from typing import Any
from uuid import uuid4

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


def map_pairs(panel: xr.Dataset, used: slice, settings: Settings, chunks: int | None) -> xr.Dataset:
    """Test every pair of a panel, over the periods that any can use.

    The result is lazy, unless the shocks are in memory and the work is one block.
    """
    size = _shocks_a_block(panel["shocks"], len(settings.bandwidths), chunks)
    shocks, controls = panel.variables["shocks"], panel.variables["controls"]
    set_numbers = panel.get_index("regressor_set").get_indexer(panel[SET].values)
    one_block = panel.sizes["shock"] <= size and panel.sizes["control_set"] == 1
    if chunks is not None or shocks.chunks or not one_block:
        # A chunk across time or across a set's columns would give wrong numbers with no error.
        shocks = shocks.chunk(time=-1, shock=size, name=f"shocks-{uuid4().hex}")
        controls = controls.chunk(control_set=1)
    # Labels stay out of the graph: with them, building it takes time in labels times blocks.
    inputs = xr.Dataset(
        {
            "shocks": shocks,
            "set_number": ("shock", set_numbers),
            "controls": controls,
            "control_name": panel.variables["control_name"].astype(str),
            "given": panel.variables["given"],
            "given_width": (panel.variables["regressor_name"] != "").sum("regressor"),
            "period": ("time", panel["time"].values),
        }
    )
    cube = xr.map_blocks(
        _screen_block,
        inputs.isel(time=used),
        kwargs={"settings": settings, "frequency": panel.attrs["frequency"]},
        template=_template(inputs, settings) if shocks.chunks else None,
    )
    variables = {str(name): v for name, v in cube.variables.items()} | checksums(inputs)
    return xr.Dataset(
        {name: (v.dims, v.data, attrs_of(name)) for name, v in variables.items()},
        {
            "shock": panel["shock"].values,
            "control_set": panel["control_set"].values,
            "bandwidth": bandwidth_labels(settings.bandwidths),
        },
    )


def _shocks_a_block(shocks: xr.DataArray, bandwidths: int, chunks: int | None) -> int:
    """Follow the user's chunks, or the shocks' own unless they are too many or too large."""
    if chunks is not None:
        return require_count("chunks", chunks, 1)
    own, periods = shocks.chunksizes.get("shock", ()), shocks.sizes["time"]
    if (
        0 < len(own) <= 4 * _MOST_BLOCKS
        and max(own) * max(periods, 10 * bandwidths) <= 2 * _BLOCK_CELLS
    ):
        return max(own)
    return block_size(shocks.sizes["shock"], periods, bandwidths)


def _template(inputs: xr.Dataset, settings: Settings) -> xr.Dataset:
    chunks = {**inputs.chunksizes, "bandwidth": (len(settings.bandwidths),)}
    dates = _dates_at(np.empty(0), inputs["period"].values).dtype

    @cache
    def empty(dims: tuple[str, ...], dtype: Any) -> xr.Variable:
        layout = tuple(chunks[dim] for dim in dims)
        return xr.Variable(
            dims, dask.array.empty(tuple(map(sum, layout)), chunks=layout, dtype=dtype)
        )

    return xr.Dataset(
        {
            name: empty(dims_of(name), dates if name in DATES else variable.dtype)
            for name, variable in variables_for(settings).items()
        }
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
                    x if len(rows) == len(x) else x[rows],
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
