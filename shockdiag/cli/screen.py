"""``shockdiag screen``."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from shockdiag.cli.options import FLAT, Data, Format, Machine, Overwrite
from shockdiag.cli.output import note, print_summary
from shockdiag.study.spec import ScreenOptions, SummaryOptions


def screen(
    *,
    data: Annotated[Data, FLAT],
    common_sample: Annotated[bool, Parameter(negative=())] = False,
    output: Annotated[str | None, Parameter(name=["--output", "-o"])] = None,
    overwrite: Overwrite = False,
    format: Format = "table",
    settings: Annotated[ScreenOptions, FLAT] = ScreenOptions(),
    summary: Annotated[SummaryOptions, FLAT] = SummaryOptions(),
    machine: Annotated[Machine, FLAT] = Machine(),
) -> None:
    """Test every shock against every control set.

    Parameters
    ----------
    common_sample
        Keep only the periods in which every shock and control is observed.
    output
        The folder for cube.zarr, summary.csv and report.html; by default a new one in results.
    """
    from shockdiag.cube.scheduler import cluster
    from shockdiag.study.folder import folder_for
    from shockdiag.study.run import finish, lazy_screen

    inputs = data.inputs(common_sample=common_sample, settings=settings, summary=summary)
    cube = lazy_screen(inputs)
    with cluster(machine.workers, machine.scheduler):
        folder = output or folder_for(cube)
        result = finish(inputs, cube, folder, overwrite=overwrite, progress=machine.progress)
    print_summary(result.summary, format, result.title)
    note(f"The report is {Path(folder, 'report.html')}")
