"""From raw shocks and one control set to every result, grouping shocks that share a sample."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shockdiag.core import Array, checks, regressions
from shockdiag.core.bandwidths import PILOT_SCALES
from shockdiag.core.prepare import standardise_shocks
from shockdiag.core.sample import Sample, tests_for
from shockdiag.core.settings import Settings
from shockdiag.core.status import MIN_EVENTS, MIN_PERIODS, NotTestableError, Status
from shockdiag.core.variables import VARIABLES, empty_results

_SHOCKS_AT_ONCE = 1000
_SHOCKS_IN_CACHE = 128


def evaluate_pairs(
    x: Array,
    z: Array,
    given: Array | None,
    settings: Settings,
    *,
    control_names: Sequence[str] | None = None,
    period_names: Sequence[str] | None = None,
) -> dict[str, Array]:
    """Test raw shocks (shock, d1, T) against raw controls (T, d2), with NaN for missing.

    Returns an array with a row a shock for each of the settings' variables. ``start`` and ``end``
    are positions. A pair that cannot be tested gets a status and a reason, which uses the names.
    """
    results = empty_results(len(x), settings)
    if control_names is None:
        control_names = [f"control {column + 1}" for column in range(z.shape[1])]
    if period_names is None:
        period_names = [f"row {row + 1}" for row in range(len(z))]
    seen = np.asarray(~np.isnan(x).any(axis=1))
    if given is not None:
        seen &= ~np.isnan(given).any(axis=1)
        results["given_regressors"][:] = given.shape[1]
    shared = seen & ~np.isnan(z).any(axis=1)
    results["nobs"][:] = shared.sum(axis=1)
    _fail(
        results, results["nobs"] == 0, Status.NO_OVERLAP, "no period has the shock and all controls"
    )

    groups = defaultdict(list)
    for shock in np.flatnonzero(results["nobs"]):
        first, last = shared[shock].argmax(), len(z) - shared[shock, ::-1].argmax()
        groups[first, seen[shock, first:last].tobytes()].append(shock)
    for (first, pattern), members in groups.items():
        span = slice(first, first + len(pattern))
        rows = np.array(members)
        results["start"][rows], results["end"][rows] = span.start, span.stop - 1
        observed = np.frombuffer(pattern, bool)
        regressors = None if given is None else given[span].copy()
        sample = Sample(z[span].copy(), observed, regressors, control_names, settings)
        try:
            _require_testable(sample, period_names[span])
            _evaluate_group(results, rows, x[:, :, span], sample, period_names[span])
        except NotTestableError as problem:
            _fail(results, rows[results["status"][rows] == 0], problem.status, str(problem))

    if "robust" in settings.parts:
        _fail(
            results,
            (results["status"] == 0) & np.isnan(results["pvalue"]),
            Status.NOTHING_TO_TEST,
            "the kernel weights no lag, or the given regressors leave nothing to test",
        )
    return results


def _fail(results: dict[str, Array], rows: Array | int, status: Status, reason: str) -> None:
    for name, values in results.items():
        if VARIABLES[name].part != "always":
            values[rows] = VARIABLES[name].fill
    results["status"][rows] = status
    results["reason"][rows] = reason


def _require_testable(sample: Sample, period_names: Sequence[str]) -> None:
    if (count := int(sample.counts[0])) < MIN_PERIODS:
        raise NotTestableError(
            Status.TOO_SHORT, f"only {count} periods overlap, and {MIN_PERIODS} are needed"
        )
    if sample.settings.formula == "published" and count < len(sample.z):
        raise NotTestableError(
            Status.GAPS_UNDER_PUBLISHED_FORMULA,
            "the sample has gaps, which the published formula cannot take; use the exact one",
        )
    for row, column in np.argwhere(np.isinf(sample.z) & sample.z_observed[:, None])[:1]:
        reason = f"{sample.control_names[column]} is infinite in {period_names[row]}"
        raise NotTestableError(Status.INFINITE_VALUE, reason)
    if sample.given is not None:
        for row in np.flatnonzero(np.isinf(sample.given).any(axis=1) & sample.observed)[:1]:
            reason = f"a given regressor is infinite in {period_names[row]}"
            raise NotTestableError(Status.INFINITE_VALUE, reason)


def _evaluate_group(
    results: dict[str, Array], rows: Array, x: Array, sample: Sample, period_names: Sequence[str]
) -> None:
    for first in range(0, len(rows), _SHOCKS_IN_CACHE):
        _check_shocks(results, rows[first : first + _SHOCKS_IN_CACHE], x, sample, period_names)
    rows = rows[results["status"][rows] == 0]
    own_bandwidths = any(rule in PILOT_SCALES for rule in sample.settings.bandwidths)
    for sharing in rows[:, None] if own_bandwidths else [rows] if len(rows) else []:
        bandwidths = sample.bandwidths_for(standardise_shocks(x[sharing[:1]], sample.observed))
        tests = tests_for(sample, bandwidths, len(sharing))
        step = _SHOCKS_AT_ONCE if tests.keeps_tiles else len(sharing)
        for first in range(0, len(sharing), step):
            some = sharing[first : first + step]
            shocks = standardise_shocks(x[some], sample.observed)
            found = tests(shocks) | _comparison_tests(shocks, sample, bandwidths)
            if sample.settings.has_rules:
                found["bandwidth_value"] = np.array(bandwidths)
            for name, values in found.items():
                results[name][some] = values


def _check_shocks(
    results: dict[str, Array], rows: Array, x: Array, sample: Sample, period_names: Sequence[str]
) -> None:
    """Fail the shocks that cannot be tested, and check the assumptions of the others."""
    observed = sample.observed
    raw = x[rows][..., observed] if not observed.all() else x[rows]
    ordered = np.sort(raw, axis=-1)
    # A value common enough to leave too few events is always the median.
    events = (raw != ordered[..., raw.shape[-1] // 2, None]).any(axis=1).sum(axis=1)
    infinite = np.isinf(ordered[..., [0, -1]]).any(axis=(1, 2))
    usable = ~infinite & (events >= MIN_EVENTS)
    for shock in np.flatnonzero(~usable):
        if infinite[shock]:
            period = np.flatnonzero(observed)[np.isinf(raw[shock]).any(axis=0).argmax()]
            problem = Status.INFINITE_VALUE, f"the shock is infinite in {period_names[period]}"
        elif events[shock] == 0:
            problem = Status.CONSTANT, "the shock is constant over the sample"
        else:
            reason = f"the shock moves in only {events[shock]} of the {MIN_EVENTS} periods needed"
            problem = Status.TOO_FEW_EVENTS, reason
        _fail(results, rows[shock], *problem)
    if "checks" not in sample.settings.parts or not usable.any():
        return

    rows, lags = rows[usable], sample.settings.check_lags
    shocks = standardise_shocks(x[rows], observed)
    ordered = (
        standardise_shocks(ordered[usable], observed[observed])
        if x.shape[1] == 1
        else np.sort(shocks[..., observed], axis=-1)
    )
    count = ordered.shape[-1]
    median = ordered[..., [(count - 1) // 2, count // 2]].mean(axis=-1, keepdims=True)
    sizes = ((shocks - median) ** 2).sum(axis=1)
    found = {
        "own_past_pvalue": checks.own_past_pvalue(shocks, lags),
        "volatility_pvalue": checks.volatility_pvalue(sizes, observed, sample.control_scores, lags),
        "nonzero_periods": raw.any(axis=1).sum(axis=1)[usable],
    }
    if x.shape[1] == 1:
        found |= checks.distribution(ordered[:, 0])
    for name, values in found.items():
        results[name][rows] = values


def _comparison_tests(x: Array, sample: Sample, bandwidths: tuple[float, ...]) -> dict[str, Array]:
    settings = sample.settings
    if settings.parts.isdisjoint({"hetef", "wald", "f"}):
        return {}
    x = np.where(sample.observed, x, np.nan)
    z = np.where(sample.z_observed[:, None], sample.white, np.nan)
    found: dict[str, Array] = defaultdict(lambda: np.full(len(x), np.nan))
    for row, shock in enumerate(x[:, 0]):
        tests = regressions.wald_tests(shock, z) if "wald" in settings.parts else {}
        if "f" in settings.parts:
            tests |= regressions.f_tests(shock, z, settings.f_lags)
        for name, value in tests.items():
            found[name][row] = value
    if "hetef" in settings.parts:
        paper_only = replace(settings, bandwidths=bandwidths, parts=frozenset({"paper"}))
        filtered = evaluate_pairs(regressions.ar1_residuals(x), sample.z, None, paper_only)
        found |= {"hetef": filtered["hete"], "hetef_pvalue": filtered["hete_pvalue"]}
    return dict(found)
