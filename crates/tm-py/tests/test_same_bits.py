"""Each function gives what its command writes, from paths and from data frames."""

import datetime
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import trafficmatrix as tm
from conftest import assert_same, assert_same_summary, command, read, table

pytestmark = pytest.mark.filterwarnings("ignore::trafficmatrix.TrafficMatrixWarning")
from_both = pytest.mark.parametrize("load", [Path, read])
Load = Callable[[str], Any]


@from_both
@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--prior gravity --noise 0", {"prior": "gravity", "noise": 0}),
        ("--noise 2% --range 90%", {"noise": 0.02, "range": "90%", "threads": 3}),
        (
            "--model ridge --lambda 0.5 --self-traffic no",
            {"model": "ridge", "lambda_": 0.5, "self_traffic": False},
        ),
        ("--statistic p95", {"statistic": "p95"}),
    ],
)
def test_estimate(load: Load, flags: str, keywords: dict[str, Any]) -> None:
    line = f"estimate --topology topology.csv --loads loads.csv --summary summary.json {flags}"
    found = tm.estimate(load("topology.csv"), load("loads.csv"), **keywords)
    assert_same(found.demands, table(line))
    assert_same_summary(found.summary)


def test_the_array_is_that_of_the_npy_file() -> None:
    command("estimate --topology topology.csv --loads loads.csv -o out.npy")
    np.testing.assert_array_equal(
        tm.estimate("topology.csv", "loads.csv").array, np.load("out.npy")
    )


@from_both
def test_estimate_by_site_with_side_files(load: Load) -> None:
    nodes = read("topology.csv")["source"].unique()
    sites = pd.DataFrame({"node": nodes, "site": [f"S{k % 3}" for k in range(len(nodes))]})
    sites.to_csv("nodes.csv", index=False)
    line = "estimate --topology topology.csv --loads loads.csv --nodes nodes.csv --by site"
    found = tm.estimate(
        "topology.csv",
        "loads.csv",
        nodes=load("nodes.csv"),
        by="site",
        history=load("demands.csv"),
        fitted_loads="ours.csv",
    )
    assert_same(found.demands, table(f"{line} --history demands.csv --fitted-loads theirs.csv"))
    assert found.array.shape == (4, 3, 3)
    assert Path("ours.csv").read_text() == Path("theirs.csv").read_text()


def test_a_state_passes_between_the_package_and_the_command() -> None:
    loads = read("loads.csv")
    is_last = loads["time"] == loads["time"].max()
    loads[~is_last].to_csv("early.csv", index=False)
    loads[is_last].to_csv("late.csv", index=False)
    line = "estimate --topology topology.csv --loads"
    command(f"{line} early.csv --state theirs.state")
    tm.estimate("topology.csv", loads[~is_last], state="ours.state")
    late = tm.estimate("topology.csv", loads[is_last], state="theirs.state")
    assert_same(late.demands, table(f"{line} late.csv --state ours.state"))


def test_a_first_poll_gives_no_interval_and_the_second_one() -> None:
    polls = [poll for _, poll in read("counters.csv").groupby("time")]
    first, second = (tm.estimate("topology.csv", counters=p, state="tm.state") for p in polls[:2])
    assert first.array.shape == (0, 8, 8) and first.demands.empty and first._repr_html_() is None
    assert second.array.shape == (1, 8, 8) and "London" in second.report


@from_both
def test_rates(load: Load) -> None:
    found = tm.rates(
        load("counters.csv"), load("topology.csv"), interval=datetime.timedelta(hours=2)
    )
    line = "rates --counters counters.csv --topology topology.csv --interval 2h"
    assert_same(found.loads, table(f"{line} --summary summary.json"))
    assert_same_summary(found.summary)


@from_both
def test_check(load: Load) -> None:
    loads = read("loads.csv")
    loads.loc[(loads["source"] == "London") & (loads["target"] == "Paris"), "load"] *= 3
    loads.to_csv("wrong.csv", index=False)
    found = tm.check(load("topology.csv"), load("wrong.csv"))
    line = "check --topology topology.csv --loads wrong.csv"
    assert found.findings == json.loads(command(f"{line} --json").stdout)
    assert "London->Paris" in repr(found) and command(line).stdout.strip() in repr(found)


@from_both
def test_simulate(load: Load) -> None:
    keywords = {"fail": ["London<->Paris"], "growth": "-10%", "noise": "2%", "seed": 7}
    found = tm.simulate(load("topology.csv"), load("demands.csv"), **keywords)
    line = "simulate --topology topology.csv --demands demands.csv --fail London<->Paris"
    assert_same(found.loads, table(f"{line} --growth -10% --noise 2% --seed 7"))


@from_both
def test_bounds(load: Load) -> None:
    found = tm.bounds(load("topology.csv"), load("loads1.csv"), noise="5%", top=2)
    line = "bounds --topology topology.csv --loads loads1.csv --noise 5% --top 2"
    assert_same(found.bounds, table(f"{line} --summary summary.json"))
    assert_same_summary(found.summary)


@from_both
@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--each circuit,node", {"each": ["circuit", "node"]}),
        ("--threshold 10% --statistic p95", {"threshold": "10%", "statistic": "p95"}),
        ("--growth 30% --growth Paris=50%", {"growth": [0.3, {"Paris": "50%"}]}),
        ("--explain London->Paris", {"explain": "London->Paris"}),
        ("--against other.csv", {"against": "other.csv"}),
    ],
)
def test_failures(load: Load, flags: str, keywords: dict[str, Any]) -> None:
    read("topology.csv").assign(weight=1).to_csv("other.csv", index=False)
    if "against" in keywords:
        keywords = {"against": load("other.csv")}
    found = tm.failures(load("topology.csv"), load("demands.csv"), **keywords)
    line = f"failures --topology topology.csv --demands demands.csv --summary summary.json {flags}"
    assert_same(found.table, table(line))
    assert_same_summary(found.summary)
    if "against" not in keywords:
        command(f"{line} --by-failure each.csv")
        assert_same(found.by_failure, read("each.csv"))


@from_both
def test_score(load: Load) -> None:
    command("estimate --topology topology.csv --loads loads.csv --prior gravity -o guess.csv")
    theirs = json.loads(command("score --truth demands.csv --estimate guess.csv --json").stdout)
    found = tm.score(load("demands.csv"), load("guess.csv"))
    assert {key: getattr(found, key) for key in theirs} == theirs


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--at-most", {"at_most": True}),
        ("--model ridge --max-residual 0.5", {"model": "ridge", "max_residual": 0.5}),
        ("--lambda 0.1 --huber 2", {"lambda": 0.1, "huber": 2}),
    ],
)
def test_solve(flags: str, keywords: dict[str, Any]) -> None:
    random = np.random.default_rng(1)
    matrix = scipy.sparse.random_array((12, 40), density=0.3, rng=random)
    rhs, prior = matrix @ random.exponential(size=40), random.exponential(size=40)
    scipy.sparse.save_npz("A.npz", matrix.tocsr())
    np.save("b.npy", rhs)
    np.save("p.npy", prior)
    files = "--matrix A.npz --rhs b.npy --prior p.npy"
    command(f"solve {files} -o x.npy --summary summary.json {flags}")
    found = tm.solve(matrix, rhs, prior=prior, certificate="proof.json", **keywords)
    np.testing.assert_array_equal(found.x, np.load("x.npy"))
    assert_same_summary(found.summary)
    command(f"verify {files} --answer x.npy --certificate proof.json")
