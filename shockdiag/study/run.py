"""Running a study."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import xarray as xr

from shockdiag.cube.blocks import block_size
from shockdiag.cube.screen import screen
from shockdiag.cube.store import open_cube, save_cube
from shockdiag.errors import unknown
from shockdiag.files import PathLike
from shockdiag.records import from_table, read_toml
from shockdiag.report.summary import check_summary_options, summarize, worst_first
from shockdiag.report.tables import write_csv
from shockdiag.series.export import write_series
from shockdiag.series.given import without_regressors
from shockdiag.series.panel import shocks_of
from shockdiag.study.analyses import run_analyses
from shockdiag.study.folder import CUBE, EXTRAS, REPORT, SUMMARY, claim, save_extras
from shockdiag.study.inputs import Inputs
from shockdiag.study.result import StudyResult
from shockdiag.study.sources import Loader
from shockdiag.study.spec import STUDY_VERSION, Study

BUILT_IN = Path(__file__).parent / "built_in"
_KEPT_SHOCKS = 100


def run_study(
    study: PathLike,
    output: PathLike | None = None,
    *,
    overwrite: bool = False,
    progress: bool = False,
) -> StudyResult:
    """Run a built-in study or a study file.

    Parameters
    ----------
    study : str or path
        ``"demo"``, ``"uncertainty"``, ``"monthly"``, ``"quarterly"``, or a TOML file.
    output : str or path, optional
        A folder for ``cube.zarr``, ``summary.csv`` and ``report.html``. An interrupted run resumes
        there. By default nothing is written.
    overwrite : bool
        Whether to replace the results of other inputs or settings.
    progress : bool
        Whether to show a progress bar, when there is an `output`.

    Returns
    -------
    StudyResult
        The cube, its summary and the analyses.
    """
    inputs = read_study(study)
    return finish(inputs, lazy_screen(inputs), output, overwrite=overwrite, progress=progress)


def read_study(study: PathLike) -> Inputs:
    """Read a study file. Its paths are relative to its own folder."""
    path = Path(study).expanduser()
    built_in = {file.stem: file for file in sorted(BUILT_IN.glob("*.toml"))}
    if not path.is_file() and not path.suffix:
        if str(study) not in built_in:
            raise unknown("study file or built-in study", str(study), built_in)
        path = built_in[str(study)]
    found = from_table(Study, read_toml(path, STUDY_VERSION), path.name)
    return Inputs(found, Loader(path.parent, tuple(found.catalogs)))


def lazy_screen(inputs: Inputs) -> xr.Dataset:
    """Check the study's settings against its data, and return its cube uncomputed."""
    panel, options = inputs.panel, asdict(inputs.study.settings)
    if options["chunks"] is None and not panel["shocks"].chunks:
        options["chunks"] = block_size(panel.sizes["shock"], panel.sizes["time"])
    cube = screen(panel, **options)
    check_summary_options(cube, **asdict(inputs.study.summary))
    return cube


def finish(
    inputs: Inputs, cube: xr.Dataset, output: PathLike | None, *, overwrite: bool, progress: bool
) -> StudyResult:
    """Compute a lazy cube and the study's analyses, and write them out if there is a folder."""
    study, folder = inputs.study, None if output is None else claim(output, inputs, overwrite)
    if folder is None:
        cube = cube.compute()
    else:
        save_cube(cube, folder / CUBE, overwrite=overwrite, progress=progress)
        # Should an analysis fail, no older report may be left to stand for this cube.
        for name in (SUMMARY, REPORT, EXTRAS):
            (folder / name).unlink(missing_ok=True)
        cube = open_cube(folder / CUBE)
    summary = summarize(cube, **asdict(study.summary))
    analyses, exports = run_analyses(inputs, summary)
    shocks = _worst_shocks(inputs.panel, summary)
    result = StudyResult(
        cube, summary, analyses, shocks, study.title, study.description, study.summary
    )
    if folder is not None:
        for name, purged in exports.items():
            write_series(purged, folder / name)
        save_extras(result, folder)
        write_csv(summary, folder / SUMMARY)
        result.write_report(folder / REPORT)
    return result


def _worst_shocks(panel: xr.Dataset, summary: pd.DataFrame) -> xr.DataArray:
    worst = worst_first(summary)["shock"].unique()[:_KEPT_SHOCKS]
    shocks = without_regressors(shocks_of(panel.isel(shock=panel.indexes["shock"].isin(worst))))
    return shocks.compute()
