"""TOML files as checked dataclasses. Nothing in a file is ever evaluated."""

import tomllib
import types
import typing
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

from shockdiag.errors import ShockdiagError, unknown

Record = TypeVar("Record")

_KIND_NAMES = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
}


def read_toml(path: Path, newest: int) -> dict[str, Any]:
    """Read a TOML file, and take off its format version."""
    try:
        table = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise ShockdiagError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise ShockdiagError(
            f"{path.name} is not valid TOML in UTF-8: {error}. Correct it; write paths with /."
        ) from None
    version = table.pop("version", None)
    if version is None:
        raise ShockdiagError(
            f"{path.name} states no format version. Put version = {newest} on its first line."
        )
    if version not in range(1, newest + 1):
        raise ShockdiagError(
            f"{path.name} has format version {version!r}, and this release reads up to {newest}. "
            "Upgrade shockdiag."
        )
    return table


def from_table(record: type[Record], table: dict[str, Any], where: str) -> Record:
    """Build a dataclass from a table, refusing unknown keys, missing keys and wrong types."""
    assert is_dataclass(record)
    kinds = typing.get_type_hints(record)
    for key in table.keys() - kinds.keys():
        raise ShockdiagError(f"{where}: {unknown('key', key, kinds)}")
    for field in fields(record):
        if field.name not in table and field.default is field.default_factory is MISSING:
            raise ShockdiagError(f"{where}: {field.name} is missing. Add it.")
    values = {key: checked(value, kinds[key], f"{where}, {key}") for key, value in table.items()}
    try:
        return record(**values)
    except ShockdiagError as error:
        raise ShockdiagError(f"{where}: {error}") from None


def _container(kind: Any) -> Any:
    return dict if is_dataclass(kind) else typing.get_origin(kind) or kind


def checked(value: Any, kind: Any, where: str) -> Any:
    """Return the value as the annotated kind."""
    if kind is Any:
        return value
    choices = typing.get_args(kind) if isinstance(kind, types.UnionType) else (kind,)
    for choice in choices:
        if type(value) is _container(choice) or (choice is float and type(value) is int):
            if isinstance(choice, type) and is_dataclass(choice):
                return from_table(choice, value, where)
            if isinstance(value, list):
                return [checked(item, typing.get_args(choice)[0], where) for item in value]
            if isinstance(value, dict):
                inner = typing.get_args(choice)[1]
                return {key: checked(item, inner, f"{where}.{key}") for key, item in value.items()}
            return value
    for choice in choices:
        if _container(choice) is list:  # one item may stand without brackets
            return [checked(value, typing.get_args(choice)[0], where)]
    wanted = dict.fromkeys(
        _KIND_NAMES.get(_container(c), "a table") for c in choices if c is not type(None)
    )
    raise ShockdiagError(f"{where} must be {' or '.join(wanted)}, not {value!r}.")
