from collections.abc import Sequence
from typing import Any, Protocol, final

import numpy as np
from numpy.typing import NDArray

VERSION: str

class _Listener(Protocol):
    def say(self, line: str) -> None: ...
    def show(self, stage: str, share: float, detail: str) -> None: ...

@final
class Input: ...

@final
class Routes:
    def apply(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def apply_transpose(self, y: NDArray[np.float64]) -> NDArray[np.float64]: ...

def raw(bytes: bytes) -> Input: ...
def matrix(
    shape: tuple[int, int],
    starts: NDArray[np.uintp],
    rows: NDArray[np.uintp],
    values: NDArray[np.float64],
) -> Input: ...
def table(
    columns: Sequence[tuple[str, NDArray[Any] | tuple[NDArray[np.int64], list[str]]]],
) -> Input: ...
def flags(command: str) -> list[dict[str, Any]]: ...
def run(
    words: Sequence[str],
    inputs: Sequence[tuple[str, Input]],
    listener: _Listener,
    report_below: int,
) -> dict[str, Any]: ...
