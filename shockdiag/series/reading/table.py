"""From a grid of cells to series."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.core import Array
from shockdiag.errors import ShockdiagError, listing, warn
from shockdiag.series import dates, fred, given, periods
from shockdiag.series.align import combine
from shockdiag.series.frequency import column_frequencies, to_frequency
from shockdiag.series.labelled import choose_names, new_series, on_periods
from shockdiag.series.reading import numbers
from shockdiag.series.reading.grid import Grid, NoTableError, Options, check_cells
from shockdiag.series.reading.layout import Table, find_tables, label, tidy
from shockdiag.series.reading.reshape import (
    long_to_wide,
    months_across,
    transposed,
    without_annual_averages,
)
from shockdiag.series.spans import period_of

_STATA_NAMES = {"mdate": "monthly", "qdate": "quarterly"}


def locate(grid: Grid, options: Options) -> tuple[Grid, list[Table]]:
    """Find a grid's tables, reshaping it first if it does not have a row a date."""
    original = without_annual_averages(tidy(grid))
    grid = months_across(original) or original
    try:
        tables = find_tables(grid, options)
    except NoTableError:
        if not (turned := transposed(grid)):
            raise
        grid, tables = turned, find_tables(turned, options)
    if len(tables) == 1 and (wide := long_to_wide(grid, tables[0])):
        grid, tables = wide, find_tables(wide, replace(options, date_column=label(wide[0][0])))
    return grid, [replace(table, reshaped=grid is not original) for table in tables]


def parse_tables(grid: Grid, tables: list[Table], options: Options, stem: str) -> xr.DataArray:
    """Read the wanted columns of located tables. `stem` names columns that have no header."""
    columns = _name_columns(grid, tables, stem)
    chosen = list(columns)
    if options.columns is not None:
        chosen = choose_names(chosen, options.columns, "column")
        prefixes = tuple(name + given.EXPORT_MARK for name in chosen)
        chosen = list(
            dict.fromkeys(chosen + [name for name in columns if name.startswith(prefixes)])
        )

    arrays = []
    skipped: list[str] = []
    for table in tables:
        own = {name: columns[name][1] for name in chosen if columns[name][0] is table}
        if own and (array := _read_table(grid, table, own, options, skipped)) is not None:
            arrays.append(array)
    if not arrays:
        raise NoTableError("No column holds numbers. Check that this is the data file.")
    frequencies = {array.attrs["frequency"] for array in arrays}
    if len(arrays) > 1 and (len(frequencies) > 1 or periods.EVENT in frequencies):
        found = "; ".join(
            f"{listing(a['series'].values, 4)} ({a.attrs['frequency']})" for a in arrays
        )
        raise ShockdiagError(
            f"Tables with different dates stand side by side: {found}. Choose with columns=NAME."
        )
    series = arrays[0] if len(arrays) == 1 else combine(arrays)
    used = {row for table in tables for row in (*table.rows, table.header, table.codes)}
    unused = [n + 1 for n, row in enumerate(grid) if n not in used and any(c != "" for c in row)]
    return _attach_regressors(series).assign_attrs(skipped_rows=unused, skipped_columns=skipped)


def _name_columns(grid: Grid, tables: list[Table], stem: str) -> dict[str, tuple[Table, int]]:
    columns: dict[str, tuple[Table, int]] = {}
    for table in tables:
        counts = {
            c: sum(numbers.is_number(grid[row][c]) for row in table.rows)
            for c, name in table.names.items()
            if not name
        }
        unnamed = [column for column, count in counts.items() if count]
        headless = not any(table.names.values())
        for column, name in table.names.items():
            if not name and column in unnamed:
                if headless:
                    name = stem if len(unnamed) == 1 else f"{stem}_{unnamed.index(column) + 1}"
                else:
                    _refuse_lost_name(grid, table, column, counts[column])
            if name in columns:
                first, copies = name, 2
                while (name := f"{first} ({copies})") in columns:
                    copies += 1
                warn(
                    f"More than one column is named {first}; column {column + 1} is read as {name}."
                )
            if name:
                columns[name] = table, column
    return columns


