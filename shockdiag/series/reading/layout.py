"""Finding the tables in a grid: their date columns, rows and header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shockdiag.errors import ShockdiagError, listing, unknown
from shockdiag.series import dates
from shockdiag.series.periods import EVENT, infer_frequency
from shockdiag.series.reading.grid import Grid, NoTableError, Options, check_cells
from shockdiag.series.reading.numbers import is_blank, is_number

_DATE_NAME = re.compile(
    r"(?:.*[_ .(/-])?(?:(?:sas|cal|m|q)?dates?|datum|fecha|time|period|month|quarter|year|day|"
    r"yyyy(?:mm|q)(?:dd)?|ym|yq)(?:[_ )/-].*)?"
)
_PART_NAMES = {
    "year": ("year", "yr", "yyyy", "jahr", "année", "annee", "año", "ano", "anno"),
    "month": ("month", "mon", "mo", "mm", "m", "monat", "mois", "mes", "mese"),
    "quarter": ("quarter", "qtr", "q", "quartal", "trimestre"),
    "period": ("period",),
    "day": ("day", "dd", "tag", "jour"),
}
_HEADER_REACH = 12
_PROBED_ROWS = 200


@dataclass
class Table:
    """Where one table lies in a grid.

    ``dates`` has a cell for each of ``rows``, or is None if the table has no dates. ``names`` maps
    each other column to its header, which may be blank. ``codes`` is FRED's row of transformations.
    """

    rows: list[int]
    dates: list[object] | None
    names: dict[int, str]
    date_name: str = ""
    header: int | None = None
    codes: int | None = None
    doubts: list[str] = field(default_factory=list)
    reshaped: bool = False

    def place(self, position: int) -> str:
        """Say where one of the rows is, in a way that can be found in the file."""
        if self.reshaped and self.dates:
            return f"date {label(self.dates[position])}"
        return f"row {self.rows[position] + 1}"


def tidy(grid: Grid) -> Grid:
    """Strip cells of stray spaces, and pad rows to one width."""
    width = max(map(len, grid), default=0)
    check_cells(width * len(grid))
    return [
        [cell.strip(" \t\n\xa0\ufeff\u200b") if isinstance(cell, str) else cell for cell in row]
        + [""] * (width - len(row))
        for row in grid
    ]


def label(cell: object) -> str:
    """Spell a header cell."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    # The apostrophe that keeps a spreadsheet from running a name is not part of the name.
    return re.sub(r"^'(?=[-=+@])", "", " ".join(str(cell).split()))


def is_date_name(cell: object) -> bool:
    """Whether a header cell suggests a column of dates."""
    return isinstance(cell, str) and len(cell) < 60 and bool(_DATE_NAME.fullmatch(cell.lower()))


def find_tables(grid: Grid, options: Options) -> list[Table]:
    """Find the tables of a tidy grid. There are several where each has its own date column."""
    filled = [number for number, row in enumerate(grid) if any(cell != "" for cell in row)]
    if not any(is_number(cell) for number in filled for cell in grid[number]):
        raise NoTableError("There are no numbers in it. Check that this is the data file.")
    step = len(filled) // _PROBED_ROWS + 1
    probe = sorted({*filled[:_PROBED_ROWS], *filled[::step]})
    if options.date_column is not None:
        names = {
            label(cell): i
            for row in probe[:50]
            for i, cell in enumerate(grid[row])
            if cell != "" and not is_number(cell) and not dates.is_spelled_date(cell)
        }
        if options.date_column not in names:
            raise unknown("column", options.date_column, names)
        column = names[options.date_column]
        return [
            _dated_table(grid, filled, [row[column] for row in grid], {column}, range(len(grid[0])))
        ]

    spelled = [c for c in range(len(grid[0])) if _holds_dates([grid[row][c] for row in probe])]
    parts = _date_parts(grid, probe)
    if parts and not spelled:
        keys = _joined_parts(grid, parts)
        return [_dated_table(grid, filled, keys, set(parts.values()), range(len(grid[0])))]
    if not spelled and options.start is None:
        spelled = _numeric_date_column(grid, filled, probe, options)
    if spelled:
        return _side_by_side(grid, filled, spelled, set(parts.values()))
    if options.start is None:
        raise NoTableError(
            "No column of dates was found. Name it with date_column=NAME; or, if the file has no "
            "dates, give its first period and frequency, as in start=1973-02 and frequency=monthly."
        )
    return [_undated_table(grid, filled)]


