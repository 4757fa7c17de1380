"""Hong's test, Hete, and the three channels that separate them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from shockdiag.core import Array
from shockdiag.core.convolution import windows
from shockdiag.core.gram import Gram
from shockdiag.core.kernels import LagWeights
from shockdiag.core.tiles import Replay, Tile, as_columns, bandwidth_batches, by_shock, lower_tiles


class PaperTests:
    """Hong and Hete, for all shocks that share controls and observed periods."""

    def __init__(
        self, gram: Gram, weights: LagWeights, observed: Array, *, published: bool, keep: bool
    ) -> None:
        def w_tiles() -> Iterator[tuple[slice, Tile]]:
            for batch in bandwidth_batches(weights.w, whole=False):
                for tile in lower_tiles(
                    gram.diagonals, weights.w[batch], observed, beyond_distance=True
                ):
                    yield batch, tile

        self._gram = gram
        self._weights = weights
        self._w_tiles = Replay(w_tiles, keep=keep)
        self._k_diagonal = gram.k_diagonal(weights.w)
        self._published_variance = _published_variance(gram, weights.omega) if published else None

    def __call__(self, x: Array, k_forms: Array) -> dict[str, Array]:
        """Test standardised shocks, whose forms in K are known. Results are (shock, bandwidth)."""
        shocks, d1, _ = x.shape
        series = as_columns(x)
        w_forms = np.zeros((len(self._k_diagonal), shocks * d1))
        variance = np.zeros(len(self._k_diagonal))
        for batch, tile in self._w_tiles:
            w_forms[batch] += tile.quadratic_forms(series)
            variance[batch] += 2 * tile.sum_of_squares
        if self._published_variance is not None:
            variance = self._published_variance

        mean = d1 * self._gram.mean_diagonal * self._weights.centre
        hong_scale = _scale(2 * d1 * self._gram.mean_square * self._weights.spread)
        on_diagonal = by_shock(self._k_diagonal @ series**2, shocks)
        squares = on_diagonal - mean
        tested = np.where(np.isnan(mean), np.nan, by_shock(w_forms, shocks))
        hong = (k_forms - mean) / hong_scale
        hete = squares / hong_scale + tested / _scale(d1 * variance)
        return {
            "hong": hong,
            "hete": hete,
            "hong_pvalue": 2 * ndtr(-np.abs(hong)),
            "hete_pvalue": 2 * ndtr(-np.abs(hete)),
            "squares": squares,
            "tested": tested,
            "inverse": k_forms - on_diagonal - tested,
        }


def _scale(variance: Array) -> Array:
    return np.asarray(np.sqrt(np.where(variance > 0, variance, np.nan)))


def _published_variance(gram: Gram, omega: Array) -> Array:
    """Return D_H / d1 as the paper's appendix prints it.

    Its Ξ is indexed here by the larger lag and the distance δ between the two lags. For each
    diagonal h of G, the inner sum over t is then a running sum, which makes the whole O(T³).
    """
    periods = omega.shape[1]
    xi = np.zeros((periods // 2, periods))
    for h in range(1, periods // 2):
        longest = periods - 2 * h - 1
        diagonal = gram.diagonals(range(h, h + 1))[0]
        terms = np.arange(1, longest + 1)
        delta = np.arange((longest + 1) // 2)[:, None]
        padded = np.concatenate([diagonal, np.zeros(longest)])
        products = windows(padded, longest)[: len(delta)] * diagonal[:longest]
        correction = np.maximum(terms - delta, 0) / terms * (terms + delta <= longest)
        correction[0] = terms / (periods - h)
        xi[: len(delta), h + 1 : periods - h] += (correction * products.cumsum(axis=1))[:, ::-1]
    xi /= (periods - np.arange(periods)) ** 2
    xi[1:] *= 2
    variance = np.zeros(len(omega))
    for distance, row in enumerate(xi):
        variance += (omega[:, distance:] * omega[:, : periods - distance]) @ row[distance:]
    return 4 * variance
