"""Traffic demand matrices from link loads.

The functions are the commands of `tm`, and their keywords its flags.

    import trafficmatrix as tm

    found = tm.estimate("topology.csv", "loads.csv")
    found.demands   # a data frame: time, source, target, demand
    found.array     # intervals × nodes × nodes
    found.summary   # status, certificate, warnings and timings

An input is a path, a data frame, a NetworkX graph, a NumPy array, a SciPy sparse matrix, or the
result of another function. Only NumPy is required.
"""

from ._commands import bounds, check, estimate, failures, rates, routing, score, simulate, solve
from ._errors import ConvergenceWarning, InputError, InternalError, TrafficMatrixWarning
from ._native import VERSION
from ._results import Bounds, Check, Estimate, Failures, Loads, Result, Score, Solution

__version__: str = VERSION
del VERSION

__all__ = [
    "Bounds",
    "Check",
    "ConvergenceWarning",
    "Estimate",
    "Failures",
    "InputError",
    "InternalError",
    "Loads",
    "Result",
    "Score",
    "Solution",
    "TrafficMatrixWarning",
    "bounds",
    "check",
    "estimate",
    "failures",
    "rates",
    "routing",
    "score",
    "simulate",
    "solve",
]

# Tracebacks, help and pickles then name each where a user finds it.
for _name in __all__:
    globals()[_name].__module__ = __name__
