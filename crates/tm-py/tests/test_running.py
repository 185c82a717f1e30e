"""A call beside other threads, under Ctrl-C, and in a forked process."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest
import trafficmatrix as tm

MATRIX = np.random.default_rng(1).random((30, 200))
RHS = MATRIX @ np.random.default_rng(2).random(200)


def solve_slowly(seconds: float, progress: Any) -> None:
    """By steps so short that the time runs out first."""
    matrix = np.random.default_rng(1).random((300, 2000)) * np.logspace(0, -9, 300)[:, None]
    options: dict[str, Any] = {"model": "lasso", "lambda_": 1e-12, "method": "rcd", "tol": 1e-12}
    tm.solve(matrix, matrix @ np.arange(2000), time_limit=seconds, progress=progress, **options)


def running_threads() -> set[str]:
    return set(os.listdir("/proc/self/task"))


@pytest.mark.skipif(sys.platform != "linux", reason="it lists threads as Linux does")
def test_other_threads_run_during_a_solve_and_ctrl_c_stops_it() -> None:
    is_solving, main = threading.Event(), threading.get_ident()

    def interrupt() -> None:
        is_solving.wait(60)
        signal.pthread_kill(main, signal.SIGINT)

    def listen(stage: str, share: float, detail: str) -> None:
        assert 0 <= share <= 1
        if stage == "solving" and detail.startswith("pass "):
            is_solving.set()

    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    before = running_threads()
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        solve_slowly(600, listen)
    deadline = time.monotonic() + 60
    while running_threads() - before:
        assert time.monotonic() < deadline, "the solve goes on"
        time.sleep(0.01)


def test_progress_is_a_line_that_is_taken_away(capsys: Any) -> None:
    with pytest.warns(tm.ConvergenceWarning, match="time_limit"):
        solve_slowly(1, progress=True)
    *lines, blank, end = capsys.readouterr().err.split("\r")
    assert lines[-1].startswith("solving") and blank.isspace() and not end


def test_a_checkpoint_knows_inputs_in_memory_by_their_content() -> None:
    first = tm.solve(MATRIX, RHS, checkpoint="run.ckpt")
    again = tm.solve(MATRIX.copy(), RHS.copy(), checkpoint="run.ckpt")
    assert "resuming" in repr(again) and (first.x == again.x).all()
    with pytest.raises(tm.InputError, match="run.ckpt"):
        tm.solve(MATRIX, 2 * RHS, checkpoint="run.ckpt")


def estimate(threads: int) -> tm.Estimate:
    return tm.estimate("topology.csv", "loads1.csv", threads=threads)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_and_forked_processes_get_the_same_bits() -> None:
    expected = estimate(1).array
    with ThreadPoolExecutor(3) as threads:
        found = list(threads.map(estimate, [1, 2, 3]))
    with multiprocessing.get_context("fork").Pool(2) as processes:
        found += processes.map_async(estimate, [1, 2]).get(120)
    assert all((each.array == expected).all() for each in found)