def _holds_dates(cells: Sequence[object]) -> bool:
    flags = [
        dates.is_spelled_date(cell)
        for cell in cells
        # Most cells of a wide table are plain numbers, and the patterns are slow to refuse them.
        if not is_blank(cell) and not is_number(cell)
    ]
    found = sum(flags)
    numbers = sum(not is_blank(cell) for cell in cells) - len(flags)
    return found >= 2 and 2 * found > numbers + min(len(flags) - found, 2 * found - 1)


def _date_parts(grid: Grid, probe: list[int]) -> dict[str, int]:
    """Find columns headed year and month, quarter or day."""
    for row in probe[:50]:
        headers = [label(cell).lower() for cell in grid[row]]
        parts = {
            part: min(headers.index(name) for name in names if name in headers)
            for part, names in _PART_NAMES.items()
            if not set(names).isdisjoint(headers)
        }
        if "year" in parts:
            below = [grid[other] for other in probe if other > row]
            return _if_several(
                {
                    part: column
                    for part, column in parts.items()
                    if part == "year" or _mostly_part_numbers([cells[column] for cells in below])
                }
            )
    return {}


def _if_several(parts: dict[str, int]) -> dict[str, int]:
    return parts if parts.keys() - {"year", "day"} else {}


def _part_number(cell: object) -> int | None:
    text = label(cell).lower()
    if match := re.fullmatch(r"[mq]?(\d\d?)(?:[.,]0+)?", text, re.ASCII):
        return int(match[1])
    return (dates.MONTH_NUMBERS | dates.ROMAN_QUARTERS).get(text.rstrip("."))


def _mostly_part_numbers(cells: list[object]) -> bool:
    return 2 * sum(_part_number(cell) is not None for cell in cells) > sum(
        cell != "" for cell in cells
    )


def _joined_parts(grid: Grid, parts: dict[str, int]) -> list[object]:
    """Spell each row's year and month as one cell. A blank year repeats the one above."""
    within = next(part for part in ("month", "quarter", "period") if part in parts)
    keys: list[object] = []
    year = ""
    for row in grid:
        cell, part = row[parts[within]], _part_number(row[parts[within]])
        written = re.sub(r"[.,]0+$|(?<=^\d)[.,](?=\d{3}$)", "", label(row[parts["year"]]))
        year = written or year
        if part is None:
            keys.append(f"{written} {label(cell)}?" if written.isdecimal() else row[parts["year"]])
        elif "day" in parts and within == "month":
            keys.append(f"{year}-{part}-{label(row[parts['day']])}")
        elif within == "quarter" or label(cell).lower().startswith("q"):
            keys.append(f"{year}Q{part}")
        else:
            keys.append(f"{year}m{part}" if within == "month" else f"{year}:{part}")
    return keys


