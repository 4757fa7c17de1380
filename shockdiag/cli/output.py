"""Results to stdout, and notes to stderr."""

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MOST_ROWS = 120
_ROWS_OF_A_LARGE_CUBE = 20
_PROSE_WIDTH = 100


def _printable(text: str, encoding: str | None) -> str:
    """Keep a label from sending the terminal commands, or from failing in its encoding."""
    shown = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    return shown.encode(encoding or "utf-8", "replace").decode(encoding or "utf-8")


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    print(_printable(text, sys.stderr.encoding), file=sys.stderr)


def prose(*paragraphs: str) -> None:
    """Print wrapped paragraphs."""
    width = min(shutil.get_terminal_size((_PROSE_WIDTH, 0)).columns, _PROSE_WIDTH)
    for paragraph in filter(None, paragraphs):
        text = textwrap.fill(paragraph, width, break_long_words=False, break_on_hyphens=False)
        print(_printable(text, sys.stdout.encoding))


def print_table(
    numbers: "pd.DataFrame",
    format: str,
    caption: str,
    text: "pd.DataFrame | None" = None,
    notes: Sequence[str] = (),
) -> None:
    """Print the exact `numbers` for programs, or `text` with its notes for people."""
    from shockdiag.report import latex, tables

    if format == "csv":
        sys.stdout.write(tables.csv_text(numbers))
    elif format == "json":
        print(tables.json_text(numbers))
    elif format == "latex":
        sys.stdout.write(
            latex.latex_table(tables.spelled(numbers) if text is None else text, caption, notes)
        )
    else:
        prose(caption)
        print()
        _draw(tables.spelled(numbers) if text is None else text)
        print()
        prose(*notes)


def _draw(text: "pd.DataFrame") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from shockdiag.report.tables import is_numeric

    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), pad_edge=False, show_edge=False)
    for name in text:
        right = is_numeric(text[name])
        longest_word = max(map(len, " ".join([str(name), *text[name]]).split()), default=1)
        table.add_column(
            Text(_printable(str(name), sys.stdout.encoding)),
            justify="right" if right else "left",
            overflow="fold",
            no_wrap=right,
            min_width=min(longest_word, 16),
        )
    for row in text.to_numpy().tolist():
        cells = (Text(_printable(cell, sys.stdout.encoding)) for cell in row)
        table.add_row(*cells, style="bold" if "rejected" in row else None)
    # In a pipe or a log there is no width to fit.
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as drawn:
        console.print(table, crop=False)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def print_summary(
    summary: "pd.DataFrame", format: str, title: str, description: str = "", rows: int | None = None
) -> None:
    """Print a screen's table and its finding."""
    from shockdiag.report import latex, tables, wording

    if format == "latex":
        sys.stdout.write(latex.summary_latex(summary, title))
        return
    most = rows or (MOST_ROWS if len(summary) <= MOST_ROWS else _ROWS_OF_A_LARGE_CUBE)
    notes = tables.cut_note(summary, most) + wording.table_notes(summary)
    print_table(summary, format, title, tables.summary_text(summary, most), notes)
    if format == "table":
        for paragraph in filter(None, (" ".join(wording.finding(summary)), description)):
            print()
            prose(paragraph)


def save_figures(results: Mapping[str, "xr.Dataset"], folder: Path | None) -> None:
    """Write the figures of titled analyses and their numbers, if there is a folder for them."""
    if folder is not None:
        from shockdiag.report.exhibits import analysis_exhibits, write_figures

        write_figures([one for item in results.items() for one in analysis_exhibits(*item)], folder)
        note(f"Wrote the figures and plotted.csv to {folder}")


def print_rates(
    rates: "xr.Dataset", format: str, bandwidth: float | str | None, folder: Path | None
) -> None:
    """Print rejection rates, and draw them if there is a folder."""
    from shockdiag.report.tables import rates_at, rates_text

    shown = rates_at(rates, bandwidth)
    print_table(rates.to_dataframe().reset_index(), format, "Rejection rates", *rates_text(shown))
    save_figures({"rates": shown}, folder)
