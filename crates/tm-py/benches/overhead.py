"""Times `estimate` beside the command, on a folder that `cargo xtask generate` wrote.

python overhead.py target/release/tm target/xtask/FOLDER [--runs 15]
"""

import argparse
import importlib
import json
import resource
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import trafficmatrix as tm


def command_seconds(binary: Path, topology: Path, loads: Path) -> float:
    """The command's routing and solve, without its start, its reading and its writing."""
    with tempfile.TemporaryDirectory() as folder:
        summary = Path(folder, "summary.json")
        files = [f"--topology={topology}", f"--loads={loads}", f"--summary={summary}"]
        line = [str(binary), "estimate", *files, f"--output={folder}/demands.npy"]
        subprocess.run(line, check=True, capture_output=True)
        seconds = json.loads(summary.read_text())["seconds"]
    return float(seconds["route"] + seconds["solve"])


def call_seconds(topology: Any, loads: Any) -> float:
    """The whole call, from its inputs to the array."""
    start = time.perf_counter()
    array = tm.estimate(topology, loads, progress=False).array
    seconds = time.perf_counter() - start
    del array
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=15)
    arguments = parser.parse_args()
    paths = [arguments.folder / f"{name}.csv" for name in ("topology", "loads")]
    pandas = importlib.import_module("pandas")
    frames = [pandas.read_csv(path) for path in paths]

    # They take turns, so that a busy moment of the machine meets all alike.
    runs = [
        (command_seconds(arguments.binary, *paths), call_seconds(*paths), call_seconds(*frames))
        for _ in range(arguments.runs)
    ]
    medians = [statistics.median(column) for column in zip(*runs, strict=True)]
    names = ("command's routing and solve", "call with paths", "call with data frames")
    for name, median in zip(names, medians, strict=True):
        print(f"{name:28} {median:8.3f} s  {median / medians[0]:.2f}×")
    for name, who in (("command", resource.RUSAGE_CHILDREN), ("Python", resource.RUSAGE_SELF)):
        print(f"{name + ', peak memory':28} {resource.getrusage(who).ru_maxrss * 1024e-9:8.2f} GB")


if __name__ == "__main__":
    main()