def _numeric_date_column(
    grid: Grid, filled: list[int], probe: list[int], options: Options
) -> list[int]:
    """Find dates written as plain numbers: under a telling name, or regular in the first column."""
    first = min(next(c for c, cell in enumerate(grid[row]) if cell != "") for row in probe)
    for column in range(len(grid[0])):
        numbered = [row for row in probe if dates.date_number(grid[row][column]) is not None]
        if len(numbered) < 2:
            continue
        above = [grid[row][column] for row in probe if row < numbered[0]][-3:]
        if any(map(is_date_name, above)) and 2 * len(numbered) > len(probe) - 20:
            return [column]
        if column == first:
            cells = [
                grid[r][column] for r in filled if dates.date_number(grid[r][column]) is not None
            ]
            try:
                times = dates.parse_dates(cells, options.date_format, options.frequency)[0]
            except ShockdiagError:
                numbers = np.array([dates.date_number(cell) for cell in cells], float)
                if (np.diff(numbers) > 0).all() and dates.FIRST_YEAR < numbers[0] < numbers[
                    -1
                ] < dates.LAST_YEAR:
                    return [column]
                continue
            ordered = times.is_monotonic_increasing or times.is_monotonic_decreasing
            if options.date_format or (
                ordered and times.is_unique and infer_frequency(times.sort_values()) != EVENT
            ):
                return [column]
    return []


def _side_by_side(
    grid: Grid, filled: list[int], date_columns: list[int], parts: set[int]
) -> list[Table]:
    """Give each date column the columns to its right, up to the next date column."""
    width = len(grid[0])
    numeric = [
        column
        for column in range(width)
        if column not in date_columns and any(is_number(grid[row][column]) for row in filled)
    ]
    leaders = [date_columns[0]]
    for column in date_columns[1:]:
        if not any(leaders[-1] < other < column for other in numeric):
            _require_same_months(grid, leaders[-1], column)
        elif any(other > column for other in numeric):
            leaders.append(column)
    edges = [0, *leaders[1:], width]
    return [
        _dated_table(
            grid, filled, [row[c] for row in grid], {c}, range(left, right), {*date_columns, *parts}
        )
        for c, left, right in zip(leaders, edges, edges[1:], strict=False)
    ]


def _require_same_months(grid: Grid, one: int, other: int) -> None:
    both = [row for row in grid if all(dates.is_spelled_date(row[c]) for c in (one, other))]
    first, second = (
        [*dates.parse_dates([row[c] for row in both])[0].to_period("M")] if both else []
        for c in (one, other)
    )
    if first != second:
        top = grid.index(both[0])
        names = listing(label(grid[top - 1][column]) for column in (one, other))
        raise ShockdiagError(
            f"The date columns {names} disagree. Choose one with date_column=NAME."
        )


def _dated_table(
    grid: Grid,
    filled: list[int],
    keys: list[object],
    key_columns: set[int],
    columns: range,
    ignored: frozenset[int] | set[int] = frozenset(),
) -> Table:
    others = [column for column in columns if column not in key_columns | ignored]
    spelled = {row for row in filled if dates.is_spelled_date(keys[row])}
    numbered = {row for row in filled if dates.date_number(keys[row]) is not None}
    dated = spelled if len(spelled) >= len(numbered) else numbered
    with_numbers = {row for row in filled if any(is_number(grid[row][column]) for column in others)}
    if not dated & with_numbers:
        raise NoTableError("No dated row holds a number. Check that this is the data file.")
    first, last = min(dated & with_numbers), max(dated & with_numbers)
    while first - 1 in dated:
        first -= 1
    while last + 1 in dated:
        last += 1
    # A row inside the table that has numbers must have a date; the date parser will say so.
    rows = [row for row in filled if first <= row <= last and (row in dated or row in with_numbers)]

    key = min(key_columns)
    above = [row for row in filled if row < first][-_HEADER_REACH:]
    tags = {label(grid[row][key]).lower().rstrip(":"): row for row in above}
    codes = tags.get("transform", tags.get("tcode"))
    above = [row for row in above if codes is None or row not in (codes, tags.get("factors"))]
    header = _header_row(grid, above, key, others)
    table = Table(
        rows,
        [keys[row] for row in rows],
        _names(grid, header, key, others),
        header=header,
        codes=codes,
    )
    table.date_name = "" if header is None else label(grid[header][key])
    for row in (first - 1, last + 1):
        if row in with_numbers and row not in (header, codes, tags.get("factors")):
            text = label(keys[row])
            if re.fullmatch(r"\d[\w./:? -]{3,11}", text) and not re.search(r"\d{4}.*\d{4}", text):
                raise ShockdiagError(
                    f"Row {row + 1}: {text!r} is not a date like the others. Correct it, or "
                    "delete the row."
                )
            if not text:
                table.doubts.append(f"Row {row + 1} has numbers but no date, and was left out.")
    for row in sorted(with_numbers - {*rows, header}):
        if (
            len(re.findall(r"\b(?:1[6-9]|20)\d\d\b", text := label(keys[row]))) == 1
            and len(text) < 24
            and {row - 1, row + 1} & {first, last}
        ):
            table.doubts.append(
                f"Row {row + 1} was left out, because {text!r} is not a date like the others."
            )
    return table


