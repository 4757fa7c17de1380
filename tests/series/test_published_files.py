"""One column of each published file, read with options only where the file is ambiguous."""

import numpy as np
import pandas as pd
import pytest

import shockdiag as sd
from shockdiag.series.describe import describe

UNDATED = {"frequency": "monthly", "start": "1959-03"}
FILES = [
    ("fredmd_2021-07.csv", {}, "INDPRO", "1959-01", "2021-06"),
    ("fredmd_2019-09.csv", {}, "INDPRO", "1959-01", "2019-08"),
    ("fredmd_2025-11.csv", {}, "FEDFUNDS", "1959-01", "2025-10"),
    ("fredqd_thru2024Q4.csv", {}, "GDPC1", "1959Q1", "2024Q4"),
    ("fredmd_2019-09_dataMATLAB.csv", UNDATED, "fredmd_2019-09_dataMATLAB_6", "1959-03", "2019-08"),
    ("fredmd_2019-09_FhatMATLAB.csv", UNDATED, "fredmd_2019-09_FhatMATLAB_1", "1959-03", "2019-08"),
    (
        "epu_US_Policy_Uncertainty_Data_2020.xlsx",
        {"sheet": "Main Index"},
        "News_Based_Policy_Uncert_Index",
        "1985-01",
        "2020-07",
    ),
    (
        "epu_US_Policy_Uncertainty_Data_2026.xlsx",
        {"sheet": "Main News Index"},
        "News_Based_Policy_Uncert_Index",
        "1900-01",
        "2026-01",
    ),
    *(
        (f"lmn_{kind}UncertaintyToCirculate_202402.xlsx", {}, "h=1", "1960-07", "2023-12")
        for kind in ("Financial", "Macro", "Real")
    ),
    ("sp500_daily_yahoo_1950-2024.csv", {}, "*", "1950-01-03", "2024-12-31"),
    (
        "adams_harmonized_instruments.xlsx",
        {"sheet": "Quarterly_Instruments"},
        "*",
        "1935Q1",
        "2024Q4",
    ),
    ("wy_RR_monetary_shock_monthly.dta", {}, "resid_full", "1969-01", "2007-12"),
    ("jk_shocks_fed_jk_m.csv", {}, "MP_pm", "1990-02", "2024-09"),
    ("jk_shocks_fed_jk_t.csv", {}, "MP_pm", "1990-02-08", "2024-09-18"),
    ("bs_FOMC_Bauer_Swanson.xlsx", {"sheet": "Monthly SVAR Data"}, "MPS", "1988-02", "2019-12"),
    ("brw-shock-series.csv", {"columns": "BRW_monthly (updated)"}, "*", "1994-01", "2020-12"),
    ("gk2015_VARToolbox_GK2015_Data.xlsx", {"missing": 123456789}, "ff4_tc", "1990-01", "2012-06"),
    (
        "kaenzig_oilSupplyNewsShocks_2024M12.xlsx",
        {"sheet": "Monthly"},
        "Oil supply news shock",
        "1975-01",
        "2024-12",
    ),
    ("kaenzig_OilSurprisesMLog.mat", {"sheet": "528 rows"}, "*", "1974-01", "2017-12"),
    ("kaenzig_OilSurprisesMLogControl.mat", {}, "*", "1974-01", "2017-12"),
    ("kilian2008_SVARIV_ExternalIV.txt", UNDATED | {"start": "1973-02"}, "*", "1973-02", "2004-09"),
    ("ramey2016_Monetarydat.xlsx", {"sheet": "Monthly"}, "FF4_TC", "1990-01", "2012-06"),
    ("ramey2016_homgovdat.xlsx", {}, "rameynews", "1947Q1", "2013Q4"),
    ("ramey2016_homtaxdat.xlsx", {}, "EXOGENRRATIO", "1945Q1", "2007Q4"),
    ("ramey2016_Technology_data.xlsx", {}, "*", "1947Q1", "2015Q3"),
    ("fernald_quarterly_tfp.xlsx", {"sheet": "quarterly"}, "dtfp_util", "1947Q2", "2025Q4"),
    ("ebp_csv.csv", {}, "ebp", "1973-01", "2024-06"),
]


@pytest.mark.parametrize(
    ("name", "options", "column", "start", "end"), FILES, ids=[f[0] for f in FILES]
)
def test_span(data, name, options, column, start, end):
    found = describe(sd.read_series(data / name, **options)).query("nobs > 0")
    found = found if column == "*" else found[found["series"] == column]
    assert (found["start"].min(), found["end"].max()) == (start, end)


def test_values_equal_pandas(data):
    expected = pd.read_csv(data / "fredmd_2019-09.csv", skiprows=[1], index_col=0).dropna(how="all")
    np.testing.assert_allclose(sd.read_series(data / "fredmd_2019-09.csv"), expected)


def test_announcements_sum_to_the_authors_months(data):
    events, monthly = (
        sd.read_series(data / f"jk_shocks_fed_jk_{kind}.csv", columns="MP_pm") for kind in "tm"
    )
    summed = sd.to_frequency(events, "monthly", "sum")
    seen = summed.notnull().values
    assert seen.mean() > 0.98
    np.testing.assert_allclose(summed.values[seen], monthly.values[seen], atol=1e-6)


def test_two_layouts_of_epu_agree(data):
    old, new = (
        sd.read_series(
            data / f"epu_US_Policy_Uncertainty_Data_{year}.xlsx", sheet, "News_Based*"
        ).sel(time=slice("1985", "2019"))
        for year, sheet in ((2020, "Main Index"), (2026, "Main News Index"))
    )
    np.testing.assert_allclose(old, new, atol=1e-4)
