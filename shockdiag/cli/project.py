"""``shockdiag project``."""

from dataclasses import asdict
from typing import Annotated

from shockdiag.cli.options import FLAT, Catalogs, Data, Figures, Format
from shockdiag.cli.output import print_table, save_figures
from shockdiag.study.spec import ProjectionOptions, Projections


def project(
    *,
    shocks: list[str],
    outcomes: list[str],
    controls: list[str] | None = None,
    extra_controls: list[str] | None = None,
    sample: str | None = None,
    exclude: list[str] | None = None,
    output: Figures = None,
    format: Format = "table",
    options: Annotated[ProjectionOptions, FLAT] = ProjectionOptions(),
    catalogs: Catalogs = None,
) -> None:
    """Estimate impulse responses by local projections, with and without extra controls.

    Parameters
    ----------
    shocks
        SOURCEs of shocks.
    outcomes
        SOURCEs of outcomes.
    controls
        SOURCEs whose lags enter every regression.
    extra_controls
        SOURCEs to add to the baseline, one at a time.
    sample
        The periods to keep, such as 1990-01:2007-12.
    exclude
        Spans to treat as missing; covid is 2020-03:2020-12.
    """
    from shockdiag.report.tables import projections_text
    from shockdiag.study.analyses import projections

    inputs = Data(
        shocks=shocks, sample=sample, exclude=exclude or [], catalogs=catalogs or []
    ).inputs()
    request = Projections(
        outcomes=[*outcomes],
        controls=[*(controls or [])],
        extra_controls=[*(extra_controls or [])],
        **asdict(options),
    )
    found = projections(inputs, request, inputs.shocks)
    numbers, text, notes = projections_text(found)
    print_table(numbers, format, request.title, text, notes)
    save_figures({request.title: found}, output)
