"""The folder that a study's results are kept in."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from shockdiag.cube.schema import CHECKSUMS
from shockdiag.cube.store import fingerprint, open_cube
from shockdiag.errors import ShockdiagError, warn
from shockdiag.files import PathLike, replacing, require_folder
from shockdiag.report.summary import summarize
from shockdiag.study.inputs import Inputs
from shockdiag.study.result import StudyResult
from shockdiag.study.spec import SummaryOptions

CUBE, SUMMARY, REPORT, EXTRAS = "cube.zarr", "summary.csv", "report.html", "analyses.json"
EXTRAS_VERSION = 1


def folder_for(cube: xr.Dataset) -> Path:
    """Name a folder after a lazy cube's inputs and settings, so that other runs never clash."""
    return Path("results", f"screen-{fingerprint(cube)[-8:]}")


def claim(output: PathLike, inputs: Inputs, overwrite: bool) -> Path:
    """Check that a study can write to this folder without destroying anything."""
    if "://" in str(output):
        raise ShockdiagError(
            "The output must be a folder. To write a cube to a URL, use save_cube."
        )
    folder = Path(output).expanduser()
    require_folder(folder)
    ours = overwrite or any(folder.glob(f"{CUBE}*"))
    for name in (SUMMARY, REPORT, EXTRAS, *(purge.file_name for purge in inputs.study.purge)):
        inputs.loader.protect(folder / name)
        if not ours and (folder / name).exists():
            raise ShockdiagError(
                f"{folder / name} exists and is not from an earlier run. Choose another folder, "
                "or replace it with --overwrite."
            )
    return folder


def save_extras(result: StudyResult, folder: Path) -> None:
    """Keep beside the cube whatever else the report needs, so that it can be written again."""
    assert result.shocks is not None
    extras = {
        "version": EXTRAS_VERSION,
        "cube": _identity(result.cube),
        "title": result.title,
        "description": result.description,
        "summary": asdict(result._options),
        "shocks": _encode(result.shocks.to_dataset(name="shocks")),
        "analyses": {title: _encode(data) for title, data in result.analyses.items()},
    }
    with replacing(folder / EXTRAS) as scratch:
        scratch.write_text(json.dumps(extras), "utf-8")


def cube_path(path: str) -> str:
    """Return the cube that a path means: itself, or the one in that folder of results."""
    inside = [Path(path).expanduser() / name for name in (CUBE, f"{CUBE}.partial")]
    return str(inside[0]) if any(place.exists() for place in inside) else path


def open_result(path: str, changes: dict[str, Any]) -> StudyResult:
    """Open a folder of results or a lone cube, with some options of the summary changed."""
    cube = open_cube(cube_path(path))
    extras = _read_extras(Path(cube_path(path)).with_name(EXTRAS), cube)
    options = SummaryOptions(**extras.get("summary", {}) | changes)
    summary = summarize(cube, **asdict(options))
    if not extras:
        return StudyResult(cube, summary, _options=options)
    analyses = {title: _decode(data) for title, data in extras["analyses"].items()}
    series = _decode(extras["shocks"])["shocks"]
    return StudyResult(
        cube, summary, analyses, series, extras["title"], extras["description"], options
    )


def _read_extras(path: Path, cube: xr.Dataset) -> dict[str, Any]:
    if not path.is_file():
        return {}
    try:
        extras = dict(json.loads(path.read_text("utf-8")))
        version, identity = extras["version"], extras["cube"]
    except (ValueError, TypeError, KeyError):
        warn(f"{path} is damaged, so the series and analyses are left out. Run the study again.")
        return {}
    if version not in range(1, EXTRAS_VERSION + 1):
        raise ShockdiagError(f"{path} has the newer format version {version}. Upgrade shockdiag.")
    return extras if identity == _identity(cube) else {}


def _identity(cube: xr.Dataset) -> str:
    """Hash a cube's inputs and settings, to tell whether the extras beside it are its own."""
    digest = hashlib.sha256(json.dumps(cube.attrs["settings"], sort_keys=True).encode())
    for name in CHECKSUMS:
        digest.update(np.ascontiguousarray(cube[name].values, "<i8").tobytes())
    return digest.hexdigest()


def _encode(data: xr.Dataset) -> dict[str, Any]:
    def plain(variable: xr.Variable) -> dict[str, Any]:
        values = variable.values
        listed = (values.astype(str) if values.dtype.kind == "M" else values).tolist()
        return {
            "dims": variable.dims,
            "dtype": values.dtype.str,
            "values": listed,
            "attrs": variable.attrs,
        }

    variables = {name: plain(variable) for name, variable in data.variables.items()}
    return {"variables": variables, "coords": list(data.coords), "attrs": data.attrs}


def _decode(encoded: dict[str, Any]) -> xr.Dataset:
    variables = {
        name: (variable["dims"], np.array(variable["values"], variable["dtype"]), variable["attrs"])
        for name, variable in encoded["variables"].items()
    }
    return xr.Dataset(variables, attrs=encoded["attrs"]).set_coords(encoded["coords"])
