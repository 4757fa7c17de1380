"""What a report says, apart from its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from typing import Any

import pandas as pd
import xarray as xr

from shockdiag.cube.schema import PAIR
from shockdiag.errors import ShockdiagError, listing
from shockdiag.report import tables, wording
from shockdiag.report.exhibits import Exhibit, analysis_exhibits, long_form
from shockdiag.report.plots import overview, pair, style
from shockdiag.report.summary import NOT_TESTABLE, summarize, worst_first
from shockdiag.series.labelled import sources_of

MOST_TABLE_ROWS = 500
METHODS = (
    "Andriollo, Causality versus Serial Correlation: an Asymmetric Portmanteau Test: Hete, the "
    "channels and the nonlinear extension.",
    "Hong (1996), Biometrika: the kernel portmanteau test of two series.",
    "Liu and Xie (2020), Journal of the American Statistical Association: the Cauchy combination.",
    "The robust test is shockdiag's own, and has not been peer-reviewed.",
)


@dataclass
class Section:
    """A heading with what stands under it, in this order."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    exhibits: list[Exhibit] = field(default_factory=list)
    interactive: bool = False


def sections(
    cube: xr.Dataset,
    summary: pd.DataFrame,
    shocks: xr.DataArray | None,
    analyses: Mapping[str, xr.Dataset],
    compare: Mapping[str, xr.Dataset],
    most_pairs: int,
) -> list[Section]:
    """Lay out the report."""
    table = Section(
        "All pairs",
        [wording.NULL],
        tables.summary_text(summary, MOST_TABLE_ROWS),
        tables.cut_note(summary, MOST_TABLE_ROWS) + wording.table_notes(summary),
        interactive=True,
    )
    opening = Section("Finding", wording.finding(summary), notes=list(cube.attrs.get("notes", [])))
    found = [opening, table]
    left = dict(analyses)
    if "window" in summary:
        opening.exhibits = analysis_exhibits("stability", cube.assign_attrs(kind="stability"))
    else:
        opening.exhibits = [_overview(summary)]
        worst = worst_first(summary[summary["verdict"] != NOT_TESTABLE])
        if len(worst) > most_pairs:
            table.notes.append(
                f"Only the pairs with the least p-values ({most_pairs}) have a section below."
            )
        if len(worst) > 1:
            found.append(_side_by_side(cube, worst))
        found += [_comparison(summary, name, other) for name, other in compare.items()]
        found += [
            _pair(cube, row, summary.attrs["level"], shocks, left)
            for _, row in worst.head(most_pairs).iterrows()
        ]
    found += [
        Section(title, exhibits=analysis_exhibits(title, result)) for title, result in left.items()
    ]
    return [*found, *_provenance(cube, [*analyses.values(), *compare.values()])]


def _overview(summary: pd.DataFrame) -> Exhibit:
    shown = overview.shown_pairs(summary)
    numbers = long_form(shown.set_index(list(PAIR))[["adjusted_pvalue"]])
    if len(shown) < len(summary):
        numbers = pd.concat([numbers, long_form(overview.pvalue_histogram(summary).to_frame())])
    return Exhibit(
        "overview",
        "Darker cells have smaller adjusted p-values.",
        partial(overview.draw_overview, summary),
        numbers,
    )


def _side_by_side(cube: xr.Dataset, worst: pd.DataFrame) -> Section:
    # Where there are many shocks, each is shown once, against the set that predicts it best.
    rows = (
        worst
        if len(worst) <= len(style.LINES) or worst["shock"].nunique() == 1
        else worst.drop_duplicates("shock")
    )
    pairs = list(rows[list(PAIR)].head(len(style.LINES)).itertuples(index=False, name=None))
    numbers = pd.concat(
        long_form(
            pair.pair_curves(pair.select_pair(cube, *names))[["robust_pvalue"]],
            shock=names[0],
            control_set=names[1],
        )
        for names in pairs
    )
    caption = (
        "The robust test at each bandwidth, for the pairs with the least p-values. Small "
        "bandwidths weigh the latest periods; large ones reach further back."
    )
    draw = partial(pair.plot_side_by_side, cube, pairs, worst.attrs["level"])
    return Section("Side by side", exhibits=[Exhibit("side by side", caption, draw, numbers)])


