"""Dates as the field spells them. A column is read as a whole, since one cell can be ambiguous."""

import calendar
import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shockdiag.core import Array
from shockdiag.errors import ShockdiagError, unknown, warn

FIRST_YEAR, LAST_YEAR = 1600, 2200
DATE_FORMATS = ("day-first", "month-first", "decimal-year", "year.period", "excel", "stata")

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
MONTH_NUMBERS = {
    name: number
    for language in _MONTHS
    for number, full in enumerate(language.split(), start=1)
    for name in (full, full[:3], full[:4])
    if name != "jui"  # June or July
} | {"mrz": 3}
ROMAN_QUARTERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"'?(?P<year>\d{4}|\d\d)"
_NAME, _GAP = r"(?P<name>[a-z]{3,10})\.?", r"[-:/._, ]{0,2}"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_CLOCK = (
    r"(?:[t, ]{1,2}(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:\.\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|[-+]\d\d:?\d\d)?)?"
)
# A weekday in front, a footnote mark behind, and accents.
_MARKS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? | ?(?:[*†‡]+|\([a-z]\))$|[\u0300-\u036f]"
)
_SPELLINGS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}{_CLOCK}",
        rf"(?P<first>\d\d?)[-/.\\](?P<second>\d\d?)[-/.\\]{_ANY_YEAR}{_CLOCK}",
        rf"{_YEAR}{_GAP}m ?(?P<month>\d\d?)",
        rf"{_ANY_YEAR}{_GAP}[qt] ?0?(?P<quarter>\d)",
        rf"{_YEAR}{_GAP}(?P<roman>i{{1,3}}|iv)",
        rf"q(?P<quarter>\d){_GAP}{_ANY_YEAR}",
        rf"(?P<quarter>\d)q{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}[-:/_ ](?P<part>\d\d?)",
        rf"(?P<part>\d\d?)[-/]{_YEAR}",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:[- ]{_DAY})?",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_CLOCK}",
        rf"{_NAME}[- ]{_DAY}[-, ]{{1,2}}{_ANY_YEAR}{_CLOCK}",
    )
]
_NUMBER = re.compile(r"-?\d{1,8}(?:[.,]\d{1,20})?", re.ASCII)


@dataclass(frozen=True)
class _Spelled:
    """One cell's date. ``kind`` says what is still open: the order, or month against quarter."""

    kind: str
    year: int
    month: int
    day: int = 1
    minutes: int = 0


