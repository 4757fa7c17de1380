"""Results in plain words."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core.checks import CHECK_LEVEL
from shockdiag.errors import listing
from shockdiag.report.summary import ADJUSTMENTS, NOT_TESTABLE, REJECTED, worst_first

NULL = "The null is that neither the shock's own past nor the controls' past predicts its mean."
UNRELIABLE_MARK = "†"


def pvalue_text(pvalue: float) -> str:
    """Spell a p-value to three decimals; blank if there is none."""
    return "" if np.isnan(pvalue) else "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def p_is(pvalue: float) -> str:
    """Spell a p-value inside a sentence."""
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def finding(summary: pd.DataFrame) -> list[str]:
    """State what a screen found, the main sentence first."""
    level = f"{100 * summary.attrs['level']:g}%"
    tested = summary[summary["verdict"] != NOT_TESTABLE]
    rejected = worst_first(tested[tested["verdict"] == REJECTED])
    if tested.empty:
        return [f"No pair could be tested: {listing(summary['reason'].unique(), 2)}."]
    if len(rejected):
        shocks = rejected["shock"].unique()
        sentences = [
            f"The past predicts {len(shocks):,} of {_count(tested['shock'].nunique(), 'shock')}: "
            f"{listing(shocks, 8)}.",
            f"{len(rejected):,} of {_count(len(tested), 'tested pair')} "
            f"{'is' if len(rejected) == 1 else 'are'} rejected at {level}. "
            "Impulse responses to a predictable shock may be biased unless its predictors are "
            "controlled for.",
        ]
    else:
        sentences = [
            f"No shock is found to be predictable at {level}, in "
            f"{_count(len(tested), 'tested pair')}."
        ]
    marginal = worst_first(
        tested[(tested["verdict"] != REJECTED) & (tested["pvalue"] <= summary.attrs["level"])]
    )
    if len(marginal):
        named = listing(
            (
                f"{p.shock} against {p.control_set} ({p_is(p.pvalue)})"
                for p in marginal.itertuples()
            ),
            3,
        )
        sentences.append(
            f"Tested alone, {_count(len(marginal), 'pair')} more would be rejected: "
            f"{named}.".replace(" more", " more" * bool(len(rejected)), 1)
        )
    serial = tested["shock"][tested["own_past_pvalue"] < CHECK_LEVEL].unique()
    if len(serial):
        sentences.append(
            "The own-past check, unadjusted, finds serial correlation in "
            f"{_count(len(serial), 'shock')}: {listing(serial, 4)}."
        )
    if len(rejected) < len(tested):
        sentences.append(
            "Not rejected does not mean exogenous: the test may lack power, or the predictor may "
            "be missing."
        )
    if untested := len(summary) - len(tested):
        sentences.append(f"{_count(untested, 'pair')} could not be tested.")
    return sentences


def table_notes(summary: pd.DataFrame) -> list[str]:
    """Explain a summary table's columns and marks."""
    bandwidths = summary["bandwidth"].dropna().unique()
    at = f"bandwidth {bandwidths[0]:g}" if len(bandwidths) == 1 else "the bandwidth shown"
    adjustment = ADJUSTMENTS[summary.attrs["adjust"]][1]
    how = ", by a wild bootstrap" if summary.attrs["bootstrap"] else ""
    notes = [
        f"p: the robust test, combined over bandwidths{how}. The verdict is at "
        f"{100 * summary.attrs['level']:g}% "
        f"after {adjustment} adjustment across pairs. Hong and Hete: statistics at {at}, "
        "standard normal under their assumptions."
    ]
    if (~summary["hong_hete_reliable"] & summary["hong"].notna()).any():
        notes.append(f"{UNRELIABLE_MARK} Unreliable: the shock fails the volatility check.")
    if summary["filtered_controls"].any():
        notes.append("Some controls are very persistent: p allows for that, and Hong over-rejects.")
    if summary["given_regressors"].any():
        notes.append("Only p allows for the regressors that a shock was made orthogonal to.")
    if summary["reconstruction"].any():
        notes.append("(r) A reconstruction, not its authors' own series.")
    return notes


