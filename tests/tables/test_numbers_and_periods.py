"""Columns of numbers and of periods, as every reader meets them."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainsim.errors import ChainsimError
from chainsim.tables.cells import StoredNumber
from chainsim.tables.numbers import parse_numbers
from chainsim.tables.periods import parse_periods


def where(at):
    return f"cell {at}"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234", ""], [1234.5, 1234, np.nan]),
        (["1.234,5", "1.234", "NA"], [1234.5, 1234, np.nan]),
        (["1 234,5", "1\u202f234"], [1234.5, 1234]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["$12", "12 €", "(12)", "12-", "−12", "1e3"], [12, 12, -12, -12, -12, 1000]),
        (["987", "1.012", "1.104"], [987, 1012, 1104]),
        (["0.250", "1.125"], [0.25, 1.125]),
        ([StoredNumber("1.234"), "2,5"], [1.234, 2.5]),
    ],
)
def test_numbers_of_any_country(cells, expected):
    np.testing.assert_array_equal(parse_numbers(cells, where), expected)


@pytest.mark.parametrize("odd", ["inf", "1e400", "1_000", "12%", "1,23,4", "--1", "(1", "2,5"])
def test_what_is_no_number_is_named(odd):
    with pytest.raises(ChainsimError, match="cell 1"):
        parse_numbers(["1.5", odd], where)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("2024-01-31T23:30:00-05:00", "2024-01-31"),
        ("Wednesday, January 31st, 2024", "2024-01-31"),
        ("31-JAN-24", "2024-01-31"),
        ("2024年1月31日", "2024-01-31"),
        ("45322", "2024-01-31"),
        ("2025-W01-1", "2024-12-30"),
        ("KW 05/2024", "2024-W05"),
        ("März 2024", "2024-03"),
        ("févr. 2024", "2024-02"),
        ("3Q24", "2024-Q3"),
    ],
)
def test_periods_of_any_country(text, label):
    assert parse_periods([text], where).labels() == [label]


def test_dates_that_contradict_each_other_are_named():
    with pytest.raises(ChainsimError, match=r"cell 2.*'01/15/2024'.*day first"):
        parse_periods(["13/01/2024", "14/01/2024", "01/15/2024"], where)


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)))
def test_weeks_agree_with_the_standard_calendar(day):
    days = [day, day + datetime.timedelta(7)]
    weeks = parse_periods([str(each) for each in days], where).to("week")
    assert weeks.labels() == [each.strftime("%G-W%V") for each in days]
    assert np.diff(parse_periods(weeks.labels(), where).numbers) == 1
