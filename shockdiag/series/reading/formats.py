"""Telling a file's format from its contents, since suffixes often lie."""

import io
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from shockdiag.errors import ShockdiagError
from shockdiag.series.reading.grid import MAX_FILE_BYTES, Grid, check_cells, from_frame
from shockdiag.series.reading.matlab import matlab_grids
from shockdiag.series.reading.text import decode, text_grid
from shockdiag.series.reading.workbook import workbook_grids


def read_grids(path: Path) -> dict[str, Grid]:
    """Return the file's tables by name. A format with one table names it ""."""
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise ShockdiagError(
            f"The file has {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}. Store a large "
            "panel as zarr."
        )
    raw = path.read_bytes()
    reader: Callable[[bytes], dict[str, Grid]]
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        kind, reader = "an Excel workbook", workbook_grids
    elif raw.startswith((b"MATLAB 5.0", b"MATLAB 7.3")):
        kind, reader = "a MATLAB file", matlab_grids
    elif raw.startswith(b"PAR1"):
        kind, reader = "a parquet file", _parquet_grids
    elif raw.startswith(b"<stata_dta>") or (path.suffix.lower() == ".dta" and b"\0" in raw[:200]):
        kind, reader = "a Stata file", _stata_grids
    else:
        return {"": text_grid(decode(raw))}
    try:
        return reader(raw)
    except (ShockdiagError, KeyboardInterrupt, SystemExit):
        raise
    # Each library fails in its own ways on a damaged file, and Rust's panics are not Exceptions.
    except BaseException as error:
        raise ShockdiagError(
            f"It looks like {kind} but cannot be opened ({error}). It may be damaged or protected "
            "by a password; download or save it again."
        ) from error


def _stata_grids(raw: bytes) -> dict[str, Grid]:
    return {"": from_frame(pd.read_stata(io.BytesIO(raw), convert_categoricals=False))}


def _parquet_grids(raw: bytes) -> dict[str, Grid]:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise ShockdiagError(
            "A parquet file needs the pyarrow package. Run: pip install pyarrow"
        ) from None
    metadata = ParquetFile(io.BytesIO(raw)).metadata
    check_cells(metadata.num_rows * metadata.num_columns)
    return {"": from_frame(pd.read_parquet(io.BytesIO(raw)))}
