"""Writing series for other programs, with proper dates and the regressors that shocks carry."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.errors import ShockdiagError, unknown, warn
from shockdiag.files import PathLike, inert, replacing
from shockdiag.series import given, periods
from shockdiag.series.labelled import SeriesLike, as_series, names_of

# Stata allows 32 characters, and a regressor's column adds up to ten to its shock's name.
_IDENTIFIER_LENGTH = 22
_STATA_FORMATS = {"monthly": "tm", "quarterly": "tq", "annual": "ty", periods.EVENT: "tc"}


def write_series(series: SeriesLike, path: PathLike) -> None:
    """Write series to a ``.csv``, ``.xlsx``, ``.dta`` or ``.mat`` file.

    Parameters
    ----------
    series : DataArray, Dataset, DataFrame or Series
        The series. Regressors that a shock ``x`` carries go into columns ``x__given1``,
        ``x__given2``, ..., which `read_series` attaches to it again.
    path : str or path
        The file, whose suffix picks the format. Stata and MATLAB restrict names, so there other
        characters become underscores, with a warning.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise unknown("export format", suffix, _WRITERS)
    array = as_series(series)
    names = _identifiers(names_of(array)) if suffix in (".dta", ".mat") else names_of(array)
    if "date" in names:
        raise ShockdiagError("A series named date would clash with the date column. Rename it.")
    with replacing(path) as scratch:
        _WRITERS[suffix](_table(array, names), array.attrs["frequency"], scratch)


def _identifiers(names: list[str]) -> list[str]:
    identifiers: list[str] = []
    for name in names:
        plain = re.sub(r"\W", "_", name, flags=re.ASCII)
        plain = (plain if plain[:1].isalpha() else f"x{plain}")[:_IDENTIFIER_LENGTH]
        if plain in identifiers:
            plain = f"{plain[: _IDENTIFIER_LENGTH - 6]}_{len(identifiers) + 1}"
        if plain != name:
            warn(f"{name} is written as {plain}, to suit the format's rules for names.")
        identifiers.append(plain)
    return identifiers


def _table(array: xr.DataArray, names: list[str]) -> pd.DataFrame:
    columns = {"date": array["time"].values, **dict(zip(names, array.values.T, strict=True))}
    sets = given.regressor_sets(array)
    for name, set_name in zip(names, given.set_names(array), strict=True):
        for number, values in enumerate(sets[set_name].to_numpy().T if set_name else [], start=1):
            columns[f"{name}{given.EXPORT_MARK}{number}"] = values
    return pd.DataFrame(columns)


def _date_text(table: pd.DataFrame, frequency: str) -> list[str]:
    if frequency == periods.EVENT:
        return list(table["date"].astype(str))
    return periods.period_names(table["date"], frequency)


def _write_csv(table: pd.DataFrame, frequency: str, path: Path) -> None:
    table.assign(date=_date_text(table, frequency)).rename(columns=inert).to_csv(path, index=False)


def _write_xlsx(table: pd.DataFrame, frequency: str, path: Path) -> None:
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        table.to_excel(writer, sheet_name="data", index=False)
        sheet = writer.sheets["data"]
        sheet.column_dimensions["A"].width = 18
        for cell in sheet[1]:
            cell.data_type = "s"  # openpyxl would store a name such as =1+1 as a formula
        if frequency not in (periods.EVENT, periods.UNDATED):
            for cell in sheet["A"][1:]:
                cell.number_format = "yyyy-mm-dd"


def _write_dta(table: pd.DataFrame, frequency: str, path: Path) -> None:
    dates = {} if frequency == periods.UNDATED else {"date": _STATA_FORMATS.get(frequency, "td")}
    table.to_stata(path, write_index=False, convert_dates=dates, version=118)


def _write_mat(table: pd.DataFrame, frequency: str, path: Path) -> None:
    from scipy.io import savemat

    variables = {name: column.to_numpy() for name, column in table.items()}
    variables["date"] = np.array(_date_text(table, frequency), object)
    savemat(path, variables, oned_as="column")


_WRITERS: dict[str, Callable[[pd.DataFrame, str, Path], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_xlsx,
    ".dta": _write_dta,
    ".mat": _write_mat,
}
