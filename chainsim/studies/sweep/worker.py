"""What a local worker process runs: pieces in on standard input, and results out."""

import os
import pickle
import sys
from contextlib import suppress

from chainsim.studies.sweep.pickling import run_shipped


def serve() -> None:
    """Serve until the parent goes, or a piece fails. The parent then runs that piece itself."""
    results = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # Whatever a user's rule prints must stay out of the results.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    answer: object = "ready"
    with suppress(Exception):
        while True:
            pickle.dump(answer, results)
            results.flush()
            answer = run_shipped(*pickle.load(sys.stdin.buffer))
            sys.stdout.flush()
    os._exit(0)
