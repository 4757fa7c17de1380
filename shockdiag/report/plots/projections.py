"""Figures of impulse responses."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from shockdiag.analysis.projections import BASELINE, with_all_dims
from shockdiag.core import Array
from shockdiag.errors import ShockdiagError, listing, unknown
from shockdiag.report.plots import style

_TERM_LINES = {
    "consecutive": {"color": style.BLUE, "linestyle": (0, (6, 2)), "linewidth": 1.8},
    "single": {"color": "black", "linestyle": (0, (2, 2)), "linewidth": 1.2},
    "linear": {"color": "black", "linestyle": "-", "linewidth": 1.2},
}


def _choose(projections: xr.Dataset, dim: str, name: str | None) -> xr.Dataset:
    labels = list(projections[dim].values)
    if name is None and len(labels) > 1:
        raise ShockdiagError(f"Say which {dim} to draw: {listing(labels)}.")
    if name is not None and name not in labels:
        raise unknown(dim, name, labels)
    return projections.sel({dim: name or labels[0]})


def _finish(ax: Axes, *title: str) -> None:
    ax.axhline(0, linestyle=":", **style.GUIDE)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_title("\n".join(style.as_text(line, 52, 3 - len(title)) for line in title), fontsize=10)


def _band(ax: Axes, path: xr.Dataset, centre: str, lower: str, upper: str) -> None:
    ax.fill_between(path["horizon"], path[lower], path[upper], color="0.82", linewidth=0)
    ax.plot(path["horizon"], path[centre], color="black", linewidth=1.2)


def plot_projections(
    projections: xr.Dataset,
    shock: str | None = None,
    outcome: str | None = None,
    *,
    ax: style.SeveralAxes | None = None,
) -> Array:
    """Draw one outcome's response to one shock, with a row for each control set.

    State-dependent projections get the paper's layout: the single, consecutive and linear
    responses on the left, and β1 with its band on the right. Linear ones get the response with its
    pointwise and sup-t bands and, on the right, its difference from the baseline.

    Parameters
    ----------
    projections : xarray.Dataset
        From `local_projections`.
    shock, outcome : str, optional
        Which to draw; needed where there are several.
    ax : matplotlib axes, optional
        A row for each control set, and two columns; one, for a lone linear projection.

    Returns
    -------
    numpy.ndarray
        The axes.
    """
    found = _choose(_choose(with_all_dims(projections), "shock", shock), "outcome", outcome)
    sets, state = list(found["control_set"].values), "state_effect" in found["term"].values
    columns = 2 if state or "difference" in found else 1
    axes = style.grid_of_axes(
        ax,
        len(sets),
        columns,
        (9.6 if columns == 2 else 6.5, 1 + 2.4 * len(sets)),
        sharex=True,
        sharey="col",
    )
    band = f"{100 * found.attrs['confidence']:g}% band"
    name = f"{found['outcome'].item()} to {style.shock_label(found, found['shock'].item())}"
    for control_set, row in zip(sets, axes, strict=True):
        one = found.sel(control_set=control_set)
        if state:
            for term, look in _TERM_LINES.items():
                style.named_line(row[0], one["horizon"], one["response"].sel(term=term), term, look)
            _band(row[1], one.sel(term="state_effect"), "response", "lower", "upper")
        else:
            one = one.isel(term=0)
            _band(row[0], one, "response", "lower", "upper")
            dashes = {"color": "black", "linestyle": "--", "linewidth": 0.8}
            style.named_line(
                row[0],
                one["horizon"],
                one["joint_lower"],
                f"sup-t {band} (shaded: pointwise)",
                dashes,
            )
            row[0].plot(one["horizon"], one["joint_upper"], **dashes)
            if columns == 2:
                _band(row[1], one, "difference", "difference_lower", "difference_upper")
        _finish(row[0], name, *([control_set] if len(sets) > 1 else []))
        row[-1].set_visible(state or columns == 1 or control_set != BASELINE)
        if columns == 2:
            _finish(row[1], f"{'β1' if state else 'Difference from the baseline'}, with its {band}")
    for panel in axes[-1]:
        panel.set_xlabel("Horizon")
    style.legend_below(axes[-1, 0])
    return np.asarray(axes)


def plot_responses(
    projections: xr.Dataset, control_set: str | None = None, *, ax: style.SeveralAxes | None = None
) -> Array:
    """Compare linear responses across up to eight shocks, with a panel for each outcome.

    Parameters
    ----------
    projections : xarray.Dataset
        From `local_projections`.
    control_set : str, optional
        By default the baseline.
    ax : matplotlib axes, optional
        One for each outcome.

    Returns
    -------
    numpy.ndarray
        The axes.
    """
    found = with_all_dims(projections).sel(term="linear")
    found = _choose(found, "control_set", control_set or found["control_set"].values[0])
    if found.sizes["shock"] > len(style.LINES):
        raise ShockdiagError(
            f"At most {len(style.LINES)} shocks can be told apart. Select some with "
            ".sel(shock=[...])."
        )
    outcomes = list(found["outcome"].values)
    axes = style.grid_of_axes(
        ax, 1, len(outcomes), (1.6 + 4 * len(outcomes), 3.5 + 0.25 * found.sizes["shock"])
    )[0]
    for outcome, panel in zip(outcomes, axes, strict=True):
        for shock, look in zip(found["shock"].values, style.LINES, strict=False):
            path = found.sel(outcome=outcome, shock=shock)
            panel.fill_between(
                path["horizon"],
                path["lower"],
                path["upper"],
                color=look["color"],
                alpha=0.1,
                linewidth=0,
            )
            style.named_line(
                panel,
                path["horizon"],
                path["response"],
                style.shock_label(found, shock),
                look | {"markevery": 3},
            )
        _finish(panel, outcome)
        panel.set_xlabel("Horizon")
    style.legend_below(axes[0])
    return np.asarray(axes)
