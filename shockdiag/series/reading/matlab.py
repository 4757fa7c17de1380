"""MATLAB files, versions 5 to 7.3. Variables with the same number of rows form a table."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from shockdiag.core import Array
from shockdiag.errors import ShockdiagError
from shockdiag.series.dates import is_spelled_date
from shockdiag.series.reading.grid import Grid, check_cells

Variables: TypeAlias = Iterator[tuple[str, Array]]
_MAX_NESTING = 4


def matlab_grids(raw: bytes) -> dict[str, Grid]:
    """Return a table for each length of variable, named as in ``528 rows``."""
    variables = dict(_version_73(raw) if raw.startswith(b"MATLAB 7.3") else _version_5(raw))
    texts = {name: values for name, values in variables.items() if values.dtype == object}
    dates = {name for name, values in texts.items() if is_spelled_date(values.flat[0])}
    tables: dict[int, dict[str, list[object]]] = defaultdict(dict)
    for name in sorted(variables, key=lambda name: name not in dates):
        values = variables[name]
        values = values.reshape(-1, 1) if min(values.shape) == 1 else values
        if len(values) < 2 or (name in texts and name not in dates):
            continue
        width = values.shape[1]
        captions = [t.ravel() for n, t in texts.items() if n not in dates and t.size == width]
        alike = sum(
            other.shape[1] == width for other in variables.values() if other.dtype != object
        )
        if width > 1 and len(captions) == alike == 1:
            labels = list(captions[0])
        else:
            labels = [name] if width == 1 else [f"{name}_{column + 1}" for column in range(width)]
        tables[len(values)] |= dict(zip(labels, values.T.tolist(), strict=True))
    return {
        f"{rows} rows": [[*table], *map(list, zip(*table.values(), strict=True))]
        for rows, table in tables.items()
    }


def _version_5(raw: bytes) -> Variables:
    from scipy.io import loadmat, whosmat

    check_cells(sum(int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(io.BytesIO(raw))))
    loaded = loadmat(io.BytesIO(raw), simplify_cells=True)
    return _flatten({name: value for name, value in loaded.items() if name[:2] != "__"}, "")


def _flatten(fields: Mapping[str, Any], prefix: str) -> Variables:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.size and value.ndim in (1, 2):
            if value.dtype.kind in "fiub":
                yield prefix + name, value.reshape(len(value), -1).astype(float)
            elif all(isinstance(cell, str) for cell in value.flat):
                yield prefix + name, value.reshape(len(value), -1).astype(object)


def _version_73(raw: bytes) -> Variables:
    try:
        import h5py
    except ImportError:
        raise ShockdiagError(
            "A MATLAB 7.3 file needs the h5py package. Run: pip install h5py"
        ) from None

    def text(codes: Array) -> str:
        return "".join(map(chr, codes.ravel()))

    def walk(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
        for name in group:
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            if isinstance(node := group[name], h5py.Dataset):
                if node.ndim == 2 and node.size and not node.external:
                    yield prefix + name, node
            elif prefix.count(".") < _MAX_NESTING:
                yield from walk(node, f"{prefix}{name}.")

    with h5py.File(io.BytesIO(raw)) as file:
        nodes = dict(walk(file, ""))
        check_cells(sum(node.size for node in nodes.values()))
        for name, node in nodes.items():
            kind, values = node.attrs.get("MATLAB_class"), node[()].T  # stored transposed
            if kind == b"char":
                yield name, np.array([[text(row)] for row in values], object)
            elif kind == b"cell":
                cells = [file[reference] for reference in values.flat]
                if all(
                    cell.attrs.get("MATLAB_class") == b"char" and cell.size < 1000 for cell in cells
                ):
                    yield (
                        name,
                        np.array([text(cell[()]) for cell in cells], object).reshape(values.shape),
                    )
            elif values.dtype.kind in "fiub" and "MATLAB_object_decode" not in node.attrs:
                yield name, values.astype(float)
