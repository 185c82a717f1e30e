"""What the functions return. Arrays are views of the solver's own; frames are made on first use."""

from __future__ import annotations

import html
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._tables import Coded, Column, Labels, frame

if TYPE_CHECKING:
    import pandas as pd

#: A notebook shows the report of a network with fewer pairs of nodes than this.
SHOWN_BELOW = 500**2


@dataclass
class Outcome:
    """What a command gave and said, with the caller's own names for nodes and times."""

    parts: dict[str, Any]
    lines: list[str]
    nodes: Labels
    times: Labels


class Result:
    """What every function returns. It prints as the command's verdict does."""

    #: What `--summary` writes. It always has `warnings` and `seconds`.
    summary: dict[str, Any]

    def __init__(self, outcome: Outcome) -> None:
        self._parts, self._lines = outcome.parts, outcome.lines
        self.summary = outcome.parts["summary"]

    def __repr__(self) -> str:
        lines = self._brief()
        if warnings := len(self.summary["warnings"]):
            lines = [*lines, f"  {warnings} warning{'s' * (warnings > 1)}, in .summary['warnings']"]
        return f"<{type(self).__name__}: " + "\n".join(lines) + ">"

    def _brief(self) -> list[str]:
        return self._lines

    def _columns(self) -> dict[str, Column]:
        """Its table, as which it is the input of another call."""
        raise InputError(f"a {type(self).__name__} is no input of another function")


def _restored_times(outcome: Outcome) -> list[Any] | None:
    labels = outcome.parts["times"]
    if labels == [None]:
        return None
    return outcome.times.restore([str(k) if t is None else t for k, t in enumerate(labels)])


class _Matrices(Result):
    """Values for each interval and each pair of nodes."""

    #: The nodes, or with `by="site"` the sites, in the order of both last axes of each array.
    nodes: list[Any]
    #: The label of each interval; `None` if there is one interval and it has none.
    times: list[Any] | None

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.nodes = outcome.nodes.restore(outcome.parts["nodes"])
        self.times = _restored_times(outcome)

    def _view(self, name: str) -> NDArray[Any]:
        # The solver's order is target by target.
        flat: NDArray[Any] = self._parts[name]
        return flat.reshape(-1, len(self.nodes), len(self.nodes)).transpose(0, 2, 1)

    def _long(self, names: list[str]) -> dict[str, Column]:
        n, intervals = len(self.nodes), len(self._parts["times"])
        listed = np.ones((n, n), bool) if self._parts["self_traffic"] else ~np.eye(n, dtype=bool)
        sources, targets = (ends.astype(np.int64, copy=False) for ends in np.nonzero(listed))
        columns: dict[str, Column] = {}
        if self.times is not None:
            columns["time"] = Coded(
                np.arange(intervals, dtype=np.int64).repeat(len(sources)), self.times
            )
        columns["source"] = Coded(np.tile(sources, intervals), self.nodes)
        columns["target"] = Coded(np.tile(targets, intervals), self.nodes)
        return columns | {name: self._view(name)[:, sources, targets].ravel() for name in names}


