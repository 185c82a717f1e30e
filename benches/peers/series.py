"""Tomogravity on a series of loads, with one Cholesky factor for all intervals.

Usage: series.py TOLERANCE ROW_TOLERANCE NODES. Newton's method solves the mean loads. The factor of
the Hessian there is the first matrix of L-BFGS in every interval, which is scaled to the mean's
total and starts from the mean's y.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse

from problem import Vector, answer, fastest_storage, load

MEMORY = 20
MOST_PASSES = 1000
# Flow conservation makes the Hessian singular.
DAMPING = 1e-9


@dataclass
class Point:
    """A dual point, with its demands, value and gradient."""

    y: Vector
    x: Vector
    value: float
    gradient: Vector


@dataclass
class Dual:
    """The dual of the entropy projection, and the count of its evaluations."""

    forward: Any
    backward: Any
    nodes: int
    tolerance: float
    row_tolerance: float
    passes: int = 0

    def gravity(self, b: Vector) -> Vector:
        """Return the gravity matrix of the node totals, target by target."""
        ingress, egress = b[-2 * self.nodes : -self.nodes], b[-self.nodes :]
        return np.outer(egress / egress.sum(), ingress).ravel()

    def at(self, y: Vector, b: Vector, prior: Vector) -> Point:
        """Evaluate it in one pass."""
        self.passes += 1
        x = self.backward @ y
        np.exp(x, out=x)
        x *= prior
        return Point(y, x, float(x.sum() - b @ y), self.forward @ x - b)

    def is_solved(self, point: Point, b: Vector) -> bool:
        """Test the residual, the gap and the worst row."""
        miss = point.gradient
        return bool(
            np.linalg.norm(miss) <= self.tolerance * np.linalg.norm(b)
            and point.y @ miss <= self.tolerance * point.x.sum()
            and np.all((np.abs(miss) <= self.row_tolerance * b) | (b == 0))
        )

    def step(self, point: Point, direction: Vector, b: Vector, prior: Vector) -> Point:
        """Return the first point along the direction that is lower."""
        slope, length = float(point.gradient @ direction), 1.0
        rounding = 1e-14 * float(np.abs(point.y) @ b + point.x.sum())
        while True:
            trial = self.at(point.y + length * direction, b, prior)
            if trial.value <= point.value + 1e-4 * length * slope + rounding:
                return trial
            length *= 0.3

    def inverse_hessian(self, x: Vector) -> Callable[[Vector], Vector]:
        """Return the product with the inverse of the Hessian at x."""
        hessian = (self.forward @ sparse.diags(x) @ self.backward).toarray(order="F")
        diagonal = np.diag_indices_from(hessian)
        hessian[diagonal] += DAMPING * (hessian[diagonal] + hessian[diagonal].mean())
        factor = linalg.cholesky(hessian, lower=True, overwrite_a=True, check_finite=False)
        solve = partial(linalg.blas.dtrsv, factor, lower=1)
        return lambda r: solve(solve(r), trans=1)


def lbfgs(dual: Dual, b: Vector, start: Vector, first: Callable[[Vector], Vector]) -> Vector:
    """Return the demands for the loads b."""
    prior, last_pass = dual.gravity(b), dual.passes + MOST_PASSES
    point = dual.at(start, b, prior)
    pairs: list[tuple[Vector, Vector, float]] = []
    while not dual.is_solved(point, b) and dual.passes < last_pass:
        direction, weights = -point.gradient, []
        for step, change, curvature in reversed(pairs):
            weights.append(step @ direction / curvature)
            direction -= weights[-1] * change
        direction = first(direction)
        for step, change, curvature in pairs:
            direction += (weights.pop() - change @ direction / curvature) * step
        moved = dual.step(point, direction, b, prior)
        step, change = moved.y - point.y, moved.gradient - point.gradient
        if step @ change > 0:
            pairs = [*pairs[1 - MEMORY :], (step, change, float(step @ change))]
        point = moved
    return point.x


def main() -> None:
    """Solve the series in the current folder, whose right-hand sides are in series.npy."""
    matrix = load().matrix
    loads = np.load("series.npy").reshape(-1, matrix.shape[0])
    forward, backward = fastest_storage(matrix), fastest_storage(matrix.T)
    dual = Dual(forward, backward, int(sys.argv[3]), float(sys.argv[1]), float(sys.argv[2]))
    demands = np.ones((len(loads), matrix.shape[1]))

    start = time.perf_counter()
    mean = loads.mean(axis=0)
    prior = dual.gravity(mean)
    point = dual.at(np.zeros(len(mean)), mean, prior)
    first = dual.inverse_hessian(point.x)
    while not dual.is_solved(point, mean) and dual.passes < MOST_PASSES:
        point = dual.step(point, -first(point.gradient), mean, prior)
        first = dual.inverse_hessian(point.x)
    for b, x in zip(loads, demands, strict=True):
        scale = mean.sum() / b.sum()
        np.divide(lbfgs(dual, scale * b, point.y, first), scale, out=x)
    answer(demands.ravel(), time.perf_counter() - start, dual.passes)


if __name__ == "__main__":
    with np.errstate(over="ignore", invalid="ignore"):
        main()
