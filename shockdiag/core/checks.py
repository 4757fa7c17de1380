"""Checks of what the tests assume about the shock."""

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, ndtri

from shockdiag.core import Array

CHECK_LEVEL = 0.05
"""A check fails when its p-value is below this."""


def own_past_pvalue(x: Array, lags: int) -> Array:
    """Test standardised shocks for serial correlation, allowing for changing volatility."""

    def lag_sums(series: Array) -> Array:
        sums = [np.vecdot(series[..., lag:], series[..., :-lag]) for lag in range(1, lags + 1)]
        return np.asarray(np.sum(sums, axis=2))

    variance = lag_sums((x[:, :, None] * x[:, None, :]).reshape(len(x), -1, x.shape[-1]))
    statistic = (lag_sums(x) ** 2 / np.where(variance > 0, variance, np.inf)).sum(axis=0)
    dof = (variance > 0).sum(axis=0)
    return np.asarray(chdtrc(np.where(dof > 0, dof, np.nan), statistic))


def normal_scores(sizes: Array, observed: Array) -> Array:
    """Map each row's observed sizes to normal quantiles by rank; other periods get zero."""
    # Single precision, so that sizes equal but for rounding share their average rank.
    values = sizes[:, observed].astype(np.float32)
    count = values.shape[1]
    order = np.argsort(values, axis=1)
    ordered = np.sort(values, axis=1)
    position = np.arange(count, dtype=np.int32)
    differs = np.ones((len(values), count + 1), bool)
    differs[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(position * differs[:, :-1], axis=1)
    from_end = np.maximum.accumulate(position * differs[:, :0:-1], axis=1)[:, ::-1]
    quantiles = ndtri((np.arange(2 * count - 1) / 2 + 0.5) / count)
    scores = np.zeros(sizes.shape)
    ranked = quantiles.take(first + (count - 1 - from_end))
    np.put_along_axis(scores, np.flatnonzero(observed)[order], ranked, axis=1)
    return scores


def volatility_pvalue(sizes: Array, observed: Array, control_scores: Array, lags: int) -> Array:
    """Test whether the past size of the shock or of the controls predicts the shock's size."""
    scores = normal_scores(sizes, observed)
    rows = observed[lags:]
    count = int(rows.sum())
    if count <= 5:
        return np.full(len(sizes), np.nan)
    table = np.empty((len(sizes), 5, len(rows)))
    for column, series in ((0, scores), (2, control_scores)):
        running = np.cumsum(series[:, :-1], axis=1)
        table[:, column] = series[:, lags - 1 : -1]
        table[:, column + 1] = running[:, lags - 1 :]
        table[:, column + 1, 1:] -= running[:, :-lags]
    table[:, 4] = scores[:, lags:]
    if not rows.all():
        table *= rows
    sums = table.sum(axis=2)
    moments = table @ table.mT - sums[:, :, None] * sums[:, None, :] / count
    cross, total = moments[:, :4, 4], moments[:, 4, 4]
    # The ridge is far below rounding of the result; it lets a constant regressor drop out.
    slopes = np.linalg.solve(moments[:, :4, :4] + 1e-10 * np.eye(4), cross[..., None])[..., 0]
    explained = np.vecdot(slopes, cross)
    unexplained = np.where(total > 1e-8, np.maximum(total - explained, 1e-12), np.nan)
    return np.asarray(fdtrc(4, count - 5, explained / 4 / (unexplained / (count - 5))))


def distribution(ordered: Array) -> dict[str, Array]:
    """Describe standardised scalar shocks from their observed values, each row sorted."""
    count = ordered.shape[1]
    squares = ordered**2
    skewness = np.vecdot(squares, ordered) / count
    kurtosis = np.vecdot(squares, squares) / count
    gap = ndtr(ordered * np.sqrt(1 - 1 / count)) - (np.arange(count) + 0.5) / count
    return {
        "kurtosis": kurtosis,
        "largest_share": np.maximum(squares[:, 0], squares[:, -1]) / count,
        "jarque_bera_pvalue": chdtrc(2, count * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)),
        "lilliefors": np.abs(gap).max(axis=1) + 0.5 / count,
    }
