"""Python's data in the layouts that the readers know. All checking is theirs."""

from __future__ import annotations

import io
import json
import math
import numbers
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError
from ._results import Result
from ._tables import Coded, Column, Labels, column_of, columns_of_frame, heading_of, is_instance

_GRAPHS = ("topology", "against")
#: A series is one column of a table, and has this heading if it has none of its own.
_HEADINGS = {"loads": "load", "topology": "weight", "counters": "octets"}


class Inputs:
    """The inputs of one call that are in memory."""

    def __init__(self, command: str) -> None:
        self._command = command
        self._tables: list[str] = []
        #: Each under the name that stands for it in the flags and in messages.
        self.named: list[tuple[str, _native.Input]] = []
        self.nodes = Labels()
        self.times = Labels()

    def add(self, keyword: str, name: str, value: Any) -> None:
        """Takes the `value` of a `keyword`."""
        try:
            self.named.append((name, self._convert(keyword, name, value)))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def locate(self, message: str) -> str:
        """`message`, with the row behind the line of a table that it names."""
        found = re.match(r"(<[^>]*>), line (\d+):", message)
        if found is None or found[1] not in self._tables or int(found[2]) < 2:
            return message
        return f"{message} (line {found[2]} is the row at position {int(found[2]) - 2})"

    def _convert(self, keyword: str, name: str, value: Any) -> _native.Input:
        if hasattr(type(value), "read"):
            value = value.read()
            return _native.raw(value.encode() if isinstance(value, str) else bytes(value))
        if self._command == "solve":
            is_matrix = keyword.endswith("matrix") and _is_sparse(value)
            return _sparse_matrix(value) if is_matrix else _array(_numbers(value))
        if is_instance(value, "networkx", "Graph"):
            return self._graph(value)
        if is_instance(value, "pandas", "Series"):
            heading = _HEADINGS.get(keyword, "demand") if value.name is None else value.name
            if value.index.names == [None]:
                value = value.rename_axis("link")
            value = value.to_frame(heading)
        if is_instance(value, "pandas", "DataFrame"):
            return self._table(name, columns_of_frame(value))
        if isinstance(value, Result):
            value = value._columns()
        elif isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, Mapping):
            # Numbers by link or by pair are the one row of a wide table.
            if all(isinstance(cell, numbers.Real) for cell in value.values()):
                value = {key: [cell] for key, cell in value.items()}
            return self._table(name, [(heading_of(key), column_of(value[key])) for key in value])
        if keyword in _GRAPHS:
            return self._adjacency(value)
        return _array(_numbers(value))

    def _table(self, name: str, columns: list[tuple[str, Column]]) -> _native.Input:
        if len({len(cells) for _, cells in columns}) > 1:
            raise InputError("its columns differ in length")

        def spelled(heading: str, cells: Column) -> Any:
            if not isinstance(cells, Coded):
                return _dense(cells)
            labels = self.times if re.search("time|date", heading.lower()) else self.nodes
            return _dense(cells.codes), labels.add(cells.values)

        self._tables.append(name)
        return _native.table([(heading, spelled(heading, cells)) for heading, cells in columns])

    def _graph(self, graph: Any) -> _native.Input:
        names = dict(zip(graph, self.nodes.add(graph), strict=True))
        nodes = [
            # A node's own label would take the place of the name by which the caller knows it.
            {**_attributes(data), "id": names[node], "label": names[node]}
            for node, data in graph.nodes(data=True)
        ]
        edges = []
        keyed = {"keys": True} if graph.is_multigraph() else {}
        for source, target, *key, data in graph.edges(data=True, **keyed):
            edge = {"id": key[0]} if key and isinstance(key[0], str) else {}
            ends = {"source": names[source], "target": names[target]}
            edges.append({**edge, **_attributes(data), **ends})
        return _node_link(graph.is_directed(), nodes, edges)

    def _adjacency(self, value: Any) -> _native.Input:
        if _is_sparse(value) and value.ndim == 2:
            entries = _canonical(value).tocoo()
            shape, weights = entries.shape, _numbers(entries.data)
            order = np.lexsort((entries.col, entries.row))
            places, weights = (entries.row[order], entries.col[order]), weights[order]
        else:
            matrix = np.atleast_1d(_numbers(value))
            shape, places = matrix.shape, np.nonzero(matrix)  # type: ignore[assignment]
            weights = matrix[places]
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(
                f"the array has shape {shape}; a topology is a square of weights, nodes × nodes"
            )
        links = zip(places[0].tolist(), places[1].tolist(), weights.tolist(), strict=True)
        edges = [
            {"source": source, "target": target, "weight": _scalar(weight)}
            for source, target, weight in links
            if weight not in (0, math.inf) and not math.isnan(weight)
        ]
        return _node_link(True, [{"id": node} for node in range(shape[0])], edges)


