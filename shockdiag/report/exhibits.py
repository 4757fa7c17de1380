"""A figure with its caption and the numbers that it plots."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from shockdiag.analysis.projections import with_all_dims
from shockdiag.errors import ShockdiagError
from shockdiag.files import replacing, require_folder
from shockdiag.report import wording
from shockdiag.report.plots import analysis, projections, rates, style
from shockdiag.report.summary import summarize
from shockdiag.report.tables import rates_text, write_csv

FIGURE_FORMATS = ("pdf", "svg", "png")
# Journals refuse Type 3 fonts, and a user's own TeX setting would run labels as code.
RC: Any = {
    "pdf.fonttype": 42,
    "text.usetex": False,
    "svg.hashsalt": "shockdiag",
    "savefig.dpi": 200,
}


@dataclass(frozen=True)
class Exhibit:
    """`draw` makes the figure and returns its axes; `numbers` has a column ``value``."""

    name: str
    caption: str
    draw: Callable[[], Any]
    numbers: pd.DataFrame

    @contextmanager
    def figure(self) -> Iterator[Figure]:
        """Draw the figure, and close it afterwards."""
        with plt.ioff(), plt.rc_context(RC), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            figure = np.ravel(self.draw())[0].figure
            try:
                yield figure
            finally:
                plt.close(figure)


def long_form(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    """Melt a table, indexed by its labels, to a row a number."""
    melted = table.melt(var_name="quantity", ignore_index=False).reset_index()
    return melted.drop(columns="index", errors="ignore").assign(**labels)


def _dataset_numbers(data: xr.Dataset) -> pd.DataFrame:
    labels = {str(name): str(coord.item()) for name, coord in data.coords.items() if not coord.ndim}
    tables = [
        (array.to_series() if array.ndim else pd.Series([array.item()])).to_frame(name)
        for name, array in data.data_vars.items()
    ]
    return pd.concat([long_form(table, **labels) for table in tables])


def analysis_exhibits(title: str, result: xr.Dataset) -> list[Exhibit]:
    """Return the figures of an attribution, a stability cube, projections, rates or a purge."""
    kind = "rates" if "rejection_rate" in result else result.attrs.get("kind")
    draw: Callable[[], Any]
    if kind == "attribution":
        draw = partial(analysis.plot_attribution, result)
        return [Exhibit(title, wording.explain_attribution(result), draw, _dataset_numbers(result))]
    if kind == "stability":
        pvalues = summarize(result).set_index(["shock", "control_set", "window"])[["pvalue"]]
        caption = (
            "Windows overlap, and the least of many p-values is small by chance: read this as a "
            "description."
        )
        return [
            Exhibit(title, caption, partial(analysis.plot_stability, result), long_form(pvalues))
        ]
    if kind == "rates":
        return [
            Exhibit(
                title,
                rates_text(result)[1][0],
                partial(rates.plot_rates, result),
                _dataset_numbers(result),
            )
        ]
    if kind == "purge":
        original, purged = result["original"].rename(original_time="time"), result["purged"]
        numbers = [_dataset_numbers(series.to_dataset()) for series in (original, purged)]
        draw = partial(analysis.plot_purge, original, purged)
        return [Exhibit(title, "The shock before and after the purge.", draw, pd.concat(numbers))]
    if kind == "projections":
        return _projection_exhibits(title, with_all_dims(result))
    raise ShockdiagError(
        f"{title} is not the result of attribute, stability, local_projections, simulate or "
        "calibrate."
    )


def _projection_exhibits(title: str, result: xr.Dataset) -> list[Exhibit]:
    caption = wording.explain_projections(result)
    shocks, outcomes = (list(result[dim].values) for dim in ("shock", "outcome"))
    exhibits = []
    if len(shocks) > 1:
        groups = (
            np.array_split(labels, -(-len(labels) // most))
            for labels, most in ((shocks, len(style.LINES)), (outcomes, 3))
        )
        for some_shocks, some_outcomes in itertools.product(*groups):
            part = result.sel(shock=some_shocks, outcome=some_outcomes, term=["linear"]).isel(
                control_set=[0]
            )
            exhibits.append(
                Exhibit(
                    title,
                    caption,
                    partial(projections.plot_responses, part),
                    _dataset_numbers(part),
                )
            )
    if len(shocks) == 1 or result.sizes["control_set"] > 1 or result.sizes["term"] > 1:
        for shock, outcome in itertools.product(shocks, outcomes):
            part = result.sel(shock=[shock], outcome=[outcome])
            draw = partial(projections.plot_projections, part)
            exhibits.append(
                Exhibit(f"{title}: {outcome} to {shock}", caption, draw, _dataset_numbers(part))
            )
    return exhibits


def file_stem(name: str) -> str:
    """Make a label safe as part of a file name."""
    return re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:60] or "unnamed"


def write_figures(exhibits: Sequence[Exhibit], folder: Path) -> None:
    """Write each figure in each format, and ``plotted.csv`` with every number that they plot."""
    require_folder(folder)
    tables = []
    for number, exhibit in enumerate(exhibits, start=1):
        stem = f"{number:02d}-{file_stem(exhibit.name)}"
        with exhibit.figure() as figure:
            for suffix in FIGURE_FORMATS:
                with replacing(folder / f"{stem}.{suffix}") as scratch:
                    figure.savefig(scratch, bbox_inches="tight")
        labels = exhibit.numbers.drop(columns=["quantity", "value"]).astype(object)
        tables.append(exhibit.numbers.assign(**labels, figure=stem))
    numbers = pd.concat(tables)
    order = ["figure", *numbers.columns.drop(["figure", "quantity", "value"]), "quantity", "value"]
    write_csv(numbers[order], folder / "plotted.csv")
