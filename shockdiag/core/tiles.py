"""K and W, built and used a tile at a time.

The statistics are quadratic forms in T x T matrices that depend on the controls but not on the
shock. Two facts make them cheap.

1. Along the diagonal ``h = t - s``, K is the convolution of the weights with G's diagonal h, and W
   is the same with the weights up to lag h removed. So a band of diagonals costs a few FFTs.
2. Cut into strips of rows and stacked over bandwidths, a band is a set of dense matrices, and the
   forms of many shocks are one matrix product a strip. Strips stop at the diagonal, since the
   matrices are symmetric, and skip the half of W's triangle that is zero.

A short series is one band. A long one is many, each used and dropped before the next is built, so
that memory does not grow with T² or with the number of bandwidths.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import DTypeLike

from shockdiag.core import Array
from shockdiag.core.convolution import convolve, windows

BAND_CELLS = 16_000_000
"""The most numbers that a band holds (128 MB), unless one whole matrix is asked for."""

_FFT_DIAGONALS = 16
_STACKED_ROWS = 330
_SHOCKS_A_PRODUCT = 250

Diagonals: TypeAlias = Callable[[range], Array]
"""Gives ``G[u + h, u]`` for each h of a range, shaped (h, u) and padded with zeros."""

Item = TypeVar("Item")


class Replay(Generic[Item]):
    """Items that can be iterated many times: built once if `keep`, and otherwise anew each time."""

    def __init__(self, build: Callable[[], Iterable[Item]], *, keep: bool) -> None:
        self._build = build
        self._keep = keep
        self._kept: list[Item] | None = None

    def __iter__(self) -> Iterator[Item]:
        if self._keep and self._kept is None:
            self._kept = list(self._build())
        return iter(self._build() if self._kept is None else self._kept)


@dataclass(frozen=True)
class Tile:
    """A piece of the lower triangles of symmetric matrices, shaped (bandwidth, row, column).

    Its cells are zero unless they lie on one of `diagonals`, so tiles add up to the triangle.
    """

    rows: slice
    columns: slice
    diagonals: range
    values: Array

    def quadratic_forms(self, series: Array) -> Array:
        """Return the tile's part of ``x' A x``, by bandwidth and for each column x of `series`."""
        bandwidths, height, width = self.values.shape
        stacked = self.values.reshape(-1, width)
        forms = np.empty((bandwidths, series.shape[1]), series.dtype)
        for first in range(0, series.shape[1], _SHOCKS_A_PRODUCT):
            some = slice(first, first + _SHOCKS_A_PRODUCT)
            product = (stacked @ series[self.columns, some]).reshape(bandwidths, height, -1)
            np.einsum("mrn,rn->mn", product, series[self.rows, some], out=forms[:, some])
        forms *= 2
        return forms

    @cached_property
    def total(self) -> Array:
        """The tile's part of the sum of each matrix."""
        return np.asarray(2 * self.values.sum(axis=(1, 2), dtype=float))

    @cached_property
    def sum_of_squares(self) -> Array:
        """The tile's part of each matrix's squared Frobenius norm."""
        flat = self.values.reshape(len(self.values), -1)
        return np.asarray(2 * np.vecdot(flat, flat))

    def cells(self) -> Array:
        """Mark the (row, column) cells that belong to this tile."""
        distance = np.r_[self.rows][:, None] - np.r_[self.columns]
        return np.asarray((distance >= self.diagonals.start) & (distance < self.diagonals.stop))


def bandwidth_batches(w: Array, *, whole: bool) -> list[slice]:
    """Split the bandwidths so that a band fits in memory, and holds whole matrices if asked."""
    bandwidths, periods = w.shape
    step = max(1, BAND_CELLS // (periods * (periods if whole else min(periods, 200))))
    return [slice(first, first + step) for first in range(0, bandwidths, step)]


def lower_tiles(
    gram: Diagonals,
    w: Array,
    observed: Array,
    *,
    beyond_distance: bool = False,
    whole: bool = False,
) -> Iterator[Tile]:
    """Yield the tiles of K below its diagonal, or those of W if `beyond_distance`.

    With `whole` there is one band, whatever its size.
    """
    bandwidths, periods = w.shape
    width = periods if whole else max(_FFT_DIAGONALS, BAND_CELLS // (bandwidths * periods))
    # Low strips waste the fewest cells, but BLAS wants a few hundred stacked rows.
    height = int(np.clip(_STACKED_ROWS // bandwidths, 8, 48))
    end = periods // 2 if beyond_distance else periods
    for first in range(1, end, width):
        diagonals = range(first, min(first + width, end))
        band = _band(gram, w, diagonals, height, beyond_distance)
        for tile in _strips(band, diagonals, height, beyond_distance):
            if not observed.all():
                tile.values[...] *= observed[tile.rows, None] & observed[tile.columns]
            yield tile
        del band


def _band(gram: Diagonals, w: Array, diagonals: range, margin: int, beyond_distance: bool) -> Array:
    """Return the matrices as (bandwidth, diagonal, column), with `margin` zero diagonals a side."""
    bandwidths, periods = w.shape
    band = np.zeros((bandwidths, len(diagonals) + 2 * margin, periods))
    for offset in range(0, len(diagonals), _FFT_DIAGONALS):
        group = diagonals[offset : offset + _FFT_DIAGONALS]
        rows = band[:, margin + offset : margin + offset + len(group), : periods - group.start]
        g = gram(group)
        # Every diagonal of the group takes the lags from `shared` on.
        shared = group.stop if beyond_distance else 1
        if (length := g.shape[1] - shared) > 0:
            rows[..., shared:] = convolve(g[:, :length], w[:, None, shared : shared + length])
        if beyond_distance:
            rows[..., group.start :] += _first_lags(g[:, : g.shape[1] - group.start], w, group)
    return band


def _first_lags(g: Array, w: Array, group: range) -> Array:
    """Sum directly the few lags ``h < j < group.stop``, which differ between diagonals h of W."""
    lags = np.array(group[::-1])
    weights = np.ascontiguousarray(w[:, lags] * (lags > np.array(group)[:, None, None]))
    padded = np.concatenate([np.zeros((len(g), len(group) - 1)), g], axis=1)
    earlier = windows(padded, g.shape[1]).copy()
    return np.asarray(weights @ earlier).transpose(1, 0, 2)


def _strips(band: Array, diagonals: range, height: int, beyond_distance: bool) -> Iterator[Tile]:
    bandwidths, _, periods = band.shape
    by_bandwidth, by_diagonal, by_column = band.strides
    for top in range(diagonals.start, periods, height):
        bottom = min(top + height, periods)
        left = max(top - diagonals[-1], top // 2 + 1 if beyond_distance else 0)
        right = bottom - diagonals.start
        if left < right:
            # A step down is the next diagonal; a step right is the next column of the one before.
            sheared = as_strided(
                band[:, height + top - left - diagonals.start, left:],
                shape=(bandwidths, bottom - top, right - left),
                strides=(by_bandwidth, by_diagonal, by_column - by_diagonal),
            )
            yield Tile(slice(top, bottom), slice(left, right), diagonals, sheared.copy())


def as_columns(x: Array, precision: DTypeLike = float) -> Array:
    """Lay (shock, column, T) out as (T, shock and column), the shape that tiles multiply."""
    return np.ascontiguousarray(x.reshape(-1, x.shape[-1]).T, precision)


def by_shock(forms: Array, shocks: int) -> Array:
    """Add up each shock's columns: (bandwidth, shock and column) to (shock, bandwidth)."""
    return np.asarray(forms.reshape(len(forms), shocks, -1).sum(axis=-1).T)
