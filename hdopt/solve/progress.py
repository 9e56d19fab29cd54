"""Signs of life: what a long solve is doing, and the best valid bound that it has so far."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context

FIRST_SECONDS, LATER_SECONDS = 3.0, 5.0


@dataclass
class State:
    """`best` is proved, in floating point, by an iterate of a solve with this N.

    `unit` is what that solve's bounds must be multiplied by.
    """

    n: int
    phase: str = "starting"
    best: float = math.inf
    unit: float = 1.0

    @property
    def bound(self) -> str:
        if self.best == math.inf:
            return "no valid bound yet"
        return f"best valid bound {Context(8, ROUND_CEILING).create_decimal(self.best):g}"


_watched: ContextVar[State | None] = ContextVar("watched", default=None)


def phase(n: int, doing: str) -> None:
    if state := _watched.get():
        state.phase = doing if n == state.n else f"{doing}, at N = {n} first"


def bound(n: int, value: float) -> None:
    if (state := _watched.get()) and n == state.n:
        state.best = min(state.best, value * state.unit)


@contextmanager
def times(factor: float) -> Iterator[None]:
    """For a solve in other units than the user's."""
    state = _watched.get() or State(0)
    before, state.unit = state.unit, state.unit * factor
    try:
        yield
    finally:
        state.unit = before


def to_stderr(line: str) -> None:
    """On a terminal, the line first clears any progress bar that it would land on."""
    print(f"\r\x1b[K{line}" if sys.stderr.isatty() else line, file=sys.stderr, flush=True)


@contextmanager
def watching(n: int, say: Callable[[str], None] = to_stderr) -> Iterator[State]:
    """Speak every few seconds. A thread does it, since one factorisation can take longer."""
    state, ended, began = State(n), threading.Event(), time.monotonic()

    def speak() -> None:
        pause = FIRST_SECONDS
        while not ended.wait(pause):
            say(f"N = {n}, {time.monotonic() - began:.0f} s: {state.phase}; {state.bound}")
            pause = LATER_SECONDS

    token, speaker = _watched.set(state), threading.Thread(target=speak, daemon=True)
    speaker.start()
    try:
        yield state
    finally:
        ended.set()
        _watched.reset(token)
