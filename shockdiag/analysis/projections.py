"""Local projections, linear and state-dependent."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from shockdiag.analysis import inference
from shockdiag.core import Array
from shockdiag.core.prepare import regressor_basis
from shockdiag.core.regressions import lagged
from shockdiag.errors import ShockdiagError, require_count, require_share, unknown, warn
from shockdiag.series.align import align, combine
from shockdiag.series.gather import Shocks, control_sets, shock_pieces
from shockdiag.series.labelled import SeriesLike, as_series, names_of, sources_of
from shockdiag.series.spans import Span, Spans, kept_periods
from shockdiag.threads import one_blas_thread

BASELINE = "baseline"
ERRORS = ("newey-west", "lag-augmented")
# Each state-dependent term as a combination of β0 and β1.
STATE_TERMS = {"single": (1, 0), "consecutive": (1, 1), "state_effect": (0, 1)}
DIMS = ("shock", "outcome", "control_set", "term", "horizon")
_SPARE_ROWS = 5


@dataclass(frozen=True)
class _Specification:
    horizons: list[int]
    hac_lags: list[int]
    consecutive: int
    cumulative: bool
    confidence: float


@one_blas_thread()
def local_projections(
    outcome: SeriesLike | Sequence[SeriesLike],
    shock: Shocks,
    *,
    horizons: Iterable[int] = range(37),
    lags: int = 6,
    controls: SeriesLike | None = None,
    own_lags: bool = True,
    extra_controls: SeriesLike | Mapping[str, SeriesLike] | None = None,
    extra_lags: int | Iterable[int] = 1,
    consecutive: int = 0,
    cumulative: bool = False,
    errors: str = "newey-west",
    hac_lags: int | None = None,
    confidence: float = 0.9,
    sample: Span | None = None,
    exclude: Spans | None = None,
) -> xr.Dataset:
    r"""Estimate the responses of outcomes to shocks, with and without extra controls.

    Parameters
    ----------
    outcome, shock : DataArray, Dataset, DataFrame or Series, or a list of them
        Every outcome is projected on every shock, one at a time. Responses are to one unit.
    horizons : sequence of int
        The periods ahead.
    lags : int
        The lags of `controls`, and of the outcome itself if `own_lags`, in every regression.
    controls : DataArray, Dataset, DataFrame or Series, optional
        The baseline's controls.
    own_lags : bool
        Whether the outcome's lags enter.
    extra_controls : one set, or a mapping of name to set, optional
        Each set is added to the baseline in turn. All are compared on the rows that all can use.
    extra_lags : int or sequence of int
        The number of lags of an extra set. Several numbers give a control set each.
    consecutive : int
        L, for the state-dependent form; 0 for the linear form alone.
    cumulative : bool
        Whether to project the outcome's sum over periods t to t + h, as for a growth rate.
    errors : {"newey-west", "lag-augmented"}
        Newey-West errors; or one more lag than `lags`, with White's errors.
    hac_lags : int, optional
        Newey-West's lags; by default h + 1. With 0 they are White's errors.
    confidence : float
        The bands' coverage.
    sample, exclude
        As in `build_panel`. They apply to leads and lags too.

    Returns
    -------
    xarray.Dataset
        ``response``, ``standard_error``, the pointwise band ``lower`` and ``upper``, the sup-t band
        ``joint_lower`` and ``joint_upper``, and ``nobs``. With extra controls, also ``difference``
        from the baseline, ``difference_error``, ``difference_lower`` and ``difference_upper``. The
        dimensions are ``horizon`` and those of ``shock``, ``outcome``, ``control_set`` and
        ``term`` that have several labels. The terms are ``linear``, and for the state-dependent
        form ``single`` (β0), ``consecutive`` (β0 + β1) and ``state_effect`` (β1).

    Notes
    -----
    .. math:: y_{t+h} = \alpha + (\beta_0 + \beta_1 1\{\varepsilon_{t-1}, \dots,
        \varepsilon_{t-L} > 0\}) \varepsilon_t + \sum_i \gamma_i' w_{t-i} + u_{t+h}
    """
    if errors not in ERRORS:
        raise unknown("kind of errors", errors, ERRORS)
    augmented = errors == "lag-augmented"
    if augmented and hac_lags is not None:
        raise ShockdiagError("Lag-augmented projections use White's errors, so leave hac_lags out.")
    steps = (
        sorted({require_count("a horizon", h) for h in horizons})
        if isinstance(horizons, Iterable)
        else []
    )
    if not steps:
        raise ShockdiagError("horizons must list the periods ahead, such as range(37).")
    lags = require_count("lags", lags) + augmented
    fixed = 0 if augmented else None if hac_lags is None else require_count("hac_lags", hac_lags)
    specification = _Specification(
        steps,
        [h + 1 if fixed is None else fixed for h in steps],
        require_count("consecutive", consecutive),
        cumulative,
        require_share("confidence", confidence),
    )

    outcomes = [
        as_series(piece, "outcome")
        for piece in (outcome if isinstance(outcome, Sequence) else [outcome])
    ]
    extras = _named_sets({} if extra_controls is None else extra_controls)
    base = [] if controls is None else list(_named_sets(controls).values())
    if len(base) > 1:
        raise ShockdiagError(
            "controls is the baseline's one set. Pass sets to compare as extra_controls."
        )
    pieces, others, notes = align(shock_pieces(shock), [*outcomes, *extras.values(), *base])
    shocks, responses = combine(pieces), combine(others[: len(outcomes)])
    kept = kept_periods(shocks.indexes["time"], shocks.attrs["frequency"], sample, exclude)

    def values(array: xr.DataArray) -> Array:
        if np.isinf(array.values).any():
            raise ShockdiagError("A series holds an infinite value. Correct or blank it.")
        return np.where(kept[:, None], array.values, np.nan)

    counts = [
        require_count("extra_lags", n, 1)
        for n in (extra_lags if isinstance(extra_lags, Iterable) else [extra_lags])
    ]
    added = {BASELINE: np.empty((len(kept), 0))} | {
        name if len(counts) == 1 else f"{name}, {count} lag{'s' * (count > 1)}": lagged(
            values(array), range(1, count + 1)
        )
        for name, array in zip(extras, others[len(outcomes) :], strict=False)
        for count in counts
    }
    shared = values(others[-1]) if base else added[BASELINE]
    parts = []
    for x, y in itertools.product(values(shocks).T, values(responses).T):
        baseline = lagged(np.column_stack([shared, y]) if own_lags else shared, range(1, lags + 1))
        parts.append(
            _project(y, x, [np.hstack([baseline, more]) for more in added.values()], specification)
        )

    terms = ["linear", *(STATE_TERMS if consecutive else [])]
    coords: dict[str, Any] = dict(
        zip(DIMS, (names_of(shocks), names_of(responses), list(added), terms, steps), strict=True)
    )
    shape = [len(labels) for labels in coords.values()]
    names = [name for name in parts[0] if extras or not name.startswith("difference")]
    result = xr.Dataset(
        {name: (DIMS, np.reshape([part[name] for part in parts], shape)) for name in names}, coords
    )
    if result["response"].isnull().any():
        notes.append(
            warn("Some responses are NaN: the controls explain the shock, or a state never occurs.")
        )
    white = "White" + (f", lag-augmented to {lags} lags" if augmented else "")
    return result.squeeze([dim for dim in DIMS[:-1] if result.sizes[dim] == 1]).assign_attrs(
        kind="projections",
        errors=white if fixed == 0 else f"Newey-West, {'h + 1' if fixed is None else fixed} lags",
        confidence=confidence,
        cumulative=cumulative,
        consecutive=consecutive,
        frequency=shocks.attrs["frequency"],
        sources=sources_of(*pieces, *others),
        notes=notes,
    )


def with_all_dims(projections: xr.Dataset) -> xr.Dataset:
    """Restore the dimensions that have a single label."""
    return projections.expand_dims([dim for dim in DIMS if dim not in projections.dims]).transpose(
        *DIMS
    )


def _named_sets(sets: SeriesLike | Mapping[str, SeriesLike]) -> dict[str, xr.DataArray]:
    named = control_sets(sets, [])
    if BASELINE in named or any(array is None for array in named.values()):
        raise ShockdiagError(
            f"A projection's control sets must be series, and none may be named {BASELINE}."
        )
    return {name: array for name, array in named.items() if array is not None}


def _project(
    y: Array, shock: Array, control_sets: list[Array], spec: _Specification
) -> dict[str, Array]:
    """Project one outcome on one shock. Results are (control set, term, horizon)."""
    x = shock[:, None]
    if spec.consecutive:
        previous = lagged(x, range(1, spec.consecutive + 1))
        state = np.where(np.isnan(previous).any(axis=1), np.nan, (previous > 0).all(axis=1))
        x = np.column_stack([shock, state * shock])
    usable = ~np.isnan(np.column_stack([x, *control_sets])).any(axis=1)
    needed = x.shape[1] + max(w.shape[1] for w in control_sets) + 1 + _SPARE_ROWS

    def target(h: int) -> Array:
        return np.asarray(lagged(y[:, None], range(-h, 1) if spec.cumulative else [-h]).sum(axis=1))

    def count(h: int) -> int:
        return int((usable & ~np.isnan(target(h))).sum()) if h < len(y) else 0

    if count(spec.horizons[-1]) < needed or min(map(count, spec.horizons)) < needed:
        largest = next(h for h in itertools.count() if count(h) < needed) - 1
        cure = f"The largest horizon that fits is {largest}" if largest >= 0 else "No horizon fits"
        raise ShockdiagError(
            f"Horizon {largest + 1} leaves {count(largest + 1)} rows for {needed - _SPARE_ROWS} "
            "regressors. "
            f"{cure}; shorten the horizons, or use fewer lags or controls."
        )

    shape = (len(control_sets), 1 + bool(spec.consecutive) * len(STATE_TERMS), len(spec.horizons))
    response, nobs = np.empty(shape), np.empty(shape, int)
    influence = np.empty((*shape, len(y)))
    combinations = np.array(list(STATE_TERMS.values()))
    for step, h in enumerate(spec.horizons):
        ahead = target(h)
        rows = usable & ~np.isnan(ahead)
        nobs[..., step] = rows.sum()
        for number, w in enumerate(control_sets):
            basis = regressor_basis(w, rows)
            linear, effect = inference.fit(ahead, x[:, :1], basis, rows)
            response[number, :1, step], influence[number, :1, step] = linear, effect.T
            if spec.consecutive:
                betas, effect = inference.fit(ahead, x, basis, rows)
                response[number, 1:, step], influence[number, 1:, step] = (
                    combinations @ betas,
                    combinations @ effect.T,
                )
    return _bands(response, influence, spec) | {"nobs": nobs}


def _bands(response: Array, influence: Array, spec: _Specification) -> dict[str, Array]:
    def standard_errors(terms: Array) -> Array:
        by_horizon = [
            inference.covariance(terms[:, :, step].reshape(-1, terms.shape[-1]).T, lags).diagonal()
            for step, lags in enumerate(spec.hac_lags)
        ]
        return np.asarray(np.sqrt(np.maximum(by_horizon, 0)).T.reshape(response.shape))

    pointwise = ndtri((1 + spec.confidence) / 2)
    paths = influence.reshape(-1, *influence.shape[2:])
    joint = np.array(
        [inference.sup_t_critical_value(p.T, max(spec.hac_lags), spec.confidence) for p in paths]
    )
    joint = np.maximum(joint, pointwise).reshape(*response.shape[:2], 1)
    error, difference_error = standard_errors(influence), standard_errors(influence - influence[0])
    difference = response - response[0]
    return {
        "response": response,
        "standard_error": error,
        "lower": response - pointwise * error,
        "upper": response + pointwise * error,
        "joint_lower": response - joint * error,
        "joint_upper": response + joint * error,
        "difference": difference,
        "difference_error": difference_error,
        "difference_lower": difference - pointwise * difference_error,
        "difference_upper": difference + pointwise * difference_error,
    }
