"""Coverage of the 90% bands of local projections.

The shock is x = e + z(t-1) / 2 and the outcome y = 0.7 y(t-1) + x + z(t-1) + u, with e, z and u
independent standard normals. The true response is 0.7^h. Leaving z out adds 0.4 * 0.7^h to it.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import shockdiag as sd

HORIZONS = np.arange(13)
TRUE = 0.7**HORIZONS


def _covered(seed, errors):
    e, z, u = np.random.default_rng(seed).standard_normal((3, 414))
    x = e + np.roll(z, 1) / 2
    y = lfilter([1], [1, -0.7], x + np.roll(z, 1) + u)
    found = sd.local_projections(
        pd.Series(y),
        pd.Series(x),
        horizons=HORIZONS,
        lags=2,
        extra_controls=pd.Series(z),
        errors=errors,
    ).isel(control_set=1)

    def inside(band, truth):
        return ((found[f"{band}lower"] <= truth) & (truth <= found[f"{band}upper"])).values

    return {
        "pointwise": inside("", TRUE).mean(),
        "sup-t": inside("joint_", TRUE).all(),
        "difference": inside("difference_", -0.4 * TRUE).mean(),
    }


def coverage(draws, errors):
    return pd.DataFrame([_covered(seed, errors) for seed in range(draws)]).mean()


def band_coverage():
    rates = {errors: coverage(2000, errors) for errors in ("newey-west", "lag-augmented")}
    return pd.DataFrame(rates).T.rename_axis("errors").reset_index()
