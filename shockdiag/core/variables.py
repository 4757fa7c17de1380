"""Every result of a pair, declared once."""

from dataclasses import dataclass

import numpy as np

from shockdiag.core import Array
from shockdiag.core.settings import Settings


@dataclass(frozen=True)
class Variable:
    """A result: what it means, the part that computes it, and its value where there is none."""

    description: str
    part: str = "always"
    by_bandwidth: bool = False
    dtype: str = "float64"
    fill: float | str = np.nan


def _with_pvalue(name: str, what: str, part: str, *, by_bandwidth: bool) -> dict[str, Variable]:
    return {
        name: Variable(f"{what} statistic", part, by_bandwidth),
        f"{name}_pvalue": Variable(f"{what} p-value", part, by_bandwidth),
    }


VARIABLES: dict[str, Variable] = {
    "pvalue": Variable("robust p-value, combined over bandwidths", "robust"),
    **_with_pvalue("robust", "robust", "robust", by_bandwidth=True),
    "robust_dof": Variable("degrees of freedom of the robust test", "robust", by_bandwidth=True),
    **_with_pvalue("hong", "Hong", "paper", by_bandwidth=True),
    **_with_pvalue("hete", "Hete", "paper", by_bandwidth=True),
    "squares": Variable("channel of squared terms, centred", "paper", by_bandwidth=True),
    "tested": Variable("channel from past controls to the shock", "paper", by_bandwidth=True),
    "inverse": Variable("channel open to inverse causality", "paper", by_bandwidth=True),
    "own_past_pvalue": Variable("p-value of no serial correlation in the shock", "checks"),
    "volatility_pvalue": Variable("p-value of unpredictable volatility", "checks"),
    "jarque_bera_pvalue": Variable("Jarque-Bera p-value of normality", "checks"),
    "lilliefors": Variable("Lilliefors distance from normality", "checks"),
    "kurtosis": Variable("kurtosis of the shock (3 if normal)", "checks"),
    "largest_share": Variable("largest period's share of the shock's variance", "checks"),
    "nonzero_periods": Variable("periods with a non-zero shock", "checks", dtype="int32", fill=0),
    "nobs": Variable("periods with the shock and all controls", dtype="int32", fill=0),
    "start": Variable("first period of the sample"),
    "end": Variable("last period of the sample"),
    "filtered_controls": Variable("controls filtered for persistence", dtype="int32", fill=0),
    "given_regressors": Variable("regressors taken as given", dtype="int32", fill=0),
    "status": Variable("outcome; 0 means tested", dtype="int8", fill=0),
    "reason": Variable("why the pair was not tested", dtype="object", fill=""),
    "bandwidth_value": Variable("bandwidth that was used", "rules", by_bandwidth=True),
    "bootstrap_pvalue": Variable("bootstrap p-value of the combined robust test", "bootstrap"),
    **_with_pvalue("hetef", "HeteF", "hetef", by_bandwidth=True),
    **_with_pvalue("wald_single", "Wald (no past controls)", "wald", by_bandwidth=False),
    **_with_pvalue("wald_double", "Wald (no past controls or shock)", "wald", by_bandwidth=False),
    **_with_pvalue("f", "F", "f", by_bandwidth=False),
    **_with_pvalue("f_robust", "heteroskedasticity-robust F", "f", by_bandwidth=False),
}


def variables_for(settings: Settings) -> dict[str, Variable]:
    """Return the variables that these settings produce."""
    optional = {"always": True, "rules": settings.has_rules, "bootstrap": settings.bootstrap}
    parts = settings.parts | {part for part, wanted in optional.items() if wanted}
    return {name: variable for name, variable in VARIABLES.items() if variable.part in parts}


def empty_results(shocks: int, settings: Settings) -> dict[str, Array]:
    """Allocate the results of some shocks against one control set."""
    return {
        name: np.full(
            (shocks, len(settings.bandwidths)) if variable.by_bandwidth else shocks,
            variable.fill,
            variable.dtype,
        )
        for name, variable in variables_for(settings).items()
    }
