"""The analyses that a study asks for, each as titled Datasets."""

from dataclasses import asdict, fields
from typing import Any

import pandas as pd
import xarray as xr

from shockdiag.analysis.attribution import attribute
from shockdiag.analysis.projections import local_projections
from shockdiag.analysis.purge import purge
from shockdiag.analysis.stability import stability
from shockdiag.cube.screen import screen
from shockdiag.errors import ShockdiagError
from shockdiag.report.summary import NOT_TESTABLE, REJECTED, worst_first
from shockdiag.series.gather import renamed
from shockdiag.series.given import without_regressors
from shockdiag.series.labelled import choose_names, names_of
from shockdiag.study import spec
from shockdiag.study.inputs import Inputs, distinctly_named, joined, named_sets, pick

_DRAWN_PURGES = 8


def options_of(record: Any, kind: type) -> dict[str, Any]:
    """Return as keyword arguments the fields that a record has from this class."""
    return {field.name: getattr(record, field.name) for field in fields(kind)}


def run_analyses(
    inputs: Inputs, summary: pd.DataFrame
) -> tuple[dict[str, xr.Dataset], dict[str, xr.DataArray]]:
    """Return every analysis by title, and the purged shocks by file name."""
    study = inputs.study
    titled = [
        found for request in study.attribution for found in _attributions(inputs, summary, request)
    ]
    titled += [(request.title, windows(inputs, request)) for request in study.stability]
    shocks = list(inputs.shocks)
    exports: dict[str, xr.DataArray] = {}
    for request in study.purge:
        purged = purged_shocks(inputs, request)
        titled += _purge_results(inputs, request, purged)
        if request.label in {name.rpartition(".")[0] for name in exports}:
            raise ShockdiagError(f"Two purges have the label {request.label}. Give each its own.")
        exports[request.file_name] = purged
        shocks += [
            renamed(purged.sel(series=[name]), f"{name} {request.label}")
            for name in names_of(purged)
        ]
    for wanted in study.projections:
        chosen = inputs.shocks if wanted.shocks is None else pick(shocks, wanted.shocks)
        titled.append((wanted.title, projections(inputs, wanted, chosen)))
    results: dict[str, xr.Dataset] = {}
    for title, result in titled:
        results[f"{title} ({len(results) + 1})" if title in results else title] = result
    return results, exports


def _part(inputs: Inputs, shocks: list[str] | None, control_sets: list[str] | None) -> xr.Dataset:
    panel = inputs.panel
    for dim, wanted in (("shock", shocks), ("control_set", control_sets)):
        if wanted is not None:
            panel = panel.sel(
                {dim: choose_names(list(panel[dim].values), wanted, dim.replace("_", " "))}
            )
    return panel


def _attributions(
    inputs: Inputs, summary: pd.DataFrame, request: spec.Attribution
) -> list[tuple[str, xr.Dataset]]:
    part = _part(inputs, request.shocks, request.control_sets)
    rows = summary[
        summary["shock"].isin(part["shock"].values)
        & summary["control_set"].isin(part["control_set"].values)
    ]
    rows = rows[
        rows["verdict"] == REJECTED if request.shocks is None else rows["verdict"] != NOT_TESTABLE
    ]
    options = options_of(inputs.study.settings, spec.RobustOptions)
    return [
        (
            f"Attribution: {pair.shock} against {pair.control_set}",
            attribute(
                part.sel(shock=[pair.shock], control_set=[pair.control_set]),
                lags=request.lags,
                leads=request.leads,
                **options,
            ),
        )
        for pair in worst_first(rows).head(request.most).itertuples()
    ]


def windows(inputs: Inputs, request: spec.Stability) -> xr.Dataset:
    """Screen the windows."""
    return stability(
        _part(inputs, request.shocks, request.control_sets),
        window=request.window,
        step=request.step,
        expanding=request.expanding,
        subsamples=request.subsamples,
        **asdict(inputs.study.settings),
    ).compute()


def purged_shocks(inputs: Inputs, request: spec.Purge) -> xr.DataArray:
    """Purge the shocks over the study's sample."""
    first = request.controls[0] if len(request.controls) == 1 else None
    own = inputs.control_sets.get(first) if isinstance(first, str) else None
    controls = own if isinstance(own, xr.DataArray) else joined(inputs.loader, request.controls)
    shocks = pick(inputs.shocks, request.shocks)
    return purge(
        shocks, controls, request.lags, keep_zeros=request.keep_zeros, **inputs.restrictions
    )


def _purge_results(
    inputs: Inputs, request: spec.Purge, purged: xr.DataArray
) -> list[tuple[str, xr.Dataset]]:
    retest = screen(
        purged, inputs.control_sets, **inputs.restrictions, **asdict(inputs.study.settings)
    )
    drawn = before_and_after(inputs, purged, request.label)
    return [(f"the {request.label} shocks", retest.compute()), *drawn.items()]


def before_and_after(
    inputs: Inputs, purged: xr.DataArray, label: str = "purged"
) -> dict[str, xr.Dataset]:
    """Pair the first few purged shocks with their originals, for their figures."""
    results = {}
    for name in names_of(purged)[:_DRAWN_PURGES]:
        (original,) = pick(inputs.shocks, [name])
        before, after = (
            without_regressors(series).sel(series=[name]) for series in (original, purged)
        )
        both = xr.Dataset(
            {
                "original": before.reset_coords(drop=True).rename(time="original_time"),
                "purged": after,
            },
            attrs={"kind": "purge"},
        )
        results[f"{name}, {label}"] = both.compute()
    return results


def projections(
    inputs: Inputs, request: spec.Projections, shocks: list[xr.DataArray]
) -> xr.Dataset:
    """Project the outcomes on these shocks."""
    loader = inputs.loader
    options = options_of(request, spec.ProjectionOptions)
    own = {
        name: sets for name, sets in inputs.control_sets.items() if name in request.extra_controls
    }
    extra: dict[str, Any] = named_sets(
        loader, [text for text in request.extra_controls if text not in list(own)]
    )
    for name in own.keys() & extra.keys():
        raise ShockdiagError(f"Two control sets are named {name}. Rename one with name=NAME.")
    return local_projections(
        distinctly_named(
            loader, [source for text in request.outcomes for source in loader.expand(text)]
        ),
        shocks,
        horizons=range(options.pop("horizon") + 1),
        controls=joined(loader, request.controls) if request.controls else None,
        extra_controls=own | extra,
        sample=request.sample or inputs.study.sample,
        exclude=inputs.study.exclude,
        **options,
    )
