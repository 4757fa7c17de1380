"""What every format is read into, the options that steer reading, and the limits on size."""

from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from shockdiag.errors import ShockdiagError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 20_000_000

Grid: TypeAlias = list[list[object]]
"""Rows of cells: text, numbers or dates, with "" for a blank. Rows may differ in length."""


@dataclass(frozen=True)
class Options:
    """The options of `read_series` that concern a table."""

    columns: tuple[str, ...] | None = None
    date_column: str | None = None
    date_format: str | None = None
    frequency: str | None = None
    start: str | None = None
    missing: tuple[str, ...] | None = None
    decimal: str | None = None


class NoTableError(ShockdiagError):
    """A grid holds no dated table: it is a readme, say."""


def check_cells(cells: int) -> None:
    """Refuse a table that is too large to read cell by cell."""
    if cells > MAX_CELLS:
        raise ShockdiagError(
            f"The table spans {cells:,} cells, over the limit of {MAX_CELLS:,}. Delete stray cells "
            "far from the data, or store a large panel as zarr."
        )


def from_frame(frame: pd.DataFrame) -> Grid:
    """Lay a typed table out as a grid."""
    check_cells(frame.size)
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[str(cell) if isinstance(cell, pd.Period) else cell for cell in row] for row in cells]
    return [[str(name) for name in frame.columns], *rows]
