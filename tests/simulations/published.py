"""The paper's size tables and power figures, simulated again at its settings."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

import shockdiag as sd
from shockdiag.simulation.designs import design_2a
from shockdiag.simulation.lab import BURN_IN
from tests.simulations.common import REFERENCE, tidy

PAPER_TESTS = ["hong", "hete", "hetef", "wald_single", "wald_double"]
POWER_GRIDS = {
    "1b": [-0.4, -0.2, -0.05, 0.05, 0.2, 0.4],
    "2b": [-0.4, -0.2, -0.05, 0.05, 0.2, 0.4],
    "4b": [0.05, 0.1, 0.2, 0.4, 0.6, 0.8],
}


def _size(design, cells, formula):
    grid = {name: sorted(cells[name].unique()) for name in ("alpha", "beta")}
    rates = sd.simulate(
        design, grid, nobs=1000, tests=PAPER_TESTS, bandwidths=[12, 36], formula=formula
    )
    ours = tidy(rates, dgp=design)
    wald = ours["test"].str.startswith("wald")
    ours = ours.assign(bandwidth=ours["bandwidth"].mask(wald)).drop_duplicates()
    return cells.rename(columns={"rejection_rate": "published"}).merge(ours)


def published_size():
    published = pd.read_csv(REFERENCE / "published_size.csv", dtype={"dgp": str})
    return pd.concat(_size(design, cells, "exact") for design, cells in published.groupby("dgp"))


def published_formula():
    """A spot check of the appendix's scaling, which takes a second a draw."""
    published = pd.read_csv(REFERENCE / "published_size.csv", dtype={"dgp": str})
    cell = published.query(
        "dgp == '1a' and alpha == 0.7 and beta == 1 and test in ['hong', 'hete']"
    )
    rates = sd.simulate(
        "1a",
        {"alpha": 0.7, "beta": 1},
        nobs=1000,
        draws=300,
        tests=["hong", "hete"],
        bandwidths=[12, 36],
        formula="published",
    )
    return cell.rename(columns={"rejection_rate": "published"}).merge(tidy(rates, dgp="1a"))


def published_power():
    return pd.concat(
        tidy(
            sd.simulate(
                design,
                {"gamma": gammas, "beta": [0, 0.3, 0.8]},
                nobs=1000,
                draws=200,
                tests=["robust", *PAPER_TESTS],
                bandwidths=[12, 24, 36],
            ),
            dgp=design,
        )
        for design, gammas in POWER_GRIDS.items()
    )


def wald_errors():
    """Wald-single in design 2a, where our rates miss the paper's, under other standard errors."""
    published = pd.read_csv(REFERENCE / "published_size.csv", dtype={"dgp": str})
    cells = published.query(
        "dgp == '2a' and test == 'wald_single' and alpha in [0.2, 0.7] and beta == 1"
    )
    rng, rows = np.random.default_rng(0), []
    for cell in cells.itertuples():
        rejections = []
        for _ in range(1000):
            x, z = (part.ravel()[BURN_IN:] for part in design_2a(rng, 1000 + BURN_IN, cell.alpha))
            model = sm.OLS(x[1:], np.column_stack([np.ones(999), x[:-1], z[:-1]]))
            kinds = ("HC0", "HC3", "nonrobust")
            rejections.append({kind: model.fit(cov_type=kind).pvalues[2] < 0.05 for kind in kinds})
        rows.append(
            {
                "alpha": cell.alpha,
                "published": cell.rejection_rate,
                **pd.DataFrame(rejections).mean(),
            }
        )
    return pd.DataFrame(rows)
