"""The functions, one for each command."""

from __future__ import annotations

import functools
import sys
from typing import TYPE_CHECKING, Literal

from . import _results
from ._call import Call
from ._errors import InputError
from ._flags import with_flags
from ._listener import Progress, in_notebook
from ._tables import require

if TYPE_CHECKING:
    from collections.abc import Sequence

    from typing_extensions import Unpack

    from . import _options
    from ._operator import RoutingOperator
    from ._options import Path, Source

#: With one of these, a second run need not give the same estimate.
_UNREPEATABLE = ("checkpoint", "state", "time_limit")


@with_flags
def estimate(
    topology: Source | None = None,
    loads: Source | None = None,
    *,
    report: bool | Path | None = None,
    progress: Progress = None,
    **options: Unpack[_options.EstimateOptions],
) -> _results.Estimate:
    """Estimates the demands from link loads.

    The result has them as the data frame `demands` and as `array`, and the certificate in
    `summary`. It shows its report in a notebook, and `save_report` writes that. The report is
    made on first use, by solving again, unless `report` is True or a path or this is a notebook.

    >>> found = estimate("topology.csv", "loads.csv", noise="2%", range="90%")
    """
    path = None if isinstance(report, bool) else report
    call = Call("estimate", {"topology": topology, "loads": loads, "report": path, **options})
    is_repeatable = all(options.get(keyword) is None for keyword in _UNREPEATABLE)
    if report:
        report_below = sys.maxsize
    elif report is None and (in_notebook() or not is_repeatable):
        report_below = _results.SHOWN_BELOW
    else:
        report_below = 0
    repeat = functools.partial(call.repeat, progress, sys.maxsize)
    return _results.Estimate(call.run(progress, report_below), repeat if is_repeatable else None)


@with_flags
def rates(
    counters: Source | Sequence[Source],
    topology: Source | None = None,
    *,
    progress: Progress = None,
    **options: Unpack[_options.RatesOptions],
) -> _results.Loads:
    """Turns raw octet counters into loads in bit/s.

    Wraps are undone, a reboot leaves a gap, and each rate is labelled with the end of its interval.

    >>> loads = rates("polls.csv", interval="5m").loads
    """
    call = Call("rates", {"counters": counters, "topology": topology, **options})
    return _results.Loads(call.run(progress))


@with_flags
def check(
    topology: Source | None = None,
    loads: Source | None = None,
    *,
    progress: Progress = None,
    **options: Unpack[_options.CheckOptions],
) -> _results.Check:
    """Tells what is wrong with the measurements, without estimating.

    >>> print(check("topology.csv", "loads.csv"))
    """
    call = Call("check", {"topology": topology, "loads": loads, **options})
    return _results.Check(call.run(progress))


@with_flags
def simulate(
    topology: Source | None = None,
    demands: Source | None = None,
    *,
    progress: Progress = None,
    **options: Unpack[_options.SimulateOptions],
) -> _results.Loads:
    """Computes the link loads and node totals that demands cause.

    >>> loads = simulate("topology.csv", "demands.csv", fail=["A<->B"], growth="30%").loads
    """
    call = Call("simulate", {"topology": topology, "demands": demands, **options})
    return _results.Loads(call.run(progress))


@with_flags
def bounds(
    topology: Source | None = None,
    loads: Source | None = None,
    *,
    progress: Progress = None,
    **options: Unpack[_options.BoundsOptions],
) -> _results.Bounds:
    """Finds the least and the most that each demand can be, given the loads.

    >>> table = bounds("topology.csv", "loads.csv", noise="2%", top=20).bounds
    """
    call = Call("bounds", {"topology": topology, "loads": loads, **options})
    return _results.Bounds(call.run(progress))


@with_flags
def failures(
    topology: Source | None = None,
    demands: Source | None = None,
    *,
    progress: Progress = None,
    **options: Unpack[_options.FailuresOptions],
) -> _results.Failures:
    """Finds each link's worst load when a circuit, a node or a shared-risk group fails.

    With `loads` in place of `demands`, no matrix that fits the loads gives more than `worst`.

    >>> table = failures("topology.csv", found, each=["circuit", "node"]).table
    """
    call = Call("failures", {"topology": topology, "demands": demands, **options})
    return _results.Failures(call.run(progress))


@with_flags
def score(
    truth: Source,
    estimate: Source,
    *,
    progress: Progress = None,
    **options: Unpack[_options.ScoreOptions],
) -> _results.Score:
    """Measures how far an estimate is from the true demands.

    >>> score("demands.csv", found).nmae
    """
    call = Call("score", {"truth": truth, "estimate": estimate, **options})
    return _results.Score(call.run(progress))


@with_flags
def solve(
    matrix: Source,
    rhs: Source,
    *,
    progress: Progress = None,
    **options: Unpack[_options.SolveOptions],
) -> _results.Solution:
    """Solves a regression or projection problem over x ≥ 0 on any matrix.

    With `lambda_` it minimises ½‖Ax−b‖² + λ·g(x), and without, g(x) subject to Ax = b.

    =====  ============================================================
    mmi    g(x) = Σ x·ln(x/x_g) − x + x_g; with a total, Σ x·ln(x/x_g)
    ridge  g(x) = ‖x − x_g‖²
    lasso  g(x) = ‖x‖₁
    =====  ============================================================

    >>> x = solve(A, b, prior=p).x
    """
    call = Call("solve", {"matrix": matrix, "rhs": rhs, **options})
    return _results.Solution(call.run(progress))


@with_flags
def routing(
    topology: Source | None = None,
    *,
    order: Literal["C", "F"] = "C",
    progress: Progress = None,
    **options: Unpack[_options.RoutingOptions],
) -> RoutingOperator:
    """Gives the routing as a SciPy `LinearOperator`, whose products are the estimator's own sweeps.

    Its columns are a nodes × nodes array of (source, target), flattened in `order`; "F" is the
    faster. It names its `nodes` and its `rows`.

    >>> A = routing("topology.csv")
    >>> loads = A @ found.array[0].ravel()
    """
    if order not in ("C", "F"):
        raise InputError(f'order is "C" or "F", not {order!r}')
    require("scipy.sparse.linalg", "a LinearOperator")
    from ._operator import RoutingOperator

    outcome = Call("routing", {"topology": topology, **options}).run(progress)
    nodes = outcome.nodes.restore(outcome.parts["nodes"])
    return RoutingOperator(outcome.parts["routes"], nodes, outcome.parts["rows"], order)
