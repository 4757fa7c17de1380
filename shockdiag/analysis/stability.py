"""Whether a result holds throughout the sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from shockdiag.core.status import MIN_PERIODS
from shockdiag.cube.screen import screen
from shockdiag.errors import ShockdiagError, require_count
from shockdiag.series.gather import Controls, Shocks, build_panel
from shockdiag.series.periods import period_names
from shockdiag.series.spans import Span

_PANEL_OPTIONS = ("given", "sample", "exclude", "common_sample")
_DEFAULT_WINDOWS = 20


def stability(
    shocks: Shocks,
    controls: Controls | None = None,
    *,
    window: int | None = None,
    step: int | None = None,
    expanding: bool = False,
    subsamples: Mapping[str, Span] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Screen rolling or expanding windows, or named subsamples.

    Parameters
    ----------
    shocks, controls
        As in `screen`.
    window : int, optional
        The periods in a rolling window, or in the first expanding one.
    step : int, optional
        The periods from one window's end to the next; by default enough for about 20 windows. The
        last window always reaches the end of the data.
    expanding : bool
        Whether every window starts at the beginning.
    subsamples : mapping of name to span, optional
        Such as ``{"before Volcker": ":1979-07", "after": "1979-08:"}``.
    **options
        Any other option of `screen`.

    Returns
    -------
    xarray.Dataset
        A cube with one more dimension, ``window``. Overlapping windows are not independent tests,
        and the least of many p-values is small by chance: read them as a description.
    """
    panel = build_panel(
        shocks, controls, **{key: options.pop(key) for key in _PANEL_OPTIONS if key in options}
    )
    spans = {} if window is None else _windows(panel, window, step, expanding)
    spans |= {str(name): span for name, span in (subsamples or {}).items()}
    if not spans:
        raise ShockdiagError("There are no windows. Give a window length, or subsamples.")
    cubes = []
    for span in spans.values():
        cubes.append(screen(panel, sample=span, **options))
        # The defaults for daily data depend on the length, and all windows need the same ones.
        options["bandwidths"] = cubes[0].attrs["settings"]["bandwidths"]
    cube = xr.concat(cubes, "window").assign_coords(window=np.array(list(spans), object))
    cube = cube.transpose("shock", "control_set", "window", "bandwidth")
    return cube.assign_attrs(kind="stability", restrictions=panel.attrs["restrictions"])


def _windows(panel: xr.Dataset, window: int, step: int | None, expanding: bool) -> dict[str, Span]:
    window = require_count("window", window, MIN_PERIODS)
    padding = panel["control_name"] == ""
    has_controls = (panel["controls"].notnull() | padding).all("control").any("control_set")
    rows = np.flatnonzero(has_controls & panel["shocks"].notnull().any("shock"))
    length = int(np.ptp(rows)) + 1 if len(rows) else 0
    if window > length:
        raise ShockdiagError(
            f"Shocks and controls overlap for {length} periods, so a window of {window} does not "
            "fit. Shorten it."
        )
    if step is None:
        step = max(1, round((length - window) / _DEFAULT_WINDOWS))
    names = period_names(panel["time"].values[rows[0] :], panel.attrs["frequency"])
    stops = [*range(window, length, require_count("step", step, 1)), length]
    ends = [(names[0 if expanding else stop - window], names[stop - 1]) for stop in stops]
    return {f"{first}:{last}": (first, last) for first, last in ends}
