"""Tables that do not have one row a date and one column a series."""

from collections import Counter
from itertools import pairwise

from shockdiag.errors import ShockdiagError
from shockdiag.series import dates
from shockdiag.series.reading.grid import Grid, check_cells
from shockdiag.series.reading.layout import Table, label
from shockdiag.series.reading.numbers import is_blank, is_number

_KEY_NAMES = {"series", "series_id", "variable", "name", "id", "shock", "indicator", "key", "code"}
_VALUE_NAMES = {"value", "values", "obs_value"}
_HEAD_ROWS = 50


def without_annual_averages(grid: Grid) -> Grid:
    """Blank the rows that the BLS lists as a thirteenth month."""
    return [
        [""] * len(row) if "M13" in row[:4] and any(map(is_number, row)) else row for row in grid
    ]


def months_across(grid: Grid) -> Grid | None:
    """Unroll a table with a row a year and a column a month, as the BLS publishes."""
    for number, row in enumerate(grid[:_HEAD_ROWS]):
        months = {
            c: dates.MONTH_NUMBERS.get(label(cell).lower()) for c, cell in enumerate(row[:20])
        }
        columns = {month: column for column, month in months.items() if month}
        if len(columns) == 12 and min(columns.values()) > 0:
            year = min(columns.values()) - 1
            years = [cells for cells in grid[number + 1 :] if dates.date_number(cells[year])]
            return [
                [f"{label(cells[year])}m{month}", cells[column]]
                for cells in years
                for month, column in columns.items()
            ]
    return None


def transposed(grid: Grid) -> Grid | None:
    """Turn a table whose dates run along a row."""
    for number, row in enumerate(grid[:_HEAD_ROWS]):
        years = [dates.date_number(cell) or 0 for cell in row]
        consecutive = sum(1600 < a == b - 1 < 2200 for a, b in pairwise(years))
        if 2 * max(sum(map(dates.is_spelled_date, row)), consecutive) > len(row) > 3:
            rows = [cells for cells in grid[number:] if any(map(is_number, cells)) or cells is row]
            return [list(column) for column in zip(*rows, strict=True)]
    return None


def long_to_wide(grid: Grid, table: Table) -> Grid | None:
    """Spread a table in which a column says which series each row belongs to."""
    if table.dates is None:
        return None
    cells = {column: [grid[row][column] for row in table.rows] for column in table.names}
    repeats = 4 * len(set(table.dates)) <= 3 * len(table.dates)
    named_values = [c for c, name in table.names.items() if name.lower() in _VALUE_NAMES]
    for key, name in table.names.items():
        named_key = name.lower() in _KEY_NAMES and bool(named_values)
        if not named_key and (not repeats or any(is_number(c) or c == "" for c in cells[key])):
            continue
        series = list(dict.fromkeys(map(label, cells[key])))
        places = list(zip(table.dates, map(label, cells[key]), strict=True))
        if 2 * len(series) > len(places) and not named_key:
            continue
        if len(set(places)) < len(places):
            if named_key:
                date, which = Counter(places).most_common(1)[0][0]
                raise ShockdiagError(
                    f"{which} has more than one row for {date}. Remove the repeat."
                )
            continue
        values = named_values or [
            column
            for column, column_name in table.names.items()
            if column != key
            and column_name
            and any(is_number(c) and not is_blank(c) for c in cells[column])
        ]
        check_cells(len(set(table.dates)) * len(series) * len(values))
        rows = dict(zip(places, table.rows, strict=True))
        names = [s if len(values) == 1 else f"{s} {table.names[c]}" for s in series for c in values]
        return [
            [table.date_name or "date", *names],
            *(
                [
                    date,
                    *(
                        grid[rows[date, s]][c] if (date, s) in rows else ""
                        for s in series
                        for c in values
                    ),
                ]
                for date in dict.fromkeys(table.dates)
            ),
        ]
    return None
