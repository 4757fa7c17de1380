"""``shockdiag run``."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from shockdiag.cli.options import FLAT, Format, Machine, Overwrite
from shockdiag.cli.output import note, print_summary


def run(
    study: str,
    /,
    *,
    output: Annotated[str | None, Parameter(name=["--output", "-o"])] = None,
    overwrite: Overwrite = False,
    format: Format = "table",
    machine: Annotated[Machine, FLAT] = Machine(),
) -> None:
    """Run a built-in study or a study file.

    Parameters
    ----------
    study
        demo, uncertainty, monthly, quarterly, or a TOML file.
    output
        The folder for cube.zarr, summary.csv and report.html; by default results/STUDY.
    """
    from shockdiag.cube.scheduler import cluster
    from shockdiag.study.run import run_study

    folder = output or str(Path("results", Path(study).stem))
    with cluster(machine.workers, machine.scheduler):
        result = run_study(study, folder, overwrite=overwrite, progress=machine.progress)
    print_summary(result.summary, format, result.title, result.description)
    note(f"The report is {Path(folder, 'report.html')}")