def _header_row(grid: Grid, above: list[int], key: int | None, others: list[int]) -> int | None:
    """Prefer the row that also names the dates; else the fullest, and of those the lowest."""

    def merit(row: int) -> tuple[bool, int, int]:
        cell = "" if key is None else grid[row][key]
        names_dates = is_date_name(cell) or label(cell).lower() in ("name", *_PART_NAMES["year"])
        names = {grid[row][column] for column in others if grid[row][column] != ""}
        return names_dates and len(label(cell).split()) < 3, len(names), row

    candidates = [row for row in above if merit(row)[1] or (row == above[-1] and merit(row)[0])]
    if not candidates and above and key is not None and len(others) == 1:
        return above[-1] if len(label(grid[above[-1]][key]).split()) == 1 else None
    return max(candidates, key=merit, default=None)


def _names(grid: Grid, header: int | None, key: int, others: list[int]) -> dict[int, str]:
    if header is None:
        return dict.fromkeys(others, "")
    cells = [label(cell) for cell in grid[header]]
    # R writes no header over its row names, which leaves every name one column to the left.
    if cells[0] and not cells[-1] and all(cells[:-1]):
        over_dates = (
            key == 0 and not is_date_name(cells[0]) and cells[0].lower() not in _PART_NAMES["year"]
        )
        if (over_dates or (key == 1 and is_date_name(cells[0]))) and is_number(
            grid[header + 1][-1]
        ):
            cells = ["", *cells[:-1]]
    names = [cells[column] for column in others if cells[column]]
    if header and len(set(names)) < len(names):
        # A row above may tell repeated names apart. A merged cell is blank but for its first.
        groups = [label(grid[header - 1][0])]
        for cell in grid[header - 1][1:]:
            groups.append(label(cell) or groups[-1])
        both = [f"{groups[c]} {cells[c]}".strip() for c in others if cells[c]]
        if len(set(both)) == len(both):
            cells = [
                f"{group} {cell}".strip() * bool(cell)
                for group, cell in zip(groups, cells, strict=True)
            ]
    return {column: cells[column] for column in others}


def _undated_table(grid: Grid, filled: list[int]) -> Table:
    def is_data(row: int) -> bool:
        cells = [cell for cell in grid[row] if cell != ""]
        return all(is_number(cell) or is_blank(cell) for cell in cells)

    data = [row for row in filled if is_data(row)]
    if not data:
        raise NoTableError("No row holds numbers alone. Remove the text, or add a date column.")
    # With no dates, an empty line may be a missing period or mere spacing, and dates would shift.
    inside = [row for row in filled if data[0] <= row <= data[-1]]
    if len(set(np.diff(inside).tolist())) > 1:
        gap = inside[int(np.diff(inside).argmax())] + 2
        raise ShockdiagError(
            f"Row {gap} is empty, and without dates it may or may not be a period. Write NaN in "
            "it, or delete it."
        )
    others = list(range(len(grid[0])))
    header = _header_row(
        grid, [row for row in filled if row < data[0]][-_HEADER_REACH:], None, others
    )
    names = {c: "" if header is None else label(grid[header][c]) for c in others}
    return Table(inside, None, names, header=header)
