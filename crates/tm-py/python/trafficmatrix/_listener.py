"""What a running command has to say: warnings, its verdict and its progress."""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable

from ._errors import TrafficMatrixWarning

Progress = bool | Callable[[str, float, str], object] | None

#: A run shows nothing unasked until it has taken so many seconds.
_DELAY = 0.4
_BAR = 24


def in_notebook() -> bool:
    """Whether this process is the kernel of a notebook."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def warn(message: str, category: type[Warning]) -> None:
    """Warns in the name of the line that called this package."""
    folder, frame, level = os.path.dirname(__file__), sys._getframe(), 1
    while frame.f_back is not None and os.path.dirname(frame.f_code.co_filename) == folder:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class Listener:
    """Called on the caller's thread while the job runs on others."""

    def __init__(self, progress: Progress, *, warns: bool = True) -> None:
        self._start = time.monotonic()
        self._delay = _DELAY if progress is None else 0.0
        if progress is None:
            progress = in_notebook() or getattr(sys.stderr, "isatty", bool)()
        self._progress = progress
        self._warns = warns
        self._width = 0
        #: What the command would have printed on standard error, but for the warnings.
        self.lines: list[str] = []

    def say(self, line: str) -> None:
        if not line.startswith("warning: "):
            self.lines.append(line)
        elif self._warns:
            self.clear()
            warn(line.removeprefix("warning: "), TrafficMatrixWarning)

    def show(self, stage: str, share: float, detail: str) -> None:
        seconds = time.monotonic() - self._start
        if callable(self._progress):
            self._progress(stage, share, detail)
        elif self._progress and seconds >= self._delay:
            bar = ("█" * round(share * _BAR)).ljust(_BAR, "░")
            line = f"{stage:8} {bar} {seconds:3.0f}s  {detail}"
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(line)

    def clear(self) -> None:
        """Takes the line of progress away."""
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0
