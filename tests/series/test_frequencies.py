"""A change of frequency must not let a shock's own effects seem to precede it."""

import numpy as np
import pandas as pd
import pytest

import shockdiag as sd
from tests.builders import months, noise, written


def rejections(pair, draws=40):
    return np.mean(
        [sd.portmanteau(**pair(seed), bandwidths=[1, 3]).pvalue < 0.05 for seed in range(draws)]
    )


def moved_on_impact(seed):
    x = noise(seed, 360, "x")["x"]
    z = (x + noise(seed + 100, 360, "z")["z"]).rename("z")
    return x, z, z.resample("QS").mean()


def test_purged_events_summed_to_quarters():
    def pair(seed):
        x, z, quarterly = moved_on_impact(seed)
        days = np.random.default_rng(seed).integers(5, 20, 360)
        events = x.set_axis(x.index + pd.to_timedelta(days, "D"))[days > 7]
        return {"x": sd.purge(events, z), "z": quarterly}

    assert rejections(pair) < 0.2


def test_monthly_regressors_of_a_quarterly_shock():
    def pair(seed):
        x, z, quarterly = moved_on_impact(seed)
        return {"x": x.resample("QS").sum(), "z": quarterly, "given": z.shift()}

    assert rejections(pair) < 0.2


@pytest.mark.parametrize("every", [3, 12])
def test_a_coarser_column_in_a_monthly_table(every):
    x, z, _ = moved_on_impact(0)
    period = "QS" if every == 3 else "YS"
    coarse, other = z.resample(period).mean(), noise(7, 360, "w")["w"]
    with pytest.warns(sd.ShockdiagWarning, match="z: the values are"):
        mixed = sd.portmanteau(x, other.to_frame().join(coarse))
    assert mixed.nobs == 360 // every
    assert mixed.pvalue == pytest.approx(
        sd.portmanteau(x, coarse.to_frame().join(other.resample(period).mean())).pvalue
    )


@pytest.mark.parametrize("options", [{}, {"frequency": "quarterly"}])
def test_a_quarterly_column_is_read_as_quarterly(options):
    table = noise(0, 36, ["GDP", "UNRATE"])
    table.assign(GDP=table["GDP"][::3]).to_csv("fred.csv")
    series = sd.read_series("fred.csv", columns="GDP", **options)
    assert series.attrs["frequency"] == "quarterly"
    np.testing.assert_allclose(series[:, 0], table["GDP"][::3])


@pytest.mark.parametrize("day", ["FRI", "SAT"])
def test_weeks_count_in_the_month_of_their_own_date(rng, day):
    weekly = pd.Series(
        rng.standard_normal(200), pd.date_range("1990", periods=200, freq=f"W-{day}", name="date")
    )
    weekly.to_frame("x").to_csv("weekly.csv")
    for series in (weekly, sd.read_series("weekly.csv")):
        np.testing.assert_allclose(
            sd.to_frequency(series, "monthly", "mean")[:-1, 0], weekly.resample("MS").mean()[:-1]
        )


def test_daily_lags_count_trading_days_but_a_long_gap_stays(rng):
    days = pd.bdate_range("2001", periods=400).delete([10, 50, 51, *range(200, 210)])
    x, z = (pd.Series(rng.standard_normal(len(days)), days) for _ in "xz")
    with pytest.warns(sd.ShockdiagWarning, match="trading days"):
        dated = sd.portmanteau(x, z, bandwidths=3)
    by_hand = (np.insert(series.to_numpy(), 197, [np.nan] * 10) for series in (x, z))
    assert dated.pvalue == pytest.approx(sd.portmanteau(*by_hand, bandwidths=3).pvalue)
    assert sd.screen(x, z, bandwidths=3)["pvalue"].item() == pytest.approx(dated.pvalue)


def test_an_event_after_a_holiday_is_purged_on_the_last_trading_day(rng):
    days = pd.bdate_range("2001", periods=400).delete([10, 50])
    z = pd.Series(rng.standard_normal(398), days)
    rows = np.sort([10, 49, *rng.choice(range(60, 398), 20, replace=False)])
    purged = sd.purge(z.shift().iloc[rows], z)
    assert (purged["nobs"].item(), purged["r_squared"].item()) == pytest.approx((22, 1))


def test_events_that_xarray_has_summed_are_events_no_longer(rng):
    days = months(120) + pd.to_timedelta(rng.integers(5, 20, 120), "D")
    events = sd.read_series(written(pd.Series(rng.standard_normal(120), days, name="x").to_csv()))
    for summed in (
        events.resample(time="QS").sum(),
        sd.to_frequency(events, "monthly", "sum").coarsen(time=3).sum(),
    ):
        assert sd.screen(summed, noise(0, 120, "z")).attrs["frequency"] == "quarterly"
