"""Progress on standard error, for someone who is watching."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from rich.progress import Progress as Bars

Progress = Callable[[int, int], None]
"""Called with the work done and the work in all."""

PATIENCE = 1.0
"""Seconds of work before progress is shown."""
_CELLS = 30
_BARS: "ContextVar[Bars]" = ContextVar("bars")

Event: TypeAlias = Literal["progress", "notes", "refusal"]
"""With it come (doing, done, total), a dict of notes by heading, or the `ChainsimError`."""
LISTENER: ContextVar[Callable[[Event, Any], None] | None] = ContextVar("listener", default=None)
"""Set by a program that runs a command for its user, to get as data what a terminal is shown."""


def tell(event: Event, value: Any) -> None:
    if listener := LISTENER.get():
        listener(event, value)


def live_bar(doing: str) -> AbstractContextManager[Progress]:
    """Return a bar in a terminal or a notebook, and silence anywhere else."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return _notebook_bar(doing)
    if sys.stderr is not None and sys.stderr.isatty():
        return terminal_bar(doing, PATIENCE)
    return nullcontext(silent)


def as_asked(progress: bool | Progress | None, doing: str) -> AbstractContextManager[Progress]:
    """Follow a study's `progress` argument: the user's own function, or whether to show a bar."""
    if callable(progress):
        return nullcontext(progress)
    return live_bar(doing) if progress else nullcontext(silent)


def hide_bars() -> None:
    """Clear the terminal of progress for the rest of the work, so that a question can be asked."""
    if bars := _BARS.get(None):
        if bars.live.is_started:
            bars.stop()
        bars.disable = True


def time_left(spent: float, done: float, total: float) -> str:
    """Say how long the rest will take at the pace so far, which took `spent` seconds."""
    if not 0 < done < total:
        return ""
    seconds = spent * (total - done) / done
    unit, size = ("s", 1) if seconds < 90 else ("min", 60) if seconds < 5_400 else ("h", 3_600)
    return f"about {max(round(seconds / size), 1):,} {unit} left"


def silent(done: int, total: int) -> None:
    pass


@contextmanager
def terminal_bar(doing: str, patience: float) -> Iterator[Progress]:
    """The bar pulses until the first call. One that opens within another goes below it."""
    with ExitStack() as stack:
        bars = _BARS.get(None) or stack.enter_context(_bars(patience))
        task, start = bars.add_task(doing, total=None, left=""), time.monotonic()
        stack.callback(bars.remove_task, task)
        yield lambda done, total: bars.update(
            task, completed=done, total=total, left=time_left(time.monotonic() - start, done, total)
        )


@contextmanager
def _bars(patience: float) -> Iterator["Bars"]:
    from rich.console import Console
    from rich.progress import Progress as Bars

    # Rich's own estimate looks back half a minute, and is blank where one step takes longer.
    columns = Bars.get_default_columns()[:-1]
    bars = Bars(
        *columns,
        "{task.fields[left]}",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    delay = threading.Timer(patience, bars.start)
    delay.start()
    token = _BARS.set(bars)
    try:
        yield bars
    finally:
        _BARS.reset(token)
        delay.cancel()
        delay.join()
        if bars.live.is_started:
            bars.stop()


@contextmanager
def _notebook_bar(doing: str) -> Iterator[Progress]:
    """Rewrite one line of text, which needs no widgets."""
    start = time.monotonic()
    due, line = start + PATIENCE, ""

    def update(done: int, total: int) -> None:
        nonlocal due, line
        if time.monotonic() >= due:
            due = time.monotonic() + 0.2
            bar = f"{doing} {'█' * (_CELLS * done // total):░<{_CELLS}} {done / total:4.0%}"
            line = f"{bar} {time_left(time.monotonic() - start, done, total)}".ljust(len(line))
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
