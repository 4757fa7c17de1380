"""What predicts a shock: which control, which lag, which dates."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from shockdiag.core import Array
from shockdiag.core.bandwidths import Bandwidths
from shockdiag.core.decomposition import numerator_terms
from shockdiag.core.pairs import evaluate_pairs
from shockdiag.core.prepare import regressor_basis
from shockdiag.core.regressions import lagged
from shockdiag.core.sample import Sample
from shockdiag.core.settings import choose_settings
from shockdiag.errors import ShockdiagError, require_count
from shockdiag.series.gather import Controls, Given, Shocks
from shockdiag.series.pair import labelled_pair
from shockdiag.series.periods import period_names
from shockdiag.series.spans import Span, Spans
from shockdiag.threads import one_blas_thread

_INFLUENTIAL_DATES = 5


@one_blas_thread()
def attribute(
    shock: Shocks,
    controls: Controls | None = None,
    *,
    lags: int = 12,
    leads: int = 3,
    given: Given | None = None,
    sample: Span | None = None,
    exclude: Spans | None = None,
    bandwidths: Bandwidths | None = None,
    kernel: str = "qs",
    filter_persistent: bool = True,
) -> xr.Dataset:
    """Explore which controls, lags and dates lie behind one pair's linear robust test.

    The result is exploratory: its many statistics are not adjusted for being many.

    Parameters
    ----------
    shock, controls, given, sample, exclude
        One shock and one control set, as in `build_panel`.
    lags : int
        The lags to map.
    leads : int
        The leads to map, from 0. A shock may move current and later controls, so these are no
        evidence against it.
    bandwidths, kernel, filter_persistent
        As in `portmanteau`.

    Returns
    -------
    xarray.Dataset
        ``slope`` and ``t_statistic`` (control, lag)
            From regressing the shock on one lag of one raw control, a constant and the given
            regressors, with HC3 errors. NaN where the given regressors include that lag.
        ``lead_slope`` and ``lead_t_statistic`` (control, lead)
            The same for leads.
        ``lag_contribution`` (lag) and ``date_contribution`` (time)
            Parts of the ``robust`` statistic at the ``bandwidth`` with the least p-value. The dates
            add up to it, and so do the lags with ``later_lags_contribution``.
        ``pvalue``, ``pvalue_without`` (control), ``pvalue_without_date`` (date)
            The combined p-value; then without each control, and without the shock of each of the
            five most influential dates.
    """
    pair = labelled_pair(shock, controls, given, sample, exclude)
    lags, leads = require_count("lags", lags, 1), require_count("leads", leads)
    span = pair.span
    x, z, times = pair.shock[span, 0], pair.controls[span], pair.times[span]
    regressors = None if pair.given is None else pair.given[span]
    settings = choose_settings(
        pair.frequency,
        len(x),
        bandwidths,
        kernel=kernel,
        filter_persistent=filter_persistent,
        parts=frozenset({"robust"}),
    )
    names, labels = pair.control_names, period_names(times, pair.frequency)
    whole = pair.evaluate_or_refuse(settings)
    if max(lags, leads) > len(x) // 2:
        raise ShockdiagError(f"With {len(x)} periods, map at most {len(x) // 2} lags and leads.")
    best = int(np.nanargmin(whole["robust_pvalue"][0]))
    bandwidth = float(
        (whole["bandwidth_value"][0] if settings.has_rules else settings.bandwidths)[best]
    )
    robust = whole["robust"][0, best]
    observed = ~np.isnan(x if regressors is None else x + regressors.sum(axis=1))
    by_lag, by_date = numerator_terms(
        x, Sample(z, observed, regressors, names, settings), bandwidth
    )
    scale = robust / by_lag.sum()

    influential = np.argsort(-by_date, kind="stable")[:_INFLUENTIAL_DATES]
    without_dates = np.where(np.arange(len(x)) == influential[:, None], np.nan, x)
    without_controls = [
        evaluate_pairs(x[None, None], np.delete(z, column, axis=1), regressors, settings)["pvalue"][
            0
        ]
        if len(names) > 1
        else np.nan
        for column in range(len(names))
    ]
    slope, t = _map(x, z, regressors, range(1, lags + 1))
    lead_slope, lead_t = _map(x, z, regressors, range(0, -leads - 1, -1))
    return xr.Dataset(
        {
            "slope": (("control", "lag"), slope),
            "t_statistic": (("control", "lag"), t),
            "lead_slope": (("control", "lead"), lead_slope),
            "lead_t_statistic": (("control", "lead"), lead_t),
            "lag_contribution": ("lag", scale * by_lag[1 : lags + 1]),
            "later_lags_contribution": scale * by_lag[lags + 1 :].sum(),
            "date_contribution": ("time", np.where(observed, scale * by_date, np.nan)),
            "robust": robust,
            "bandwidth": bandwidth,
            "pvalue": whole["pvalue"][0],
            "pvalue_without": ("control", without_controls),
            "pvalue_without_date": (
                "date",
                evaluate_pairs(without_dates[:, None], z, regressors, settings)["pvalue"],
            ),
        },
        {
            "shock": pair.shock_names[0],
            "control_set": pair.control_set,
            "control": names,
            "description": ("control", pair.control_descriptions),
            "lag": np.arange(1, lags + 1),
            "lead": np.arange(leads + 1),
            "time": times.to_numpy(),
            "date": [labels[row] for row in influential],
        },
        {
            "kind": "attribution",
            "sources": pair.sources,
            "caution": "Exploratory: nothing here is adjusted for multiple testing.",
        },
    )


def _map(x: Array, z: Array, given: Array | None, lags: Sequence[int]) -> tuple[Array, Array]:
    """Return slopes and their HC3 t statistics as (control, lag)."""
    given = np.empty((len(x), 0)) if given is None else given
    slopes, statistics = np.full((2, z.shape[1], len(lags)), np.nan)
    for position, lag in enumerate(lags):
        columns = lagged(z, [lag])
        rows = np.asarray(np.isfinite(np.column_stack([x, columns, given])).all(axis=1))
        if rows.sum() <= given.shape[1] + 5:
            continue
        basis = regressor_basis(given, rows)[rows]
        y, left = (values - basis @ (basis.T @ values) for values in (x[rows], columns[rows]))
        lengths = (left**2).sum(axis=0)
        lengths[lengths <= 1e-14 * rows.sum() * columns[rows].var(axis=0)] = np.nan
        slopes[:, position] = y @ left / lengths
        leverage = (basis**2).sum(axis=1)[:, None] + left**2 / lengths
        residuals = (y[:, None] - left * slopes[:, position]) / np.maximum(1 - leverage, 1e-8)
        with np.errstate(divide="ignore"):  # a shock is its own lead 0
            statistics[:, position] = y @ left / np.linalg.norm(left * residuals, axis=0)
    return slopes, statistics
