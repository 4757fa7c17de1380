"""``shockdiag purge``."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from shockdiag.cli.options import FLAT, Data, Format
from shockdiag.cli.output import note, print_table, save_figures
from shockdiag.errors import ShockdiagError
from shockdiag.study.spec import Purge


def purge(
    *,
    data: Annotated[Data, FLAT],
    lags: int = 1,
    only_lags: list[int] | None = None,
    keep_zeros: bool = True,
    output: Annotated[Path | None, Parameter(name=["--output", "-o"])] = None,
    figures: Path | None = None,
    format: Format = "table",
) -> None:
    """Remove from shocks what lags of the controls predict. All the controls form one set.

    Parameters
    ----------
    lags
        Use lags 1 to this; 0 for predictors measured just before each event.
    only_lags
        Use just these lags.
    keep_zeros
        Treat a zero as a period with no event, which stays zero.
    output
        Write the purged shocks and their predictors to this .csv, .xlsx, .dta or .mat file.
    figures
        A folder for a figure of each shock before and after.
    """
    from shockdiag.series.export import write_series
    from shockdiag.study.analyses import before_and_after, purged_shocks

    if not data.controls:
        raise ShockdiagError("A purge needs predictors. Name them with --controls.")
    request = Purge(controls=[*data.controls], lags=only_lags or lags, keep_zeros=keep_zeros)
    inputs = data.inputs()
    purged = purged_shocks(inputs, request)
    if output is not None:
        inputs.loader.protect(output)
        write_series(purged, output)
    fits = purged.coords.to_dataset()[["nobs", "r_squared", "correlation"]].to_dataframe()
    table = fits[["nobs", "r_squared", "correlation"]].rename_axis("shock").reset_index()
    print_table(table, format, "The purge's fit, and each result's correlation with its original")
    note(
        f"Wrote {output}"
        if output
        else "Nothing was written. To keep the shocks, add -o purged.csv"
    )
    if figures is not None:
        save_figures(before_and_after(inputs, purged), figures)
