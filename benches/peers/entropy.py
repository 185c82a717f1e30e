"""SciPy's L-BFGS-B on the dual of the entropy projection, with y scaled by 1/sqrt(b).

Usage: entropy.py TOLERANCE SECONDS. It stops at the first evaluation that meets the tolerance.
"""

import contextlib
import sys
import time
from typing import Any

import numpy as np
from scipy.optimize import minimize

from problem import Problem, Vector, answer, fastest_storage, load

# Short runs are repeated for this long, and the median counts.
REPEAT_SECONDS = 4.0


def solve(
    problem: Problem, forward: Any, backward: Any, tolerance: float, limit: float
) -> tuple[float, int, Vector]:
    """Return the time, the evaluations and x."""
    start = time.perf_counter()
    b, x, passes = problem.rhs, problem.prior, 0
    scale = 1 / np.sqrt(np.maximum(b, 1e-12 * b.max()))
    allowed = tolerance * np.linalg.norm(b)

    def dual(u: Vector) -> tuple[float, Vector]:
        nonlocal x, passes
        y = scale * u
        x = backward @ y
        np.exp(x, out=x)
        x *= problem.prior
        residual, total = forward @ x - b, x.sum()
        passes += 1
        solved = np.linalg.norm(residual) <= allowed and y @ residual <= tolerance * total
        if solved or time.perf_counter() - start > limit:
            raise StopIteration
        return float(total - b @ y), scale * residual

    options = {"maxiter": 10**6, "maxfun": 10**6, "ftol": 0.0, "gtol": 0.0}
    with contextlib.suppress(StopIteration):
        minimize(dual, np.zeros(len(b)), jac=True, method="L-BFGS-B", options=options)
    return time.perf_counter() - start, passes, x


def main() -> None:
    """Solve the problem in the current folder."""
    tolerance, limit = map(float, sys.argv[1:])
    problem = load()
    forward, backward = fastest_storage(problem.matrix), fastest_storage(problem.matrix.T)
    runs: list[tuple[float, int, Vector]] = []
    while sum(run[0] for run in runs) < REPEAT_SECONDS and len(runs) < 9:
        runs.append(solve(problem, forward, backward, tolerance, limit))
    seconds, passes, x = sorted(runs, key=lambda run: run[0])[(len(runs) - 1) // 2]
    answer(x, seconds, passes)


if __name__ == "__main__":
    main()
