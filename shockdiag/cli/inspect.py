"""``shockdiag inspect``."""

from shockdiag.cli.options import Catalogs, Format
from shockdiag.cli.output import print_table
from shockdiag.errors import listing

_MOST_SERIES = 1000


def inspect(source: str, /, *, format: Format = "table", catalogs: Catalogs = None) -> None:
    """Show what is read from a file: series, span, frequency, gaps, zeros and skipped rows.

    Parameters
    ----------
    source
        A SOURCE.
    """
    from shockdiag.series.describe import describe
    from shockdiag.study.sources import Loader

    series = Loader(catalogs=tuple(catalogs or ())).series(source)
    notes = [f"Sheet: {record['sheet']}" for record in series.attrs["sources"] if "sheet" in record]
    for kind in ("rows", "columns"):
        if skipped := series.attrs.get(f"skipped_{kind}"):
            notes.append(f"Skipped {len(skipped)} of the {kind}: {listing(skipped, 20)}")
    if series.shape[1] > _MOST_SERIES and format == "table":
        notes.append(f"The first {_MOST_SERIES:,} of {series.shape[1]:,} series are shown.")
        series = series.isel(series=slice(_MOST_SERIES))
    print_table(describe(series), format, source, notes=notes)
