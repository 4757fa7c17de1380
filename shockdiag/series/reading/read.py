"""The reader that users call."""

from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from shockdiag.errors import ShockdiagError, listing, unknown
from shockdiag.files import PathLike, sha256
from shockdiag.series import fred, periods
from shockdiag.series.gather import shock_pieces
from shockdiag.series.labelled import matching, select
from shockdiag.series.reading.formats import read_grids
from shockdiag.series.reading.grid import Grid, NoTableError, Options
from shockdiag.series.reading.layout import Table
from shockdiag.series.reading.table import locate, parse_tables

_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def read_series(
    path: PathLike,
    sheet: str | int | None = None,
    columns: str | Iterable[str] | None = None,
    *,
    date_column: str | None = None,
    date_format: str | None = None,
    frequency: str | None = None,
    start: str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    decimal: str | None = None,
    transform: bool = False,
) -> xr.DataArray:
    """Read time series from text, Excel, Stata, MATLAB, parquet or zarr.

    The layout, separator, encoding and spelling of dates are inferred where they are certain.
    Where they are not, the error names the option that settles them.

    Parameters
    ----------
    path : str or path
        The file.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. Needed only if several hold data.
    columns : str or list of str, optional
        The series to read; ``*`` is a wildcard. By default, every column of numbers.
    date_column : str, optional
        The column of dates.
    date_format : {"day-first", "month-first", "decimal-year", "year.period", "excel", "stata"}
        How to read dates that are ambiguous.
    frequency : {"daily", "business", "weekly", "monthly", "quarterly", "annual", "event"}
        What a row stands for. With ``"event"``, a period that has no row had no shock.
    start : str, optional
        The first period of a file with no dates. Needs `frequency`.
    missing : str, number or list, optional
        Codes that mean missing, such as ``-999``. An empty list keeps such values as data.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    transform : bool
        Whether to apply the transformation codes of a FRED-MD or FRED-QD file.

    Returns
    -------
    xarray.DataArray
        Over (time, series), dated by period starts. Its attributes give the ``frequency``, the
        ``sources`` with their hashes, and the ``skipped_rows`` and ``skipped_columns``.

    Raises
    ------
    ShockdiagError
        If the file is ambiguous, damaged or too large.
    """
    file = Path(path).expanduser()
    if frequency is not None:
        periods.check_frequency(frequency, (*periods.REGULAR, periods.EVENT))
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise unknown("decimal mark", decimal, ("point", "comma"))
    options = Options(
        _texts(columns),
        date_column,
        date_format,
        frequency,
        None if start is None else str(start),
        _texts(missing),
        _DECIMAL_MARKS.get(decimal or ""),
    )
    if not file.exists():
        options_hint = " Options are arguments in Python, and follow two colons in a SOURCE."
        raise ShockdiagError(
            f"There is no file {file}. Check the path.{options_hint * ('=' in file.name)}"
        )
    try:
        if file.is_dir():
            return _read_zarr(file, options.columns)
        name, grid, tables = _choose_sheet(read_grids(file), sheet, options)
        series = parse_tables(grid, tables, options, file.stem)
    except ShockdiagError as error:
        raise ShockdiagError(f"{file.name}: {error}") from error.__cause__
    source = {"file": file.name, "sha256": sha256(file)} | ({"sheet": name} if name else {})
    return (fred.apply_codes(series) if transform else series).assign_attrs(sources=[source])


def _texts(values: str | float | Iterable[str | float] | None) -> tuple[str, ...] | None:
    if values is None:
        return None
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(str, values))
    return (str(values),)


def _choose_sheet(
    grids: dict[str, Grid], sheet: str | int | None, options: Options
) -> tuple[str, Grid, list[Table]]:
    sheets = list(grids)
    if sheet is not None:
        if sheets == [""]:
            raise ShockdiagError("This format has no sheets, so leave sheet out.")
        by_position = {str(position): [name] for position, name in enumerate(grids)}
        named = [] if isinstance(sheet, int) else matching(list(grids), sheet)
        if not (found := named or by_position.get(str(sheet))):
            raise unknown("sheet", sheet, grids)
        grids = {name: grids[name] for name in found}

    located: dict[str, tuple[Grid, list[Table]] | ShockdiagError] = {}
    empty = NoTableError("There is no table in it. Check that this is the data file.")
    for name, grid in grids.items():
        try:
            located[name] = locate(grid, options)
        except NoTableError as error:
            empty = error if "date" in str(error) or len(grids) == 1 else empty
        except ShockdiagError as error:
            located[name] = error
    if len(located) > 1 and options.columns:
        wanted = options.columns
        located = {n: found for n, found in located.items() if _has(found, wanted)} or located
    if len(located) > 1:
        raise ShockdiagError(
            f"Several sheets hold data: {listing(map(repr, located), 30)}. Choose one with "
            "sheet=NAME."
        )
    if not located:
        hint = f" The sheets are {listing(map(repr, sheets), 30)}." if len(sheets) > 1 else ""
        raise ShockdiagError(f"{empty}{hint}")
    name, outcome = located.popitem()
    if isinstance(outcome, ShockdiagError):
        raise outcome
    return name, *outcome


def _has(found: tuple[Grid, list[Table]] | ShockdiagError, columns: tuple[str, ...]) -> bool:
    if isinstance(found, ShockdiagError):
        return False
    names = [name for table in found[1] for name in table.names.values()]
    return all(matching(names, wanted) for wanted in columns)


def _read_zarr(folder: Path, columns: tuple[str, ...] | None) -> xr.DataArray:
    try:
        stored = xr.open_zarr(folder, consolidated=False)
    except (OSError, ValueError, KeyError):
        raise ShockdiagError("This is a folder, but not a zarr store. Name a file in it.") from None
    if "pvalue" in stored:
        raise ShockdiagError("This is a cube of results, not data. Open it with open_cube or show.")
    (series,) = shock_pieces(stored)
    return series if columns is None else select(series, columns)
