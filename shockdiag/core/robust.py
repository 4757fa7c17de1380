"""The robust test: Hong's cross-products, scaled by their own estimated variance."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import DTypeLike
from scipy.special import chdtrc, ndtr

from shockdiag.core import Array, skewness
from shockdiag.core.gram import GaussianGram, Gram
from shockdiag.core.tiles import Replay, Tile, as_columns, bandwidth_batches, by_shock, lower_tiles

_NOTHING_LEFT = 1e-8


@dataclass(frozen=True)
class _Batch:
    """What the test needs from K0 at some bandwidths. ``floor`` is the least usable tr(K0²)."""

    bandwidths: slice
    squared_tiles: Iterable[Tile]
    diagonal: Array
    cubed_trace: Array
    floor: Array


class RobustTest:
    """The robust test, for all shocks that share controls, observed periods and regressors.

    With `single`, the variance's products are taken in single precision, at twice the speed. They
    are all positive, so nothing cancels, and the statistic moves by under 1e-7 of itself.
    """

    def __init__(
        self,
        gram: Gram,
        w: Array,
        observed: Array,
        basis: Array | None,
        *,
        keep: bool,
        single: bool,
    ) -> None:
        # The test does not depend on the weights' scale; near 1, their powers cannot underflow.
        self._scale = np.where(w.any(axis=1), w.max(axis=1), 1)
        self._gram = gram
        self._w = w / self._scale[:, None]
        self._basis = basis
        self._precision = np.dtype(np.float32 if single else np.float64)
        self._batches = Replay(
            partial(_batches, gram, self._w, observed, basis, self._precision), keep=keep
        )

    def __call__(self, x: Array, k_forms: Array | None = None) -> dict[str, Array]:
        """Test standardised shocks. Pass their forms in this test's K, if they are known."""
        shocks, d1, periods = x.shape
        scaled = x
        if self._basis is not None:
            x = x - (x.reshape(-1, periods) @ self._basis @ self._basis.T).reshape(x.shape)
            # Rounding error is all that remains of a shock that its regressors explain.
            x[(x**2).mean(axis=(1, 2)) < _NOTHING_LEFT**2] = 0
            p_diagonal = 1 - (self._basis**2).sum(axis=1)
            scaled = x / np.sqrt(np.where(p_diagonal > 1e-10, p_diagonal, np.inf))
        if k_forms is None or self._basis is not None:
            centred = self._gram.k_forms(x, self._w)
        else:
            centred = k_forms / self._scale
        lengths = (scaled**2).sum(axis=1)
        # <e_t, e_s>² is a sum of products of a term in t and a term in s, one per pair of columns.
        products = as_columns(scaled[:, :, None] * scaled[:, None, :], self._precision)

        variance = np.zeros((len(self._w), shocks * d1 * d1))
        dof = np.empty(len(self._w))
        for batch in self._batches:
            centred[:, batch.bandwidths] -= lengths @ batch.diagonal.T
            squared_trace = np.zeros(len(batch.diagonal))
            for tile in batch.squared_tiles:
                variance[batch.bandwidths] += tile.quadratic_forms(products)
                squared_trace += tile.total
            dof[batch.bandwidths] = d1 * _degrees_of_freedom(squared_trace, batch)

        variance = 2 * by_shock(variance, shocks)
        robust = centred / np.sqrt(np.where((variance > 0) & (dof > 0), variance, np.nan))
        pvalues = _upper_tail(robust, dof)
        return {
            "robust": robust,
            "robust_dof": np.where(np.isnan(robust), np.nan, dof),
            "robust_pvalue": pvalues,
            "pvalue": combine_pvalues(pvalues),
        }


def combine_pvalues(pvalues: Array) -> Array:
    """Combine p-values along the last axis by the Cauchy method, leaving out NaN."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        cauchy = 1 / np.tan(np.pi * np.minimum(pvalues, 0.99))
        mean = np.nansum(cauchy, axis=-1) / (~np.isnan(pvalues)).sum(axis=-1)
    return np.asarray(np.arctan2(1, mean) / np.pi)


def _degrees_of_freedom(squared_trace: Array, batch: _Batch) -> Array:
    """Return ν / d1: infinite where there is no right skew, NaN where there is nothing to test."""
    with np.errstate(divide="ignore", invalid="ignore"):
        dof = np.where(batch.cubed_trace > 0, squared_trace**3 / batch.cubed_trace**2, np.inf)
    return np.where(squared_trace > batch.floor, dof, np.nan)


def _upper_tail(robust: Array, dof: Array) -> Array:
    skewed = np.isfinite(dof)
    nu = dof[skewed]
    pvalues = np.empty_like(robust)
    pvalues[:, skewed] = chdtrc(nu, np.maximum(nu + robust[:, skewed] * np.sqrt(2 * nu), 0))
    pvalues[:, ~skewed] = ndtr(-robust[:, ~skewed])
    return pvalues


def _batches(
    gram: Gram, w: Array, observed: Array, basis: Array | None, precision: DTypeLike
) -> Iterator[_Batch]:
    periods = len(observed)
    approximate = not isinstance(gram, GaussianGram) and skewness.worth_approximating(
        periods, len(gram.columns) * max(map(skewness.lags_that_matter, w))
    )
    for batch in bandwidth_batches(w, whole=not approximate):
        k_tiles = Replay(
            partial(lower_tiles, gram.diagonals, w[batch], observed, whole=not approximate),
            keep=not approximate,
        )
        tiles: Iterable[Tile] = k_tiles
        diagonal = gram.k_diagonal(w[batch]) * observed
        norm = (diagonal**2).sum(axis=1)
        if basis is not None:
            partner, norm = _projection_terms(k_tiles, diagonal, basis)
            diagonal = diagonal - 2 * np.vecdot(partner, basis)
            tiles = map(partial(_project, basis, partner), k_tiles)
        if approximate:
            cubed = [
                skewness.truncated_cubed_trace(gram.columns, row, observed, basis)
                for row in w[batch]
            ]
            squared: Iterable[Tile] = map(partial(_square, precision), tiles)
        else:
            whole = list(tiles)
            cubed = list(skewness.exact_cubed_trace(whole, periods))
            squared = [_square(precision, tile) for tile in whole]
        yield _Batch(batch, squared, diagonal, np.array(cubed), _NOTHING_LEFT**2 * norm)


def _projection_terms(tiles: Iterable[Tile], diagonal: Array, basis: Array) -> tuple[Array, Array]:
    """Return B such that ``P K P = K - Q B' - B Q'``, and K's squared norm."""
    k_basis = diagonal[:, :, None] * basis
    norm = (diagonal**2).sum(axis=1)
    for tile in tiles:
        k_basis[:, tile.rows] += tile.values @ basis[tile.columns]
        k_basis[:, tile.columns] += tile.values.mT @ basis[tile.rows]
        norm += tile.sum_of_squares
    return k_basis - basis @ (basis.T @ k_basis) / 2, norm


def _project(basis: Array, partner: Array, tile: Tile) -> Tile:
    removed = basis[tile.rows] @ partner[:, tile.columns].mT
    removed += partner[:, tile.rows] @ basis[tile.columns].T
    removed *= tile.cells()
    tile.values[...] -= removed
    return tile


def _square(precision: DTypeLike, tile: Tile) -> Tile:
    np.square(tile.values, out=tile.values)
    return replace(tile, values=tile.values.astype(precision, copy=False))
