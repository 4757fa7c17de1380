"""The paper's size tables and power figures, simulated again at its settings."""

import pandas as pd

import shockdiag as sd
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
