"""Frequencies, and the periods that dates fall in."""

import numpy as np
import pandas as pd

from shockdiag.errors import ShockdiagError, unknown

EVENT = "event"
UNDATED = "undated"
MONTHS_IN = {"monthly": 1, "quarterly": 3, "annual": 12}
DAILY = ("daily", "business")

# From finest to coarsest.
_OFFSETS = {
    "daily": "D",
    "business": "B",
    "weekly": "W-MON",
    "monthly": "MS",
    "quarterly": "QS",
    "annual": "YS",
}
REGULAR = tuple(_OFFSETS)
MAX_GRID_PERIODS = 250_000


def check_frequency(frequency: str, choices: tuple[str, ...] = REGULAR) -> str:
    """Return the frequency, if it is one of the choices."""
    if frequency not in choices:
        raise unknown("frequency", frequency, choices)
    return frequency


def infer_frequency(times: pd.Index) -> str:
    """Name the frequency of sorted dates. Dates on no regular grid are events."""
    if not isinstance(times, pd.DatetimeIndex):
        return UNDATED
    distinct = times.unique()
    months = np.diff(distinct.year * 12 + distinct.month)
    days = distinct.day
    # First and last business days wander by a few days; a fixed day of the month does not.
    anchored = (days <= 4).all() or (days >= 25).all() or days.nunique() == 1
    if anchored and months.all():
        step = np.gcd.reduce(months) if len(months) else 1
        return "annual" if step % 12 == 0 else "quarterly" if step % 3 == 0 else "monthly"
    dates = times.normalize()
    if len(dates) < 5 or dates.has_duplicates:
        return EVENT
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    for frequency, days in (("quarterly", 91), ("annual", 365)):  # dated by their middles, say
        if (np.abs(gaps - days) <= 2).all() and period_starts(dates, frequency).is_unique:
            return frequency
    span = (dates[-1] - dates[0]).days + 1
    if len(dates) >= 0.5 * span:
        return "business" if (dates.day_of_week < 5).all() else "daily"
    if len(dates) >= 0.8 * span / 7 and period_starts(dates, "weekly").is_unique:
        return "weekly"
    return EVENT


def period_starts(times: pd.Index, frequency: str) -> pd.Index:
    """Map dates to the starts of their periods. A weekend belongs to the next business day."""
    if frequency in (EVENT, UNDATED):
        return times
    days = times.to_numpy().astype("datetime64[D]")
    if frequency in MONTHS_IN:
        months = days.astype("datetime64[M]").astype(int)
        days = (months - months % MONTHS_IN[frequency]).astype("datetime64[M]")
    elif frequency == "weekly":
        days = np.busday_offset(days, 0, roll="backward", weekmask="Mon")
    elif frequency == "business":
        days = np.busday_offset(days, 0, roll="forward")
    return pd.DatetimeIndex(days.astype("datetime64[s]"))


def period_grid(starts: pd.Index, frequency: str) -> pd.Index:
    """Return every period from the earliest of the period starts to the latest."""
    if frequency in MONTHS_IN:  # pandas steps through months one by one, which is slow
        first, last = np.array([starts.min(), starts.max()], "datetime64[M]")
        step = np.timedelta64(MONTHS_IN[frequency], "M")
        months = np.arange(first, last + step, step)
        return pd.DatetimeIndex(months.astype("datetime64[s]"))
    if frequency != UNDATED:
        return pd.date_range(starts.min(), starts.max(), freq=_OFFSETS[frequency], unit="s")
    if starts.max() - starts.min() > MAX_GRID_PERIODS:
        raise ShockdiagError(
            f"The index runs from {starts.min()} to {starts.max()}, too far to be a count of "
            "periods. Index the data by date."
        )
    return pd.RangeIndex(starts.min(), starts.max() + 1)


def periods_from(start: pd.Timestamp, count: int, frequency: str) -> pd.DatetimeIndex:
    """Return `count` consecutive periods, from the one that holds `start`."""
    first = period_starts(pd.DatetimeIndex([start]), frequency)[0]
    return pd.date_range(first, periods=count, freq=_OFFSETS[frequency], unit="s")


def shifted(starts: pd.Index, periods: int, frequency: str) -> pd.Index:
    """Move period starts by some periods."""
    if frequency == UNDATED:
        return starts + periods
    return starts + periods * pd.tseries.frequencies.to_offset(_OFFSETS[frequency])


def coarsest(frequencies: set[str]) -> str:
    """Return the frequency at which these can all be compared. Events alone become months."""
    if UNDATED in frequencies:
        if len(frequencies) > 1:
            raise ShockdiagError(
                "Some series are indexed by date and others by plain numbers, so they cannot be "
                "aligned. Give them all dates."
            )
        return UNDATED
    return max(frequencies - {EVENT}, key=REGULAR.index, default="monthly")


def period_names(times: object, frequency: str) -> list[str]:
    """Spell periods as economists do: 1990-01, 1990Q1, 1990. Missing ones are blank."""
    index = pd.Index(times)
    if frequency == UNDATED:
        return ["" if pd.isna(number) else str(int(number)) for number in index]
    code = {"monthly": "M", "quarterly": "Q", "annual": "Y"}.get(frequency, "D")
    positions, distinct = pd.factorize(index)
    names = np.array([*distinct.to_period(code).astype(str), ""], object)
    return list(names[positions])
