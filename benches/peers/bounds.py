"""HiGHS on the least and the most of each demand over x >= 0 with Ax = b.

Its answer holds the lower bounds and then the upper ones.
"""

import time

import numpy as np
from scipy.optimize import linprog

from problem import answer, load


def main() -> None:
    """Bound every demand of the problem in the current folder."""
    problem = load()
    unit, count = problem.rhs.max(), problem.matrix.shape[1]
    options = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    start = time.perf_counter()
    bounds = []
    for sign in (1.0, -1.0):
        for costs in sign * np.eye(count):
            result = linprog(costs, A_eq=problem.matrix, b_eq=problem.rhs / unit, options=options)
            if not result.success:
                raise SystemExit(result.message)
            bounds.append(sign * unit * result.fun)
    answer(np.array(bounds), time.perf_counter() - start)


if __name__ == "__main__":
    main()