def _refuse_lost_name(grid: Grid, table: Table, column: int, count: int) -> None:
    """Let row numbers and scribbles in the margin pass, but not a data column with no name."""
    if column == 0 and _counts_rows([numbers.to_number(grid[row][0]) for row in table.rows]):
        return
    beside_names = table.names.get(column - 1) or table.names.get(column + 1)
    if beside_names and (2 * count > len(table.rows) or table.codes is not None):
        raise ShockdiagError(
            f"Column {column + 1} has data but no name, so the other names may be shifted. "
            "Restore the missing name in the header."
        )
    warn(f"Column {column + 1} has numbers but no name, and was left out.")


def _counts_rows(values: list[float | None]) -> bool:
    return None not in values and bool((np.abs(np.diff(np.array(values, float))) == 1).all())


def _read_table(
    grid: Grid, table: Table, columns: dict[str, int], options: Options, skipped: list[str]
) -> xr.DataArray | None:
    cells = {name: [grid[row][column] for row in table.rows] for name, column in columns.items()}
    decimal = options.decimal or numbers.decimal_mark(cells.values())
    values = {}
    for name, column in cells.items():
        parsed = _read_column(name, column, table, decimal, options)
        if parsed is None:
            skipped.append(name)
        else:
            values[name] = parsed
    if not values:
        return None
    for doubt in table.doubts:
        warn(doubt)
    times, frequency = _read_dates(table, options)
    if frequency != periods.EVENT:
        check_cells(
            len(periods.period_grid(periods.period_starts(times, frequency), frequency))
            * len(values)
        )
    series = new_series(np.column_stack(list(values.values())), times, values, {})
    if table.codes is not None:
        row = grid[table.codes]
        codes = np.array([numbers.to_number(row[columns[name]], decimal) for name in values], float)
        series = series.assign_coords({fred.CODE: ("series", codes)})
    series = series.isel(time=times.argsort(kind="stable"))
    # Blank rows are holidays in daily data, and the other months of a quarterly column.
    crowded = frequency != periods.EVENT and periods.period_starts(times, frequency).has_duplicates
    if (frequency == "business" or (crowded and options.frequency)) and series.notnull().any():
        series = series.dropna("time", how="all")
    series = on_periods(series, frequency)
    own, *others = set(column_frequencies(series))
    return series if others or own == frequency else to_frequency(series, own, "mean")


def _read_column(
    name: str, cells: list[object], table: Table, decimal: str, options: Options
) -> Array | None:
    """Return a column's numbers; or None for a column of text or blanks that nobody asked for."""
    declared = options.missing or ()
    parsed = [
        np.nan if numbers.is_blank(cell) or cell in declared else numbers.to_number(cell, decimal)
        for cell in cells
    ]
    values = np.array(parsed, float)
    codes = [numbers.to_number(code) for code in declared]
    values[np.isin(values, [code for code in codes if code is not None])] = np.nan
    words = [position for position, number in enumerate(parsed) if number is None]
    count = int((~np.isnan(values)).sum())
    # A word that is repeated, such as "closed", is a code for missing and not a column of text.
    mostly_text = len({cells[position] for position in words}) > count or not count
    if mostly_text and options.columns is None:
        if not count and not words:
            warn(f"Column {name} is empty, and was left out.")
        elif count or all(
            str(cells[position]).lstrip("-")[:1].isdigit()
            and not dates.is_spelled_date(cells[position])
            for position in words
        ):
            warn(f"Column {name} is mostly text, such as {cells[words[0]]!r}, and was left out.")
        return None
    if words:
        raise ShockdiagError(
            f"Column {name}, {table.place(words[0])}: {cells[words[0]]!r} is not a number. "
            "Correct "
            f"it, declare it with missing={cells[words[0]]}, or leave the column out with columns=."
        )
    if flagged := [cell for cell in cells if isinstance(cell, str) and numbers.FLAG.search(cell)]:
        warn(
            f"Column {name}: the marks on {len(flagged)} values, such as {flagged[0]!r}, were "
            "ignored."
        )
    if options.missing != () and (code := numbers.suspected_code(values)) is not None:
        raise ShockdiagError(
            f"Column {name} holds {code:.10g} in {(values == code).sum()} rows, which looks like "
            f"a code for missing. Declare it with missing={code:.10g}, or keep it as data with "
            "an empty missing=."
        )
    return values


