"""Counting rejections, for the lab and for calibration alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from shockdiag.core import Array
from shockdiag.core.prepare import regressor_basis
from shockdiag.core.variables import VARIABLES
from shockdiag.cube.schema import bandwidth_labels
from shockdiag.errors import ShockdiagError, unknown

PVALUE_OF = {
    "combined" if name == "pvalue" else name.removesuffix("_pvalue"): name
    for name in VARIABLES
    if name.endswith("pvalue")
}
"""The variable that holds each test's p-value."""

DEFAULT_TESTS = ("combined", "robust", "hong", "hete")


def choose_tests(
    tests: str | Iterable[str], bootstrap: int = 0
) -> tuple[list[str], frozenset[str]]:
    """Check the tests' names, and find the parts of the core that compute them."""
    names = list(dict.fromkeys([tests] if isinstance(tests, str) else tests))
    if bootstrap and "bootstrap" not in names:
        names.append("bootstrap")
    for name in names or [""]:
        if name not in PVALUE_OF:
            raise unknown("test", name, PVALUE_OF)
    if "bootstrap" in names and not bootstrap:
        raise ShockdiagError("The bootstrap test needs its number of draws, such as bootstrap=99.")
    parts = {VARIABLES[PVALUE_OF[name]].part for name in names}
    return names, frozenset("robust" if part == "bootstrap" else part for part in parts)


def residuals_on(given: Array | None, x: Array) -> Array:
    """Make shocks (shock, d1, T) orthogonal to the regressors, as estimation would have."""
    if given is None:
        return x
    observed = np.asarray(np.isfinite(given).all(axis=1) & np.isfinite(x).all(axis=(0, 1)))
    basis = regressor_basis(given, observed)
    x = np.where(observed, x, 0)
    return np.where(observed, x - x @ basis @ basis.T, np.nan)


def count_rejections(
    results: Mapping[str, Array], tests: Sequence[str], bandwidths: int, level: float
) -> Array:
    """Count the draws that reject, and those with a p-value, as (2, test, bandwidth)."""
    draws = len(results["status"])
    pvalues = np.array(
        [
            np.broadcast_to(results[PVALUE_OF[test]].reshape(draws, -1), (draws, bandwidths))
            for test in tests
        ]
    )
    return np.array([(pvalues <= level).sum(axis=1), np.isfinite(pvalues).sum(axis=1)])


def rates_dataset(
    counts: Array, grid: Mapping[str, Any], tests: Sequence[str], bandwidths: Sequence[float | str]
) -> xr.Dataset:
    """Label counts shaped (cell of the grid, 2, test, bandwidth) as rates with their errors."""
    coords = {**grid, "test": list(tests), "bandwidth": bandwidth_labels(bandwidths)}
    shape = [len(labels) for labels in coords.values()]
    rejections, draws = (xr.DataArray(counts[:, i].reshape(shape), coords) for i in (0, 1))
    rate = rejections / draws.where(draws > 0)
    error = (rate * (1 - rate) / draws) ** 0.5
    return xr.Dataset({"rejection_rate": rate, "standard_error": error, "draws": draws})
