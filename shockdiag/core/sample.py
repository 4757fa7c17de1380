"""The part of a test that all shocks on one sample share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from shockdiag.core import Array, bootstrap, checks, prepare
from shockdiag.core.bandwidths import PILOT_SCALES, from_length, plug_in
from shockdiag.core.convolution import correlate
from shockdiag.core.gram import GaussianGram, Gram
from shockdiag.core.kernels import lag_weights
from shockdiag.core.paper import PaperTests
from shockdiag.core.robust import RobustTest
from shockdiag.core.settings import Settings
from shockdiag.core.skewness import ALWAYS_EXACT_PERIODS
from shockdiag.core.tiles import BAND_CELLS

SINGLE_PRECISION_SHOCKS = 1000
_SHOCKS_WORTH_KEEPING = 16


@dataclass(frozen=True)
class Sample:
    """Raw controls and regressors over a pair's sample, and the periods in which the shock is seen.

    Samples are equal when these and the settings are, so that they can key a cache.
    """

    z: Array = field(compare=False)
    observed: Array = field(compare=False)
    given: Array | None = field(compare=False)
    control_names: Sequence[str] = field(compare=False)
    settings: Settings
    _contents: tuple[bytes, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        arrays = (self.z, self.observed, self.given)
        contents = tuple(b"" if array is None else array.tobytes() for array in arrays)
        object.__setattr__(self, "_contents", contents)

    @cached_property
    def z_observed(self) -> Array:
        """The periods in which every control is seen."""
        return np.asarray(~np.isnan(self.z).any(axis=1))

    @cached_property
    def white(self) -> Array:
        """The standardised controls."""
        return prepare.whiten(self.z, self.z_observed, self.control_names)

    @cached_property
    def instruments(self) -> tuple[Array, int]:
        """The standardised controls of the robust test, and how many of them were filtered."""
        if self.settings.filter_persistent and "robust" in self.settings.parts:
            z, filtered = prepare.filter_persistent(self.z, self.z_observed)
            if filtered:
                return prepare.whiten(z, self.z_observed, self.control_names), filtered
        return self.white, 0

    @cached_property
    def basis(self) -> Array | None:
        """Q, where there are given regressors."""
        return None if self.given is None else prepare.regressor_basis(self.given, self.observed)

    @cached_property
    def counts(self) -> Array:
        """For each lag, the number of periods with a shock and that lag of the controls."""
        return correlate(self.observed * 1.0, self.z_observed * 1.0).round()

    @cached_property
    def control_scores(self) -> Array:
        """Normal scores of the controls' size, for the volatility check."""
        return checks.normal_scores((self.white**2).sum(axis=1)[None], self.z_observed)

    def bandwidths_for(self, x: Array) -> tuple[float, ...]:
        """Turn rules into numbers. The plug-in rule reads the first of the standardised shocks."""

        def apply(rule: str) -> float:
            if rule not in PILOT_SCALES:
                return float(from_length(rule, int(self.counts[0])))
            squares = Gram(self.white, self.z_observed).squared_cross_products(x[:1])[0]
            correlation = squares / np.maximum(self.counts, 1) ** 2 / (x.shape[1] * self.z.shape[1])
            return plug_in(rule, self.settings.kernel, correlation, self.counts)

        return tuple(apply(m) if isinstance(m, str) else m for m in self.settings.bandwidths)


class SampleTests:
    """The portmanteau tests, set up for one sample and one list of bandwidths."""

    def __init__(
        self, sample: Sample, bandwidths: tuple[float, ...], *, keep: bool, single: bool
    ) -> None:
        settings = sample.settings
        weights = lag_weights(
            settings.kernel, np.array(bandwidths), sample.counts, settings.formula
        )
        make_gram = GaussianGram if settings.dependence == "nonlinear" else Gram
        self.keeps_tiles = keep
        self._single = single
        self._sample = sample
        self._w = weights.w
        self._gram = self._robust_gram = make_gram(sample.white, sample.z_observed)
        instruments, self._filtered = sample.instruments
        if self._filtered:
            self._robust_gram = make_gram(instruments, sample.z_observed)
        self._basis = sample.basis
        published = settings.formula == "published" and "paper" in settings.parts
        self._paper = PaperTests(
            self._gram, weights, sample.observed, published=published, keep=keep
        )
        self._robust = self._robust_test(self._basis, keep=keep)

    def _robust_test(self, basis: Array | None, *, keep: bool) -> RobustTest:
        return RobustTest(
            self._robust_gram, self._w, self._sample.observed, basis, keep=keep, single=self._single
        )

    def __call__(self, x: Array) -> dict[str, Array]:
        """Test standardised shocks."""
        settings = self._sample.settings
        results: dict[str, Array] = {"filtered_controls": np.full(len(x), self._filtered)}
        k_forms = None
        if "paper" in settings.parts:
            k_forms = self._gram.k_forms(x, self._w)
            results |= self._paper(x, k_forms)
        if "robust" in settings.parts:
            results |= self._robust(x, None if self._filtered else k_forms)
            if settings.bootstrap:
                results["bootstrap_pvalue"] = self._bootstrap(x, results["pvalue"])
        return results

    def _bootstrap(self, x: Array, pvalue: Array) -> Array:
        settings, observed = self._sample.settings, self._sample.observed
        signs = bootstrap.random_signs(settings.seed, settings.bootstrap, len(observed))
        if self._basis is None:
            flipped = (prepare.standardise_shocks(shock * signs[:, None], observed) for shock in x)
            draws = np.array([self._robust(shocks)["pvalue"] for shocks in flipped]).T
        else:
            draws = np.array(
                [
                    self._robust_test(basis, keep=False)(shocks)["pvalue"]
                    for shocks, basis in bootstrap.resample(x, self._basis, observed, signs)
                ]
            )
        # A draw that fails counts against rejection.
        return np.asarray((1 + (~(draws > pvalue)).sum(axis=0)) / (1 + len(signs)))


_cached_tests = lru_cache(maxsize=4)(SampleTests)


def tests_for(sample: Sample, bandwidths: tuple[float, ...], shocks: int) -> SampleTests:
    """Set the tests up; for a panel, reuse the set-up of an earlier block in this process."""
    periods = len(sample.z)
    small = periods <= ALWAYS_EXACT_PERIODS and len(bandwidths) * periods**2 <= BAND_CELLS
    keep = small and shocks >= _SHOCKS_WORTH_KEEPING
    build = _cached_tests if keep else SampleTests
    return build(sample, bandwidths, keep=keep, single=shocks >= SINGLE_PRECISION_SHOCKS)
