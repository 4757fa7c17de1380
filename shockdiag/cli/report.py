"""``shockdiag report``."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from shockdiag.cli.options import FLAT, Changes
from shockdiag.cli.output import note


def report(
    results: str,
    /,
    *,
    output: Annotated[Path | None, Parameter(name=["--output", "-o"])] = None,
    figures: Path | None = None,
    compare: list[str] | None = None,
    title: str | None = None,
    most_pairs: int = 12,
    changes: Annotated[Changes, FLAT] = Changes(),
) -> None:
    """Write up a stored cube as HTML, PDF, LaTeX or CSV.

    Parameters
    ----------
    results
        A folder of results, or a cube.
    output
        A .html, .pdf, .tex or .csv file; by default HTML beside the cube.
    figures
        A folder for every figure as PDF, SVG and PNG, and for a CSV of their numbers.
    compare
        Other results with the same pairs, such as another vintage or the purged shocks.
    title
        The report's title, or the table's caption.
    most_pairs
        How many pairs, the worst first, get a section of their own.
    """
    from shockdiag.cube.store import open_cube
    from shockdiag.study.folder import CUBE, REPORT, cube_path, open_result

    result = open_result(results, changes.made())
    store = Path(Path(results).name if "://" in results else cube_path(results))
    path = output or store.with_name(REPORT if store.name == CUBE else f"{store.stem}.html")
    others = {other: open_cube(cube_path(other)) for other in compare or []}
    result.write_report(
        path, figures=figures, compare=others, title=title or result.title, most_pairs=most_pairs
    )
    note(f"Wrote {path}" + (f", and the figures in {figures}" if figures else ""))
