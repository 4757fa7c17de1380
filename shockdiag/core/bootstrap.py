"""A recursive wild bootstrap for shocks that are residuals of a VAR.

A VAR's regressors follow a VAR(1), its companion form, whatever the number of lags. So the
regressors that a shock carries are all that is needed to simulate the VAR again.
"""

from collections.abc import Iterator

import numpy as np

from shockdiag.core import Array
from shockdiag.core.prepare import regressor_basis


def random_signs(seed: int, draws: int, periods: int) -> Array:
    """Draw signs as (draw, period)."""
    return np.random.default_rng(seed).choice([-1.0, 1.0], size=(draws, periods))


def resample(
    x: Array, basis: Array, observed: Array, signs: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield, for each row of signs, shocks and the basis of regressors rebuilt with those signs.

    A period's sign multiplies the shock and the innovation that enters the next period's
    regressors, which keeps the feedback from one to the other. After a gap the recursion restarts
    from the data.
    """
    state = basis[:, 1:]
    steps = np.flatnonzero(observed[:-1] & observed[1:])
    transition = np.linalg.lstsq(basis[steps], state[steps + 1], rcond=None)[0]
    innovations = state[1:] - basis[:-1] @ transition
    residual = x - x @ basis @ basis.T
    for some in np.array_split(signs, len(signs) // 50 + 1):
        paths = np.repeat(basis[None], len(some), axis=0)
        for t in steps:
            paths[:, t + 1, 1:] = paths[:, t] @ transition + some[:, t, None] * innovations[t]
        for flips, path in zip(some, paths, strict=True):
            yield residual * flips, regressor_basis(path[:, 1:], observed)
