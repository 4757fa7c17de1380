"""Catalog files: TOML that is checked and never run."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from shockdiag.errors import ShockdiagError, unknown
from shockdiag.files import PathLike
from shockdiag.records import from_table, read_toml

CATALOG_VERSION = 1
CATALOGS_VARIABLE = "SHOCKDIAG_CATALOGS"
RECIPES = ("var-shock", "factors")
KINDS = ("shock", "controls", "series")
STEPS = ("log", "percent", "difference", "log-realised-variance", "blank-is-zero")


@dataclass(frozen=True)
class File:
    """A published file, pinned by its hash. One with no `url` lies beside its catalog."""

    name: str
    sha256: str
    terms: str
    page: str
    url: str = ""
    statsmodels: str = ""
    folder: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[0-9a-f]{64}", self.sha256):
            raise ShockdiagError("sha256 must be 64 hexadecimal digits, in lower case.")
        if not re.fullmatch(r"[^/\\:]+", self.name) or self.name.startswith("."):
            raise ShockdiagError("name must be a plain file name, with no folder.")
        if self.url and not self.url.startswith(("https://", "http://")):
            raise ShockdiagError("url must start with https:// or http://.")
        if self.statsmodels not in ("", "macrodata"):
            raise unknown("data set of statsmodels", self.statsmodels, ["macrodata"])


@dataclass(frozen=True)
class Part:
    """Columns of one file, with the options of `read_series` and the steps applied afterwards."""

    file: str
    read: dict[str, Any] = field(default_factory=dict)
    divide_by: str = ""
    steps: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for step in self.steps:
            if step not in STEPS:
                raise unknown("step", step, STEPS)


@dataclass(frozen=True)
class Entry:
    """A shock, a control set or another series. ``start`` and ``end`` are its true coverage."""

    kind: str
    topic: str
    description: str
    citation: str
    frequency: str
    start: str
    end: str
    parts: list[Part]
    recipe: str = ""
    lags: int = 0
    count: int = 8
    sample: str = ""
    keep: list[str] = field(default_factory=list)
    reconstruction: bool = False

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind", self.kind, KINDS)
        if self.recipe and self.recipe not in RECIPES:
            raise unknown("recipe", self.recipe, RECIPES)
        if not self.parts:
            raise ShockdiagError("parts must name at least one file.")


@dataclass(frozen=True)
class _CatalogFile:
    files: dict[str, File] = field(default_factory=dict)
    entries: dict[str, Entry] = field(default_factory=dict)


@dataclass(frozen=True)
class Catalog:
    """The entries and files of all catalog files together."""

    entries: dict[str, Entry]
    files: dict[str, File]

    def entry(self, name: str) -> Entry:
        """Look an entry up."""
        if name not in self.entries:
            raise unknown("catalog entry", name, self.entries)
        return self.entries[name]

    def files_of(self, name: str) -> list[File]:
        """Return the files that an entry is built from."""
        return list(dict.fromkeys(self.files[part.file] for part in self.entry(name).parts))


def shipped_folder() -> Path:
    """Return the built-in catalogs: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "catalogs" if (package / "catalogs").is_dir() else package.parent / "catalogs"


def read_catalog(catalogs: PathLike | Iterable[PathLike] = ()) -> Catalog:
    """Read the built-in catalog files, those in `CATALOGS_VARIABLE`, and these."""
    extra = [catalogs] if isinstance(catalogs, str | os.PathLike) else list(catalogs)
    listed = filter(None, os.environ.get(CATALOGS_VARIABLE, "").split(os.pathsep))
    places = [Path(place).expanduser().resolve() for place in (shipped_folder(), *listed, *extra)]
    paths = [path for p in places for path in (sorted(p.glob("*.toml")) if p.is_dir() else [p])]
    catalog = Catalog({}, {})
    own_ids: set[str] = set()
    for path in dict.fromkeys(paths):
        found = from_table(_CatalogFile, read_toml(path, CATALOG_VERSION), path.name)
        # A user's id wins over a built-in one, so that a later release's new ids break nobody.
        if path.parent != places[0]:
            for name in sorted(found.entries.keys() & own_ids):
                raise ShockdiagError(
                    f"{path.name}: {name} is already in another catalog. Give it another id."
                )
            own_ids |= found.entries.keys()
        # File ids are renamed by catalog, so that a user's cannot redirect a built-in entry.
        own = {key: key if path.parent == places[0] else f"{path}:{key}" for key in found.files}
        catalog.files.update(
            {own[key]: replace(file, folder=str(path.parent)) for key, file in found.files.items()}
        )
        for name, entry in found.entries.items():
            parts = [replace(part, file=own.get(part.file, part.file)) for part in entry.parts]
            catalog.entries[name] = replace(entry, parts=parts)
    for name, entry in catalog.entries.items():
        for part in entry.parts:
            if part.file not in catalog.files:
                raise ShockdiagError(
                    f"The entry {name} reads the file {part.file}, which no catalog declares. "
                    "Add it under [files]."
                )
    return catalog


def list_catalog(catalogs: PathLike | Iterable[PathLike] = ()) -> pd.DataFrame:
    """List the catalog.

    Parameters
    ----------
    catalogs : path or list of paths
        Catalog files of your own, or folders of them, to read beside the built-in ones.

    Returns
    -------
    pandas.DataFrame
        A row for each entry: its ``id``, kind, topic, frequency, coverage, description and
        citation, and the terms and pages of its files.
    """
    catalog = read_catalog(catalogs)
    shown = (
        "kind",
        "topic",
        "frequency",
        "start",
        "end",
        "reconstruction",
        "description",
        "citation",
    )
    rows = [
        {"id": name}
        | {key: getattr(entry, key) for key in shown}
        | {
            key: " ".join(dict.fromkeys(getattr(file, key) for file in catalog.files_of(name)))
            for key in ("terms", "page")
        }
        for name, entry in catalog.entries.items()
    ]
    return pd.DataFrame(rows)
