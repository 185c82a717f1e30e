"""Results: their text, their report, their memory, and the routing as an operator."""

import html
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse.linalg
import trafficmatrix as tm
from conftest import command, read


def test_a_result_prints_as_the_commands_verdict() -> None:
    printed = command("estimate --topology topology.csv --loads loads.csv").stderr
    shown = repr(tm.estimate("topology.csv", "loads.csv"))
    untimed = [re.sub(r"in [\d.]+ s", "", text) for text in (shown, printed.strip())]
    assert untimed[0] == f"<Estimate: {untimed[1]}>"


def test_the_report_is_the_commands_whenever_it_is_made() -> None:
    command("estimate --topology topology.csv --loads loads.csv --report theirs.html")
    tm.estimate("topology.csv", "loads.csv", report="with.html")
    found = tm.estimate(read("topology.csv"), "loads.csv", fitted_loads="fitted.csv")
    Path("fitted.csv").unlink()
    found.save_report("later.html")
    pages = {Path(f"{name}.html").read_text() for name in ("theirs", "with", "later")}
    assert len({re.sub(r"[\d.]+\s(m?s|seconds)\b", "", page) for page in pages}) == 1
    assert not Path("fitted.csv").exists()
    head, body = found.report.split("<head>")
    assert html.escape(f'{head}<head><base href="about:srcdoc">{body}') in found._repr_html_()


def test_no_report_is_made_of_files_that_have_changed() -> None:
    late, early = (tm.estimate("topology.csv", "loads1.csv", report=made) for made in (None, True))
    read("topology.csv").assign(capacity=1).to_csv("topology.csv", index=False)
    assert "London" in early.report
    with pytest.raises(tm.InputError, match="report=True"):
        late.save_report("report.html")


def test_the_demands_are_not_copied() -> None:
    graph = nx.random_regular_graph(4, 200, seed=1)
    nx.set_edge_attributes(graph, 1, "weight")
    loads = tm.simulate(graph, np.ones((200, 200))).array[0]
    found = tm.estimate(graph, loads)
    tracemalloc.start()
    array = found.array
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < array.nbytes / 20 and np.shares_memory(array, found.array)
    # The memory is the solver's own, and none that NumPy has allocated.
    assert not array.base.flags.owndata and not isinstance(array.base.base, np.ndarray | bytes)


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_operator_is_the_matrix_of_shortest_paths(order: str) -> None:
    random, graph = np.random.default_rng(3), nx.random_regular_graph(3, 10, seed=2).to_directed()
    nx.set_edge_attributes(graph, {edge: random.uniform(1, 9) for edge in graph.edges}, "weight")
    operator = tm.routing(graph, order=order)
    place, n = {node: k for k, node in enumerate(operator.nodes)}, len(graph)
    matrix = np.zeros((len(operator.rows), n, n))
    for source, paths in nx.all_pairs_dijkstra_path(graph):
        for target, path in paths.items():
            for a, b in nx.utils.pairwise(["*", *path, "*"]):
                matrix[operator.rows.index(f"{a}->{b}"), place[source], place[target]] = 1
    matrix = matrix.reshape(len(matrix), -1, order=order)

    assert isinstance(operator, scipy.sparse.linalg.LinearOperator)
    np.testing.assert_array_equal(operator @ np.eye(n * n, dtype=np.int8), matrix)
    y = random.normal(size=len(matrix)) * (1 - 2j)
    np.testing.assert_allclose(operator.T @ y, matrix.T @ y, atol=1e-12)
    b = matrix @ random.normal(size=n * n)
    x = scipy.sparse.linalg.lsqr(operator, b, atol=1e-12, btol=1e-12)[0]
    np.testing.assert_allclose(matrix @ x, b, atol=1e-8)
    with pytest.raises(ValueError):
        operator @ np.ones(3)


def test_only_numpy_is_imported() -> None:
    script = Path(__file__).with_name("numpy_alone.py")
    subprocess.run([sys.executable, "-W", "error", script], check=True)
