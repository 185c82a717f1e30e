"""The tests compare an installed package with the binary that `TM` names, by default `tm`."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

TM = os.path.abspath(shutil.which(os.environ.get("TM", "tm")) or "tm")


def command(line: str, *, code: int = 0) -> subprocess.CompletedProcess[str]:
    ran = subprocess.run([TM, *line.split()], capture_output=True, text=True, check=False)
    assert ran.returncode == code, ran.stderr
    return ran


def read(name: str) -> pd.DataFrame:
    """A table to the last bit."""
    return pd.read_csv(name, true_values=["yes"], false_values=["no"])


def table(line: str) -> pd.DataFrame:
    """The table that a command writes."""
    command(f"{line} -o out.csv")
    return read("out.csv")


def assert_same(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    assert len(ours) > 0
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True, check_dtype=False)


def assert_same_summary(ours: dict[str, Any], name: str = "summary.json") -> None:
    theirs = json.loads(Path(name).read_text())
    varying = {"seconds": None, "peak_memory_bytes": None}
    assert ours | varying == theirs | varying


@pytest.fixture(scope="session")
def sample(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Eight cities, with four hours of demands, loads and counters, and the first hour alone."""
    folder, random = tmp_path_factory.mktemp("sample"), np.random.default_rng(1)
    cities = ["London", "Paris", "Lyon", "Milan", "Vienna", "Prague", "Berlin", "Amsterdam"]
    ends = [(k, (k + 1) % 8) for k in range(8)] + [(1, 7), (2, 6), (3, 5), (1, 5)]
    links = [
        (cities[source], cities[target], weight, 10**11)
        for pair, weight in zip(ends, random.integers(200, 600, len(ends)), strict=True)
        for source, target in (pair, pair[::-1])
    ]
    topology = pd.DataFrame(links, columns=["source", "target", "weight", "capacity"])
    topology.to_csv(folder / "topology.csv", index=False)

    times = [f"2026-01-05T0{hour}:00:00Z" for hour in range(5)]
    means = {(a, b): 2e9 * random.lognormal() for b in cities for a in cities}
    demands = [
        (time, *pair, round(mean * random.lognormal(sigma=0.1)))
        for time in times[1:]
        for pair, mean in means.items()
    ]
    columns = ["time", "source", "target", "demand"]
    pd.DataFrame(demands, columns=columns).to_csv(folder / "demands.csv", index=False)
    files = f"--topology {folder}/topology.csv --demands {folder}/demands.csv"
    command(f"simulate {files} -o {folder}/loads.csv")

    loads = read(f"{folder}/loads.csv")
    polls = pd.concat([loads[loads["time"] == times[1]].assign(time=times[0], load=0.0), loads])
    bits = 3600 * polls.groupby(["source", "target"])["load"].cumsum()
    counters = polls.drop(columns="load").assign(octets=10**12 + bits.astype("int64") // 8)
    counters.to_csv(folder / "counters.csv", index=False)
    for name in ("loads", "demands"):
        rows = read(f"{folder}/{name}.csv")
        first = rows[rows["time"] == times[1]].drop(columns="time")
        first.to_csv(folder / f"{name}1.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_sample(sample: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    for name in ("topology", "counters", "loads", "demands", "loads1", "demands1"):
        shutil.copy(sample / f"{name}.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
