"""The peers for min 1/2 |Ax - b|^2 + lambda sum(x) over x >= 0.

Each is warm-started through ever tighter tolerances, until it meets the goal.
"""

from collections.abc import Iterator
from typing import Any

import celer
import skglm
from sklearn import linear_model

from problem import Problem, Vector
from race import Peer, race


def peer(estimator: Any, on_gap: bool, **settings: Any) -> Peer:
    """Wrap a scikit-learn estimator whose tolerance is on the gap, or else on the gradient."""

    def start(problem: Problem, lam: float, goal: float) -> Iterator[Vector]:
        matrix, b = problem.matrix, problem.rhs
        alpha = lam / len(b)

        def model() -> Any:
            return estimator(alpha, fit_intercept=False, positive=True, warm_start=True, **settings)

        def points() -> Iterator[Vector]:
            fitted, unit = model(), goal / (b @ b) if on_gap else alpha
            for half_digits in range(2, 20):
                fitted.set_params(tol=unit * 10 ** (-half_digits / 2))
                yield fitted.fit(matrix, b).coef_

        # This compiles what is compiled on first use.
        model().fit(matrix[:, :100], b)
        return points()

    return start


if __name__ == "__main__":
    race(
        {
            "celer": peer(celer.Lasso, on_gap=True, max_iter=10**4, max_epochs=10**6),
            "skglm": peer(skglm.Lasso, on_gap=False, max_iter=10**4, max_epochs=10**6),
            "scikit-learn": peer(linear_model.Lasso, on_gap=True, max_iter=10**6),
        },
        lambda x, _prior: float(x.sum()),
    )
