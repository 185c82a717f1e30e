"""The same data in any container gives the same result."""

import io
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import trafficmatrix as tm
from conftest import assert_same, read

LAYOUTS = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
TYPES = ["?", "i1", "u1", "i2", "u4", "i8", "u8", "f2", "f4", "g", ">f8", ">i4"]
PATTERN = np.array([[1, 1, 0, 0, 1], [0, 1, 1, 0, 0], [1, 0, 0, 1, 1]])
RHS = np.array([6, 5, 7])


def gravity(topology: Any, loads: Any) -> tm.Estimate:
    return tm.estimate(topology, loads, prior="gravity", noise="2%")


def test_loads_in_any_layout() -> None:
    long = read("loads.csv")
    named = long.assign(link=long["source"] + "->" + long["target"])
    wide = named.pivot(index="time", columns="link", values="load")
    rows = tm.routing("topology.csv").rows
    expected = gravity("topology.csv", "loads.csv").array
    for loads in [
        named[["time", "link", "load"]],
        long.astype({"source": "category", "target": object, "load": "UInt64"}),
        long.set_index(["time", "source", "target"])["load"],
        long.set_index(["time", "source", "target"]).unstack(["source", "target"]),
        long.set_axis(np.arange(len(long))[::-1] * 3),
        long.to_records(index=False),
        long.to_dict("list"),
        wide,
        wide.reset_index(drop=True),
        wide.set_axis(pd.to_datetime(wide.index).rename(None)),
        wide[rows].to_numpy(),
        np.asfortranarray(wide[rows].to_numpy(np.uint64)),
        io.StringIO(Path("loads.csv").read_text()),
    ]:
        np.testing.assert_array_equal(gravity("topology.csv", loads).array, expected)


def test_nan_is_a_missing_load_and_not_zero() -> None:
    loads = read("loads1.csv").astype({"load": float})
    expected = gravity("topology.csv", loads.drop(index=2)).array
    assert (expected != gravity("topology.csv", loads).array).any()
    loads.loc[2, "load"] = np.nan
    series = loads.set_index(loads["source"] + "->" + loads["target"])["load"]
    vector = series[tm.routing("topology.csv").rows].to_numpy()
    masked = np.ma.array(np.nan_to_num(vector), mask=np.isnan(vector))
    by_pair = loads.set_index(["source", "target"])["load"].to_dict()
    for given in [
        by_pair,
        loads,
        loads.astype({"load": "Int64"}),
        series,
        vector,
        masked,
        list(vector),
    ]:
        np.testing.assert_array_equal(gravity("topology.csv", given).array, expected)


def test_a_result_has_the_callers_own_nodes_and_times() -> None:
    graph = nx.grid_2d_graph(2, 3)
    nx.set_edge_attributes(graph, np.int32(1), "weight")
    nx.set_node_attributes(graph, "the same", "label")
    times = pd.date_range("2026-10-25 01:00", periods=3, freq="h", tz="Europe/Oslo")
    rows = [(t, a, b, 1.0 + a[1]) for t in times for a in graph for b in graph if a != b]
    demands = pd.DataFrame(rows, columns=["time", "source", "target", "demand"])
    found = gravity(graph, tm.simulate(graph, demands).loads)
    assert found.nodes == list(graph) and found.times == list(times)
    assert len(found.demands.merge(demands, on=["time", "source", "target"])) == len(demands)


def test_graphs_and_squares_of_weights_route_as_the_table_does() -> None:
    links, demands = read("topology.csv"), "demands1.csv"
    expected = tm.simulate(links, demands).loads.set_index(["source", "target"]).sort_index()
    for kind in (nx.Graph, nx.DiGraph, nx.MultiDiGraph):
        graph = nx.from_pandas_edgelist(links, edge_attr=True, create_using=kind)
        loads = tm.simulate(graph, demands).loads.set_index(["source", "target"]).sort_index()
        pd.testing.assert_frame_equal(loads, expected, rtol=1e-14)

    square = read(demands).pivot(index="source", columns="target", values="demand")
    square = square.loc[list(graph), list(graph)]
    sparse = nx.to_scipy_sparse_array(graph)
    for weights in (sparse, sparse.toarray(), nx.to_numpy_array(graph, nonedge=np.inf)):
        loads = tm.simulate(weights, square.to_numpy()).loads
        loads = loads.replace({end: dict(enumerate(graph)) for end in ("source", "target")})
        loads = loads.set_index(["source", "target"]).sort_index()
        np.testing.assert_allclose(loads["load"], expected["load"], rtol=1e-14)


