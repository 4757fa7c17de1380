"""``shockdiag attribute``."""

from dataclasses import asdict
from typing import Annotated

from shockdiag.cli.options import FLAT, Data, Figures, Format
from shockdiag.cli.output import print_table, save_figures
from shockdiag.study.spec import RobustOptions


def attribute(
    *,
    data: Annotated[Data, FLAT],
    lags: int = 12,
    leads: int = 3,
    output: Figures = None,
    format: Format = "table",
    settings: Annotated[RobustOptions, FLAT] = RobustOptions(),
) -> None:
    """Explore which controls, lags and dates predict one shock.

    Parameters
    ----------
    lags
        The lags to map.
    leads
        The leads to map.
    """
    from shockdiag.analysis.attribution import attribute as explore
    from shockdiag.report.tables import attribution_text
    from shockdiag.report.wording import explain_attribution

    found = explore(data.inputs().panel, lags=lags, leads=leads, **asdict(settings))
    numbers = found[["slope", "t_statistic", "pvalue_without"]].to_dataframe().reset_index()
    caption = f"{found['shock'].item()} against {found['control_set'].item()}: t statistics by lag"
    print_table(numbers, format, caption, attribution_text(found), [explain_attribution(found)])
    save_figures({"attribution": found}, output)
