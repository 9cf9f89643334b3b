"""Choosing how to run code. Both ways give the same bits, so only time decides."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from threading import Lock
from typing import Literal

from chainsim.engines.batch.compiled import Compiled
from chainsim.engines.batch.interpreted import FEW_LANES, Interpreted
from chainsim.engines.batch.program import Code
from chainsim.errors import ChainsimError

Backend = Interpreted | Compiled
BackendName = Literal["interpreted", "compiled"]

# Rough costs in seconds, of which only the ratios matter.
_STEP_ON_A_FLOAT = 25e-9
_STEP_IN_AN_ARRAY = 0.7e-9
_STARTING_THE_COMPILER = 0.1
_COMPILING_A_STEP = 100e-6

_LOCK = Lock()


@dataclass
class _Account:
    """What is known of one piece of code."""

    can_compile: bool
    interpreted_for: float = 0.0
    compiled: Compiled | None = None


@lru_cache(maxsize=64)
def _account(code: Code) -> _Account:
    try:
        return _Account(find_spec("llvmlite") is not None)
    except ImportError:
        return _Account(can_compile=False)


def can_compile(code: Code) -> bool:
    return _account(code).can_compile


def choose(code: Code, lanes: int, periods: int, asked: BackendName | None = None) -> Backend:
    """Compile once the time spent interpreting this code, this job's too, would have paid for it.

    So a small job never waits for the compiler, and a search made of many small jobs gets it.
    """
    if asked == "interpreted":
        return Interpreted(code)
    with _LOCK:
        account = _account(code)
        step = min(lanes, FEW_LANES) * _STEP_ON_A_FLOAT + lanes * _STEP_IN_AN_ARRAY
        account.interpreted_for += step * code.size * periods
        repaid = account.interpreted_for > _STARTING_THE_COMPILER + _COMPILING_A_STEP * code.size
        if account.compiled is None and account.can_compile and (asked or repaid):
            try:
                account.compiled = Compiled(code)
            except (ChainsimError, OSError, RuntimeError):
                # The extra is too old, or the system allows no code made in memory.
                if asked:
                    raise
                account.can_compile = False
        return account.compiled or Interpreted(code)
