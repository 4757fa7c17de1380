"""Testing every shock against every control set."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from shockdiag.core.bandwidths import Bandwidths
from shockdiag.core.limits import check_size
from shockdiag.core.settings import choose_settings
from shockdiag.cube.blocks import map_pairs
from shockdiag.cube.schema import CUBE_FORMAT, CUBE_VERSION, describe_settings, graph_names
from shockdiag.errors import ShockdiagError
from shockdiag.series.gather import Controls, Given, Shocks, build_panel
from shockdiag.series.panel import within_shocks
from shockdiag.series.spans import Span, Spans
from shockdiag.version import __version__


def screen(
    shocks: Shocks,
    controls: Controls | None = None,
    *,
    bandwidths: Bandwidths | None = None,
    kernel: str = "qs",
    formula: str = "exact",
    dependence: str = "linear",
    given: Given | None = None,
    filter_persistent: bool = True,
    extra_tests: str | Iterable[str] = (),
    f_lags: int = 4,
    bootstrap: int = 0,
    seed: int = 0,
    sample: Span | None = None,
    exclude: Spans | None = None,
    common_sample: bool = False,
    chunks: int | None = None,
) -> xr.Dataset:
    """Test whether the past of each control set predicts each shock.

    Parameters
    ----------
    shocks, controls, given, sample, exclude, common_sample
        As in `build_panel`. `shocks` may be a panel, whose controls are then the default.
    bandwidths, kernel, formula, dependence, filter_persistent, extra_tests, f_lags, bootstrap, seed
        As in `portmanteau`.
    chunks : int, optional
        The number of shocks in a Dask block. Giving it makes the cube lazy.

    Returns
    -------
    xarray.Dataset
        The cube, over ``shock``, ``control_set`` and ``bandwidth``. It is lazy if the shocks are
        Dask-backed or `chunks` is given. Each pair uses its own overlap; one that cannot be tested
        has NaN statistics, a non-zero ``status`` and a ``reason``.

    See Also
    --------
    summarize : The cube as a table, with verdicts.
    """
    panel = build_panel(
        shocks, controls, given=given, sample=sample, exclude=exclude, common_sample=common_sample
    )
    if not panel.sizes["control_set"]:
        raise ShockdiagError(
            "There are no controls. Name at least one set, with --controls or controls=."
        )
    used = _used_periods(panel)
    frequency, periods = panel.attrs["frequency"], used.stop - used.start
    settings = choose_settings(
        frequency,
        periods,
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
    check_size(periods, max(panel.sizes["control"], 1), settings)
    cube = map_pairs(panel, used, settings, chunks).assign_attrs(
        {key: panel.attrs[key] for key in ("frequency", "restrictions", "sources", "notes")},
        format=CUBE_FORMAT,
        schema_version=CUBE_VERSION,
        shockdiag_version=__version__,
        settings=describe_settings(settings),
    )
    if chunks is None and not panel["shocks"].chunks:
        return cube.compute()
    cube.encoding["screen_graph"] = graph_names(cube)
    return cube


def _used_periods(panel: xr.Dataset) -> slice:
    """Trim the ends that no pair can use, so that limits and defaults follow the real sample."""
    own_past = (panel["control_name"] == "").all("control").any()
    used = panel["controls"].notnull().any(["control_set", "control"]).values | bool(own_past)
    rows = np.flatnonzero(used & within_shocks(panel))
    return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) else slice(0, 1)
