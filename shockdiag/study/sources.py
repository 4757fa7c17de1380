"""Turning a SOURCE into series."""

import re
import typing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from shockdiag.catalog.entries import Catalog, read_catalog
from shockdiag.catalog.recipes import READ_OPTIONS, build, read_with
from shockdiag.cube.staging import Location
from shockdiag.cube.store import open_panel
from shockdiag.errors import ShockdiagError, unknown
from shockdiag.records import from_table
from shockdiag.series.align import add_lags
from shockdiag.series.factors import factors
from shockdiag.series.labelled import select
from shockdiag.series.panel import OWN_PAST, PANEL_FORMAT, shocks_of
from shockdiag.series.spans import kept_periods
from shockdiag.series.var import var_shocks
from shockdiag.study.spec import Source

SEPARATOR = "::"
GROUP = "catalog:"
_LISTS = ("columns", "missing", "keep")
_COUNTS = ("factors", "var_lags", "lags")


def parse_source(text: str | Source) -> Source:
    """Read ``FILE::sheet=NAME::columns=a,b``."""
    if isinstance(text, Source):
        return text
    place, *options = text.split(SEPARATOR)
    table: dict[str, Any] = {"source": place}
    for option in options:
        key, equals, value = option.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            known = list(typing.get_type_hints(Source))[1:]
            raise ShockdiagError(
                f"In {text}, write each option as NAME=VALUE, where NAME is one of: "
                f"{', '.join(known)}."
            )
        if key in _LISTS:
            items = re.split(r"(?<!\\),", value)
            table[key] = [item.strip().replace("\\,", ",") for item in items if item.strip()]
        elif key in _COUNTS and value.isdecimal():
            table[key] = int(value)
        elif key == "transform":
            table[key] = {"true": True, "false": False}.get(value.lower(), value)
        else:
            table[key] = value
    return from_table(Source, table, text)


@dataclass
class Loader:
    """Loads sources. Paths are relative to `folder`, and a file wins over a catalog id."""

    folder: Path = Path()
    catalogs: tuple[str, ...] = ()
    files_read: set[Path] = field(default_factory=set)

    @cached_property
    def catalog(self) -> Catalog:
        """The built-in catalog with the user's own."""
        return read_catalog([self.folder / Path(name).expanduser() for name in self.catalogs])

    def expand(self, text: str | Source) -> list[Source]:
        """Parse a source; ``catalog:monthly`` is every shock of that frequency or topic."""
        source = parse_source(text)
        if not source.source.startswith(GROUP):
            return [source]
        groups: dict[str, list[str]] = {}
        for name, entry in self.catalog.entries.items():
            for group in ("all", entry.frequency, entry.topic) if entry.kind == "shock" else ():
                groups.setdefault(group, []).append(name)
        if (wanted := source.source.removeprefix(GROUP)) not in groups:
            raise unknown("group of catalog shocks", wanted, groups)
        return [replace(source, source=name) for name in groups[wanted]]

    def label(self, source: Source) -> str:
        """Name a source, as a control set or to tell its series from another's."""
        is_id = self._place(source) is None
        return source.name or (source.source if is_id else Path(source.source).stem)

    def panel(self, source: Source) -> xr.Dataset | None:
        """Open the source, if it is a saved panel."""
        place = self._place(source)
        if place is None or Location(place).attrs().get("format") != PANEL_FORMAT:
            return None
        return open_panel(place)

    def series(self, text: str | Source) -> xr.DataArray:
        """Load a source and apply its steps."""
        source = parse_source(text)
        series = self._read(source)
        if source.span is not None:
            kept = kept_periods(series.indexes["time"], series.attrs["frequency"], source.span)
            if not kept.any():
                raise ShockdiagError(
                    f"{source.source} has no data in {source.span}. Widen the span."
                )
            series = series.isel(time=kept)
        if source.factors is not None:
            series = factors(series, source.factors)
        if source.var_lags is not None:
            series = var_shocks(series, source.var_lags)
        if source.keep is not None:
            series = select(series, source.keep)
        return series if source.lags is None else add_lags(series, source.lags)

    def protect(self, output: Path) -> None:
        """Refuse to write over a file that was read."""
        if output.expanduser().resolve() in self.files_read:
            raise ShockdiagError(
                f"{output} is one of the inputs, so it is left alone. Choose another output."
            )

    def _place(self, source: Source) -> str | None:
        """Return the source's path or URL, or None if it is a catalog id."""
        if "://" in source.source:
            return source.source
        path = self.folder / Path(source.source).expanduser()
        is_data = path.is_file() or (path / "zarr.json").exists()
        return None if not is_data and source.source in self.catalog.entries else str(path)

    def _read(self, source: Source) -> xr.DataArray:
        options = {
            key: value for key in READ_OPTIONS if (value := getattr(source, key)) is not None
        }
        place, panel = self._place(source), self.panel(source)
        if place is None or panel is not None:
            for option in options.keys() - {"columns"}:
                raise ShockdiagError(
                    f"{source.source} is not a file of tables, so leave {option} out."
                )
            series = build(self.catalog, source.source) if panel is None else shocks_of(panel)
            return series if source.columns is None else select(series, source.columns)
        if "://" in place:
            raise ShockdiagError(
                f"There is no finished panel at {place}. Download other files first."
            )
        if (
            not Path(place).exists()
            and re.fullmatch(r"[\w-]+", source.source)
            and source.source != OWN_PAST
        ):
            raise unknown("file or catalog entry", source.source, self.catalog.entries)
        if source.source == OWN_PAST and not Path(place).exists():
            raise ShockdiagError(
                f"{OWN_PAST} can only be a control set of its own in a test. Name a file here."
            )
        self.files_read.add(Path(place).resolve())
        try:
            return read_with(Path(place), options)
        except ShockdiagError as error:
            cure = re.search(rf"\b(?:{'|'.join(READ_OPTIONS)})=(?:[\w.-]*\w)?", str(error))
            if "no column" in str(error) and len(source.columns or []) > 1:
                raise ShockdiagError(f"{error} Write a comma inside a name as \\,") from None
            if cure is None or not Path(place).exists():
                raise
            example = f"{Path(place).name}{SEPARATOR}{cure[0]}"
            raise ShockdiagError(f"{error} Options follow the file, as in {example}") from None
