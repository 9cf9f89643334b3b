"""A tape, cut down to what its outputs need and split into what is done once and each period."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from chainsim.engines.tape.recording import Input
from chainsim.engines.tape.tape import OPERATIONS, Node, Tape
from chainsim.model.quantity import Array

COMPARISONS = ("less", "less_equal", "equal", "not_equal")
CONDITIONS = (*COMPARISONS, "and", "or", "xor", "truth")
"""The steps whose value is true or false. "truth" and "number" convert from and to floats."""
_LOGIC = {"multiply": "and", "maximum": "or", "not_equal": "xor"}

Step = tuple[str, tuple[int, ...]]


class Code(NamedTuple):
    """One period. Values are numbered: states, fixed values, inputs, then one for each step.

    It holds no constant, so scenarios that differ only in their numbers have equal code. A back
    end runs it on a memory with a row for each state and fixed value, and a column a lane.
    """

    states: int
    fixed: int
    inputs: int
    steps: tuple[Step, ...]
    following: tuple[int, ...]
    """For each state, its value in the next period."""
    traced: tuple[int, ...]
    """The values that are handed back for every period."""

    @property
    def leaves(self) -> int:
        return self.states + self.fixed + self.inputs

    @property
    def size(self) -> int:
        """Roughly how many operations a period takes."""
        return len(self.steps) + self.states + self.inputs + len(self.traced) + 1


class Program:
    def __init__(
        self,
        tape: Tape,
        kept: Iterable[int],
        traced: Sequence[int] = (),
        adjusted: Collection[int] = (),
        measures_from: int = 0,
    ) -> None:
        """Keep the `kept` states, and the `traced` values of every period.

        `adjusted` are parameters that start at zero and are changed between periods. Nodes from
        `measures_from` on are moved up to their operands, so that few values are alive at once.
        """
        self._tape = tape
        nodes = tape.nodes
        place: dict[int, int] = {}
        for number in tape.needed([*kept, *traced]):
            operation, operands, _ = nodes[number]
            if operation in ("state", "input") or number in adjusted:
                place[number] = number if number < measures_from else 0
            elif varying := [place[operand] for operand in operands if operand in place]:
                place[number] = number if number < measures_from else max(varying)
        states = [n for n in place if nodes[n].operation == "state"]
        inputs = [n for n in place if nodes[n].operation == "input"]
        steps = sorted((n for n in place if nodes[n].operands), key=place.__getitem__)
        following = [tape.following[n] for n in states]
        read = [*(operand for n in steps for operand in nodes[n].operands), *following, *traced]
        fixed = [n for n in dict.fromkeys(read) if n not in place or n in adjusted]

        self.inputs: list[Input] = [nodes[n].label for n in inputs]
        self.rows = {number: row for row, number in enumerate([*states, *fixed])}
        """Where in the memory a state or a fixed value is."""
        self._opening = [*(tape.initial[n] for n in states), *fixed]
        writer = _Writer(nodes, [*states, *fixed, *inputs])
        for number in steps:
            writer.write(number)
        results = [tuple(map(writer.number, numbers)) for numbers in (following, traced)]
        self.code = Code(len(states), len(fixed), len(inputs), tuple(writer.steps), *results)

    def opening(self, parameters: Mapping[Hashable, Array], lanes: int) -> Array:
        """Return the memory before the first period."""
        return evaluate(self._tape, self._opening, parameters, lanes)


def evaluate(
    tape: Tape, numbers: Sequence[int], parameters: Mapping[Hashable, Array], lanes: int
) -> Array:
    """Return a row for each of these nodes, which depend on parameters alone."""
    values: dict[int, Any] = {}
    for number in tape.needed(numbers):
        operation, operands, label = tape.nodes[number]
        if operation == "constant":
            values[number] = label
        elif operation == "parameter":
            values[number] = parameters.get(label, 0.0)
        else:
            result = OPERATIONS[operation](*(values[operand] for operand in operands))
            values[number] = np.asarray(result, dtype=np.float64)
    rows = np.empty((len(numbers), lanes))
    for row, number in enumerate(numbers):
        rows[row] = values[number]
    return rows


class _Writer:
    """Writes nodes as steps. On a tape a condition is 1.0 or 0.0; here it has a type of its own."""

    def __init__(self, nodes: Sequence[Node], leaves: Sequence[int]) -> None:
        self.steps: list[Step] = []
        self._nodes = nodes
        self._leaves = len(leaves)
        self._numbers = {node: value for value, node in enumerate(leaves)}
        self._conditions: dict[int, int] = {}
        self._born_conditions: set[int] = set()

    def write(self, node: int) -> None:
        operation, operands, _ = self._nodes[node]
        if operation == "power" and self._nodes[operands[1]] == Node("constant", label=2.0):
            operation, operands = "multiply", (operands[0], operands[0])
        if operation in _LOGIC and self._born_conditions.issuperset(operands):
            operation, values = _LOGIC[operation], [self._condition(n) for n in operands]
        elif operation == "where":
            values = [self._condition(operands[0]), *map(self.number, operands[1:])]
        else:
            values = [self.number(n) for n in operands]
        if operation in CONDITIONS:
            self._born_conditions.add(node)
            self._conditions[node] = self._step(operation, *values)
        else:
            self._numbers[node] = self._step(operation, *values)

    def number(self, node: int) -> int:
        if node not in self._numbers:
            self._numbers[node] = self._step("number", self._conditions[node])
        return self._numbers[node]

    def _condition(self, node: int) -> int:
        if node not in self._conditions:
            self._conditions[node] = self._step("truth", self._numbers[node])
        return self._conditions[node]

    def _step(self, operation: str, *values: int) -> int:
        self.steps.append((operation, values))
        return self._leaves + len(self.steps) - 1
