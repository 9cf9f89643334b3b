"""A job is the commands that the page shows, run in a folder that holds their files."""

import os
import runpy
import shutil
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from chainsim.app.child import Child, as_refusal
from chainsim.app.studies import Plan
from chainsim.app.uploads import FILES, link
from chainsim.errors import ChainsimError
from chainsim.report.progress import LISTENER, time_left
from chainsim.tables.samples import is_sample

Status = Literal["running", "done", "failed", "cancelled"]
_BEFORE_ANY_PROGRESS = {"import": "Importing the plant"}


class Job:
    """`on_end` is called, in the job's own thread, with the job once it has stopped."""

    def __init__(
        self, plan: Plan, uploads: Path, folder: Path, on_end: Callable[["Job"], None]
    ) -> None:
        self.plan, self.folder = plan, folder / FILES
        self.status: Status = "running"
        self.error: ChainsimError | None = None
        self.notes: dict[str, list[str]] = {}
        self.is_asking = False
        """Whether its error is a question that the page puts to the user."""
        self.scenario: str | None = None
        """What the sliders call the plant that it imported."""
        self.downloads: list[str] = []
        """The results, and then what the commands need besides the user's own files."""
        self.doing, self.left = "Starting", ""
        self.share: float | None = None
        self.folder.mkdir(parents=True)
        for name in plan.files:
            if not is_sample(name):
                link(uploads / name, self.folder / name)
        for name, reading in plan.readings.items():
            reading.save(self.folder / name)
        self._since, self.is_cancelled = time.monotonic(), False
        self._child = Child(self.folder, _run, plan.commands)
        self._follower = threading.Thread(target=self._follow, args=[on_end], daemon=True)
        self._follower.start()

    def cancel(self) -> None:
        self.is_cancelled = True
        self._child.kill()
        self._follower.join()

    def discard(self) -> None:
        shutil.rmtree(self.folder.parent, ignore_errors=True)

    def _written(self) -> list[str]:
        results = sorted((self.folder / self.plan.results).rglob("*"))
        names = [path.relative_to(self.folder).as_posix() for path in results if path.is_file()]
        return [*names, *self.plan.readings, *filter(None, [self.plan.plant])]

    def _follow(self, on_end: Callable[["Job"], None]) -> None:
        try:
            while (message := self._child.receive())[0] != "done":
                self._take(*message)
            self.downloads = self._written()
        except Exception as error:  # Whatever it is, the page must not wait for ever.
            self.error = as_refusal(error)
        self._child.kill()
        try:
            on_end(self)
        finally:
            stopped: Status = "cancelled" if self.is_cancelled else "failed"
            self.status = stopped if self.error else "done"

    def _take(self, event: str, value: Any) -> None:
        if event == "refusal":
            raise value
        if event == "notes":
            for heading, notes in value.items():
                own = [*self.notes.get(heading, ()), *notes]
                self.notes = self.notes | ({heading: own} if own else {})
            return
        doing, done, total = value
        self._since = self._since if doing == self.doing else time.monotonic()
        self.doing, self.share = doing, done / total if total else None
        self.left = time_left(time.monotonic() - self._since, done, total)


def _run(pipe: Any, commands: list[list[str]]) -> None:
    """Do what `python -m chainsim` does with each, and pass on what a terminal would be shown."""
    sending = threading.Lock()

    def send(event: str, value: Any = None) -> None:
        with sending:
            pipe.send((event, value))

    LISTENER.set(send)
    sys.stdout = sys.stderr = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    for words in commands:
        send("progress", (_BEFORE_ANY_PROGRESS.get(words[0], "Reading the files"), 0, 0))
        sys.argv = ["chainsim", *words]
        try:
            runpy.run_module("chainsim", run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                text = f"chainsim {words[0]} ended with status {stop.code}."
                send("refusal", ChainsimError(text))
                return
        except Exception as error:
            send("refusal", as_refusal(error))
            return
    send("done")
