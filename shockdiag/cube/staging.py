"""Putting a store in place whole, whatever happens while it is written.

A store ``cube.zarr`` is built in ``cube.zarr.partial/<job>/store``, beside a mark for each finished
block, and is renamed into place at the end. The job's name is a hash of its inputs, so a later run
can tell its own unfinished work from another's, and a straggling worker cannot write into it.
Object stores cannot rename, so there the store is built in place and flagged until it is whole.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from fsspec import url_to_fs

from shockdiag.errors import ShockdiagError
from shockdiag.files import PathLike

UNFINISHED = "unfinished"
"""The attribute that a store has until it is whole."""

RESUMABLE, ONE_OFF = "job", "copy"
"""Prefixes of a job's name. Only a resumable job's unfinished work is worth protecting."""

_OURS = re.compile(rf"({RESUMABLE}|{ONE_OFF})-[0-9a-f]{{16}}|previous")


class Location:
    """A store's place, on disk or at an fsspec URL."""

    def __init__(self, path: PathLike) -> None:
        text = str(path).removeprefix("file://")
        self.is_local = "://" not in text
        self.name = str(path)
        self.url = str(Path(text).expanduser().resolve()) if self.is_local else text.rstrip("/")
        self.partial = f"{self.url}.partial"
        self.previous = f"{self.partial}/previous"
        try:
            self.fs = url_to_fs("." if self.is_local else self.url)[0]
        except (ImportError, ValueError) as error:
            raise ShockdiagError(f"Cannot reach {path}: {error}") from None

    def readable(self) -> str:
        """Return the store to read: the one set aside, if an overwrite died between its renames."""
        set_aside = not self.fs.exists(self.url) and self.fs.exists(self.previous)
        return self.previous if set_aside else self.url

    def attrs(self) -> dict[str, Any]:
        """Return the attributes of the zarr group here; none if there is no such group."""
        try:
            return dict(json.loads(self.fs.cat_file(f"{self.readable()}/zarr.json"))["attributes"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def entries(self, url: str) -> list[str]:
        """List the names in a folder; a plain file lists itself."""
        self.fs.invalidate_cache()
        found = self.fs.ls(url, detail=False) if self.fs.exists(url) else []
        return [entry.rstrip("/").rsplit("/", 1)[-1] for entry in found]


@dataclass(frozen=True)
class Stage:
    """Where a job builds its store, and the folder of its marks."""

    store: str
    marks: str

    def mark(self, name: str) -> None:
        """Record that a step is finished."""
        url_to_fs(self.marks if "://" in self.marks else ".")[0].pipe_file(
            f"{self.marks}/{name}", b"done"
        )


@contextmanager
def staged(
    place: Location, kind: str, job: str, *, overwrite: bool
) -> Iterator[tuple[Stage, set[str]]]:
    """Yield a stage and the marks that it already has; if the block succeeds, put it in place."""
    with _locked(place) if place.is_local else nullcontext():
        if place.readable() != place.url:
            Path(place.previous).rename(place.url)
        _check_replaceable(place, kind, overwrite)
        _clear_other_jobs(place, job, overwrite)
        marks = f"{place.partial}/{job}/done"
        stage = Stage(f"{place.partial}/{job}/store" if place.is_local else place.url, marks)
        if not place.fs.exists(f"{stage.store}/zarr.json") and place.fs.exists(marks):
            place.fs.rm(marks, recursive=True)
        place.fs.makedirs(marks, exist_ok=True)
        yield stage, set(place.entries(marks))
        if place.is_local:
            _swap_in(Path(stage.store), Path(place.url), Path(place.previous))
        place.fs.rm(place.partial, recursive=True)


@contextmanager
def _locked(place: Location) -> Iterator[None]:
    target = Path(place.url)
    target.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ShockdiagError(
            f"Another process is writing {place.name}. Wait for it, or choose another output."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _check_replaceable(place: Location, kind: str, overwrite: bool) -> None:
    attrs = place.attrs()
    if not place.entries(place.url) or (attrs.get(UNFINISHED) and not place.is_local):
        return
    if attrs.get("format") != kind:
        raise ShockdiagError(
            f"{place.name} exists and is not a {kind}, so it is left alone. Choose another path."
        )
    if not place.is_local:
        raise ShockdiagError(
            f"{place.name} exists, and an object store cannot replace it safely. Choose another "
            "path."
        )
    if not overwrite:
        raise ShockdiagError(
            f"{place.name} already holds a {kind}. Choose another path, or replace it with "
            "--overwrite (overwrite=True in Python)."
        )


def _clear_other_jobs(place: Location, job: str, overwrite: bool) -> None:
    entries = place.entries(place.partial)
    if not all(map(_OURS.fullmatch, entries)):
        raise ShockdiagError(
            f"{place.name}.partial is in the way and is not ours. Move it, or choose another path."
        )
    for other in set(entries) - {job}:
        if other.startswith(RESUMABLE) and not overwrite:
            raise ShockdiagError(
                f"{place.name} has an unfinished run with other inputs or settings. Repeat that "
                "run's command to finish it, or discard it with --overwrite (overwrite=True in "
                "Python)."
            )
        place.fs.rm(f"{place.partial}/{other}", recursive=True)


def _swap_in(store: Path, target: Path, previous: Path) -> None:
    for half_written in store.rglob("*.partial"):
        half_written.unlink()
    if target.exists():
        target.rename(previous)
    store.rename(target)
