"""Testing one pair."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from shockdiag.core import Array
from shockdiag.core.bandwidths import Bandwidths
from shockdiag.core.checks import CHECK_LEVEL
from shockdiag.core.settings import choose_settings
from shockdiag.core.status import Status
from shockdiag.core.variables import VARIABLES
from shockdiag.cube.schema import DATES, bandwidth_labels
from shockdiag.errors import ShockdiagError
from shockdiag.series.given import regressor_sets
from shockdiag.series.labelled import SeriesLike, as_series
from shockdiag.series.pair import Pair, labelled_pair
from shockdiag.series.periods import EVENT, UNDATED, period_names


@dataclass(frozen=True, eq=False, repr=False)
class PortmanteauResult:
    """The tests of one pair.

    Each result in a cube is an attribute here. Those that vary with the bandwidth, such as
    ``robust``, ``hong`` and ``hete``, are read-only arrays; the others, such as ``pvalue`` and
    ``nobs``, are scalars.

    Attributes
    ----------
    bandwidths : numpy.ndarray
        The bandwidths, in rising order and then the rules.
    frequency : str
        The frequency at which the pair was tested.
    """

    bandwidths: Array
    frequency: str
    _results: dict[str, Any] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        if name in VARIABLES and name in self._results:
            return self._results[name]
        raise AttributeError(f"The result has no {name!r}. Optional tests must be asked for.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._results]

    def to_frame(self) -> pd.DataFrame:
        """Return the results that vary with the bandwidth, with a row for each."""
        columns = {name: v for name, v in self._results.items() if VARIABLES[name].by_bandwidth}
        return pd.DataFrame(columns, pd.Index(self.bandwidths, name="bandwidth"))

    def _heading(self) -> list[str]:
        lines = ["Null: neither the shock's past nor the controls' predicts the shock's mean."]
        if self.status != Status.TESTED:
            return [*lines, f"Not testable: {self.reason}."]
        start, end = period_names([self.start, self.end], self.frequency)
        lines.append(f"Sample: {start} to {end}, {self.nobs} periods.")
        lines += [
            f"{VARIABLES[name].description}: {value:.4g}"
            for name, value in self._results.items()
            if name.endswith("pvalue") and not VARIABLES[name].by_bandwidth
        ]
        if self.volatility_pvalue < CHECK_LEVEL:
            lines.append("Volatility is predictable, so Hong's and Hete's p-values are unreliable.")
        return lines

    def _table(self) -> pd.DataFrame:
        return self.to_frame().drop(columns=["robust_dof", "squares", "tested", "inverse"]).round(4)

    def __repr__(self) -> str:
        return "\n".join(self._heading() + ([] if self.status else [self._table().to_string()]))

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(escape, self._heading()))
        return f"<p>{heading}</p>{'' if self.status else self._table().to_html()}"


def portmanteau(
    x: SeriesLike | ArrayLike,
    z: SeriesLike | ArrayLike,
    *,
    bandwidths: Bandwidths | None = None,
    kernel: str = "qs",
    formula: str = "exact",
    dependence: str = "linear",
    given: SeriesLike | ArrayLike | None = None,
    filter_persistent: bool = True,
    extra_tests: str | Iterable[str] = (),
    f_lags: int = 4,
    bootstrap: int = 0,
    seed: int = 0,
) -> PortmanteauResult:
    r"""Test whether the past of the controls predicts one shock.

    Parameters
    ----------
    x : array, or pandas or xarray object
        The shock, with a row a period. Several columns are tested jointly, as a vector shock.
    z : array, or pandas or xarray object
        The controls. Labelled inputs are aligned on their periods; if any input is a plain array,
        all must have the same rows. NaN is a missing period.
    bandwidths : number, str or sequence of them, optional
        Positive numbers, ranges such as ``"1:41"``, or the rules ``"lower"``, ``"upper"``,
        ``"plug-in"``, ``"plug-in-2"`` and ``"plug-in-6"``. The defaults follow the frequency.
    kernel : {"qs", "bartlett", "parzen", "daniell", "truncated"}
        The kernel that weighs the lags.
    formula : {"exact", "asymptotic", "published"}
        The centring and scaling of Hong and Hete.
    dependence : {"linear", "nonlinear"}
        Whether to look for correlation with the lagged controls, or with any function of them.
    given : array, or pandas or xarray object, optional
        Regressors that the shock was already made orthogonal to, such as a VAR's lags. Shocks from
        `var_shocks` and `purge` bring their own.
    filter_persistent : bool
        Whether the robust test replaces a control whose autocorrelation is above 0.8 by its IVX
        instrument. This keeps the size near unit roots, and costs power.
    extra_tests : sequence of {"hetef", "wald", "f"}
        Further tests to report. They do not change the verdict.
    f_lags : int
        The lags of the controls in the F tests.
    bootstrap : int
        Draws of a wild bootstrap of the combined p-value, which estimates the VAR behind `given`
        again in each draw. Use it, with 199 or more, for shocks from a VAR in levels.
    seed : int
        The bootstrap's seed.

    Returns
    -------
    PortmanteauResult
        Its ``pvalue`` is the robust test's, combined over the bandwidths. A pair that cannot be
        tested has NaN statistics, a non-zero ``status`` and a ``reason``.

    Notes
    -----
    With standardised series, lag weights :math:`w_j` and
    :math:`K_{ts} = \sum_j w_j \langle z_{t-j}, z_{s-j} \rangle`, the robust statistic of a scalar
    shock without `given` is

    .. math:: \sum_{t \ne s} x_t x_s K_{ts} \Big/ \sqrt{2 \sum_{t \ne s} x_t^2 x_s^2 K_{ts}^2}.
    """
    pair = _as_pair(x, z, given)
    settings = choose_settings(
        pair.frequency,
        pair.periods,
        bandwidths,
        extra_tests,
        kernel=kernel,
        formula=formula,
        dependence=dependence,
        filter_persistent=filter_persistent,
        f_lags=f_lags,
        seed=seed,
        bootstrap=bootstrap,
    )
    if not settings.parts.isdisjoint({"wald", "f"}):
        pair.require_one_shock()
    found = pair.evaluate(settings)
    results: dict[str, Any] = {}
    for name, values in found.items():
        values.flags.writeable = False
        results[name] = values[0] if values.ndim > 1 else values.item()
    results |= {
        name: None if np.isnan(results[name]) else pair.times[int(results[name])] for name in DATES
    }
    results["status"] = Status(results["status"])
    return PortmanteauResult(bandwidth_labels(settings.bandwidths), pair.frequency, results)


def _as_pair(x: Any, z: Any, given: Any) -> Pair:
    inputs = [x, z] if given is None else [x, z, given]
    if all(isinstance(data, SeriesLike | str) for data in inputs):
        return labelled_pair(x, z, given)
    _require_same_rows([data for data in inputs if isinstance(data, SeriesLike)])
    if isinstance(x, xr.DataArray) and regressor_sets(as_series(x)):
        raise ShockdiagError(
            "The shock carries regressors, which are aligned by date. Give the other inputs "
            "dates too."
        )
    try:
        arrays = [np.asarray(data, float) for data in inputs]
    except (TypeError, ValueError):
        raise ShockdiagError(
            "The shock and controls must be numbers. Convert them, or drop the text."
        ) from None
    if any(a.ndim not in (1, 2) or not a.size or len(a) != len(arrays[0]) for a in arrays):
        raise ShockdiagError(
            f"Arrays need the same number of rows, one a period, and these have shapes "
            f"{[array.shape for array in arrays]}. Trim them, or pass dated series to align."
        )
    shock, controls, *regressors = (array.reshape(len(array), -1) for array in arrays)
    return Pair(
        shock,
        controls,
        regressors[0] if regressors else None,
        pd.RangeIndex(len(shock)),
        UNDATED,
        [f"column {number + 1}" for number in range(shock.shape[1])],
        "controls",
        [f"control {number + 1}" for number in range(controls.shape[1])],
        [""] * controls.shape[1],
    )


def _require_same_rows(labelled: list[SeriesLike]) -> None:
    """Beside a plain array, rows are matched by position, so their dates must allow that."""
    series = [as_series(data) for data in labelled]
    for data, standard in zip(labelled, series, strict=True):
        in_order = np.array_equal(
            np.asarray(data, float).ravel(), standard.values.ravel(), equal_nan=True
        )
        same_periods = standard.indexes["time"].equals(series[0].indexes["time"])
        if not in_order or not same_periods or standard.attrs["frequency"] == EVENT:
            raise ShockdiagError(
                "A plain array has no dates, and the other inputs are not the same unbroken run of "
                "periods, oldest first. Give every input dates."
            )
