"""``shockdiag calibrate``."""

from dataclasses import asdict
from typing import Annotated

from shockdiag.cli.options import FLAT, Data, Figures, Format, Machine, Trials
from shockdiag.cli.output import print_rates
from shockdiag.study.spec import MethodOptions


def calibrate(
    *,
    data: Annotated[Data, FLAT],
    control: str | None = None,
    lag: int = 1,
    effects: list[float] | None = None,
    power: float = 0.8,
    trials: Annotated[Trials, FLAT] = Trials(),
    output: Figures = None,
    format: Format = "table",
    settings: Annotated[MethodOptions, FLAT] = MethodOptions(),
    machine: Annotated[Machine, FLAT] = Machine(),
) -> None:
    """Measure false rejections, and the smallest effect that is found, on your own data.

    Parameters
    ----------
    control
        The control whose lag is added to the shock; by default the first.
    lag
        Its lag.
    effects
        The sizes to try, in standard deviations of the shock for one of the control.
    power
        The rejection rate at which an effect counts as found.
    """
    from shockdiag.cube.scheduler import cluster
    from shockdiag.simulation import calibration

    with cluster(machine.workers, machine.scheduler):
        rates = calibration.calibrate(
            data.inputs().panel,
            control=control,
            lag=lag,
            effects=effects or calibration.EFFECTS,
            power=power,
            progress=machine.progress,
            **trials.options(),
            **asdict(settings),
        )
    print_rates(rates, format, trials.bandwidth, output)
