"""Rejection rates over a grid of a design's parameters."""

import inspect
import itertools
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import delayed

from shockdiag.core import Array
from shockdiag.core.bandwidths import Bandwidths
from shockdiag.core.limits import check_size
from shockdiag.core.pairs import evaluate_pairs
from shockdiag.core.settings import Settings, choose_settings
from shockdiag.core.status import MIN_PERIODS
from shockdiag.cube.scheduler import run_tasks
from shockdiag.cube.schema import describe_settings
from shockdiag.errors import ShockdiagError, require_count, require_share, unknown, warn
from shockdiag.simulation import rates
from shockdiag.simulation.designs import DESIGNS, Design
from shockdiag.threads import one_blas_thread

BURN_IN = 200


def simulate(
    design: str | Design,
    parameters: Mapping[str, float | Iterable[float]] | None = None,
    *,
    nobs: int = 414,
    draws: int = 1000,
    tests: str | Iterable[str] = rates.DEFAULT_TESTS,
    level: float = 0.05,
    bandwidths: Bandwidths | None = None,
    kernel: str = "qs",
    formula: str = "exact",
    dependence: str = "linear",
    filter_persistent: bool = True,
    f_lags: int = 4,
    bootstrap: int = 0,
    seed: int = 0,
    chunks: int = 100,
    progress: bool = False,
) -> xr.Dataset:
    """Measure how often each test rejects on simulated data.

    Parameters
    ----------
    design : str or callable
        The name of a built-in design, or ``f(rng, nobs, **parameters)`` that returns arrays
        ``(shock, controls)`` or ``(shock, controls, given)``. It is asked for 200 more periods than
        are kept, as a burn-in. With ``given``, the shock is replaced by its residual on them.
    parameters : mapping, optional
        A value, or several, for any of the design's parameters. Every combination is simulated.
    nobs : int
        Periods in a draw.
    draws : int
        Draws for each combination.
    tests : str or sequence of str
        From ``combined``, ``robust``, ``hong``, ``hete``, ``hetef``, ``wald_single``,
        ``wald_double``, ``f``, ``f_robust``, ``bootstrap``, and the checks ``own_past``,
        ``volatility`` and ``jarque_bera``.
    level : float
        A test rejects when its p-value is at most this.
    bandwidths, kernel, formula, dependence, filter_persistent, f_lags, bootstrap
        As in `portmanteau`. The default bandwidths are the monthly ones.
    seed : int
        A draw depends on the seed, its number and its parameters' values alone, so chunks,
        schedulers and the rest of the grid do not change it.
    chunks : int
        Draws in a Dask task.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    xarray.Dataset
        ``rejection_rate``, its Monte Carlo ``standard_error`` and the ``draws`` that gave a
        p-value, over the parameters, ``test`` and ``bandwidth``. A test that has no bandwidth
        repeats its rate along that dimension.
    """
    if isinstance(design, str) and design not in DESIGNS:
        raise unknown("design", design, DESIGNS)
    function = DESIGNS[design] if isinstance(design, str) else design
    grid = _grid(function, parameters or {})
    names, parts = rates.choose_tests(tests, bootstrap)
    settings = choose_settings(
        "monthly",
        nobs,
        bandwidths,
        parts=parts,
        kernel=kernel,
        formula=formula,
        dependence=dependence,
        filter_persistent=filter_persistent,
        f_lags=f_lags,
        seed=seed,
        bootstrap=bootstrap,
    )
    nobs, draws = require_count("nobs", nobs, MIN_PERIODS), require_count("draws", draws, 1)
    level, chunks = require_share("level", level), require_count("chunks", chunks, 1)
    check_size(nobs, 1, settings)

    cells = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    blocks = [range(first, min(first + chunks, draws)) for first in range(0, draws, chunks)]
    tasks = [
        delayed(_count, pure=False)(function, cell, block, nobs, settings, names, level)
        for cell in cells
        for block in blocks
    ]
    counts = np.array(run_tasks(tasks, progress=progress))
    counts = counts.reshape(len(cells), len(blocks), *counts.shape[1:]).sum(axis=1)
    if (fewest := counts[:, 1].max(axis=(1, 2)).min()) < draws:
        warn(
            f"As few as {fewest} of {draws} draws could be tested, and the rates count only those. "
            "The design may be explosive, or its shock too sparse."
        )
    return rates.rates_dataset(counts, grid, names, settings.bandwidths).assign_attrs(
        design=design if isinstance(design, str) else getattr(design, "__name__", "custom"),
        nobs=nobs,
        level=level,
        settings=describe_settings(settings),
    )


def _grid(design: Design, parameters: Mapping[str, Any]) -> dict[str, list[Any]]:
    accepted = list(inspect.signature(design).parameters.values())[2:]
    open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted)
    for name, values in parameters.items():
        if not open_ended and name not in (known := [parameter.name for parameter in accepted]):
            raise unknown("parameter of this design", name, known)
        if not np.size(values):
            raise ShockdiagError(f"The parameter {name} has no values. Give at least one.")
    return {name: np.atleast_1d(values).tolist() for name, values in parameters.items()}


def _count(
    design: Design,
    cell: dict[str, Any],
    draws: range,
    nobs: int,
    settings: Settings,
    tests: Sequence[str],
    level: float,
) -> Array:
    values = sorted((name, v if isinstance(v, str) else float(v)) for name, v in cell.items())
    cell_seed = zlib.crc32(repr(values).encode())
    counts = np.zeros((2, len(tests), len(settings.bandwidths)), int)
    with one_blas_thread():
        for draw in draws:
            rng = np.random.default_rng([settings.seed, cell_seed, draw])
            shock, z, given = _arrays(design(rng, nobs + BURN_IN, **cell), nobs)
            own_seed = replace(settings, seed=int(rng.integers(2**32)))
            results = evaluate_pairs(rates.residuals_on(given, shock.T[None]), z, given, own_seed)
            counts += rates.count_rejections(results, tests, len(settings.bandwidths), level)
    return counts


def _arrays(draw: Any, nobs: int) -> tuple[Array, Array, Array | None]:
    periods = nobs + BURN_IN
    if not isinstance(draw, tuple | list) or [len(part) for part in draw[:4]] not in (
        [periods] * 2,
        [periods] * 3,
    ):
        raise ShockdiagError(
            "A design must return (shock, controls) or (shock, controls, given), each with as "
            "many rows as its second argument asks for."
        )
    shock, z, *given = (np.asarray(part, float).reshape(periods, -1)[BURN_IN:] for part in draw)
    return shock, z, given[0] if given else None
