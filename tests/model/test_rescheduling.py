import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainsim.model.nervousness import measure_schedules
from chainsim.model.rescheduling import KINDS, list_messages


def messages(old, new):
    """Return the messages between two versions of the same cells."""
    found = list_messages(np.array([[0, *old], [*new, 0]], dtype=float))
    return [
        (KINDS[kind], lag, *([moved_to] if moved_to >= 0 else []))
        for kind, lag, moved_to in zip(found.kind, found.lag, found.moved_to, strict=True)
    ]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ([5, 5], [5, 5 + 1e-12], []),
        ([5, 5], [6, 4], [("increase", 0), ("decrease", 1)]),
        ([0, 5], [6, 0], [("new", 0), ("cancel", 1)]),
        ([0, 5], [5, 0], [("expedite", 1, 0)]),
        ([5, 0, 0], [0, 0, 5], [("defer", 0, 2)]),
        ([5, 0, 0, 5], [0, 0, 5, 0], [("cancel", 0), ("expedite", 3, 2)]),
    ],
)
def test_messages(old, new, expected):
    assert messages(old, new) == expected


CELLS = st.lists(st.sampled_from([0, 0, 10, 20]), min_size=5, max_size=5)


@given(st.lists(CELLS, min_size=2, max_size=8))
def test_applying_the_messages_gives_the_next_schedule(rows):
    schedules = np.array(rows, dtype=float)
    found, revised = list_messages(schedules), schedules[:-1, 1:].copy()
    for row, lag, new, moved_to in zip(
        found.row, found.lag, found.new, found.moved_to, strict=True
    ):
        revised[row - 1, lag] = 0
        revised[row - 1, lag if moved_to < 0 else moved_to] = new
    np.testing.assert_array_equal(revised, schedules[1:, :-1])


def test_nervousness_does_not_see_a_constant_bias():
    call_offs = np.random.default_rng(1).integers(50, 99, 43).astype(float)
    schedules = np.lib.stride_tricks.sliding_window_view(call_offs, 4) + np.array([0, 7, 7, 7])
    measures, errors = measure_schedules(schedules, 0.5, 0)
    assert measures["nervousness"] == 0
    np.testing.assert_array_equal(errors.bias, 7)


def test_a_tolerance_drops_small_rises_and_falls_and_nothing_else():
    schedules = np.array([[0, 100, 100, 100, 0.01, 0], [110, 89, 90, 0, 0.02, 0]])
    assert list_messages(schedules, 0.1).lag.tolist() == [1, 3, 4]
    assert [KINDS[kind] for kind in list_messages(schedules, 5).kind] == ["cancel", "new"]
    strict, tolerant = (measure_schedules(schedules, 0.5, 1, x)[0] for x in (0, 0.1))
    assert (strict.pop("reschedules"), tolerant.pop("reschedules")) == (5, 3)
    np.testing.assert_equal(tolerant, strict)
