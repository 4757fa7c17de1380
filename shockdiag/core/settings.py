"""The options of a test, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from shockdiag.core.bandwidths import Bandwidth, Bandwidths, default_bandwidths, parse_bandwidths
from shockdiag.core.kernels import KERNELS
from shockdiag.errors import ShockdiagError, require_count, unknown

FORMULAS = ("exact", "asymptotic", "published")
DEPENDENCES = ("linear", "nonlinear")
EXTRA_TESTS = ("hetef", "wald", "f")
STANDARD_PARTS = frozenset({"paper", "robust", "checks"})


@dataclass(frozen=True)
class Settings:
    """Everything but the data that decides a result.

    ``parts`` names what to compute, from `STANDARD_PARTS` and `EXTRA_TESTS`. ``check_lags`` is the
    number of lags that the checks of the assumptions look at.
    """

    bandwidths: tuple[Bandwidth, ...]
    kernel: str = "qs"
    formula: str = "exact"
    dependence: str = "linear"
    filter_persistent: bool = True
    parts: frozenset[str] = STANDARD_PARTS
    f_lags: int = 4
    bootstrap: int = 0
    seed: int = 0
    check_lags: int = 12

    def __post_init__(self) -> None:
        for kind, choices in (
            ("kernel", tuple(KERNELS)),
            ("formula", FORMULAS),
            ("dependence", DEPENDENCES),
        ):
            if getattr(self, kind) not in choices:
                raise unknown(kind, getattr(self, kind), choices)
        for name, least in (("f_lags", 1), ("bootstrap", 0), ("seed", 0)):
            object.__setattr__(self, name, require_count(name, getattr(self, name), least))
        if 0 < self.bootstrap < 19:
            raise ShockdiagError(
                f"A bootstrap of {self.bootstrap} draws can never reject at 5%. Use 199 or more."
            )

    @property
    def has_rules(self) -> bool:
        """Whether some bandwidth is chosen from each pair's sample."""
        return any(isinstance(bandwidth, str) for bandwidth in self.bandwidths)


def choose_settings(
    frequency: str,
    periods: int,
    bandwidths: Bandwidths | None,
    extra_tests: str | Iterable[str] = (),
    **options: Any,
) -> Settings:
    """Fill in the defaults that depend on the data. The checks look back about a year."""
    extra = [extra_tests] if isinstance(extra_tests, str) else list(extra_tests)
    for name in extra:
        if name not in EXTRA_TESTS:
            raise unknown("extra test", name, EXTRA_TESTS)
    return Settings(
        parse_bandwidths(
            default_bandwidths(frequency, periods) if bandwidths is None else bandwidths
        ),
        parts=options.pop("parts", STANDARD_PARTS) | frozenset(extra),
        check_lags={"quarterly": 4, "annual": 2}.get(frequency, 12),
        **options,
    )