def _node_link(directed: bool, nodes: list[Any], edges: list[Any]) -> _native.Input:
    return _native.raw(json.dumps({"directed": directed, "nodes": nodes, "edges": edges}).encode())


def _attributes(data: Mapping[Any, Any]) -> dict[str, Any]:
    attributes = {str(key): _scalar(value) for key, value in data.items()}
    if isinstance(data.get("pos"), Iterable):
        attributes["pos"] = [_scalar(coordinate) for coordinate in data["pos"]]
    return attributes


def _scalar(value: Any) -> Any:
    """`value` as JSON can hold it. What is no number is text, so a reader refuses it as one."""
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    return None if value is None else str(value)


def _is_sparse(value: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def _canonical(matrix: Any) -> Any:
    """By columns, with duplicates added up as SciPy's products do. The caller's stays as it is."""
    if matrix.format in ("csc", "csr"):
        # SciPy's conversions trust the indices, so they are checked first, on a shallow copy.
        try:
            arrays = (matrix.data, matrix.indices, matrix.indptr)
            type(matrix)(arrays, shape=matrix.shape).check_format()
        except ValueError as error:
            raise InputError(f"the sparse matrix is damaged: {error}") from None
    if matrix.dtype.kind in "biu":
        # Sums of duplicates might not fit the type.
        matrix = _with_float_data(matrix)
    matrix = matrix.tocsc()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _with_float_data(matrix: Any) -> Any:
    if getattr(matrix, "has_canonical_format", True):
        return matrix
    entries = matrix.tocoo()
    data = entries.data.astype(np.float64)
    return type(entries)((data, (entries.row, entries.col)), shape=entries.shape)


def _sparse_matrix(value: Any) -> _native.Input:
    if value.ndim != 2:
        raise InputError(f"the array has shape {value.shape}, and a matrix is needed")
    matrix = _canonical(value)
    starts, rows = matrix.indptr.astype(np.uintp), matrix.indices[: matrix.nnz].astype(np.uintp)
    values = _dense(_numbers(matrix.data[: matrix.nnz]))
    return _native.matrix(matrix.shape, starts, rows, values)


def _numbers(value: Any) -> NDArray[np.float64]:
    """`value` as floats, with NaN for what is masked or missing."""
    refusal = InputError(
        f"this {type(value).__name__} is no array of real numbers, nor any other kind of input"
    )
    try:
        if _is_sparse(value):
            value = value.toarray()
        array = np.asanyarray(value)
        if array.dtype.kind not in "biufO" or (array.dtype.kind == "O" and array.ndim == 0):
            raise refusal
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError, OverflowError):
        raise refusal from None


def _dense(vector: NDArray[Any]) -> NDArray[Any]:
    return np.require(vector, requirements=["C", "A"])


def _array(array: NDArray[np.float64]) -> _native.Input:
    file = io.BytesIO()
    np.save(file, array)
    return _native.raw(file.getvalue())
