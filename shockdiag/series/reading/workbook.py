"""Excel workbooks, old and new."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook

from shockdiag.errors import ShockdiagError
from shockdiag.series.reading.grid import MAX_UNPACKED_BYTES, Grid, check_cells

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_CHUNK_BYTES = 1 << 22


def workbook_grids(raw: bytes) -> dict[str, Grid]:
    """Return each sheet's cells, with formulas as the values that were last saved."""
    if zipfile.is_zipfile(io.BytesIO(raw)):
        _check_unpacked_size(raw)
    grids: dict[str, Grid] = {}
    cells = 0
    with CalamineWorkbook.from_filelike(io.BytesIO(raw)) as book:
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            check_cells(cells := cells + sheet.total_height * sheet.total_width)
            grids[name] = [[*row] for row in sheet.to_python(skip_empty_area=False)]
    return grids


def _check_unpacked_size(raw: bytes) -> None:
    """Measure the sheets before calamine allocates the rectangle that each one's cells span."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        if not any(member.filename.endswith("workbook.xml") for member in members):
            raise ShockdiagError(
                "This archive is not an xlsx workbook. Unpack it, or save it as xlsx."
            )
        if (size := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
            raise ShockdiagError(
                f"The workbook unpacks to {size:,} bytes, over the limit of "
                f"{MAX_UNPACKED_BYTES:,}. "
                "Save the data sheet alone."
            )
        for member in members:
            rows, columns, tail = 0, 0, b""
            with archive.open(member) as file:
                while chunk := file.read(_CHUNK_BYTES):
                    found = _FILLED_CELL.findall(tail + chunk)
                    rows = max([rows, *(int(row) for _, row in found)])
                    columns = max(
                        [columns, *map(_column_number, {letters for letters, _ in found})]
                    )
                    check_cells(rows * columns)
                    tail = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))
