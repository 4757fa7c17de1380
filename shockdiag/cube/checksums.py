"""Hashes of a cube's inputs. They ignore padding, so that separate runs can be compared."""

import numpy as np
import xarray as xr
from pandas.util import hash_array

from shockdiag.core import Array


def _hash_rows(values: Array, period_keys: Array) -> Array:
    """Hash the observed values along the last axis, each with its period."""
    bits = np.ascontiguousarray(values + 0.0).view(np.uint64)  # adding 0 turns -0 into 0
    mixed = hash_array((bits ^ period_keys).ravel()).reshape(values.shape)
    return np.asarray((mixed * ~np.isnan(values)).sum(axis=-1).view(np.int64))


def checksums(panel: xr.Dataset, set_numbers: Array) -> dict[str, xr.DataArray]:
    """Hash each shock with its regressors, and each control set. Lazy shocks stay lazy."""
    keys = hash_array(panel["time"].values.astype(np.int64))

    def of_tables(name: str) -> Array:
        return np.asarray(_hash_rows(np.moveaxis(panel[name].values, 0, -1), keys).sum(axis=-1))

    shocks = xr.apply_ufunc(
        _hash_rows,
        panel["shocks"].variable,
        kwargs={"period_keys": keys},
        input_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[np.int64],
    )
    shocks = shocks + xr.Variable("shock", np.append(of_tables("given"), 0)[set_numbers])
    controls = xr.Variable("control_set", of_tables("controls"))
    return {
        "shock_checksum": xr.DataArray(shocks + 0 * controls),
        "control_checksum": xr.DataArray(0 * shocks + controls),
    }