class BadDateError(ShockdiagError):
    """A cell of a date column is no date. `position` is its place in the column."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def _spelled(cell: object) -> _Spelled | None:
    if isinstance(cell, dt.date) and cell is not pd.NaT:
        minutes = cell.hour * 60 + cell.minute if isinstance(cell, dt.datetime) else 0
        return _Spelled("day", cell.year, cell.month, cell.day, minutes)
    if not isinstance(cell, str) or len(cell) > 48:
        return None
    text = _MARKS.sub("", " ".join(unicodedata.normalize("NFKD", cell).lower().split()))
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            found = {key: value for key, value in match.groupdict().items() if value}
            if "name" not in found or found["name"] in MONTH_NUMBERS:
                return _from_fields(found)
    return None


def _from_fields(found: dict[str, str]) -> _Spelled:
    year, hour = int(found["year"]), int(found.get("hour", 0))
    if "half" in found:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    minutes = hour * 60 + int(found.get("minute", 0))
    if "first" in found:
        return _Spelled("either", year, int(found["first"]), int(found["second"]), minutes)
    if "part" in found:
        return _Spelled("part", year, int(found["part"]))
    if "quarter" in found or "roman" in found:
        quarter = ROMAN_QUARTERS[found["roman"]] if "roman" in found else int(found["quarter"])
        return _Spelled("quarterly", year, 3 * quarter - 2)
    month = MONTH_NUMBERS[found["name"]] if "name" in found else int(found["month"])
    return _Spelled(
        "day" if "day" in found else "monthly", year, month, int(found.get("day", 1)), minutes
    )


def is_spelled_date(cell: object) -> bool:
    """Whether the cell is a date that could not be a plain number."""
    return _spelled(cell) is not None


def date_number(cell: object) -> float | None:
    """Return the cell as a number that might stand for a date."""
    if isinstance(cell, str):
        return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None
    if isinstance(cell, int | float | np.integer | np.floating) and -1e8 < float(cell) < 1e8:
        return float(cell)
    return None


def parse_dates(
    cells: Sequence[object], date_format: str | None = None, frequency: str | None = None
) -> tuple[pd.DatetimeIndex, str | None]:
    """Read a column of dates. Also return the frequency, where the spelling itself gives it."""
    if date_format is not None and date_format not in DATE_FORMATS:
        raise unknown("date_format", date_format, DATE_FORMATS)
    if not len(cells):
        raise ShockdiagError("There are no dates. Give at least one.")
    numbers = [date_number(cell) for cell in cells]
    if None not in numbers:
        dates = _from_numbers(np.array(numbers), cells, date_format, frequency)
    else:
        dates = []
        mostly_numbers = 2 * numbers.count(None) < len(cells)
        for position, cell in enumerate(cells):
            date = _spelled(cell)
            if numbers[position] is None if mostly_numbers else date is None:
                raise BadDateError(f"{cell!r} is not a date like the others", position)
            dates += [date] if date else []
        dates = _settle_order(
            _settle_parts(_settle_centuries(dates), frequency), date_format, frequency
        )

    for position, date in enumerate(dates):
        if not FIRST_YEAR <= date.year <= LAST_YEAR:
            problem = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}"
            raise BadDateError(f"{cells[position]!r} {problem}", position)
        if not _exists(date):
            raise BadDateError(f"{cells[position]!r} is not a date in the calendar", position)
    stamps = [dt.datetime(d.year, d.month, d.day, *divmod(d.minutes, 60)) for d in dates]
    kinds = {date.kind for date in dates}
    if "quarterly" in kinds and len(kinds) > 1:
        position = next(i for i, date in enumerate(dates) if date.kind != dates[0].kind)
        raise BadDateError(
            f"{cells[position]!r} has another frequency than the first date", position
        )
    spelled = kinds.pop() if kinds in ({"monthly"}, {"quarterly"}, {"annual"}) else None
    return pd.DatetimeIndex(np.array(stamps, "datetime64[s]")), spelled


def _exists(date: _Spelled) -> bool:
    return (
        1 <= date.month <= 12
        and 1 <= date.day <= calendar.monthrange(date.year, date.month)[1]
        and date.minutes < 24 * 60
    )


def _settle_centuries(dates: list[_Spelled]) -> list[_Spelled]:
    """Take two-digit years as the latest past, and let a column run on across a century."""
    if all(date.year >= 100 for date in dates):
        return dates
    latest = dt.date.today().year + 5
    years = np.array([d.year if d.year >= 100 else latest - (latest - d.year) % 100 for d in dates])
    running = np.unwrap(years, period=100)
    if all(date.year < 100 for date in dates) and (np.abs(np.diff(running)) <= 10).all():
        years = running - 100 * np.ceil((running.max() - latest) / 100).astype(int)
    if years.max() > dt.date.today().year + 1:
        warn(
            f"Two-digit years were read as {years.min()} to {years.max()}. If that is wrong, "
            "write them in full."
        )
    return [replace(date, year=int(year)) for date, year in zip(dates, years, strict=True)]


def _settle_parts(dates: list[_Spelled], frequency: str | None) -> list[_Spelled]:
    """Read ``1990:3`` as a quarter where the count starts again after 4, and else as a month."""
    parts = [date for date in dates if date.kind == "part"]
    if not parts:
        return dates
    if len(parts) > 2 and all(date.month == (date.year + 1) % 100 for date in parts):
        raise ShockdiagError(
            "These dates look like fiscal years, such as 2001/02. Write each as one year."
        )
    seen = {date.month for date in parts}
    wraps = len({date.year for date in parts}) > 1 and len(seen) > 1
    quarters = max(seen) <= 4 and (frequency == "quarterly" or (frequency is None and wraps))
    kind, step = ("quarterly", 3) if quarters else ("monthly", 1)
    return [
        _Spelled(kind, date.year, step * (date.month - 1) + 1) if date.kind == "part" else date
        for date in dates
    ]


def _settle_order(
    dates: list[_Spelled], date_format: str | None, frequency: str | None
) -> list[_Spelled]:
    """Choose day-first or month-first, once for the whole column."""
    open_dates = [date for date in dates if date.kind == "either"]
    firsts, seconds = {d.month for d in open_dates}, {d.day for d in open_dates}
    if date_format in ("day-first", "month-first"):
        day_first = date_format == "day-first"
    elif all(date.month == date.day for date in open_dates):
        day_first = False
    elif max(firsts | seconds) > 12:
        day_first = sum(d.month > 12 for d in open_dates) > sum(d.day > 12 for d in open_dates)
    elif (
        1 in (len(firsts), len(seconds))
        and len(firsts) != len(seconds)
        and (frequency in ("monthly", "quarterly") or len({date.year for date in open_dates}) > 1)
    ):
        day_first = len(firsts) == 1
    else:
        example = next(date for date in open_dates if date.month != date.day)
        raise ShockdiagError(
            f"Dates such as {example.month}/{example.day}/{example.year} could have the day or the "
            "month first. Set date_format=day-first or date_format=month-first."
        )
    converted = any(date.kind == "day" and date.day <= 12 for date in dates)
    if converted and open_dates and all(max(d.month, d.day) > 12 for d in open_dates):
        raise ShockdiagError(
            "Only the dates with a day above 12 are text, so a spreadsheet has probably swapped "
            "day and month in the rest. Import the column again, as text."
        )
    return [
        replace(d, kind="day", month=d.day, day=d.month) if day_first and d.kind == "either" else d
        for d in dates
    ]


def _from_numbers(
    numbers: Array, cells: Sequence[object], date_format: str | None, frequency: str | None
) -> list[_Spelled]:
    whole = bool((numbers == numbers.round()).all())
    if date_format == "stata":
        return _from_stata(numbers, frequency)
    if date_format == "excel":
        return _from_days(numbers, "1899-12-30")
    typical = float(np.median(numbers))
    if FIRST_YEAR <= typical <= LAST_YEAR + 1:
        if whole:
            return [_Spelled("annual", int(year), 1) for year in numbers]
        return _from_fractional_years(numbers, cells, date_format, frequency)
    if whole and 100 * FIRST_YEAR <= typical <= 100 * LAST_YEAR + 12:
        return _settle_parts([_Spelled("part", *divmod(int(n), 100)) for n in numbers], frequency)
    if whole and typical >= 10_000 * FIRST_YEAR:
        return [
            _Spelled("day", int(n // 10_000), int(n // 100 % 100), int(n % 100)) for n in numbers
        ]
    if 580_000 < typical < 810_000:  # MATLAB counts days from year 0
        return _from_days(numbers - 719_529, "1970-01-01")
    if (
        whole
        and len(numbers) > 4
        and 16_000 < typical < 22_000
        and set(numbers % 10) == {1, 2, 3, 4}
    ):
        return [_Spelled("quarterly", int(n // 10), int(n % 10) * 3 - 2) for n in numbers]
    if 2_500 < typical < 80_000:
        dates = _from_days(numbers, "1899-12-30")
        # Stata's day counts stay below 25,000 until 2028.
        if numbers.max() > 25_000 or all(date.day == 1 for date in dates):
            return dates
    raise ShockdiagError(
        f"The date {cells[0]!r} is a bare count. Set date_format=excel, or date_format=stata with "
        "a frequency, or give start and frequency for a file with no dates."
    )


def _from_days(days: Array, origin: str) -> list[_Spelled]:
    minutes = (np.clip(days, -200_000, 200_000) * 1440).round().astype(int)
    start = dt.datetime.fromisoformat(origin)
    stamps = (start + dt.timedelta(minutes=int(count)) for count in minutes)
    return [_Spelled("day", s.year, s.month, s.day, s.hour * 60 + s.minute) for s in stamps]


def _from_stata(counts: Array, frequency: str | None) -> list[_Spelled]:
    if frequency in ("daily", "business", "event"):
        return _from_days(counts, "1960-01-01")
    if frequency not in ("monthly", "quarterly"):
        raise ShockdiagError(
            "Stata's dates count months, quarters or days from 1960. Say which with "
            "frequency=monthly, quarterly, daily or event."
        )
    months = counts.astype(int) * (3 if frequency == "quarterly" else 1)
    return [_Spelled(frequency, 1960 + int(month) // 12, int(month) % 12 + 1) for month in months]


def _from_fractional_years(
    numbers: Array, cells: Sequence[object], date_format: str | None, frequency: str | None
) -> list[_Spelled]:
    hundredths = numbers % 1 * 100
    parts = hundredths.round().astype(int)
    padded = all(isinstance(cell, str) and len(cell) == 7 for cell in cells)
    if date_format == "year.period" or (
        date_format is None and padded and set(parts) <= set(range(1, 13)) and len(set(parts)) > 2
    ):
        if set(parts) <= {10, 20, 30, 40}:
            return [
                _Spelled("quarterly", int(n), int(part) // 10 * 3 - 2)
                for n, part in zip(numbers, parts, strict=True)
            ]
        dates = [_Spelled("part", int(n), int(p)) for n, p in zip(numbers, parts, strict=True)]
        return _settle_parts(dates, frequency)
    # Some programs date a month by its middle. The tolerance admits two decimals, and drift.
    for offset in (0.0, 0.5):
        months = numbers * 12 - offset
        if np.abs(months - months.round()).max() <= 0.07:
            return [_Spelled("day", int(m) // 12, int(m) % 12 + 1) for m in months.round()]
    if date_format == "decimal-year":
        return [_Spelled("day", int(m) // 12, int(m) % 12 + 1) for m in numbers * 12 + 0.07]
    example = cells[int(np.abs(numbers * 12 - (numbers * 12).round()).argmax())]
    raise ShockdiagError(
        f"A date such as {example} is ambiguous: after the point may come a quarter or month, or a "
        "fraction of the year. Set date_format=year.period or date_format=decimal-year."
    )