def _comparison(summary: pd.DataFrame, name: str, other_cube: xr.Dataset) -> Section:
    other = summarize(other_cube, level=summary.attrs["level"], adjust=summary.attrs["adjust"])
    # Two vintages of one control set usually have different names.
    keys = (
        ["shock"]
        if summary["control_set"].nunique() == other["control_set"].nunique() == 1
        else list(PAIR)
    )
    both = summary.merge(other.set_index(keys).add_prefix("other_").reset_index(), on=keys)
    if both.empty or "window" in other:
        raise ShockdiagError(
            f"The cube {name} has no pair in common with this one. Give the shocks and control "
            "sets the same names."
        )
    changed = both["verdict"] != both["other_verdict"]
    sentence = (
        f"The verdict differs for {changed.sum():,} of the {len(both):,} pairs that both cubes "
        "hold."
    )
    least = both[["pvalue", "other_pvalue"]].min(axis=1)
    both = (
        both.assign(same=~changed, least=least)
        .sort_values(["same", "least"])
        .head(overview.MOST_SHOCKS)
    )
    both["pair"] = both[keys].agg(" | ".join, axis=1)
    table = pd.DataFrame(
        {"Pair": both["pair"]}
        | {
            f"{heading} {where}": both[prefix + column].map(spell)
            for prefix, where in (("", "here"), ("other_", "there"))
            for heading, column, spell in (
                ("N", "nobs", str),
                ("p", "pvalue", wording.pvalue_text),
                ("Verdict", "verdict", str),
            )
        }
    )
    draw = partial(overview.plot_comparison, both, ("this cube", name), summary.attrs["level"])
    exhibit = Exhibit(
        f"against {name}",
        "Each pair's p-value in the two cubes.",
        draw,
        long_form(both.set_index(keys)[["pvalue", "other_pvalue"]]),
    )
    return Section(f"Compared with {name}", [sentence], table, exhibits=[exhibit])


def _pair(
    cube: xr.Dataset,
    row: pd.Series,
    level: float,
    shocks: xr.DataArray | None,
    analyses: dict[str, xr.Dataset],
) -> Section:
    """Describe one pair, and take its attributions out of `analyses`."""
    shock, control_set = row["shock"], row["control_set"]
    name, one = style.shock_label(cube, shock), pair.select_pair(cube, shock, control_set)
    section = Section(
        f"{name} against {control_set}", wording.explain_pair(row, level), tables.checks_text(row)
    )
    labels = {"shock": shock, "control_set": control_set}
    if shocks is not None and shock in shocks.indexes["series"]:
        series = (
            shocks.sel(series=shock)
            .to_series()
            .loc[one["start"].values[()] : one["end"].values[()]]
        )
        numbers = long_form(series.to_frame("shock_value"), **labels)
        section.exhibits.append(
            Exhibit(
                f"{shock} series",
                "The shock over the pair's sample.",
                partial(pair.plot_series, series, name),
                numbers,
            )
        )
    caption = (
        "Left: a test rejects where it is above a line. Right: tested is the channel from past "
        "controls "
        "to the shock; inverse also carries the shock's effect on later controls; squares "
        "responds to volatility."
    )
    section.exhibits.append(
        Exhibit(
            f"{shock} {control_set}",
            caption,
            partial(pair.plot_pair, one),
            long_form(pair.pair_curves(one), **labels),
        )
    )
    for title, result in list(analyses.items()):
        if result.attrs.get("kind") == "attribution" and all(
            result[dim].item() == labels[dim] for dim in PAIR
        ):
            section.exhibits += analysis_exhibits(title, analyses.pop(title))
    return section


def _provenance(cube: xr.Dataset, others: list[xr.Dataset]) -> list[Section]:
    sources = sources_of(cube, *others)
    files = pd.DataFrame(
        dict.fromkeys(
            (s["file"], s.get("sheet", ""), s["sha256"]) for s in sources if "file" in s
        ).keys(),
        columns=["File", "Sheet", "SHA-256"],
    )
    citations = [
        f"{s['id']}: {s['citation']}.{' Reconstructed by shockdiag.' * s['reconstruction']}"
        for s in sources
        if "citation" in s
    ]
    settings: dict[str, Any] = {
        **cube.attrs.get("settings", {}),
        "frequency": cube.attrs.get("frequency", ""),
        "sample": cube.attrs.get("restrictions") or "each pair's own overlap",
        "screened with": f"shockdiag {cube.attrs.get('shockdiag_version', '')}",
        "reported with": [
            f"{name} {version(name)}"
            for name in ("shockdiag", "numpy", "scipy", "xarray", "pandas")
        ],
    }
    spelled = {
        name: listing((str(item).removesuffix(".0") for item in value), 50) or "none"
        if isinstance(value, list)
        else str(value)
        for name, value in settings.items()
    }
    return [
        Section(
            "Sources",
            list(dict.fromkeys(citations))
            or ([] if len(files) else ["The data were passed in memory."]),
            files if len(files) else None,
        ),
        Section(
            "Settings and versions",
            table=pd.DataFrame(spelled.items(), columns=["Setting", "Value"]),
        ),
        Section("Methods", list(METHODS)),
    ]
