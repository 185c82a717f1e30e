"""What goes wrong is told in the command's words, as an exception or a warning."""

import warnings
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import trafficmatrix as tm
from conftest import command, read


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--loads nowhere.csv", {"loads": "nowhere.csv"}),
        (
            "--loads demands.csv --prior topology.csv",
            {"loads": "demands.csv", "prior": "topology.csv"},
        ),
        ("--loads loads.csv --noise 2", {"loads": "loads.csv", "noise": 2}),
        ("--loads loads.csv --tol nan", {"loads": "loads.csv", "tol": np.nan}),
        ("--loads loads.csv --method fast", {"loads": "loads.csv", "method": "fast"}),
        ("--loads loads.csv --weights prior", {"loads": "loads.csv", "weights": "prior"}),
        ("--loads loads.csv --routing r.csv", {"loads": "loads.csv", "routing": "r.csv"}),
        ("--loads loads.csv --report loads.csv", {"loads": "loads.csv", "report": "loads.csv"}),
    ],
)
@pytest.mark.filterwarnings("ignore::trafficmatrix.TrafficMatrixWarning")
def test_the_message_is_the_commands(flags: str, keywords: dict[str, Any]) -> None:
    printed = command(f"estimate --topology topology.csv {flags}", code=2).stderr
    with pytest.raises(ValueError) as raised:
        tm.estimate("topology.csv", **keywords)
    assert raised.type is tm.InputError and f"error: {raised.value}\n" in printed


def test_a_fault_in_a_frame_names_its_row() -> None:
    loads = read("loads.csv")
    loads.loc[12, "source"] = "Pariss"
    with pytest.raises(tm.InputError, match=r"^<loads>, line 14: .*Pariss.*row at position 12\)$"):
        tm.estimate("topology.csv", loads)


NONSENSE = [
    *(7, 1.5, True, object(), b"", len, {1, 2}, [], [[]], [[1, 2], [3]], ["a"], [None], {}),
    *({"a": 1}, {"a": "bc"}, {"a": [1], "b": [1, 2]}, {"a": [[1]]}),
    *(np.empty((0, 0)), np.ones((2, 3, 4, 5)), np.full((2, 2), 1j), np.full((3, 3), -np.inf)),
    *(pd.DataFrame(), pd.DataFrame({"source": [[1]], "target": [{}]}), pd.Series([], dtype=float)),
    *(nx.Graph(), scipy.sparse.csr_array((0, 0)), scipy.sparse.csr_array(np.full((2, 2), 1j))),
]


@pytest.mark.parametrize("value", NONSENSE)
def test_nonsense_is_refused_wherever_it_stands(value: Any) -> None:
    for call in [
        lambda: tm.estimate(value, "loads1.csv"),
        lambda: tm.estimate("topology.csv", value),
        lambda: tm.estimate("topology.csv", "loads1.csv", prior=value),
        lambda: tm.estimate(routing=value, loads="loads1.csv"),
        lambda: tm.simulate("topology.csv", value),
        lambda: tm.rates(value),
        lambda: tm.solve(value, [1] * 7),
        lambda: tm.solve(np.eye(7), value),
    ]:
        with pytest.raises(tm.InputError):
            call()


def test_a_bad_matrix_names_its_entry() -> None:
    with pytest.raises(tm.InputError, match=r"<matrix>: entry \[1, 0\] is not a finite number"):
        tm.solve(scipy.sparse.csr_array([[1, 0], [np.nan, 1]]), [1, 1])
    with pytest.raises(tm.InputError, match="<rhs> has 3 entries, but <matrix> has 2 rows"):
        tm.solve(np.eye(2), [1, 1, 1])
    outside = scipy.sparse.csr_array(np.eye(2))
    outside.indices[1] = 10**6
    with pytest.raises(tm.InputError, match="damaged"):
        tm.solve(outside, [1, 1])


def test_a_failed_write_is_an_os_error() -> None:
    with pytest.raises(OSError, match="cannot write"):
        tm.estimate("topology.csv", "loads1.csv", report="no/such/folder.html")


def test_warnings_point_at_the_caller_and_nothing_is_printed(capfd: Any) -> None:
    one_way = read("topology.csv").query("source < target")
    with pytest.warns(tm.TrafficMatrixWarning, match="<topology>: no row has its rev") as caught:
        found = tm.estimate(one_way, "loads1.csv")
    assert [str(warning.message) for warning in caught] == found.summary["warnings"]
    assert Path(caught[0].filename) == Path(__file__)
    assert capfd.readouterr() == ("", "")
    with warnings.catch_warnings(), pytest.raises(tm.TrafficMatrixWarning):
        warnings.simplefilter("error")
        tm.estimate(one_way, "loads1.csv")


def test_what_is_not_optimal_comes_with_a_warning() -> None:
    with pytest.warns(tm.TrafficMatrixWarning) as caught:
        found = tm.solve([[1, 1], [1, 1]], [1, 2])
    assert found.summary["status"] == "infeasible" and found.x.shape == (2,)
    assert caught[-1].category is tm.ConvergenceWarning
