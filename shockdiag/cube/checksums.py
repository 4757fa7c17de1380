"""Hashes of a cube's inputs. They ignore padding, so that separate runs can be compared."""

import numpy as np
import xarray as xr
from pandas.util import hash_array

from shockdiag.core import Array

_ROWS_IN_CACHE = 64


def _hash_rows(values: Array, period_keys: Array) -> Array:
    """Hash the observed values along the last axis, each with its period."""
    rows = values.reshape(-1, values.shape[-1])
    hashes = []
    for some in np.array_split(rows, len(rows) // _ROWS_IN_CACHE + 1):
        bits = np.ascontiguousarray(some + 0.0).view(np.uint64)  # adding 0 turns -0 into 0
        mixed = hash_array((bits ^ period_keys).ravel()).reshape(some.shape)
        hashes.append((mixed * ~np.isnan(some)).sum(axis=-1).view(np.int64))
    return np.concatenate(hashes).reshape(values.shape[:-1])


def checksums(inputs: xr.Dataset) -> dict[str, xr.Variable]:
    """Hash each shock with its regressors, and each control set. What is lazy stays lazy."""
    variables = inputs.variables
    keys = hash_array(variables["period"].values.astype(np.int64))

    def over_time(name: str) -> xr.Variable:
        hashes: xr.Variable = xr.apply_ufunc(
            _hash_rows,
            variables[name],
            kwargs={"period_keys": keys},
            input_core_dims=[["time"]],
            dask="parallelized",
            output_dtypes=[np.int64],
        )
        return hashes

    given = np.append(over_time("given").sum("regressor").values, 0)
    shocks = over_time("shocks") + xr.Variable("shock", given[variables["set_number"].values])
    controls = over_time("controls").sum("control")
    return {"shock_checksum": shocks + 0 * controls, "control_checksum": 0 * shocks + controls}
