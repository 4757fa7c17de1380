"""Writing a report in the format that its file name asks for."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from shockdiag.core.bandwidths import Bandwidth
from shockdiag.cube.schema import as_cube, loaded_if_small
from shockdiag.errors import require_count, unknown
from shockdiag.files import PathLike, replacing
from shockdiag.report import content, tables
from shockdiag.report.exhibits import write_figures
from shockdiag.report.html import html_report
from shockdiag.report.latex import summary_latex
from shockdiag.report.pdf import write_pdf
from shockdiag.report.summary import summarize
from shockdiag.series.align import combine
from shockdiag.series.frequency import to_frequency
from shockdiag.series.gather import Shocks, shock_pieces

FORMATS = (".html", ".pdf", ".tex", ".csv")


def write_report(
    cube: xr.Dataset,
    path: PathLike,
    *,
    title: str = "Does the past predict these shocks?",
    description: str = "",
    shocks: Shocks | None = None,
    analyses: Mapping[str, xr.Dataset] | None = None,
    compare: xr.Dataset | Mapping[str, xr.Dataset] | None = None,
    figures: PathLike | None = None,
    level: float = 0.05,
    adjust: str = "bh",
    bandwidth: Bandwidth | None = None,
    most_pairs: int = 12,
) -> None:
    """Write a cube up as a report, or as a table for a paper.

    Parameters
    ----------
    cube : xarray.Dataset
        The cube.
    path : str or path
        Its suffix picks the format: ``.html`` (self-contained) or ``.pdf`` for the report, and
        ``.tex`` (booktabs) or ``.csv`` for the summary table.
    title : str
        The report's title, and the LaTeX table's caption.
    description : str
        A paragraph to follow the finding.
    shocks : the shocks or the panel that was screened, optional
        A cube holds results and no data, so pass these to have the series drawn.
    analyses : mapping of title to Dataset, optional
        Results of `attribute`, `stability`, `local_projections`, `simulate` or `calibrate`.
    compare : a cube, or a mapping of name to cube, optional
        Other cubes with the same pairs, such as another vintage, or the shocks after a purge.
    figures : str or path, optional
        A folder for every figure as PDF, SVG and PNG, and for ``plotted.csv`` with their numbers.
    level, adjust, bandwidth
        As in `summarize`.
    most_pairs : int
        How many pairs, the worst first, get a section of their own.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise unknown("report format", suffix, FORMATS)
    cube = loaded_if_small(as_cube(cube))
    summary = summarize(cube, level=level, adjust=adjust, bandwidth=bandwidth)
    sections = []
    if figures is not None or suffix in (".html", ".pdf"):
        sections = content.sections(
            cube,
            summary,
            None if shocks is None else _as_tested(shocks, cube),
            analyses or {},
            {"the other cube": compare} if isinstance(compare, xr.Dataset) else compare or {},
            require_count("most_pairs", most_pairs),
        )
        sections[0].paragraphs += [description] * bool(description)
    with replacing(path) as scratch:
        if suffix == ".pdf":
            write_pdf(title, sections, scratch)
        elif suffix == ".html":
            scratch.write_text(html_report(title, sections), "utf-8")
        elif suffix == ".tex":
            scratch.write_text(summary_latex(summary, title), "utf-8")
        else:
            tables.write_csv(summary, scratch)
    if figures is not None:
        write_figures(
            [exhibit for section in sections for exhibit in section.exhibits], Path(figures)
        )


def _as_tested(shocks: Shocks, cube: xr.Dataset) -> xr.DataArray:
    frequency = cube.attrs["frequency"]
    pieces = shock_pieces(shocks)
    return combine(
        p if p.attrs["frequency"] == frequency else to_frequency(p, frequency, "sum")
        for p in pieces
    )
