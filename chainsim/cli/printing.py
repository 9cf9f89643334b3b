"""Results go to standard output; notes, warnings and progress go to standard error."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from chainsim.report.progress import PATIENCE, tell, terminal_bar, time_left
from chainsim.report.text import jsonable, one_line

_PATIENCE = PATIENCE
_LOG_INTERVAL = 5.0


class Savable(Protocol):
    def save(self, folder: str | os.PathLike[str], /) -> object: ...


def deliver(
    result: Savable, data: Mapping[str, Any], out: Path | None, as_json: bool, *shown: Any
) -> None:
    """Finish a command: save to `out` if given, then print `data` as JSON or else show `shown`.

    `shown` holds reports, tables and paragraphs. Saving comes first, so that a closed pipe loses
    nothing and a failure prints no half result.
    """
    from chainsim.readers.asking import current
    from chainsim.report.document import Report
    from chainsim.report.folder import Folder
    from chainsim.report.result import Result

    questions = [question for found in current().found for question in found.questions]
    if out is not None:
        with _working("Writing the results"):
            folder = result.result_folder() if questions and isinstance(result, Result) else result
            if isinstance(folder, Folder):
                folder = replace(folder, report=folder.report.headed_by(questions))
            folder.save(out)
    if as_json:
        print_json(data)
    else:
        from chainsim.report.terminal import show

        first, *rest = shown
        show(first.headed_by(questions) if isinstance(first, Report) else first, *rest)
    if out is not None:
        sys.stdout.flush()
        note(f"Results are in {out}. Open {out / 'report.html'} for the report.")


def note(*messages: str) -> None:
    """Print each message on standard error."""
    from chainsim.report.terminal import printable

    for message in messages:
        lines = "\n".join(map(one_line, message.split("\n")))
        print(printable(lines, getattr(sys.stderr, "encoding", None)), file=sys.stderr)


def print_json(data: Mapping[str, Any]) -> None:
    """Print strict JSON, with null for NaN and infinity.

    A DataFrame whose index has a name becomes {index: {column: value}}, any other a list of rows.
    """
    print(json.dumps(jsonable(data), indent=2, allow_nan=False))


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to call with (done, total). Quick work shows nothing.

    A terminal gets a bar, which pulses until the first call; a log gets a line now and then.
    """
    if not sys.stderr.isatty():
        yield _progress_lines(doing)
        return
    with terminal_bar(doing, _PATIENCE) as update:
        yield update


@contextmanager
def _working(doing: str) -> Iterator[None]:
    """Show slow work that cannot tell how far it has come. A log gets one line."""
    line = threading.Timer(_PATIENCE, note, [f"{doing}..."])
    if not sys.stderr.isatty():
        line.start()
    try:
        with progress_bar(doing):
            yield
    finally:
        line.cancel()


def _progress_lines(doing: str) -> Callable[[int, int], None]:
    start = time.monotonic()
    due = start + _PATIENCE
    tell("progress", (doing, 0, 0))

    def update(done: int, total: int) -> None:
        nonlocal due
        tell("progress", (doing, done, total))
        if done < total and time.monotonic() >= due:
            left = time_left(time.monotonic() - start, done, total)
            note(f"{doing}: {done / total:.0%}{left and f', {left}'}")
            due = time.monotonic() + _LOG_INTERVAL

    return update
