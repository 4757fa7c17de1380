"""A study's results, in memory and in a folder."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shockdiag.cube.schema import CHECKSUMS, CUBE_FORMAT
from shockdiag.cube.store import open_cube
from shockdiag.errors import ShockdiagError, warn
from shockdiag.files import PathLike, replacing
from shockdiag.report import tables, wording
from shockdiag.report.summary import summarize
from shockdiag.study.spec import Study, SummaryOptions

CUBE, SUMMARY, REPORT, EXTRAS = "cube.zarr", "summary.csv", "report.html", "analyses.json"
EXTRAS_VERSION = 1
_DISPLAYED_ROWS = 30


@dataclass(frozen=True, repr=False)
class StudyResult:
    """What `run_study` found.

    Attributes
    ----------
    cube : xarray.Dataset
        The screen.
    summary : pandas.DataFrame
        The cube as `summarize` gives it, with the study's level and adjustment.
    analyses : dict of title to xarray.Dataset
        The study's attributions, windows, purges and projections.
    shocks : xarray.DataArray or None
        The shocks as they were tested; of a large panel, the worst hundred.
    title, description : str
        The study's own.
    """

    cube: xr.Dataset
    summary: pd.DataFrame
    analyses: dict[str, xr.Dataset] = field(default_factory=dict)
    shocks: xr.DataArray | None = None
    title: str = Study.title
    description: str = ""
    _options: SummaryOptions = field(default_factory=SummaryOptions)

    def write_report(self, path: PathLike, **options: Any) -> None:
        """Write the report, with the study's series and analyses.

        Parameters
        ----------
        path : str or path
            A ``.html``, ``.pdf``, ``.tex`` or ``.csv`` file.
        **options
            Any option of `write_report`.
        """
        from shockdiag.report.write import write_report

        cubes = {
            title: result
            for title, result in self.analyses.items()
            if result.attrs.get("format") == CUBE_FORMAT and "window" not in result.dims
        }
        own = {
            "title": self.title,
            "description": self.description,
            "shocks": self.shocks,
            "analyses": {title: r for title, r in self.analyses.items() if title not in cubes},
            "compare": cubes | options.pop("compare", {}),
        }
        write_report(self.cube, path, **own | asdict(self._options) | options)

    def __repr__(self) -> str:
        table = tables.summary_text(self.summary, _DISPLAYED_ROWS).to_string(index=False)
        return "\n".join([self.title, table, *self._notes(), *wording.finding(self.summary)])

    def _repr_html_(self) -> str:
        finding, notes = (
            escape(" ".join(lines)) for lines in (wording.finding(self.summary), self._notes())
        )
        table = tables.summary_text(self.summary, _DISPLAYED_ROWS).to_html(index=False)
        # The class keeps MathJax from typesetting a label such as $x$.
        body = f"<p>{finding}</p>{table}<small>{notes}</small>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def _notes(self) -> list[str]:
        return tables.cut_note(self.summary, _DISPLAYED_ROWS) + wording.table_notes(self.summary)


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
