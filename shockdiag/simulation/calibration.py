"""Size and power on the user's own shock and controls."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from dask.delayed import delayed

from shockdiag.core import Array
from shockdiag.core.bandwidths import Bandwidths
from shockdiag.core.bootstrap import random_signs
from shockdiag.core.pairs import evaluate_pairs
from shockdiag.core.regressions import lagged
from shockdiag.core.settings import Settings, choose_settings
from shockdiag.cube.scheduler import run_tasks
from shockdiag.cube.schema import describe_settings
from shockdiag.errors import ShockdiagError, require_count, require_share, unknown
from shockdiag.series.gather import Controls, Given, Shocks
from shockdiag.series.pair import Pair, labelled_pair
from shockdiag.series.spans import Span, Spans
from shockdiag.simulation import rates
from shockdiag.threads import one_blas_thread

EFFECTS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5)


def calibrate(
    shock: Shocks,
    controls: Controls | None = None,
    *,
    control: str | None = None,
    lag: int = 1,
    effects: Iterable[float] = EFFECTS,
    power: float = 0.8,
    draws: int = 1000,
    tests: str | Iterable[str] = rates.DEFAULT_TESTS,
    level: float = 0.05,
    bandwidths: Bandwidths | None = None,
    kernel: str = "qs",
    formula: str = "exact",
    dependence: str = "linear",
    given: Given | None = None,
    sample: Span | None = None,
    exclude: Spans | None = None,
    filter_persistent: bool = True,
    f_lags: int = 4,
    seed: int = 0,
    progress: bool = False,
) -> xr.Dataset:
    """Measure each test's false rejections, and the smallest effect it finds, on your own data.

    Flipping the shock's signs at random makes the null true, and keeps its zeros, outliers and
    volatility. Adding a multiple of one lagged control then makes it false by a known amount.

    Parameters
    ----------
    shock, controls, given, sample, exclude
        One shock and one control set, as in `build_panel`.
    control : str, optional
        The control whose lag is added; by default the first.
    lag : int
        Its lag.
    effects : sequence of float
        Sizes of the added dependence, in standard deviations of the shock for one of the control.
        It is added only where the shock is non-zero, and measured by those periods.
    power : float
        The rejection rate at which an effect counts as found.
    draws, tests, level, seed, progress
        As in `simulate`.
    bandwidths, kernel, formula, dependence, filter_persistent, f_lags
        As in `portmanteau`.

    Returns
    -------
    xarray.Dataset
        ``rejection_rate``, ``standard_error`` and ``draws`` over ``effect``, ``test`` and
        ``bandwidth``; ``false_rejection_rate``, which is the rate at effect 0; and
        ``detectable_effect``, interpolated between effects. That is infinite if no effect tried is
        found often enough, and NaN if the test rejects over twice `level` with no effect at all.
    """
    pair = labelled_pair(shock, controls, given, sample, exclude)
    names, parts = rates.choose_tests(tests)
    level, power = require_share("level", level), require_share("power", power)
    grid = np.unique([0.0, *effects])
    if not np.isfinite(grid).all() or grid[0] < 0:
        raise ShockdiagError("Effects must be positive numbers, such as 0.1 and 0.2.")
    settings = choose_settings(
        pair.frequency,
        pair.periods,
        bandwidths,
        parts=parts,
        kernel=kernel,
        formula=formula,
        dependence=dependence,
        filter_persistent=filter_persistent,
        f_lags=f_lags,
        seed=seed,
    )
    actual = pair.evaluate_or_refuse(settings)

    control = pair.control_names[0] if control is None else control
    signal = _signal(pair, control, require_count("lag", lag, 1))
    flipped = pair.shock[:, 0] * random_signs(seed, require_count("draws", draws, 1), len(signal))
    tasks = [
        delayed(_count, pure=False)(
            flipped + effect * signal, pair.controls, pair.given, settings, names, level
        )
        for effect in grid
    ]
    counts = np.array(run_tasks(tasks, progress=progress))
    result = rates.rates_dataset(counts, {"effect": grid}, names, settings.bandwidths)
    rate = result["rejection_rate"]
    size = rate.isel(effect=0, drop=True)
    found = size.copy(data=np.apply_along_axis(_first_reaching, 0, rate.values, grid, power))
    return result.assign(
        false_rejection_rate=size, detectable_effect=found.where(size <= 2 * level)
    ).assign_attrs(
        design=f"{pair.shock_names[0]} with random signs, plus {control}(t-{lag})",
        nobs=int(actual["nobs"][0]),
        level=level,
        power=power,
        settings=describe_settings(settings),
    )


def _signal(pair: Pair, control: str, lag: int) -> Array:
    """Return the dependence that an effect of 1 adds."""
    if control not in pair.control_names:
        raise unknown("control", control, pair.control_names)
    shared = np.isfinite(np.column_stack([pair.shock, pair.controls])).all(axis=1)
    z = pair.controls[:, [pair.control_names.index(control)]]
    standard = np.nan_to_num(lagged((z - z[shared].mean()) / z[shared].std(), [lag])[:, 0])
    x = pair.shock[:, 0]
    events = x[shared][x[shared] != 0]
    return np.asarray(standard * (x != 0) * np.sqrt((events**2).mean()))


def _count(
    shocks: Array,
    z: Array,
    given: Array | None,
    settings: Settings,
    tests: Sequence[str],
    level: float,
) -> Array:
    with one_blas_thread():
        results = evaluate_pairs(rates.residuals_on(given, shocks[:, None]), z, given, settings)
    return rates.count_rejections(results, tests, len(settings.bandwidths), level)


def _first_reaching(rate: Array, effects: Array, power: float) -> float:
    reached = np.flatnonzero(rate >= power)
    if not len(reached):
        return np.inf
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(power, rate[around], effects[around]))
