"""The problem that `cargo xtask bench` leaves in the current folder, and the way to answer."""

import json
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]


@dataclass
class Problem:
    """A, b and the prior. The matrix is built before any clock starts."""

    matrix: Any
    rhs: Vector
    prior: Vector


def load() -> Problem:
    """Read the problem, with A stored by columns and 32-bit indices."""
    starts, rows = (np.load(f"{name}.npy").astype(np.int32) for name in ("starts", "rows"))
    rhs, prior = np.load("rhs.npy"), np.load("prior.npy")
    matrix = sparse.csc_matrix((np.load("values.npy"), rows, starts), (len(rhs), len(prior)))
    return Problem(matrix, rhs, prior)


def fastest_storage(matrix: Any) -> Any:
    """Return the matrix by rows or by columns, whichever multiplies faster."""
    vector = np.ones(matrix.shape[1])

    def cost(stored: Any) -> float:
        start = time.perf_counter()
        stored @ vector
        return time.perf_counter() - start

    return min(matrix.tocsr(), matrix.tocsc(), key=lambda m: min(cost(m) for _ in range(3)))


def answer(x: Vector, seconds: float, passes: int | None = None) -> None:
    """Leave x for the benchmark to check, and report the time."""
    np.save("peer.npy", x)
    print(json.dumps({"seconds": seconds, "passes": passes}))
