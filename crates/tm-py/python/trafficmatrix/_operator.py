"""The routing as SciPy's solvers take it. This module is imported only when one is asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from ._native import Routes


class RoutingOperator(LinearOperator):  # type: ignore[misc]
    """A, which takes demands to loads and is never stored.

    `A @ demands.ravel(A.order)` gives the loads of a nodes × nodes array of (source, target).
    """

    #: The nodes, in the order of both axes of the demands.
    nodes: list[Any]
    #: The name of each row: the links, then the totals `*->A` and `A->*`.
    rows: list[str]
    #: How the demands are flattened. The sweeps go in the order "F", so that saves a transposition.
    order: Literal["C", "F"]

    def __init__(
        self, routes: Routes, nodes: list[Any], rows: list[str], order: Literal["C", "F"]
    ) -> None:
        super().__init__(np.float64, (len(rows), len(nodes) ** 2))
        self._routes, self.nodes, self.rows, self.order = routes, nodes, rows, order

    def _matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return _by_parts(lambda real: self._routes.apply(self._reordered(real)), x)

    def _rmatvec(self, y: NDArray[Any]) -> NDArray[Any]:
        return _by_parts(lambda real: self._reordered(self._routes.apply_transpose(real)), y)

    def _reordered(self, demands: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.order == "F":
            return demands
        return demands.reshape(len(self.nodes), -1).ravel("F")


def _by_parts(
    product: Callable[[NDArray[np.float64]], NDArray[np.float64]], vector: NDArray[Any]
) -> NDArray[Any]:
    if np.iscomplexobj(vector):
        real, imaginary = _by_parts(product, vector.real), _by_parts(product, vector.imag)
        return np.asarray(real + 1j * imaginary)
    return product(np.require(vector, np.float64, ["C", "A", "E"]).ravel())
