"""A study's results."""

from dataclasses import asdict, dataclass, field
from html import escape
from typing import Any

import pandas as pd
import xarray as xr

from shockdiag.cube.schema import CUBE_FORMAT
from shockdiag.files import PathLike
from shockdiag.report import tables, wording
from shockdiag.study.spec import Study, SummaryOptions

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
