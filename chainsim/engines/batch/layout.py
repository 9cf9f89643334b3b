"""Giving each value of a period a slot in a workspace, so that nothing is copied between periods.

Slots below zero stand still. They hold the inputs, the fixed values, passing results, and the
states that can be overwritten where they lie. Slots from zero on slide: after t periods, slot s is
at s + t. So a pipeline in consecutive slots moves along by itself, whatever its length, and only
what enters it is written, to the slot after its last.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chainsim.engines.batch.code import STEPS, Code, Numbers


class Layout(NamedTuple):
    steps: Numbers
    """A row a step: its operation, the slots of three operands, and the slot of its result."""
    last_reads: Numbers
    """For each step, the last that reads its result; past the end if it outlasts the period."""
    remembered: Numbers
    """The slots of the states and the fixed values. Input i has slot −1 − i."""
    traced: Numbers
    still: int
    sliding: int
    """How many slots there are of each kind."""


def lay_out(code: Code) -> Layout:
    pipelines = list(_pipelines(code))
    steps, entering = _with_own_steps(code, [code.following[line[-1]] for line in pipelines])
    last_reads = np.full(code.leaves + len(steps), -1, dtype=np.int32)
    np.maximum.at(last_reads, steps[:, 1:].ravel(), np.arange(len(steps), dtype=np.int32).repeat(3))
    last_reads[[*code.traced, *entering]] = len(steps)

    slots = [0] * len(last_reads)
    still, sliding = code.inputs + code.fixed, 0
    slots[code.states : code.leaves] = (
        *range(-still, -code.inputs),
        *range(-1, -1 - code.inputs, -1),
    )
    for line, value in zip(pipelines, entering, strict=True):
        if len(line) == 1 and last_reads[line[0]] <= value - code.leaves:
            still += 1
            slots[line[0]] = slots[value] = -still
        else:
            for place, held in enumerate((*line, value), sliding):
                slots[held] = place
            sliding += len(line) + 1
    still = _share_slots(slots, still, last_reads, code.leaves, entering)

    placed = np.array(slots, dtype=np.int32)
    rows = np.column_stack([steps[:, 0], placed[steps[:, 1:]], placed[code.leaves :]])
    remembered = placed[: code.states + code.fixed].copy()
    traced = placed[list(code.traced)]
    return Layout(rows, last_reads[code.leaves :], remembered, traced, still, sliding)


def _pipelines(code: Code) -> Iterator[list[int]]:
    """Yield every state once, in lines in which each takes its next value from the one after it."""
    taken = set(code.following)
    free = [True] * code.states
    # Lines are followed from their front. What is left then is a circle, which is cut anywhere.
    for state in sorted(range(code.states), key=taken.__contains__):
        line = []
        while state < code.states and free[state]:
            free[state] = False
            line.append(state)
            state = code.following[state]
        if line:
            yield line


def _with_own_steps(code: Code, values: list[int]) -> tuple[Numbers, list[int]]:
    """Return the steps and these values, with a copy of each that is a leaf or stands twice."""
    copies: list[int] = []
    own: dict[int, None] = {}
    first_copy = code.leaves + len(code.steps)
    for value in values:
        if value < code.leaves or value in own:
            copies.append(value)
            value = first_copy + len(copies) - 1
        own[value] = None
    added = np.array([(STEPS.index("positive"), *[value] * 3) for value in copies], dtype=np.int32)
    return np.concatenate([code.steps, added.reshape(-1, 4)]), list(own)


def _share_slots(
    slots: list[int], still: int, last_reads: Numbers, leaves: int, placed: list[int]
) -> int:
    """Give each passing result the slot that was freed last, which is still in the cache."""
    passing = np.setdiff1d(np.arange(leaves, len(slots)), placed, assume_unique=True)
    by_death = passing[np.argsort(last_reads[passing], kind="stable")]
    dead_by_then = np.searchsorted(last_reads[by_death], passing - leaves, side="right")
    dying, gone = by_death.tolist(), 0
    free: list[int] = []
    for value, dead in zip(passing.tolist(), dead_by_then.tolist(), strict=True):
        while gone < dead:
            free.append(slots[dying[gone]])
            gone += 1
        if not free:
            still += 1
            free.append(-still)
        slots[value] = free.pop()
    return still
