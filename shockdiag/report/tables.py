"""Tables as text, ready for the terminal, HTML, LaTeX or a PDF page."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.analysis.projections import DIMS, with_all_dims
from shockdiag.core.bandwidths import parse_bandwidths
from shockdiag.errors import unknown
from shockdiag.files import inert, replacing
from shockdiag.report.summary import worst_first
from shockdiag.report.wording import UNRELIABLE_MARK, explain_projections, pvalue_text


def summary_text(summary: pd.DataFrame, most: int) -> pd.DataFrame:
    """Spell a summary's main columns. Of more than `most` rows, keep the worst."""
    rows = worst_first(summary).head(most) if len(summary) > most else summary
    marks = np.where(rows["hong_hete_reliable"], "", UNRELIABLE_MARK)

    def statistic(name: str) -> list[str]:
        return [
            "" if np.isnan(value) else f"{value:z.2f}{mark}"
            for value, mark in zip(rows[name], marks, strict=True)
        ]

    columns = {
        "Shock": rows["shock"] + np.where(rows["reconstruction"], " (r)", ""),
        "Controls": rows["control_set"],
        **({"Window": rows["window"]} if "window" in rows else {}),
        "Sample": (rows["start"] + ":" + rows["end"]).str.strip(":"),
        "N": rows["nobs"].astype(str),
        "p": rows["pvalue"].map(pvalue_text),
        "Adj. p": rows["adjusted_pvalue"].map(pvalue_text),
        "Verdict": rows["verdict"],
        **(
            {"M": rows["bandwidth"].map("{:.3g}".format)}
            if summary["bandwidth"].nunique() > 1
            else {}
        ),
        "Hong": statistic("hong"),
        "Hete": statistic("hete"),
    }
    # Optional tests sit beside the standard ones.
    extras = {
        "hetef": "HeteF",
        "wald_single": "Wald 1",
        "wald_double": "Wald 2",
        "f": "F",
        "f_robust": "Robust F",
    }
    for name, heading in extras.items():
        if name in rows:
            columns[f"{heading} p"] = rows[f"{name}_pvalue"].map(pvalue_text)
    return pd.DataFrame(columns | {"Failed checks": rows["failed_checks"] + rows["reason"]})


def is_numeric(column: pd.Series) -> bool:
    """Whether a column of text holds numbers, and so is aligned to the right."""
    return bool(
        column.astype(str).str.fullmatch(rf"(<?-?[\d.]+(e[-+]?\d+)?{UNRELIABLE_MARK}?|inf)?").all()
    )


def cut_note(summary: pd.DataFrame, most: int) -> list[str]:
    """Say so if a table shows only the worst rows, and how all the p-values are spread."""
    if len(summary) <= most:
        return []
    pvalues = summary["pvalue"].dropna()
    shares = ", ".join(
        f"{(pvalues <= edge).mean():.1%} at most {edge:g}" for edge in (0.01, 0.05, 0.1, 0.5)
    )
    return [
        f"The worst {most:,} of {len(summary):,} pairs are shown. Of the unadjusted p-values, "
        f"{shares}."
    ]


def checks_text(pair: pd.Series) -> pd.DataFrame:
    """Tabulate the checks of one row of a summary."""
    rows = {
        "Own past does not predict it": pvalue_text(pair["own_past_pvalue"]),
        "Volatility is unpredictable": pvalue_text(pair["volatility_pvalue"]),
        "Normal, by Jarque-Bera": pvalue_text(pair["jarque_bera_pvalue"]),
        "Normal, by Lilliefors": lilliefors_text(pair["lilliefors"], pair["nobs"]),
    }
    facts = {
        "Kurtosis": f"{pair['kurtosis']:.1f}",
        "Non-zero periods": str(pair["nonzero_periods"]),
        "Largest period's share of variance": f"{pair['largest_share']:.1%}",
        "Controls filtered": str(pair["filtered_controls"]),
    }
    return pd.DataFrame(
        {
            "Check": list(rows),
            "p": list(rows.values()),
            "Fact": list(facts),
            "Value": list(facts.values()),
        }
    )


def lilliefors_text(distance: float, nobs: int) -> str:
    """Spell Dallal and Wilkinson's (1986) p-value, which holds below 0.1."""
    if nobs > 100:
        distance, nobs = distance * (nobs / 100) ** 0.49, 100
    scaled = distance * np.sqrt(nobs + 2.78019)
    pvalue = np.exp(
        -7.01256 * scaled**2
        + 2.99587 * scaled
        - 0.122119
        + 0.974598 / np.sqrt(nobs)
        + 1.67997 / nobs
    )
    return ">0.1" if pvalue > 0.1 else pvalue_text(pvalue)


