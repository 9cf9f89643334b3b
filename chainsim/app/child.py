"""A process for work on the user's files, so that no crash or runaway there can hurt the page."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from chainsim.errors import ChainsimError

_ENDED = "The work ended without an answer, perhaps for want of memory. Try a smaller file."


class Child:
    """Runs `work(pipe, *arguments)` in a folder. It ends with the app, however that ends."""

    def __init__(self, folder: Path, work: Callable[..., None], *arguments: Any) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_start, args=(folder, work, theirs, *arguments))
        self._process.start()
        self._killing = threading.Lock()
        self._is_killed = False
        theirs.close()

    @property
    def is_alive(self) -> bool:
        return not self._is_killed and self._process.is_alive()

    def send(self, message: Any) -> None:
        with suppress(OSError):  # It has ended, as `receive` will say.
            self._pipe.send(message)

    def receive(self, seconds: float | None = None) -> Any:
        try:
            if not self._pipe.poll(seconds):
                self.kill()
                raise ChainsimError(f"It took over {seconds:g} seconds. Try a smaller file.")
            return self._pipe.recv()
        except (EOFError, OSError):
            self.kill()
            raise ChainsimError(_ENDED) from None

    def kill(self) -> None:
        """End it with its workers. On Windows, those end as they find their parent gone."""
        with self._killing:
            if not self._is_killed:
                self._is_killed = True
                self._process.kill()
                if sys.platform != "win32" and self._process.pid:
                    with suppress(OSError):
                        os.killpg(self._process.pid, signal.SIGKILL)
                self._process.join()


def as_refusal(error: Exception) -> ChainsimError:
    """Return what the page is to say. A fault of chainsim's own is also shown in the terminal."""
    if isinstance(error, ChainsimError):
        return error
    traceback.print_exception(error, file=sys.__stderr__)
    return ChainsimError(f"chainsim failed, with {error!r:.200}. The terminal has the details.")


def _start(folder: Path, work: Callable[..., None], *arguments: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the app to act on.
    if sys.platform != "win32":
        os.setsid()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.chdir(folder)
    with suppress(EOFError, ConnectionError):
        work(*arguments)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
        os._exit(1)
