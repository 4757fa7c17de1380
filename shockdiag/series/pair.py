"""One shock and one control set, aligned and taken out of their labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shockdiag.core import Array
from shockdiag.errors import ShockdiagError, listing
from shockdiag.series.panel import Controls, Given, Shocks, build_panel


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

    def require_one_shock(self) -> None:
        """Refuse a vector shock."""
        if len(self.shock_names) > 1:
            raise ShockdiagError(
                f"This takes one shock, and there are several: {listing(self.shock_names)}. "
                "Select one, as in shocks.sel(series=NAME)."
            )


def labelled_pair(shock: Shocks, controls: Controls | None, given: Given | None) -> Pair:
    """Align a shock, which may have several columns, with one control set."""
    panel = build_panel(shock, controls, given=given)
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
    )