def attribution_text(found: xr.Dataset) -> pd.DataFrame:
    """Spell the map of t statistics, with a row a control."""
    table = (
        found["t_statistic"]
        .to_pandas()
        .map(lambda t: "" if np.isnan(t) else f"{t:z.1f}")
        .rename(columns=str)
    )
    table["p without it"] = found["pvalue_without"].to_series().map(pvalue_text)
    if found["description"].astype(bool).any():
        table["top loadings"] = found["description"].values
    return table.reset_index()


def projections_text(found: xr.Dataset) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Return projections as a tidy table, as text for about seven horizons, and their notes."""
    numbers = with_all_dims(found).to_dataframe().reset_index().assign(errors=found.attrs["errors"])
    horizons = found["horizon"].values
    shown = numbers[
        numbers["horizon"].isin([*horizons[:: max(1, len(horizons) // 6)], horizons[-1]])
    ]
    columns = ["response", "lower", "upper", "nobs"]
    columns += ["difference", "difference_lower", "difference_upper"] * ("difference" in found)
    labels = [dim for dim in DIMS if dim in found.dims or dim in ("shock", "outcome")]
    notes = [explain_projections(found), "Every horizon and the sup-t bands are in --format csv."]
    return numbers, spelled(shown[labels + columns]), notes


def rates_at(rates: xr.Dataset, bandwidth: float | str | None) -> xr.Dataset:
    """Select a bandwidth of simulated rates; by default the nearest to a year of lags."""
    labels = np.atleast_1d(rates["bandwidth"].values).tolist()
    if bandwidth is None:
        year = rates.attrs["settings"]["check_lags"]
        wanted = min(labels, key=lambda m: np.inf if isinstance(m, str) else abs(m - year))
    elif (wanted := parse_bandwidths(bandwidth)[0]) not in labels:
        raise unknown("bandwidth", bandwidth, labels)
    return rates.isel(bandwidth=labels.index(wanted), missing_dims="ignore")


def rates_text(rates: xr.Dataset) -> tuple[pd.DataFrame, list[str]]:
    """Spell rates as a table with a column a test, and its notes."""
    found = rates_at(rates, None)
    rate = found["rejection_rate"]
    rate = rate.expand_dims(design=[found.attrs["design"]]) if rate.ndim == 1 else rate
    table = rate.to_series().unstack("test", sort=False).map("{:.3f}".format).reset_index()
    note = (
        f"Rejection rates at {100 * found.attrs['level']:g}% for {found.attrs['design']}: T = "
        f"{found.attrs['nobs']}, "
        f"{found['draws'].max().item()} draws, bandwidth "
        f"{str(found['bandwidth'].item()).removesuffix('.0')} for the tests that have one. "
        f"Standard errors are at most {found['standard_error'].max():.3f}."
    )
    return table.astype(str), [note, *_detectable(found)]


def _detectable(calibration: xr.Dataset) -> list[str]:
    if "detectable_effect" not in calibration:
        return []

    def spell(effect: float) -> str:
        if np.isnan(effect):
            return "rejects too often without one"
        return "none of those tried" if np.isinf(effect) else f"{effect:.2f}"

    effects = ", ".join(
        f"{test} {spell(effect)}"
        for test, effect in calibration["detectable_effect"].to_series().items()
    )
    return [
        "At effect 0 the rates are false rejections. The smallest effect found "
        f"{calibration.attrs['power']:.0%} of the time, in standard deviations of the shock: "
        f"{effects}."
    ]


def spelled(table: pd.DataFrame) -> pd.DataFrame:
    """Spell any table, with fractions to four significant digits and blanks for NaN."""

    def spell(cell: object) -> str:
        return "" if pd.isna(cell) else f"{cell:.4g}" if isinstance(cell, float) else str(cell)

    return table.astype(object).map(spell)


def json_text(table: pd.DataFrame) -> str:
    """Return a table as a JSON list of rows, at full precision, with null for NaN and infinity."""
    cells = table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None)
    return json.dumps(cells.to_dict("records"), default=str)


def csv_text(table: pd.DataFrame) -> str:
    """Return a table as CSV in which no text can run as a formula."""
    text = table.select_dtypes(exclude=["number", "bool", "datetime"]).columns
    safe = table.assign(**{name: table[name].map(inert) for name in text}).rename(columns=inert)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as CSV, marked as UTF-8 if Excel would otherwise misread it."""
    text = csv_text(table)
    with replacing(path) as scratch:
        scratch.write_text(text, "utf-8" if text.isascii() else "utf-8-sig")
