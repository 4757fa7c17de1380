"""The cube as a table with a row a pair, and the verdicts."""

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core.bandwidths import Bandwidth, from_length, parse_bandwidths
from shockdiag.core.checks import CHECK_LEVEL
from shockdiag.core.status import Status
from shockdiag.core.variables import VARIABLES
from shockdiag.cube.schema import DATES, PAIR, as_cube, reconstructions
from shockdiag.errors import ShockdiagError, listing, require_share, unknown
from shockdiag.series.periods import period_names

REJECTED, NOT_REJECTED, NOT_TESTABLE = "rejected", "not rejected", "not testable"
ADJUSTMENTS = {
    "bh": ("fdr_bh", "Benjamini-Hochberg"),
    "by": ("fdr_by", "Benjamini-Yekutieli"),
    "holm": ("holm", "Holm"),
    "none": (None, "no"),
}
CHANNELS = ("inverse", "tested", "squares")


def summarize(
    cube: xr.Dataset, *, level: float = 0.05, adjust: str = "bh", bandwidth: Bandwidth | None = None
) -> pd.DataFrame:
    """Tabulate a cube with a row a pair.

    Parameters
    ----------
    cube : xarray.Dataset
        From `screen`, `stability` or `open_cube`.
    level : float
        A pair is rejected when its adjusted p-value is at most this.
    adjust : {"bh", "by", "holm", "none"}
        The adjustment across testable pairs: Benjamini-Hochberg, Benjamini-Yekutieli or Holm.
    bandwidth : number or str, optional
        Where to report Hong and Hete; by default the cube's nearest to a year of lags. If the cube
        was not screened with the rule ``"lower"`` or ``"upper"``, each pair takes its nearest.

    Returns
    -------
    pandas.DataFrame
        The sample; ``pvalue`` (the combined robust test's, or its bootstrap if the cube has one),
        ``adjusted_pvalue`` and ``verdict``; Hong, Hete and the channels' shares at ``bandwidth``;
        ``hong_hete_reliable``; the ``failed_checks`` at 5%; and the ``reason`` where a pair is not
        testable. Its ``attrs`` record the level and the adjustment.
    """
    cube = as_cube(cube)
    check_summary_options(cube, level, adjust, bandwidth)
    keys = [*PAIR, *(["window"] if "window" in cube.dims else [])]
    cube = cube if "window" in keys else cube.drop_vars("window", errors="ignore")
    chosen = _at_bandwidth(cube[[name for name in VARIABLES if name in cube]], bandwidth)
    table = chosen.compute().to_dataframe(keys).reset_index()
    # Masking a cube with where() blanks the status too, and makes the counts floats.
    table = table[table["status"].fillna(Status.NOT_SCREENED) != Status.NOT_SCREENED]
    counts = [name for name in table if name in VARIABLES and "int" in VARIABLES[name].dtype]
    table = table.astype(dict.fromkeys(counts, int)).reset_index(drop=True)
    if "bandwidth_value" in table:
        table["bandwidth"] = table.pop("bandwidth_value")
    if "bootstrap_pvalue" in table:
        table["asymptotic_pvalue"], table["pvalue"] = table["pvalue"], table.pop("bootstrap_pvalue")

    frequency = cube.attrs.get("frequency", "daily")
    unreliable = table["volatility_pvalue"] < CHECK_LEVEL
    failures = np.array(["", "own past", "volatility", "own past, volatility"], object)
    adjusted = _adjusted(table["pvalue"], adjust)
    table = table.assign(
        **{name: period_names(table[name], frequency) for name in DATES},
        adjusted_pvalue=adjusted,
        verdict=np.select(
            [adjusted.isna(), adjusted <= level], [NOT_TESTABLE, REJECTED], NOT_REJECTED
        ),
        hong_hete_reliable=~unreliable & table["volatility_pvalue"].notna(),
        failed_checks=failures[(table["own_past_pvalue"] < CHECK_LEVEL) + 2 * unreliable],
        reconstruction=table["shock"].isin(reconstructions(cube)),
        **{f"{name}_share": share for name, share in channel_shares(table).items()},
    )
    first = [*keys, *DATES, "nobs", "pvalue", "adjusted_pvalue", "verdict", "bandwidth"]
    first += [
        "hong",
        "hong_pvalue",
        "hete",
        "hete_pvalue",
        "hong_hete_reliable",
        "failed_checks",
        "reason",
    ]
    hidden = [*first, *CHANNELS, "status", "robust", "robust_pvalue", "robust_dof"]
    table = table[first + [name for name in table if name not in hidden]]
    table.attrs = {"level": level, "adjust": adjust, "bootstrap": "asymptotic_pvalue" in table}
    return table


def check_summary_options(
    cube: xr.Dataset, level: float, adjust: str, bandwidth: Bandwidth | None
) -> None:
    """Refuse options that `summarize` cannot follow, without computing the cube."""
    require_share("level", level)
    if adjust not in ADJUSTMENTS:
        raise unknown("adjustment", adjust, ADJUSTMENTS)
    if bandwidth is not None:
        labels = cube["bandwidth"].values.tolist()
        wanted, *others = parse_bandwidths(bandwidth)
        by_length = wanted in ("lower", "upper") and not all(isinstance(m, str) for m in labels)
        if others or not (wanted in labels or by_length):
            raise ShockdiagError(
                f"The cube has no bandwidth {bandwidth}. Screen with it, or choose from: "
                f"{listing(labels, 20)}."
            )


def channel_shares(results: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each channel as a share of the absolute total, as in the paper's figure."""
    total = results[list(CHANNELS)].sum(axis=1, skipna=False).abs()
    return {
        name: (results[name].abs() if name == "squares" else results[name]) / total
        for name in CHANNELS
    }


def worst_first(summary: pd.DataFrame) -> pd.DataFrame:
    """Order a summary by p-value, with the untestable pairs last."""
    return summary.sort_values("pvalue", kind="stable")


def _at_bandwidth(cube: xr.Dataset, bandwidth: Bandwidth | None) -> xr.Dataset:
    labels = cube["bandwidth"].values.tolist()
    numbers = np.array([np.inf if isinstance(m, str) else m for m in labels])
    if bandwidth is None:
        year = cube.attrs.get("settings", {}).get("check_lags", 12)
        return cube.isel(bandwidth=int(np.abs(numbers - year).argmin()))
    (wanted,) = parse_bandwidths(bandwidth)
    if wanted in labels:
        return cube.isel(bandwidth=labels.index(wanted))
    nobs = cube["nobs"].compute()
    nearest = np.abs(from_length(str(wanted), nobs.values)[..., None] - numbers).argmin(axis=-1)
    used = np.unique(nearest)
    return (
        cube.isel(bandwidth=used)
        .compute()
        .isel(bandwidth=nobs.copy(data=used.searchsorted(nearest)))
    )


def _adjusted(pvalues: pd.Series, adjust: str) -> pd.Series:
    from statsmodels.stats.multitest import multipletests

    adjusted, tested = pvalues.copy(), pvalues.notna()
    method = ADJUSTMENTS[adjust][0]
    if method and tested.any():
        adjusted[tested] = multipletests(pvalues[tested], method=method)[1]
    return adjusted
