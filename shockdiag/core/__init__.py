"""The statistics, on plain arrays.

Symbols, as in the manual's page on the method:

``x``
    Shocks, shaped (shock, d1, T); d1 is 1 unless the shock is a vector.
``z``
    Controls, shaped (T, d2).
``omega``, ``w``
    Squared kernel weights, and the same divided by the number of products at each lag. Both are
    shaped (bandwidth, T), with lag j in column j.
``G``
    The Gram matrix of the controls: ``G[u, v] = <z_u, z_v>``.
``K``
    ``K[t, s] = sum_j w[j] G[t - j, s - j]``: how alike the controls' pasts are at t and s.
``W``
    The same sum over lags ``j > |t - s|`` only, which precede both dates.
``P``, ``Q``
    The annihilator of the given regressors, ``P = I - Q Q'``.
``K0``
    ``P K P`` with a zero diagonal.

Once standardised, a missing period holds 0, so that it drops out of every sum.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
