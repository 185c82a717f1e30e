"""The commands' flags as keywords. Their names, help and defaults come from the commands."""

from __future__ import annotations

import functools
import inspect
import keyword
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from . import _native

#: These say where and how the command line prints. A result holds all of that as attributes.
NOT_KEYWORDS = frozenset({"output", "wide", "json", "summary", "by-failure"})

_PROGRESS = (
    "True shows a line of progress on standard error, and a function is called with the stage, "
    "the share that is done and a detail. By default a terminal or a notebook shows a long run."
)

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Flag:
    """One flag of a command."""

    name: str
    help: str
    default_text: str | None
    choices: list[str]
    #: An input is a file that is only read, for which data in memory can stand.
    kind: Literal["switch", "value", "input", "file"]
    repeats: bool

    @property
    def default(self) -> bool | float | str | None:
        """What it is if it is left out, as a caller would write it."""
        if self.kind == "switch":
            return False
        if self.default_text is None or not self.default_text[:1].isdigit():
            return self.default_text
        return int(self.default_text) if self.default_text.isdigit() else float(self.default_text)


@functools.cache
def flags(command: str) -> dict[str, Flag]:
    """The flags of `command`, by their keywords."""
    listed = (Flag(**flag) for flag in _native.flags(command))
    return {_keyword(flag.name): flag for flag in listed if flag.name not in NOT_KEYWORDS}


def _keyword(name: str) -> str:
    name = name.replace("-", "_")
    return name + "_" if keyword.iskeyword(name) else name


def with_flags(function: Function) -> Function:
    """Spells out the `**options` of the command of this name in its signature and docstring."""
    signature = inspect.signature(function)
    named = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    entries = []
    for name, flag in flags(function.__name__).items():
        if name not in signature.parameters:
            kind = inspect.Parameter.KEYWORD_ONLY
            named.append(inspect.Parameter(name, kind, default=flag.default))
        entries.append(_entry(name, flag.choices, flag.help))
    entries.append(_entry("progress", [], _PROGRESS))
    function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    parts = [inspect.getdoc(function) or "", "", "Parameters", "----------", *entries]
    function.__doc__ = "\n".join(parts)
    return function


def _entry(name: str, choices: list[str], text: str) -> str:
    heading = f"{name} : {{{', '.join(map(repr, choices))}}}" if choices else name
    return heading + "\n" + textwrap.fill(text, 96, initial_indent="    ", subsequent_indent="    ")
