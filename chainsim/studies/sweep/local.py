"""Running pieces on this machine's cores.

The calling thread works through the pieces, and helpers join in: threads where the work is
compiled, and otherwise processes. A helper that fails hands its piece back, so the caller ends up
running it, and an error in a user's rule comes with its own traceback.

The processes are fresh interpreters that import only `worker`. Those of `multiprocessing` would
run the user's script again, and hang or multiply where it has no `__main__` guard.
"""

import pickle
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread

from chainsim.errors import ChainsimError, ChainsimWarning
from chainsim.studies.sweep.pickling import pack_rules
from chainsim.studies.sweep.pieces import Finished, Piece, run_piece
from chainsim.version import __version__

_PATIENCE = 0.3
"""Seconds of work before processes are started, so that a small job starts none."""

# Ctrl-C goes to the whole terminal, and it is for the parent to act on.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:];"
    "from chainsim.studies.sweep.worker import serve; serve()"
)


class _Process:
    def __init__(self, rules: bytes) -> None:
        self._rules = rules
        self._is_ready = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def wait_until_ready(self) -> None:
        if not self._is_ready:
            self._is_ready = bool(self._receive())

    def run(self, piece: Piece) -> Finished:
        assert self._process.stdin is not None
        self._process.stdin.write(pickle.dumps((piece, self._rules, __version__)))
        self._process.stdin.flush()
        finished = self._receive()
        assert isinstance(finished, Finished)
        return finished

    def end(self) -> None:
        self._process.kill()
        # Closing the pipes can fail where a piece was half written.
        with suppress(OSError), self._process:
            pass

    def _receive(self) -> object:
        assert self._process.stdout is not None
        return pickle.load(self._process.stdout)


class LocalWorkers:
    def __init__(self, count: int, rules: Iterable[type]) -> None:
        self._count, self._rules = count, list(rules)
        self._processes: dict[int, _Process] = {}
        self._lock = Lock()

    def close(self) -> None:
        with self._lock:
            while self._processes:
                self._processes.popitem()[1].end()

    def run(
        self, pieces: Sequence[Piece], *, frees_the_lock: bool
    ) -> Iterator[tuple[Piece, Finished]]:
        waiting, over = deque(pieces), Event()
        results: SimpleQueue[tuple[Piece, Finished]] = SimpleQueue()

        def assist(number: int) -> None:
            piece = None
            try:
                work = run_piece if frees_the_lock else self._process(number, waiting, over)
                while work and not over.is_set():
                    piece = waiting.popleft()
                    results.put((piece, work(piece)))
                    piece = None
            except Exception:
                if piece is not None:
                    waiting.append(piece)

        helpers = min(self._count, len(pieces)) - 1
        if helpers and (frees_the_lock or self._packed_rules is not None):
            for number in range(helpers):
                Thread(target=assist, args=(number,), daemon=True).start()
        try:
            for _ in pieces:
                yield _next_result(waiting, results)
        finally:
            over.set()
            # One that is still starting has a reader, which the next round must not share.
            with self._lock:
                for number in [n for n, each in self._processes.items() if not each._is_ready]:
                    self._processes.pop(number).end()

    @cached_property
    def _packed_rules(self) -> bytes | None:
        try:
            return pack_rules(self._rules)
        except ChainsimError as error:
            warnings.warn(f"{error} The sweep runs on one core.", ChainsimWarning, stacklevel=2)
            return None

    def _process(
        self, number: int, waiting: deque[Piece], over: Event
    ) -> Callable[[Piece], Finished] | None:
        if number not in self._processes:
            over.wait(_PATIENCE)
        with self._lock:
            if over.is_set() or not waiting or self._packed_rules is None:
                return None
            if number not in self._processes:
                self._processes[number] = _Process(self._packed_rules)
            process = self._processes[number]
        process.wait_until_ready()
        return process.run


def _next_result(
    waiting: deque[Piece], results: SimpleQueue[tuple[Piece, Finished]]
) -> tuple[Piece, Finished]:
    """Return a helper's result if there is one, or else make one, or else wait for either."""
    while True:
        with suppress(Empty):
            return results.get(block=not waiting, timeout=0.05)
        try:
            piece = waiting.popleft()
        except IndexError:
            continue
        return piece, run_piece(piece)
