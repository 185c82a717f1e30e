"""The terms on which a peer solves a regression: a goal for the objective, and a time limit."""

import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator

from problem import Problem, Vector, answer, load

# A peer takes the problem, lambda and the goal, and does what is not timed, such as compiling.
# It returns an iterator of ever better points, whose steps are timed.
Peer = Callable[[Problem, float, float], Iterator[Vector]]
Penalty = Callable[[Vector, Vector], float]


def race(peers: dict[str, Peer], penalty: Penalty) -> None:
    """Run the peer named on the command line: PEER LAMBDA GOAL SECONDS."""
    warnings.simplefilter("ignore")
    lam, goal, limit = map(float, sys.argv[2:])
    problem = load()
    points = peers[sys.argv[1]](problem, lam, goal)
    x, seconds = problem.prior, 0.0
    while seconds < limit:
        # Compiled code cannot be interrupted, so the alarm ends the process.
        signal.setitimer(signal.ITIMER_REAL, limit - seconds)
        start = time.perf_counter()
        point = next(points, None)
        seconds += time.perf_counter() - start
        signal.setitimer(signal.ITIMER_REAL, 0)
        if point is None:
            break
        x = point.clip(min=0)
        misfit = problem.matrix @ x - problem.rhs
        if 0.5 * misfit @ misfit + lam * penalty(x, problem.prior) <= goal:
            break
    answer(x, seconds)