def explain_pair(pair: Any, level: float) -> list[str]:
    """Explain one row of a summary: its verdict, its cautions, and why the tests disagree."""
    if pair.verdict == NOT_TESTABLE:
        return [f"Not testable: {pair.reason}."]
    sentences = [
        f"{pair.verdict.capitalize()}: {p_is(pair.pvalue)} (adjusted "
        f"{pvalue_text(pair.adjusted_pvalue)}), "
        f"on {pair.nobs} periods from {pair.start} to {pair.end}."
    ]
    sentences += _disagreements(pair, level)
    if pair.own_past_pvalue < CHECK_LEVEL:
        sentences.append(
            f"The shock's own past predicts it ({p_is(pair.own_past_pvalue)}), which is itself a "
            "failure of the null."
        )
    if pair.filtered_controls:
        sentences.append(
            f"The robust test filtered {_count(pair.filtered_controls, 'persistent control')}, "
            "which protects its size and costs some power."
        )
    if pair.given_regressors:
        sentences.append(
            f"The robust test allows for {_count(pair.given_regressors, 'regressor')} that the "
            "shock was made orthogonal to."
        )
        if not hasattr(pair, "asymptotic_pvalue") and level / 10 < pair.pvalue < 2 * level:
            sentences.append(
                "If those come from a VAR in levels, this p-value may be too small: confirm it "
                "with the bootstrap."
            )
    return sentences


def _disagreements(pair: Any, level: float) -> list[str]:
    robust, hong, hete = (p <= level for p in (pair.pvalue, pair.hong_pvalue, pair.hete_pvalue))
    sentences = []
    if not pair.hong_hete_reliable:
        sentences.append(
            "The shock's volatility is predictable, so Hong's and Hete's p-values are unreliable"
            + (
                ": that alone can make them reject, while the robust test allows for it."
                if (hong or hete) and not robust
                else "."
            )
        )
    elif hong and not robust:
        sentences.append(
            "Hong rejects and the robust test does not. "
            + (
                "Hong's statistic is negative, which is no sign of predictability."
                if pair.hong < 0
                else (
                    "Hong's variance ignores persistence in the controls and the shock's effect "
                    "on them, so it over-rejects; it also uses one bandwidth, not all."
                )
            )
        )
    elif hete and not robust:
        sentences.append(
            "Hete rejects and the robust test does not. Hete is two-sided and uses one "
            "bandwidth, and its squares respond to changes in volatility."
        )
    if robust and not hong:
        why = (
            "Hong does not allow for the given regressors, which makes it conservative"
            if pair.given_regressors
            else "Hong is shown at one bandwidth, and assumes constant volatility"
        )
        sentences.append(f"The robust test finds what Hong does not. {why}.")
    if robust and not hete:
        sentences.append(
            "Hete does not reject, but it drops the terms that carry most of the signal at short "
            "lags, and often has little power."
        )
    return sentences


def explain_attribution(found: xr.Dataset) -> str:
    """Name the strongest predictor and the most influential date."""
    statistics = found["t_statistic"].to_series().dropna()
    if statistics.empty:
        return "Exploratory. The given regressors include every lag that was mapped."
    control, lag = statistics.abs().idxmax()
    about = found["description"].sel(control=control).item()
    return (
        f"Exploratory, with no adjustment for the {len(statistics)} statistics mapped. The "
        "largest is "
        f"for {control}{f' ({about})' if about else ''} at lag {lag}: t = "
        f"{statistics[control, lag]:.1f}. The most "
        f"influential date is {found['date'].values[0]}; without it, "
        f"{p_is(found['pvalue_without_date'].values[0])}."
    )


def explain_projections(found: xr.Dataset) -> str:
    """State the projections' units, bands and standard errors."""
    return (
        f"{'Cumulative responses' if found.attrs['cumulative'] else 'Responses'} to one unit of "
        "the shock. "
        f"Bands: {100 * found.attrs['confidence']:g}%. Standard errors: {found.attrs['errors']}."
    )
