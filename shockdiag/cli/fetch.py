"""``shockdiag fetch``."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from shockdiag.cli.options import Catalogs
from shockdiag.cli.output import note


def fetch(
    ids: list[str] | None = None,
    /,
    *,
    output: Annotated[Path | None, Parameter(name=["--output", "-o"])] = None,
    catalogs: Catalogs = None,
) -> None:
    """Download and verify catalog files, and print where they are.

    Parameters
    ----------
    ids
        Catalog ids; by default all.
    output
        Also write the entries' series to this .csv, .xlsx, .dta or .mat file.
    """
    from shockdiag.catalog.download import locate
    from shockdiag.catalog.entries import read_catalog
    from shockdiag.catalog.recipes import build
    from shockdiag.series.align import combine
    from shockdiag.series.export import write_series

    catalog = read_catalog(catalogs or ())
    names = ids or list(catalog.entries)
    for file in dict.fromkeys(file for name in names for file in catalog.files_of(name)):
        print(locate(file))
    if output is not None:
        write_series(combine(build(catalog, name) for name in names), output)
        note(f"Wrote {output}")
