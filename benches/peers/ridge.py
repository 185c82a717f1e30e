"""The peers for min 1/2 |Ax - b|^2 + lambda |x - prior|^2 over x >= 0."""

import contextlib
from collections.abc import Iterator

import numpy as np
import osqp
from scipy import sparse
from scipy.optimize import minimize
from sklearn.linear_model import Ridge

from problem import Problem, Vector, fastest_storage
from race import race


def scipy_dual(problem: Problem, lam: float, goal: float) -> Iterator[Vector]:
    """L-BFGS-B on the dual, with y scaled by the Hessian's diagonal."""
    forward, backward = fastest_storage(problem.matrix), fastest_storage(problem.matrix.T)
    b, prior = problem.rhs, problem.prior

    def points() -> Iterator[Vector]:
        x = prior
        scale = 1 / np.sqrt(0.5 * (forward @ np.ones(len(prior))) + lam)

        def dual(u: Vector) -> tuple[float, Vector]:
            nonlocal x
            y = scale * u
            x = backward @ (0.5 * y)
            x += prior
            np.maximum(x, 0, out=x)
            misfit, change = forward @ x - b, x - prior
            penalty = change @ change
            if 0.5 * misfit @ misfit + lam * penalty <= goal:
                raise StopIteration
            return float(y @ misfit - penalty + 0.5 * lam * y @ y), scale * (misfit + lam * y)

        options = {"maxiter": 10**6, "maxfun": 10**6, "ftol": 0.0, "gtol": 0.0}
        with contextlib.suppress(StopIteration):
            minimize(dual, np.zeros(len(b)), jac=True, method="L-BFGS-B", options=options)
        yield x

    return points()


def scikit_learn(problem: Problem, lam: float, _goal: float) -> Iterator[Vector]:
    """Ridge(positive=True), which knows no prior, so that the penalty becomes further rows."""
    root = np.sqrt(2 * lam)
    rows = sparse.vstack([problem.matrix, root * sparse.identity(len(problem.prior))]).tocsr()
    rhs = np.concatenate([problem.rhs, root * problem.prior])
    return (
        Ridge(alpha=0, fit_intercept=False, positive=True, tol=tol).fit(rows, rhs).coef_
        for tol in (1e-2, 1e-4, 1e-6)
    )


def osqp_lifted(problem: Problem, lam: float, _goal: float) -> Iterator[Vector]:
    """The quadratic program in x and the misfit, solved on to ever tighter tolerances."""
    m, n = problem.matrix.shape
    costs = sparse.diags(np.concatenate([np.full(n, 2 * lam), np.ones(m)]), format="csc")
    linear = np.concatenate([-2 * lam * problem.prior, np.zeros(m)])
    blocks = [[problem.matrix, -sparse.identity(m)], [sparse.identity(n), None]]
    constraints = sparse.bmat(blocks, format="csc")
    lower, upper = (np.concatenate([problem.rhs, np.full(n, bound)]) for bound in (0, np.inf))

    def points() -> Iterator[Vector]:
        solver = osqp.OSQP()
        solver.setup(costs, linear, constraints, lower, upper, verbose=False, max_iter=10**6)
        for digits in range(3, 12):
            solver.update_settings(eps_abs=10.0**-digits, eps_rel=10.0**-digits)
            yield solver.solve().x[:n]

    return points()


if __name__ == "__main__":
    race(
        {"scipy": scipy_dual, "scikit-learn": scikit_learn, "osqp": osqp_lifted},
        lambda x, prior: float((x - prior) @ (x - prior)),
    )