def _read_dates(table: Table, options: Options) -> tuple[pd.DatetimeIndex, str]:
    date_format, frequency = options.date_format, options.frequency
    if table.dates is None:
        if frequency not in periods.REGULAR:
            raise ShockdiagError("A start needs a frequency too, such as frequency=monthly.")
        first = period_of(options.start)[0]
        check_span = periods.MONTHS_IN.get(frequency, 0.25 if frequency == "weekly" else 0.05)
        if first.year + len(table.rows) * check_span / 12 > dates.LAST_YEAR:
            raise ShockdiagError(
                f"From that start the rows run past {dates.LAST_YEAR}. Check the frequency."
            )
        return periods.periods_from(first, len(table.rows), frequency), frequency
    if options.start is not None:
        raise ShockdiagError("The file has dates of its own, so leave start out.")
    counts = [dates.date_number(cell) for cell in table.dates]
    if table.date_name.lower() in _STATA_NAMES and all(
        c is not None and abs(c) < 1500 for c in counts
    ):
        date_format, frequency = "stata", frequency or _STATA_NAMES[table.date_name.lower()]
    try:
        times, spelled = dates.parse_dates(table.dates, date_format, frequency)
    except dates.BadDateError as error:
        raise ShockdiagError(
            f"{table.place(error.position).capitalize()}: {error}. Correct it, or delete the row."
        ) from None
    inferred = periods.infer_frequency(times.sort_values())
    # Months that are all three apart are quarters, however they are spelled.
    found = spelled if spelled and inferred not in ("quarterly", "annual") else inferred
    if frequency == periods.EVENT or frequency is None:
        frequency = frequency or found
    elif (
        found in periods.MONTHS_IN
        and frequency not in (found, spelled)
        and len(times) > 1
        and periods.coarsest({found, frequency}) == found
    ):
        raise ShockdiagError(f"The dates are {found}, not {frequency}. Leave frequency out.")
    if frequency == periods.EVENT and options.frequency is None:
        _refuse_stray_date(times, table)
    return times, frequency


def _refuse_stray_date(times: pd.DatetimeIndex, table: Table) -> None:
    """Keep one mistyped day from turning a regular series into events, whose gaps become zeros."""
    day, count = Counter(np.where(times.is_month_end, 31, times.day)).most_common(1)[0]
    months = times.to_period("M")
    if len(times) >= 12 and count >= 0.9 * len(times):
        stray = int((np.where(times.is_month_end, 31, times.day) != day).argmax())
        raise ShockdiagError(
            f"{table.place(stray).capitalize()}: {times[stray].date()} breaks the pattern of the "
            "other "
            "dates. Correct it, or set frequency=monthly or frequency=event."
        )
    if times.has_duplicates and 2 * times.nunique() <= len(times) and months.nunique() > 1:
        raise ShockdiagError(
            f"Most dates are repeated, such as {times[times.duplicated()][0].date()}. Keep one row "
            "a date, or set frequency=event if the rows are events to be summed."
        )


def _attach_regressors(series: xr.DataArray) -> xr.DataArray:
    """Turn the columns that `write_series` made of a shock's regressors back into regressors."""
    names = list(series["series"].values)
    owned: dict[str, list[str]] = {}
    for name in names:
        shock, mark, number = name.rpartition(given.EXPORT_MARK)
        if mark and number.isdecimal():
            if shock not in names:
                raise ShockdiagError(
                    f"Column {name} is a regressor of a shock named {shock}, which is not there. "
                    "Rename a shock and its regressors alike."
                )
            owned.setdefault(shock, []).append(name)
    shocks = series.drop_sel(series=[name for columns in owned.values() for name in columns])
    for shock, columns in owned.items():
        table = pd.DataFrame(series.sel(series=columns).values)
        shocks = given.add_regressors(shocks, table.rename(columns=lambda i: i + 1), [shock])
    return shocks
