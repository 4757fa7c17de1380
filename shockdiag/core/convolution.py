"""Sums over lags, by FFT along the last axis."""

from numpy.lib.stride_tricks import as_strided
from scipy.fft import irfft, next_fast_len, rfft

from shockdiag.core import Array


def windows(series: Array, length: int) -> Array:
    """View ``series[..., i + t]`` as (..., i, t): `sliding_window_view`, less its slow checks."""
    shape = (*series.shape[:-1], series.shape[-1] - length + 1, length)
    return as_strided(series, shape, (*series.strides, series.strides[-1]))


def convolve(series: Array, weights: Array) -> Array:
    """Return ``sum_j weights[j] * series[t - j]`` for every t, broadcasting the other axes."""
    periods = series.shape[-1]
    size = next_fast_len(2 * periods - 1, real=True)  # long enough that no lag wraps around
    circular: Array = irfft(rfft(series, size) * rfft(weights, size), size)
    return circular[..., :periods]


def correlate(later: Array, earlier: Array) -> Array:
    """Return ``sum_t later[t] * earlier[t - j]`` for every lag j, broadcasting the other axes."""
    return convolve(later[..., ::-1], earlier)[..., ::-1]
