"""``shockdiag show``."""

from typing import Annotated

from cyclopts import Parameter, validators

from shockdiag.cli.options import FLAT, Changes, Format
from shockdiag.cli.output import note, print_summary


def show(
    results: str,
    /,
    *,
    rows: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    format: Format = "table",
    changes: Annotated[Changes, FLAT] = Changes(),
) -> None:
    """Print the table of a stored cube.

    Parameters
    ----------
    results
        A folder of results, or a cube.
    rows
        How many pairs to print, the worst first; by default all of a small cube. csv and json
        always have all.
    """
    from shockdiag.study.folder import open_result

    result = open_result(results, changes.made())
    for text in result.cube.attrs["notes"]:
        note(f"Note: {text}")
    print_summary(result.summary, format, result.title, result.description, rows)
