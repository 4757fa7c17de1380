"""Hashing files, and writing them whole or not at all."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from shockdiag.errors import ShockdiagError

PathLike: TypeAlias = str | os.PathLike[str]


def sha256(path: Path) -> str:
    """Hash a file's contents."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def require_folder(path: Path) -> None:
    """Refuse an output folder that is a file, or that is named like one."""
    named_like_a_file = path.suffix.lower() in (
        ".csv",
        ".html",
        ".pdf",
        ".png",
        ".svg",
        ".tex",
        ".xlsx",
    )
    if not path.is_dir() and (path.exists() or named_like_a_file):
        raise ShockdiagError(
            f"This output must be a folder, not {path}. For one table, use --format and redirect "
            "it to a file."
        )


def inert(cell: object) -> object:
    """Keep a spreadsheet from running a CSV cell's text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
