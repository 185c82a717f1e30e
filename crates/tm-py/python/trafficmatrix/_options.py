"""The keywords as type checkers see them. A test holds them to the commands' flags.

`None` leaves a keyword at the command's default.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

if TYPE_CHECKING:
    from typing import Protocol

    from numpy.typing import ArrayLike

    from ._results import Result

    class Graph(Protocol):
        def is_directed(self) -> bool: ...

    class SparseMatrix(Protocol):
        def tocsc(self) -> Any: ...

    Path: TypeAlias = str | os.PathLike[str]
    #: A data frame is `ArrayLike`.
    Source: TypeAlias = (
        Path | IO[Any] | ArrayLike | Mapping[Any, Any] | Graph | SparseMatrix | Result
    )
    #: Such as `"2%"` or `0.02`.
    Share: TypeAlias = str | float
    #: Such as `"5m"`, or a number of seconds.
    Duration: TypeAlias = str | float | datetime.timedelta
    Choice: TypeAlias = bool | Literal["auto", "yes", "no"]


class General(TypedDict, total=False):
    threads: int | None
    memory_limit: str | None


class Reading(General, total=False):
    column: Mapping[str, str] | Sequence[str] | None
    decimal: Literal["point", "comma", ".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    time_zone: str | datetime.tzinfo | None
    encoding: str | None
    level: Literal[1, 2] | None
    area: str | int | None
    instance: str | None
    family: Literal["ipv4", "ipv6"] | None


class Details(Reading, total=False):
    nodes: Source | None
    tunnels: Source | None
    interfaces: Source | None


class RoutingOptions(Details, total=False):
    routing: Source | None


class RatesOptions(Details, total=False):
    interval: Duration | None
    max_gap: Duration | None
    counter_unit: Literal["bytes", "octets", "bits"] | None
    counter_kind: Literal["counts", "rates", "increases"] | None
    direction: Literal["in", "out"] | None


class Measurements(RoutingOptions, RatesOptions, total=False):
    counters: Source | Sequence[Source] | None
    changes: Source | None


class Solver(General, total=False):
    method: str | None
    lambda_: float | None
    tol: float | None
    residual_tol: float | None
    max_iterations: int | None
    time_limit: float | datetime.timedelta | None
    seed: int | None
    relative_to_start: bool
    confidence: Share | None
    batch: int | None
    dual_norm: float | None
    trace: Path | None
    checkpoint: Path | None
    checkpoint_every: float | datetime.timedelta | None


class Aggregation(TypedDict, total=False):
    by: Literal["node", "site"] | None
    statistic: str | None


class Scenario(TypedDict, total=False):
    groups: Source | None
    growth: Share | Mapping[Any, Share] | Sequence[Share | Mapping[Any, Share]] | None


class Bounding(TypedDict, total=False):
    noise: Share | None
    top: int | Literal["all"] | None
    self_traffic: Choice | None
    time_limit: float | datetime.timedelta | None


class EstimateOptions(Measurements, Solver, Aggregation, total=False):
    range: Share | None
    fitted_loads: Path | None
    prior: Source | None
    history: Source | None
    measured: Source | None
    state: Path | None
    noise: Share | None
    self_traffic: Choice | None
    model: str | None
    weights: Literal["prior"] | None


class CheckOptions(Measurements, total=False):
    noise: Share | None
    write_changes: Path | None


class SimulateOptions(RoutingOptions, Scenario, total=False):
    fail: str | int | Sequence[str | int] | None
    changes: Source | None
    noise: Share | None
    seed: int | None


class BoundsOptions(Measurements, Bounding, total=False):
    pass


class FailuresOptions(RoutingOptions, Scenario, Bounding, total=False):
    loads: Source | None
    each: str | Sequence[Literal["circuit", "node", "group", "none"]] | None
    statistic: str | None
    threshold: Share | None
    explain: str | None
    against: Source | None
    changes: Source | None


class ScoreOptions(Reading, Aggregation, total=False):
    topology: Source | None
    routing: Source | None
    nodes: Source | None


class SolveOptions(Solver, total=False):
    model: str | None
    prior: Source | None
    total: float | None
    total_at_most: float | None
    at_most: bool
    max_residual: float | None
    exact_penalty: float | None
    norm: float | None
    minimax: float | None
    weights: Source | None
    row_weights: Source | None
    huber: float | None
    side_matrix: Source | None
    side_rhs: Source | None
    side_equations: int | None
    certificate: Path | None
    path: Path | None
    path_steps: int | None
    lambda_search: Literal["secant", "golden-section"] | None
