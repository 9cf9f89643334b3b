"""One period as a table of steps: what every back end runs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainsim.engines.tape.tape import OPERATIONS

Numbers = NDArray[np.int32]

CONDITIONS = {"less", "less_equal", "equal", "not_equal", "and", "or", "xor", "truth"}
"""The steps whose value is true or false. "truth" and "number" convert from and to floats."""
STEPS = sorted({*OPERATIONS, *CONDITIONS, "number"})
"""The operations of steps, which are known by their place here."""
OPERAND_COUNTS = {
    **{name: getattr(function, "nin", 3) for name, function in OPERATIONS.items()},
    **{"and": 2, "or": 2, "xor": 2, "truth": 1, "number": 1},
}


class Code(NamedTuple):
    """Values are numbered: states, fixed values, inputs, then one for each step.

    It holds no constant, so scenarios that differ only in their numbers have equal code. A back
    end runs it on a memory with a row for each state and fixed value, and a column a lane.
    """

    states: int
    fixed: int
    inputs: int
    packed_steps: bytes
    following: tuple[int, ...]
    """For each state, its value in the next period."""
    traced: tuple[int, ...]
    """The values that are handed back for every period."""

    @property
    def steps(self) -> Numbers:
        """A row a step: its operation and three operands. The first stands in for any lacking."""
        return np.frombuffer(self.packed_steps, dtype=np.int32).reshape(-1, 4)

    @property
    def leaves(self) -> int:
        return self.states + self.fixed + self.inputs

    @property
    def size(self) -> int:
        """Roughly how many operations a period takes."""
        return len(self.steps) + self.states + self.inputs + len(self.traced) + 1

    @property
    def operations(self) -> set[str]:
        return {STEPS[number] for number in np.flatnonzero(np.bincount(self.steps[:, 0]))}
