"""Why the robust test over-rejects for shocks from a VAR in levels, and what helps.

The VAR behind the catalog's `epu` is simulated with normal errors and estimated again in each
draw. The controls are the real factors, which cannot predict the simulated shock.
"""

from functools import cache

import numpy as np
import pandas as pd
from statsmodels.tsa.api import VAR

import shockdiag as sd
from shockdiag.simulation.lab import BURN_IN
from tests.simulations.common import tidy

LAGS, NOBS = 6, 414


@cache
def _fitted():
    data = sd.load("epu-var")
    fit = VAR(data.values).fit(LAGS)
    factors = sd.load("fred-md-factors").sel(time=data["time"][LAGS:]).values
    return data.values[:LAGS], fit.params, np.linalg.cholesky(fit.sigma_u), factors


def _path(rng, gamma):
    start, coefficients, impact, factors = _fitted()
    noise = rng.standard_normal((NOBS, 5))
    noise[1:, 0] += gamma * factors[:-1, 1] / factors[:, 1].std()
    regressors, state = np.empty((NOBS, 5 * LAGS)), start[::-1].ravel()
    for t, innovation in enumerate(noise @ impact.T):
        regressors[t] = state
        state = np.concatenate(
            [coefficients[0] + state @ coefficients[1:] + innovation, state[:-5]]
        )
    return noise[:, 0], regressors


def epu_var(rng, nobs, variant="as estimated", gamma=0.0):
    # The innovation and the variable itself have the same residual on the lags.
    shock, regressors = _path(rng, gamma)
    time = (np.arange(NOBS)[:, None] + 0.5) / NOBS
    if variant == "regressors from another draw":
        regressors = _path(rng, gamma)[1]
    elif variant == "trend added":
        regressors = np.hstack([regressors, time])
    elif variant == "eight cosines added":
        regressors = np.hstack([regressors, np.cos(np.pi * time * np.arange(1, 9))])
    parts = shock[:, None], _fitted()[3], regressors
    return tuple(np.pad(part, ((BURN_IN, 0), (0, 0))) for part in parts)


def var_causes():
    variants = ["regressors from another draw", "trend added", "eight cosines added"]
    return tidy(sd.simulate(epu_var, {"variant": variants}, tests="combined")).query(
        "bandwidth == 12"
    )


def var_bootstrap():
    """With 19 draws, a bootstrap test at 5% is exact if its resampling is."""
    options = {"tests": "combined", "bootstrap": 19}
    tables = [
        tidy(sd.simulate(design, {"gamma": gamma}, draws=draws, **options), design=name)
        for name, design in (("epu-var", epu_var), ("estimated-var", "estimated-var"))
        for gamma, draws in ((0.0, 2000), (0.2, 200))
    ]
    return pd.concat(tables).query("bandwidth == 12")
