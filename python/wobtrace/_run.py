"""The settings of one call, and its line of progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from numbers import Integral, Real
from time import monotonic
from typing import Any, TypeAlias, TypedDict

from . import _native
from ._errors import InputError
from ._values import floats

Progress: TypeAlias = bool | Callable[[float, str], object] | None


class Settings(TypedDict, total=False):
    """The keywords of every call that solves. `Scene.solve` describes them."""

    error: float | None
    abs_error: float | None
    time: float | str | timedelta | None
    samples: int | None
    threads: int | None
    memory: int | str | None
    progress: Progress


class ProgressLine:
    """Redraws itself on a terminal or in a notebook, and adds a line now and then to a log."""

    def __init__(self, delay: float) -> None:
        self.start = monotonic()
        self.due = self.start + delay
        self.redraws = "ipykernel" in sys.modules or sys.stderr.isatty()
        self.width = 0

    def __call__(self, done: float, status: str) -> None:
        now = monotonic()
        if now < self.due:
            return
        self.due = now + (0.2 if self.redraws else 10)
        line = f"wobtrace: {done:4.0%} after {now - self.start:.0f} s  {status}".rstrip()
        if self.redraws:
            self.width = max(self.width, len(line))
        sys.stderr.write(f"\r{line:{self.width}}" if self.redraws else f"{line}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self.width:
            sys.stderr.write(f"\r{'':{self.width}}\r")
            sys.stderr.flush()


def _count(value: Any, key: str) -> int | None:
    if value is None:
        return None
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not 0 <= int(value) < 2**64:
        raise InputError(f"`{key}` must be a whole number from 0 to 2^64 − 1, not {value!r}")
    return int(value)


def _number(value: Any, key: str) -> float | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"`{key}` must be a number, not {value!r}")
    return None if value is None else float(floats(value, key))


def _quantity(value: Any, key: str) -> str | None:
    """A number, or a string with its unit, as the command line would take it."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    number = _number(value.total_seconds() if isinstance(value, timedelta) else value, key)
    return None if number is None else repr(number)


@contextmanager
def running(settings: Settings, seed: int = 0) -> Iterator[_native.Run]:
    """Check the settings of a call, and show its progress while it lasts."""
    known = Settings.__annotations__
    for key in settings.keys() - known.keys():
        raise TypeError(f"unexpected keyword argument `{key}`; the settings are {', '.join(known)}")
    progress, line = settings.get("progress"), None
    if progress is None or progress is True:
        line = ProgressLine(0 if progress else 2) if sys.stderr else None
    elif progress is not False and not callable(progress):
        raise InputError(f"`progress` must be True, False or a function, not {progress!r}")
    try:
        yield _native.Run(
            samples=_count(settings.get("samples"), "samples"),
            time=_quantity(settings.get("time"), "time"),
            error=_number(settings.get("error"), "error"),
            abs_error=_number(settings.get("abs_error"), "abs_error"),
            seed=_count(seed, "seed") or 0,
            threads=_count(settings.get("threads"), "threads"),
            memory=_quantity(settings.get("memory"), "memory"),
            progress=progress if callable(progress) else line,
        )
    finally:
        if line:
            line.clear()
