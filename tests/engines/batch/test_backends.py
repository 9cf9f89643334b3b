"""Every back end against the plainest reading of a tape, on tapes that no chain would give."""

import importlib.util
import random

import numpy as np
import pytest

from chainsim.engines.batch.backends import BACKENDS, choose
from chainsim.engines.batch.compiled import Bytecode, Compiled
from chainsim.engines.batch.grouped import Grouped
from chainsim.engines.batch.interpreted import Interpreted
from chainsim.engines.batch.layout import lay_out
from chainsim.engines.batch.program import Program
from chainsim.engines.tape.tape import OPERATIONS, Tape

HAS_COMPILER = importlib.util.find_spec("llvmlite") is not None
NAMES = list(BACKENDS) if HAS_COMPILER else ["interpreted", "grouped"]
TAME = ["add", "subtract", "maximum", "minimum", "less", "equal", "not_equal", "multiply"]
PERIODS = 7


def random_tape(seed, steps):
    """States follow anything: each other, in lines, forks and circles, or inputs, or conditions."""
    chance, tape = random.Random(seed), Tape()
    states = [tape.state(float(number + 1)) for number in range(24)]
    values = [*states, tape.input(0), tape.input(1), tape.parameter("p")]
    for _ in range(steps):
        a, b, c = chance.choices(values, k=3)
        name = chance.choice([*TAME, "where", "tanh"])
        operands = {"where": (a, b, c), "tanh": (a,), "multiply": (a, b < c)}.get(name, (a, b))
        result = tape.apply(name, *operands)
        values.append(a if isinstance(result, float) else result)
    for state in states:
        tape.following[state.number] = chance.choice(chance.choice([states, values])).number
    return tape, [state.number for state in states], [v.number for v in chance.sample(values, 9)]


def read_plainly(tape, traced, inputs, parameter):
    states = {n: tape.nodes[first].label + 0 * parameter for n, first in tape.initial.items()}
    trace = []
    for given in inputs:
        values = []
        for number, (operation, operands, label) in enumerate(tape.nodes):
            if operands:
                value = OPERATIONS[operation](*(values[n] for n in operands))
            elif operation == "input":
                value = given[label]
            else:
                value = states.get(number, parameter if label == "p" else label)
            values.append(value + 0.0 * parameter)
        trace.append([values[n] for n in traced])
        states = {n: values[tape.following[n]] for n in states}
    return list(states.values()), trace


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_back_end_does_what_the_tape_says(name):
    for seed, steps in enumerate([0, 3, 30, 30, 100, 100, 900]):
        tape, states, traced = random_tape(seed, steps)
        lanes = 32 if seed % 2 else 8
        generator = np.random.default_rng(seed)
        inputs = generator.integers(-3, 4, (PERIODS, 2, lanes)).astype(float)
        parameter = generator.normal(size=lanes)
        program = Program(tape, states, traced)
        backend = choose(program.code, lanes, PERIODS, name)
        memory = program.opening({"p": parameter}, lanes)
        trace = np.empty((PERIODS, len(traced), lanes))
        offsets = np.arange(2 * lanes).reshape(2, lanes)[program.inputs]
        for part in (slice(0, 2), slice(2, None)):
            backend.advance(memory, inputs[part].ravel(), offsets, trace[part], step=2 * lanes)
        last, expected = read_plainly(tape, traced, inputs, parameter)
        np.testing.assert_array_equal(trace, expected)
        np.testing.assert_array_equal(memory[[program.rows[n] for n in states]], last)


def delay(periods, steps=1):
    tape = Tape()
    line = [tape.state(0.0) for _ in range(periods)]
    entering = tape.input(0)
    for _ in range(steps):
        entering = entering + 1.0
    for state, value in zip(line, [*line[1:], entering], strict=True):
        tape.advance(state, value)
    return Program(tape, [line[0].number]).code


def test_a_pipeline_costs_no_step_however_long():
    assert len(lay_out(delay(500)).steps) == 1


@pytest.mark.parametrize(
    ("steps", "periods", "with_compiler", "without"),
    [
        (10, 10, Interpreted, Interpreted),
        (11, 10**7, Compiled, Interpreted),
        (9_000, 300, Bytecode, Grouped),
    ],
)
def test_the_back_end_suits_the_job(steps, periods, with_compiler, without):
    backend = choose(delay(2, steps), 100, periods)
    assert type(backend) is (with_compiler if HAS_COMPILER else without)
