"""Standardising, the filter for persistent controls, and the basis of given regressors."""

from collections.abc import Sequence

import numpy as np

from shockdiag.core import Array
from shockdiag.core.convolution import convolve
from shockdiag.core.status import NotTestableError, Status
from shockdiag.errors import listing

PERSISTENCE_THRESHOLD = 0.8
FILTER_ROOT = 0.9
# A copy of a column that a spreadsheet rounded to seven digits still counts as a copy.
_COLLINEAR = 1e-6


def _unit_columns(values: Array) -> Array:
    """Centre the columns and scale them to unit length. Constant columns become zero."""
    scaled = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    centred = scaled - scaled.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-13 * np.sqrt(len(values))
    return np.asarray(centred / np.where(varies, lengths, np.inf))


def whiten(values: Array, observed: Array, names: Sequence[str]) -> Array:
    """Give the columns zero mean and identity covariance over the observed periods.

    The statistics depend on inner products alone, so any square root of the covariance serves; the
    SVD's is the one that stays accurate when columns differ greatly in scale.
    """
    unit = _unit_columns(values[observed])
    if (flat := ~unit.any(axis=0)).any():
        which = listing(np.asarray(names)[flat])
        raise NotTestableError(Status.CONSTANT, f"{which} is constant over the sample")
    if unit.shape[1] >= len(unit) - 1:
        raise NotTestableError(
            Status.COLLINEAR,
            f"{unit.shape[1]} columns are too many for {len(unit)} periods; use a few factors",
        )
    left, singular, right = np.linalg.svd(unit, full_matrices=False)
    if (null := singular < _COLLINEAR * singular[0]).any():
        which = listing(np.asarray(names)[np.abs(right[null]).max(axis=0) > 1e-3])
        raise NotTestableError(Status.COLLINEAR, f"{which} are collinear; drop one")
    white = np.zeros(values.shape)
    white[observed] = left * np.sqrt(len(unit))
    return white


def standardise_shocks(x: Array, observed: Array) -> Array:
    """Standardise shocks that share their observed periods."""
    if x.shape[1] > 1:
        names = [f"shock column {column + 1}" for column in range(x.shape[1])]
        return np.stack([whiten(shock.T, observed, names).T for shock in x])
    x = np.where(observed, x, 0.0)
    x /= np.abs(x).max(axis=-1, keepdims=True)
    x -= x.sum(axis=-1, keepdims=True) / observed.sum()
    x *= observed
    x /= np.sqrt(np.vecdot(x, x) / observed.sum())[..., None]
    return x


def filter_persistent(z: Array, observed: Array) -> tuple[Array, int]:
    """Replace each persistent column by its IVX instrument, and count the columns replaced."""
    unit = np.zeros(z.shape)
    unit[observed] = _unit_columns(z[observed])
    adjacent = observed[1:] & observed[:-1]
    now, before = unit[1:][adjacent], unit[:-1][adjacent]
    persistent = (now * before).sum(axis=0) > PERSISTENCE_THRESHOLD * (before**2).sum(axis=0)
    if persistent.any():
        changes = np.diff(unit[:, persistent], axis=0) * adjacent[:, None]
        decay = FILTER_ROOT ** np.arange(len(changes))
        unit[0, persistent] = 0
        unit[1:, persistent] = convolve(changes.T, decay).T
    return unit, int(persistent.sum())


def regressor_basis(given: Array, observed: Array) -> Array:
    """Return Q: an orthonormal basis of a constant and `given`, zero in unobserved periods."""
    left, singular, _ = np.linalg.svd(_unit_columns(given[observed]), full_matrices=False)
    kept = left[:, singular > 1e-10]
    basis = np.zeros((len(given), 1 + kept.shape[1]))
    basis[observed] = np.column_stack([np.full(len(kept), len(kept) ** -0.5), kept])
    return basis