class Estimate(_Matrices):
    """The demands that `estimate` found."""

    def __init__(self, outcome: Outcome, repeat: Callable[[], Outcome | None] | None) -> None:
        super().__init__(outcome)
        self._repeat = repeat
        self._proof = _proof(self.summary)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_repeat": None}

    @property
    def array(self) -> NDArray[np.float64]:
        """The demands, as intervals × sources × targets."""
        return self._view("demand")

    @property
    def low(self) -> NDArray[np.float64] | None:
        """The low end of each demand's range, if `range` was given."""
        return self._view("low") if "low" in self._parts else None

    @property
    def high(self) -> NDArray[np.float64] | None:
        """The high end of each demand's range, if `range` was given."""
        return self._view("high") if "high" in self._parts else None

    @cached_property
    def demands(self) -> pd.DataFrame:
        """A data frame of `[time,]source,target,demand[,low,high]`."""
        return frame(self._columns())

    @property
    def report(self) -> str:
        """The report, as one HTML page. If the call did not make it, this solves once more."""
        if self.times == []:
            raise InputError("no interval is complete yet, so there is no report")
        if "report" not in self._parts:
            again = self._repeat() if self._repeat else None
            if again is None or _proof(again.parts["summary"]) != self._proof:
                raise InputError(
                    "this estimate cannot be repeated for its report, since its files have changed "
                    "or it depends on a state or the clock; estimate with report=True"
                )
            self._parts["report"] = again.parts["report"]
        return str(self._parts["report"])

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Writes the report, which is one HTML file that works offline."""
        page = self.report.encode()
        with open(os.path.expanduser(path), "wb") as file:
            file.write(page)

    def _repr_html_(self) -> str | None:
        is_cheap = self._repeat is not None and self.summary["nodes"] ** 2 < SHOWN_BELOW
        if "report" not in self._parts and not is_cheap:
            return None
        # In a frame, the page's style and the notebook's leave each other alone.
        style = "width:100%;height:48em;border:0;resize:vertical"
        # Without a base of its own, a link within the page would lead to the notebook.
        page = html.escape(self.report.replace("<head>", '<head><base href="about:srcdoc">', 1))
        return f'<iframe title="Report" sandbox style="{style}" srcdoc="{page}"></iframe>'

    def _columns(self) -> dict[str, Column]:
        return self._long([name for name in ("demand", "low", "high") if name in self._parts])


def _proof(summary: dict[str, Any]) -> list[Any]:
    return [summary[key] for key in ("status", "objective", "gap", "relative_residual")]


class Bounds(_Matrices):
    """The least and the most that each demand can be."""

    @property
    def lower(self) -> NDArray[np.float64]:
        """The lower bounds, as intervals × sources × targets."""
        return self._view("lower")

    @property
    def upper(self) -> NDArray[np.float64]:
        """The upper bounds, likewise."""
        return self._view("upper")

    @property
    def exact(self) -> NDArray[np.bool_]:
        """Which pairs of bounds are the tightest."""
        return self._view("exact")

    @cached_property
    def bounds(self) -> pd.DataFrame:
        """A data frame of `[time,]source,target,lower,upper,exact`."""
        return frame(self._long(["lower", "upper", "exact"]))


class Loads(Result):
    """The loads that `simulate` or `rates` gave."""

    #: The loads, as intervals × rows. NaN is missing.
    array: NDArray[np.float64]
    #: The name of each row: the links, then the totals `*->A` and `A->*`.
    rows: list[str]
    #: The label of each interval; `None` if there is one interval and it has none.
    times: list[Any] | None

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.rows, self.times = outcome.parts["rows"], _restored_times(outcome)
        self.array = outcome.parts["loads"].reshape(-1, len(self.rows))
        self._nodes = outcome.nodes

    @cached_property
    def loads(self) -> pd.DataFrame:
        """A data frame of `[time,]source,target,load`, or with `link` if links are parallel.

        A missing load has no row.
        """
        return frame(self._columns())

    def _brief(self) -> list[str]:
        intervals, rows = self.array.shape
        return [f"{rows} rows × {intervals} interval{'s' * (intervals != 1)}", *self._lines]

    def _columns(self) -> dict[str, Column]:
        is_read = ~np.isnan(self.array)
        intervals, rows = (axis.astype(np.int64, copy=False) for axis in np.nonzero(is_read))
        columns: dict[str, Column] = {}
        if self.times is not None:
            columns["time"] = Coded(intervals, self.times)
        read, places = np.unique(rows, return_inverse=True)
        ends = [[self._parts[key][row] for row in read] for key in ("sources", "targets")]
        if None in ends[0]:
            columns["link"] = Coded(rows, self.rows)
        else:
            names = self._nodes.restore(ends[0] + ends[1])
            columns["source"] = Coded(places.astype(np.int64), names[: len(read)])
            columns["target"] = Coded(places.astype(np.int64), names[len(read) :])
        return columns | {"load": self.array[is_read]}


class Check(Result):
    """What is wrong with the measurements."""

    #: All findings, as `--json` has them.
    findings: dict[str, Any]

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.findings = outcome.parts["findings"]

    def _brief(self) -> list[str]:
        return str(self._parts["text"]).splitlines()


class Failures(Result):
    """What failures do to the links."""

    #: The command's table, as an array for each column.
    columns: dict[str, NDArray[Any]]

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.columns = _arrays(outcome.parts["table"], outcome)
        by_failure = outcome.parts.get("by_failure")
        self._by_failure = by_failure and _arrays(by_failure, outcome)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The command's table: by default `source,target,normal,worst,failure` and more."""
        return frame(self.columns).infer_objects()

    @cached_property
    def by_failure(self) -> pd.DataFrame | None:
        """With `demands`, a row for each failure: what it cuts off, and the fullest link."""
        return frame(self._by_failure).infer_objects() if self._by_failure else None


def _arrays(table: dict[str, Any], outcome: Outcome) -> dict[str, NDArray[Any]]:
    def array(name: str, cells: Any) -> NDArray[Any]:
        if isinstance(cells, np.ndarray):
            return cells
        labels = {"source": outcome.nodes, "target": outcome.nodes, "time": outcome.times}.get(name)
        if labels is not None and None not in cells:
            cells = labels.restore(cells)
        return np.fromiter(cells, dtype=object, count=len(cells))

    return {name: array(name, cells) for name, cells in table.items()}


class Score(Result):
    """How far an estimate is from the true demands."""

    #: Σ|x̂ − x| / Σx.
    nmae: float
    #: ‖x̂ − x‖₂ / ‖x‖₂.
    nrmse: float
    #: The mean relative error of the flows that carry 75% of the traffic.
    large_flow_error: float
    #: How many intervals both have.
    intervals: int

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.nmae, self.nrmse, self.large_flow_error = outcome.parts["errors"].tolist()
        self.intervals = outcome.parts["intervals"]
        keys = ("nmae", "nrmse", "large_flow_error", "intervals")
        self.summary = {key: getattr(self, key) for key in keys} | self.summary

    def _brief(self) -> list[str]:
        errors = ("nmae", "nrmse", "large_flow_error")
        line = ", ".join(f"{name} {getattr(self, name):.4f}" for name in errors)
        return [f"{line}, over {self.intervals} interval{'s' * (self.intervals != 1)}"]


class Solution(Result):
    """The answer of `solve`."""

    #: The answer.
    x: NDArray[np.float64]
    #: The dual point that proves it, with an entry for each row.
    dual: NDArray[np.float64]

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.x, self.dual = outcome.parts["x"], outcome.parts["dual"]
