"""What a study file may say. The command line fills in the same records."""

import re
from dataclasses import dataclass, field

from shockdiag.errors import ShockdiagError, unknown

STUDY_VERSION = 1


@dataclass(frozen=True)
class Source:
    """Where series come from: a file, a zarr panel or a catalog id, and what to do to them.

    The fields from ``sheet`` to ``transform`` are the options of `read_series`. The steps after
    them apply in the order of their fields.
    """

    source: str
    name: str = ""
    sheet: str | int | None = None
    columns: list[str] | None = None
    date_column: str | None = None
    date_format: str | None = None
    frequency: str | None = None
    start: str | int | None = None
    missing: list[str | float] | None = None
    decimal: str | None = None
    transform: bool | None = None
    span: str | None = None
    factors: int | None = None
    var_lags: int | None = None
    keep: list[str] | None = None
    lags: int | None = None


Sources = list[str | Source]


@dataclass(frozen=True, kw_only=True)
class RobustOptions:
    """The options of the linear robust test.

    Parameters
    ----------
    bandwidths
        Numbers, ranges such as 1:41, or the rules lower, upper and plug-in. The defaults follow
        the frequency.
    kernel
        qs, bartlett, parzen, daniell or truncated.
    filter_persistent
        Replace controls with an autocorrelation above 0.8 by instruments, in the robust test.
    """

    bandwidths: list[float | str] | None = None
    kernel: str = "qs"
    filter_persistent: bool = True


@dataclass(frozen=True, kw_only=True)
class MethodOptions(RobustOptions):
    """The options of every test.

    Parameters
    ----------
    formula
        The scaling of Hong and Hete: exact, asymptotic or published.
    dependence
        linear or nonlinear.
    f_lags
        Lags of the controls in the F tests.
    seed
        The seed of anything random.
    """

    formula: str = "exact"
    dependence: str = "linear"
    f_lags: int = 4
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class ScreenOptions(MethodOptions):
    """The options of a screen.

    Parameters
    ----------
    extra_tests
        Also report any of hetef, wald and f.
    bootstrap
        Draws of a wild bootstrap; use 199 or more for shocks from a VAR in levels.
    chunks
        Shocks in a block of work.
    """

    extra_tests: list[str] = field(default_factory=list)
    bootstrap: int = 0
    chunks: int | None = None


@dataclass(frozen=True, kw_only=True)
class SummaryOptions:
    """The options of `summarize`.

    Parameters
    ----------
    level
        The level of the verdicts.
    adjust
        The adjustment across pairs: bh, by, holm or none.
    bandwidth
        Where to report Hong and Hete; by default the nearest to a year.
    """

    level: float = 0.05
    adjust: str = "bh"
    bandwidth: float | str | None = None


@dataclass(frozen=True, kw_only=True)
class ProjectionOptions:
    """The options of `local_projections`.

    Parameters
    ----------
    horizon
        The last horizon.
    lags
        Lags of the baseline's controls and of the outcome.
    own_lags
        Include the outcome's own lags.
    extra_lags
        Lags of each extra control set; several numbers are compared.
    consecutive
        L, for the state in which the previous L shocks were all positive; 0 for the linear form.
    cumulative
        Project the outcome's sum up to each horizon.
    errors
        newey-west or lag-augmented.
    hac_lags
        Newey-West's lags; by default the horizon plus one.
    confidence
        The bands' coverage.
    """

    horizon: int = 36
    lags: int = 6
    own_lags: bool = True
    extra_lags: list[int] = field(default_factory=lambda: [1])
    consecutive: int = 0
    cumulative: bool = False
    errors: str = "newey-west"
    hac_lags: int | None = None
    confidence: float = 0.9


@dataclass(frozen=True, kw_only=True)
class Projections(ProjectionOptions):
    """Responses of outcomes to some of the study's shocks; by default all."""

    outcomes: Sources
    title: str = "Responses"
    shocks: list[str] | None = None
    controls: Sources = field(default_factory=list)
    extra_controls: Sources = field(default_factory=list)
    sample: str | None = None


@dataclass(frozen=True, kw_only=True)
class Attribution:
    """Attribution of the worst `most` pairs among those named, or else among the rejected."""

    shocks: list[str] | None = None
    control_sets: list[str] | None = None
    most: int = 5
    lags: int = 12
    leads: int = 3


@dataclass(frozen=True, kw_only=True)
class Stability:
    """Windows or subsamples, for some of the study's shocks and control sets; by default all."""

    title: str = "Stability"
    shocks: list[str] | None = None
    control_sets: list[str] | None = None
    window: int | None = None
    step: int | None = None
    expanding: bool = False
    subsamples: dict[str, str] | None = None


@dataclass(frozen=True, kw_only=True)
class Purge:
    """A purge of some of the study's shocks, on one of its control sets or on other sources."""

    controls: Sources
    shocks: list[str] | None = None
    lags: int | list[int] = 1
    keep_zeros: bool = True
    label: str = "purged"
    export: str = "csv"

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w -]+", self.label) or self.label == "summary":
            raise ShockdiagError("label names a file, so use letters, digits, spaces and hyphens.")
        if self.export not in (formats := ("csv", "xlsx", "dta", "mat")):
            raise unknown("export format", self.export, formats)

    @property
    def file_name(self) -> str:
        """The file that the purged shocks are written to."""
        return f"{self.label}.{self.export}"


@dataclass(frozen=True, kw_only=True)
class Study:
    """A screen and the analyses that follow it."""

    shocks: Sources
    controls: Sources = field(default_factory=list)
    given: Sources = field(default_factory=list)
    title: str = "Does the past predict these shocks?"
    description: str = ""
    catalogs: list[str] = field(default_factory=list)
    sample: str | None = None
    exclude: list[str] = field(default_factory=list)
    common_sample: bool = False
    settings: ScreenOptions = field(default_factory=ScreenOptions)
    summary: SummaryOptions = field(default_factory=SummaryOptions)
    attribution: list[Attribution] = field(default_factory=list)
    stability: list[Stability] = field(default_factory=list)
    purge: list[Purge] = field(default_factory=list)
    projections: list[Projections] = field(default_factory=list)
