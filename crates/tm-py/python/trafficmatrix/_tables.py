"""Tables as columns, on their way in and out. Only `frame` needs pandas."""

from __future__ import annotations

import datetime
import importlib
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Coded:
    """A column of few different values: each cell is its place among them, or -1 if missing."""

    codes: NDArray[np.int64]
    values: Sequence[Any]

    def __len__(self) -> int:
        return len(self.codes)


Column = NDArray[Any] | Coded


def is_instance(value: object, module: str, name: str) -> bool:
    """Whether `value` is of a class of an optional library, which is not imported for this."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def require(module: str, purpose: str) -> Any:
    """Imports an optional library."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {package}: pip install {package}") from error


def frame(columns: Mapping[str, Column]) -> pd.DataFrame:
    """The data frame of `columns`."""
    pandas = require("pandas", "a data frame")

    def cells(column: Column) -> Any:
        if isinstance(column, Coded):
            return pandas.Index(column.values, tupleize_cols=False).take(column.codes)
        return column

    made: pd.DataFrame = pandas.DataFrame({k: cells(columns[k]) for k in columns}, copy=False)
    return made


def label(value: object) -> str:
    """What a file would call a node or a time."""
    if type(value) is str and value.isascii():
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value).encode(errors="backslashreplace").decode()


@dataclass
class Labels:
    """The caller's own values by their labels, so that a result can be joined to its inputs."""

    given: dict[str, Any] = field(default_factory=dict)

    def add(self, values: Iterable[Any]) -> list[str]:
        """The label of each of `values`."""
        pairs = [(label(value), value) for value in values]
        for text, value in pairs:
            self.given.setdefault(text, value)
        return [text for text, _ in pairs]

    def restore(self, labels: Sequence[str]) -> list[Any]:
        """The values behind `labels`. From a file they are text, or integers if all are."""
        named = [text for text in labels if text != "*"]
        if all(text in self.given for text in named):
            return [self.given.get(text, text) for text in labels]
        if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in named):
            return [text if text == "*" else int(text) for text in labels]
        return list(labels)


def columns_of_frame(table: Any) -> list[tuple[str, Column]]:
    """The columns of a pandas frame, led by its index if that says anything."""
    headings = [heading_of(name) for name in table.columns]
    columns = [(name, _of_pandas(table.iloc[:, k])) for k, name in enumerate(headings)]
    index = table.index
    names: Sequence[str | None]
    if any(name is not None for name in index.names):
        names = [None if name is None else label(name) for name in index.names]
    elif index.nlevels > 1:
        # As `concat` leaves it, or as `stack` leaves a square.
        names = [None] * index.nlevels
        if index.nlevels <= 3 and len(headings) == 1:
            names = ["time", "source", "target"][-index.nlevels :]
    elif index.dtype.kind == "M" or (len(table) > 1 and all("->" in name for name in headings)):
        names = ["time"]
    elif index.dtype.kind not in "iu" or set(index[: len(headings) + 1]) == set(table.columns):
        names = [""]
    else:
        names = [None]
    kept = [(k, name) for k, name in enumerate(names) if name is not None and name not in headings]
    return [(name, _of_pandas(index.get_level_values(k))) for k, name in kept] + columns


def heading_of(name: object) -> str:
    """A pair, such as `unstack` makes, is a source and a target."""
    if isinstance(name, tuple):
        return "->".join([label(part) for part in name if part != ""][-2:])
    return label(name)


def _of_pandas(cells: Any) -> Column:
    if cells.dtype.kind == "f":
        return np.asarray(cells.to_numpy(dtype=np.float64, na_value=np.nan))
    if cells.dtype.kind in "iu" and isinstance(cells.dtype, np.dtype):
        return column_of(cells.to_numpy())
    # Nullable integers go this way too, since a float would round a 64-bit counter.
    try:
        codes, values = cells.factorize()
    except TypeError as error:
        raise InputError(f"column `{cells.name}` holds neither numbers nor text") from error
    return Coded(codes.astype(np.int64), values.tolist())


def column_of(cells: Any) -> Column:
    """A column of a dictionary or of a structured array."""
    if isinstance(cells, Coded):
        return cells
    if is_instance(cells, "pandas", "Series") or is_instance(cells, "pandas", "Index"):
        return _of_pandas(cells)
    if isinstance(cells, np.ndarray) and cells.ndim == 1 and not np.ma.is_masked(cells):
        if cells.dtype.kind in "fiu":
            return np.asarray(cells, dtype=cells.dtype.kind + "8")
    elif isinstance(cells, str | bytes | Mapping) or getattr(cells, "ndim", 1) != 1:
        raise InputError(f"a column must be a list or a vector, not {cells!r:.60}")
    places: dict[Any, int] = {}
    try:
        codes = [-1 if _is_missing(c) else places.setdefault(c, len(places)) for c in cells]
    except TypeError as error:
        raise InputError(f"a column must list numbers or text, not {cells!r:.60}") from error
    return Coded(np.array(codes, dtype=np.int64), list(places))


def _is_missing(cell: Any) -> bool:
    return cell is None or cell is np.ma.masked or bool(cell != cell)
