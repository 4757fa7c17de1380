"""One shock and one control set, aligned and taken out of their labels."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shockdiag.core import Array
from shockdiag.core.limits import check_size
from shockdiag.core.pairs import evaluate_pairs
from shockdiag.core.settings import Settings
from shockdiag.errors import ShockdiagError, listing
from shockdiag.series.gather import Controls, Given, Shocks, build_panel
from shockdiag.series.periods import period_names
from shockdiag.series.spans import Span, Spans
from shockdiag.threads import one_blas_thread


@dataclass(frozen=True)
class Pair:
    """Arrays with a row for each of ``times``, and the names of their columns."""

    shock: Array
    controls: Array
    given: Array | None
    times: pd.Index
    frequency: str
    shock_names: list[str]
    control_set: str
    control_names: list[str]
    control_descriptions: list[str]
    sources: list[dict[str, Any]] = field(default_factory=list)

    @property
    def span(self) -> slice:
        """The pair's sample: its first to its last period with nothing missing."""
        parts = [self.shock, self.controls, *([] if self.given is None else [self.given])]
        rows = np.flatnonzero(~np.isnan(np.column_stack(parts)).any(axis=1))
        return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) else slice(0, 1)

    @property
    def periods(self) -> int:
        """The length of the sample, gaps included."""
        return int(self.span.stop - self.span.start)

    def evaluate(self, settings: Settings) -> dict[str, Array]:
        """Run the tests on the pair."""
        check_size(self.periods, self.controls.shape[1], settings)
        with one_blas_thread():
            return evaluate_pairs(
                self.shock.T[None],
                self.controls,
                self.given,
                settings,
                control_names=self.control_names,
                period_names=period_names(self.times, self.frequency),
            )

    def evaluate_or_refuse(self, settings: Settings) -> dict[str, Array]:
        """Run the tests on one shock, for an analysis that cannot go on if they fail."""
        self.require_one_shock()
        results = self.evaluate(settings)
        if results["status"][0]:
            raise ShockdiagError(f"The pair cannot be tested: {results['reason'][0]}.")
        return results

    def require_one_shock(self) -> None:
        """Refuse a vector shock."""
        if len(self.shock_names) > 1:
            raise ShockdiagError(
                f"This takes one shock, and there are several: {listing(self.shock_names)}. "
                "Select one with FILE::columns=NAME, or in Python with shocks.sel(series=NAME)."
            )


def labelled_pair(
    shock: Shocks,
    controls: Controls | None,
    given: Given | None,
    sample: Span | None = None,
    exclude: Spans | None = None,
) -> Pair:
    """Align a shock, which may have several columns, with one control set."""
    panel = build_panel(shock, controls, given=given, sample=sample, exclude=exclude)
    if panel.sizes["control_set"] != 1:
        raise ShockdiagError("This takes exactly one control set. Pass one, or use screen.")
    x, shock_names = panel["shocks"].values, list(panel["shock"].values)
    names = list(panel["control_name"].values[0])
    used = panel["regressor_name"].values != ""
    return Pair(
        x,
        panel["controls"].values[:, 0] if names else x,
        np.asarray(panel["given"].values[:, used]) if used.any() else None,
        panel.indexes["time"],
        panel.attrs["frequency"],
        shock_names,
        panel["control_set"].item(),
        names or shock_names,
        list(panel["control_description"].values[0]) or [""] * len(shock_names),
        panel.attrs["sources"],
    )
