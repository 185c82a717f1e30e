"""One call, spelled as the command line would have it."""

from __future__ import annotations

import datetime
import difflib
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _native
from ._errors import ConvergenceWarning, InputError
from ._flags import NOT_KEYWORDS, Flag, flags
from ._inputs import Inputs
from ._listener import Listener, Progress, warn
from ._results import Outcome
from ._tables import label

_PATHS = (str, os.PathLike)


class Call:
    """A command with its flags, and its inputs that are in memory. `None` is a flag left out."""

    def __init__(self, command: str, keywords: Mapping[str, Any]) -> None:
        self._command = command
        self._inputs = Inputs(command)
        self._values: list[tuple[Flag, str | None]] = []
        known = flags(command)
        for keyword, value in keywords.items():
            flag = known.get(keyword) or known.get(keyword + "_")
            if flag is None:
                raise TypeError(_unexpected(command, keyword))
            # A default that is spelled out is left out too, since a flag may require another.
            if value is not None and not (
                type(value) is type(flag.default) and value == flag.default
            ):
                self._values += [(flag, text) for text in self._spell(keyword, flag, value)]
        self._folder = os.getcwd()
        self._stamps = self._stamp_files()

    def run(self, progress: Progress, report_below: int = 0) -> Outcome:
        """Runs it. An estimate comes with its report if a matrix has fewer demands than that."""
        outcome = self._run(self._values, Listener(progress), report_below)
        status = outcome.parts["summary"].get("status", "optimal")
        if status != "optimal":
            warn(f"the status is {status}; the result is the best so far", ConvergenceWarning)
        return outcome

    def repeat(self, progress: Progress, report_below: int) -> Outcome | None:
        """Runs it again, with no warnings and no files written, unless its files have changed."""
        if self._stamp_files() != self._stamps:
            return None
        values = [
            (flag, self._file(flag, text) or text)
            for flag, text in self._values
            if flag.kind != "file"
        ]
        return self._run(values, Listener(progress, warns=False), report_below)

    def _run(
        self, values: list[tuple[Flag, str | None]], listener: Listener, report_below: int
    ) -> Outcome:
        words = [f"--{flag.name}" + ("" if text is None else f"={text}") for flag, text in values]
        inputs = self._inputs
        try:
            parts = _native.run([self._command, *words], inputs.named, listener, report_below)
        except InputError as error:
            raise InputError(inputs.locate(str(error))) from None
        finally:
            listener.clear()
        return Outcome(parts, listener.lines, inputs.nodes, inputs.times)

    def _spell(self, keyword: str, flag: Flag, value: Any) -> Iterator[str | None]:
        """The flag's value each time that it is given, or `None` for a switch."""
        if flag.kind == "switch":
            if not isinstance(value, int | np.bool_):
                raise InputError(f"{keyword} is True or False, not {value!r}")
            yield from [None] if value else []
            return
        is_list = flag.repeats and isinstance(value, list | tuple | set | frozenset)
        values = list(value) if is_list else [value]
        for place, item in enumerate(values):
            if flag.kind != "value" and isinstance(item, _PATHS):
                yield os.path.expanduser(os.fsdecode(item))
            elif flag.kind == "input":
                name = f"<{keyword}[{place}]>" if is_list else f"<{keyword}>"
                self._inputs.add(keyword, name, item)
                yield name
            elif flag.kind == "file":
                raise InputError(f"{keyword} is a path, not {item!r:.60}")
            elif flag.repeats and isinstance(item, Mapping):
                yield from (f"{label(key)}={_text(item[key])}" for key in item)
            else:
                yield _text(item)

    def _file(self, flag: Flag, text: str | None) -> str | None:
        """The full path of an input on disk, which may end in `#SHEET`."""
        path = os.path.join(self._folder, text or "")
        exists = os.path.exists(path) or os.path.isfile(path.rpartition("#")[0])
        return path if flag.kind == "input" and exists else None

    def _stamp_files(self) -> list[object]:
        def stamp(path: str) -> object:
            status = os.stat(path if os.path.exists(path) else path.rpartition("#")[0])
            return path, status.st_mtime_ns, status.st_size

        paths = (self._file(flag, text) for flag, text in self._values)
        return [stamp(path) for path in paths if path]


def _text(value: object) -> str:
    if isinstance(value, np.timedelta64):
        value = value / np.timedelta64(1, "s")
    return label(value.total_seconds() if isinstance(value, datetime.timedelta) else value)


def _unexpected(command: str, keyword: str) -> str:
    message = f"{command}() got an unexpected keyword argument {keyword!r}"
    if keyword.replace("_", "-") in NOT_KEYWORDS:
        return f"{message}; the result has its tables and its summary as attributes"
    close = difflib.get_close_matches(keyword, flags(command), n=1)
    return f"{message}; did you mean {close[0]!r}?" if close else message
