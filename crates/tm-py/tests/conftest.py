"""The tests compare an installed package with the binary that `TM` names, by default `tm`."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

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
def demo(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The demo's network, with its first four intervals, and the first alone."""
    folder = tmp_path_factory.mktemp("demo")
    command(f"demo --out {folder}")
    for name in ("loads", "demands"):
        rows = read(f"{folder}/{name}.csv")
        times = rows["time"].unique()
        rows[rows["time"].isin(times[:4])].to_csv(folder / f"{name}.csv", index=False)
        first = rows[rows["time"] == times[0]].drop(columns="time")
        first.to_csv(folder / f"{name}1.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_demo(demo: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    for name in ("topology", "counters", "loads", "demands", "loads1", "demands1"):
        shutil.copy(demo / f"{name}.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