def test_parallel_links_keep_their_keys() -> None:
    graph = nx.MultiDiGraph()
    graph.add_edges_from([("A", "B", "east"), ("A", "B", "west"), ("B", "A", "back")], weight=1)
    loads = tm.simulate(graph, {"source": ["A"], "target": ["B"], "demand": [8]}).loads
    assert loads.set_index("link")["load"][["east", "west", "B->A"]].tolist() == [4, 4, 0]


def test_demands_in_any_layout() -> None:
    expected = tm.simulate("topology.csv", "demands1.csv")
    nodes = tm.routing("topology.csv").nodes
    square = read("demands1.csv").pivot(index="source", columns="target", values="demand")
    bare = square.rename_axis(index=None, columns=None)
    array = square.loc[nodes, nodes].to_numpy()
    for demands in [
        square,
        bare,
        bare.stack(),
        array,
        array.T.copy().T,
        scipy.sparse.csr_array(array),
    ]:
        assert_same(tm.simulate("topology.csv", demands).loads, expected.loads)
    with pytest.warns(tm.TrafficMatrixWarning, match="rows are the targets"):
        assert_same(tm.simulate("topology.csv", square.T).loads, expected.loads)


@pytest.mark.parametrize("kind", ["uint64", "UInt64", object])
def test_a_counter_of_64_bits_is_not_rounded(kind: Any) -> None:
    octets = pd.Series([2**64 - 10**8 + 3_000_075 * k for k in range(4)], dtype=kind)
    times = pd.date_range("2026-01-01", periods=4, freq="5min")
    counters = pd.DataFrame({"time": times, "source": "A", "target": "B", "octets": octets})
    assert tm.rates([counters[:2], counters[2:]]).array.tolist() == [[80_002]] * 3


def test_numbers_and_names_come_through_unchanged() -> None:
    names = ["=A1", "-5", 'x,"y"', "Zürich", "007", "NA", "#1"]
    graph = nx.cycle_graph(names)
    nx.set_edge_attributes(graph, 1, "weight")
    values = [1.234, 5e-324, 1e22, 0.1 + 0.2, 12.345, 1e-5, 7.0]
    demands = pd.DataFrame({"source": names, "target": np.roll(names, 1), "demand": values})
    loads = tm.simulate(graph, demands, decimal="comma")
    assert [loads.array[0, loads.rows.index(f"*->{name}")] for name in names] == values


def test_a_matrix_of_any_layout_and_type() -> None:
    expected = tm.solve(PATTERN.astype(float), RHS.astype(float)).x
    np.testing.assert_allclose(PATTERN @ expected, RHS, rtol=1e-5)
    matrices = [np.asarray(PATTERN, kind, order=order) for kind in TYPES for order in "CF"]
    matrices += [PATTERN.tolist(), pd.DataFrame(PATTERN), PATTERN.repeat(2, axis=1)[:, ::2]]
    for kind in ("?", "u1", "i8", "f4", "g"):
        for make in (scipy.sparse.coo_array, scipy.sparse.coo_matrix):
            matrices += [make(PATTERN.astype(kind)).asformat(layout) for layout in LAYOUTS]
    wide = scipy.sparse.csc_array(PATTERN)
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    for matrix in [*matrices, wide]:
        np.testing.assert_array_equal(tm.solve(matrix, RHS).x, expected)
    for rhs in [*(RHS.astype(kind) for kind in TYPES[1:]), RHS[:, None], pd.Series(RHS), [6, 5, 7]]:
        np.testing.assert_array_equal(tm.solve(PATTERN, rhs).x, expected)


def test_duplicates_add_up_and_the_callers_matrix_is_left_alone() -> None:
    data, rows = np.array([100, 1, 100, 0, 3], np.int8), np.array([1, 0, 1, 0, 1])
    matrix = scipy.sparse.csc_array((data, rows, [0, 3, 5]), shape=(2, 2))
    np.testing.assert_allclose(tm.solve(matrix, [2, 415]).x, [2, 5], rtol=1e-3)
    assert matrix.indices.tolist() == [1, 0, 1, 0, 1]
