"""Arguments that several verbs share."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from cyclopts import Parameter

from shockdiag.study.spec import Study

if TYPE_CHECKING:
    from shockdiag.study.inputs import Inputs

FLAT = Parameter(name="*")
"""Makes each field of a record an option of its own."""

Format: TypeAlias = Annotated[
    Literal["table", "csv", "json", "latex"], Parameter(help="How to print the result.")
]
Catalogs: TypeAlias = Annotated[list[str] | None, Parameter(help="Catalog files of your own.")]
Figures: TypeAlias = Annotated[
    Path | None,
    Parameter(
        name=["--output", "-o"],
        help="A folder for the figures, as PDF, SVG and PNG, and their numbers.",
    ),
]
Overwrite: TypeAlias = Annotated[
    bool, Parameter(negative=(), help="Replace the results of other inputs or settings.")
]


@dataclass(frozen=True, kw_only=True)
class Data:
    """The shocks, what they are set against, and when.

    Parameters
    ----------
    shocks
        SOURCEs of shocks. catalog:monthly or catalog:oil is a group of the catalog's.
    controls
        SOURCEs of controls, a set each; sources with the same name=NAME form one set. own-past is
        each shock's own lags.
    given
        SOURCEs of regressors that the shocks were made orthogonal to; name=SHOCK picks one shock.
    sample
        The periods to keep, such as 1990-01:2007-12.
    exclude
        Spans to treat as missing; covid is 2020-03:2020-12.
    catalogs
        Catalog files of your own.
    """

    shocks: list[str]
    controls: list[str] = field(default_factory=list)
    given: list[str] = field(default_factory=list)
    sample: str | None = None
    exclude: list[str] = field(default_factory=list)
    catalogs: list[str] = field(default_factory=list)

    def inputs(self, **more: Any) -> "Inputs":
        """Return the inputs of the study that these arguments describe."""
        from shockdiag.study.inputs import Inputs
        from shockdiag.study.sources import Loader

        return Inputs(Study(**vars(self), **more), Loader(catalogs=tuple(self.catalogs)))


@dataclass(frozen=True, kw_only=True)
class Machine:
    """Where the work runs.

    Parameters
    ----------
    workers
        Run on a local cluster of this many processes. By default the work runs on threads.
    scheduler
        Run on the Dask cluster at this address.
    progress
        Show a progress bar.
    """

    workers: int | None = None
    scheduler: str | None = None
    progress: bool = True


@dataclass(frozen=True, kw_only=True)
class Changes:
    """Changes to how a stored cube is summarised.

    Parameters
    ----------
    level
        The level of the verdicts; by default the run's.
    adjust
        The adjustment across pairs: bh, by, holm or none; by default the run's.
    bandwidth
        Where to report Hong and Hete; by default the run's.
    """

    level: float | None = None
    adjust: str | None = None
    bandwidth: float | str | None = None

    def made(self) -> dict[str, Any]:
        """Return the options that were given."""
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Trials:
    """What a simulation counts.

    Parameters
    ----------
    draws
        The number of draws.
    tests
        Any of combined, robust, hong, hete, hetef, wald_single, wald_double, f and f_robust; by
        default the first four.
    level
        A test rejects when its p-value is at most this.
    bandwidth
        The bandwidth to print and draw; by default the nearest to a year.
    """

    draws: int = 1000
    tests: list[str] | None = None
    level: float = 0.05
    bandwidth: float | str | None = None

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments of `simulate` and `calibrate`."""
        return {"draws": self.draws, "level": self.level} | (
            {"tests": self.tests} if self.tests else {}
        )
