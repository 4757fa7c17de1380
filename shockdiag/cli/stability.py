"""``shockdiag stability``."""

from dataclasses import asdict
from typing import Annotated

from cyclopts import Parameter

from shockdiag.cli.options import FLAT, Data, Figures, Format
from shockdiag.cli.output import print_summary, save_figures
from shockdiag.study.spec import ScreenOptions, Stability, SummaryOptions


def stability(
    *,
    data: Annotated[Data, FLAT],
    window: int | None = None,
    step: int | None = None,
    expanding: Annotated[bool, Parameter(negative=())] = False,
    subsamples: list[str] | None = None,
    output: Figures = None,
    format: Format = "table",
    settings: Annotated[ScreenOptions, FLAT] = ScreenOptions(),
    summary: Annotated[SummaryOptions, FLAT] = SummaryOptions(),
) -> None:
    """Screen rolling or expanding windows, or subsamples.

    Parameters
    ----------
    window
        The periods in a window.
    step
        The periods between windows; by default enough for about 20.
    expanding
        Start every window at the beginning.
    subsamples
        Spans, which may be named, as in early=:1979-07 late=1979-08:
    """
    from shockdiag.report.summary import summarize
    from shockdiag.study.analyses import windows

    named = {text.partition("=")[0]: text.rpartition("=")[2] for text in subsamples or []}
    request = Stability(window=window, step=step, expanding=expanding, subsamples=named)
    cube = windows(data.inputs(settings=settings), request)
    print_summary(summarize(cube, **asdict(summary)), format, request.title)
    save_figures({"stability": cube}, output)
