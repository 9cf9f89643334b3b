"""Made-up exports that read without a fault as something that they are not."""

import datetime

import numpy as np
import pandas as pd
import pytest

import chainsim as cs
from chainsim.errors import ChainsimWarning

MONTHS = list(pd.period_range("2021-01", periods=24, freq="M").astype(str))
A, B, C = np.random.default_rng(0).integers(50, 150, (3, 24))
MONDAYS = [datetime.date(2024, 12, 9) + datetime.timedelta(weeks=n) for n in range(8)]


@pytest.fixture
def write(tmp_path):
    def write(rows, name="table.csv", encoding="utf-8"):
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def checks(frame):
    return [note for note in frame.attrs["reading"] if note.startswith("Check: ")]


def by_item(frame):
    return frame.groupby("item")["demand"].agg(list).to_dict()


@pytest.mark.parametrize("letter", "MDWQYHN")
@pytest.mark.parametrize("corner", ["V1", "id"])
def test_rows_under_default_names_are_items(write, letter, corner):
    heading = [corner, "V2", "V3", "V4", "V5"]
    path = write([heading, [f"{letter}1", 5, 7, 6, 9], [f"{letter}2", 1, 0, 2, ""]])
    assert by_item(cs.read_demand(path)) == {f"{letter}1": [5, 7, 6, 9], f"{letter}2": [1, 0, 2]}


def test_periods_under_default_names_still_run_down(write):
    def table(corner, *labels):
        return write([[corner, "V2", "V3", "V4"], [labels[0], 5, 7, 6], [labels[1], 1, 0, 2]])

    down = {"V2": [5, 1], "V3": [7, 0], "V4": [6, 2]}
    assert by_item(cs.read_demand(table("V1", "W1", "W2"), date=1)) == down
    assert by_item(cs.read_demand(table("week", "W1", "W2"))) == down
    assert by_item(cs.read_demand(table("V1", "Jan", "Feb"))) == down
    assert by_item(cs.read_demand(table("V1", *MONTHS[:2]))) == down


@pytest.mark.parametrize(
    ("labels", "expected"),
    [("M-3 M-2 M-1", [5, 7, 6]), ("M0 M-1 M-2", [6, 7, 5]), ("W-1 W-2 W-3", [5, 7, 6])],
)
def test_periods_may_count_back(write, labels, expected):
    frame = cs.read_demand(write([["item", *labels.split()], ["A", 5, 7, 6]]))
    assert by_item(frame) == {"A": expected}


def test_a_period_may_have_three_digits(write):
    frame = cs.read_demand(write([["period", "qty"], ["012.2023", 5], ["001.2024", 7]]))
    assert list(frame["period"]) == ["2023-12", "2024-01"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "螺栓 螺母 垫圈"),
        ("gbk", "螺母"),
        ("gbk", "产品A 产品B"),
        ("cp932", "ボルト ナット"),
        ("cp932", "部品"),
        ("cp932", "東京 大阪"),
        ("cp949", "볼트 너트 와셔"),
        ("cp949", "볼트"),
        ("gbk", "北京 电机 钢板"),
        ("cp950", "螺絲 墊圈 軸承"),
        ("cp1251", "Болт Гайка"),
    ],
)
def test_a_few_names_in_another_script_are_read_and_shown(write, encoding, names):
    rows = [[name, month, 5] for name in names.split() for month in MONTHS[:3]]
    frame = cs.read_demand(write([["item", "month", "qty"], *rows], encoding=encoding))
    assert list(frame["item"].unique()) == names.split()
    assert "--encoding" in checks(frame)[0]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Ärmel"), ("cp1252", "Größe"), ("cp1250", "Mała łódka"), ("cp1250", "Złącze")],
)
def test_accents_are_not_taken_for_another_script(write, encoding, name):
    frame = cs.read_demand(write([["item", *MONTHS], [name, *A]], encoding=encoding))
    assert list(by_item(frame)) == [name] and not checks(frame)


def long(heading, *kinds):
    rows = [["A", month, kind, 5] for month in MONTHS for kind in kinds]
    return [["item", "month", heading, "qty"], *rows]


WIDE = ["item", *MONTHS]
DOUBTFUL = {
    "change their sign": ([WIDE, ["A", *-A]], {}),
    "after 2022-08": ([WIDE, ["A", *A[:20], 0, 0, 0, 0]], {}),
    "of 'Nuts' are the sums": ([WIDE, ["C", *C], ["Nuts", *A + B], ["A", *A], ["B", *B]], {}),
    "use audit": ([WIDE, [MONTHS[0], *A], [MONTHS[1], *B], [MONTHS[2], *C]], {}),
    "running total": ([["month", "YTD qty"], *zip(MONTHS, A.cumsum(), strict=True)], {}),
    "'Actual', 'Budget' is read as an item": (long("Type", "Actual", "Budget"), {}),
    "'Status': 'Open', 'Cancelled'": (long("Status", "Open", "Cancelled"), {"bucket": "month"}),
    "'UoM': 'EA', 'BOX'": (long("UoM", "EA", "BOX"), {"bucket": "month"}),
    "put the oldest first": ([["item", "M-1", "M-2", "M-3"], ["A", 5, 7, 6]], {}),
}


@pytest.mark.parametrize("words", DOUBTFUL)
def test_a_doubtful_reading_is_pointed_out(write, words):
    rows, options = DOUBTFUL[words]
    (check,) = checks(cs.read_demand(write(rows), **options))
    assert words in check


def test_ordinary_files_raise_no_doubt(write):
    sparse = [WIDE, ["A", *(A * (A > 120))[:20], 0, 0, 0, 0]]
    for path in ("sample:sales.csv", "sample:weekly.csv", write(sparse)):
        assert not checks(cs.read_demand(path))
    assert not checks(cs.read_demand("sample:orders.csv", bucket="week"))


def test_a_backtest_repeats_the_doubt_and_does_not_test_issues_from_stock(write):
    trial = cs.backtest(write([WIDE, ["A", *A[:20], 0, 0, 0, 0], ["B", *-B[:20], 0, 0, 0, 0]]))
    assert "has any demand after" in repr(trial)
    assert trial.summary.loc["B", "flags"] == "all negative"
    assert set(trial.results["item"]) == {"A"}


def test_months_that_a_spreadsheet_made_days_are_named(write):
    path = write([["date", "qty"], *([f"2026-{m[5:]}-{m[2:4]}", 5] for m in MONTHS)])
    with pytest.raises(cs.ChainsimError, match="as 2021-01"):
        cs.read_demand(path)
    assert "Jan-21" in checks(cs.read_demand(path, bucket="month"))[0]


def test_a_file_given_to_the_wrong_reader_is_sent_to_the_other(write):
    with pytest.raises(cs.ChainsimError, match="use audit"):
        cs.read_demand(write([["UNH+1+DELFOR:D:96A:UN'UNT+2+1'"]]))
    with pytest.raises(cs.ChainsimError, match="for backtest"):
        cs.read_schedules(write([["item", "Lot", *MONTHS], ["A", 100, *A], ["B", 50, *B]]))
    days = pd.date_range("2024-01-01", periods=45).date
    log = [["order date", "due date", "qty"], *zip(days[:40], days[5:], [9] * 40, strict=True)]
    with pytest.warns(ChainsimWarning, match="order log"):
        cs.read_schedules(write(log))


@pytest.mark.parametrize("name", ["{:%d.%m.%Y}", "Forecast wk{:%V}"])
@pytest.mark.parametrize("balance", [("Backlog", 45_000), ("Pack", 20)])
def test_a_folder_of_forecasts_is_dated_by_its_names(write, tmp_path, name, balance):
    for at, day in enumerate(MONDAYS[:5]):
        rows = [["Part", balance[0], *MONDAYS[at : at + 3]], ["A", balance[1], 5, 7, 6]]
        write(rows, f"{name.format(day)}.csv")
    frame = cs.read_schedules(tmp_path)
    assert list(frame["issued"].dt.date.unique()) == MONDAYS[:5]
    assert len(frame.attrs["reading"]) <= 5


def test_running_totals_are_not_a_schedule(write):
    path = write([["issued", "due", "Cum qty"], [1, 1, 5], [1, 2, 12], [2, 2, 13]])
    with pytest.raises(cs.ChainsimError, match="running total"):
        cs.read_schedules(path)
    assert len(cs.read_schedules(path, value="Cum qty")) == 3


def test_zeros_that_pad_a_waterfall_are_doubted(write):
    rows = [[day, *[0] * at, 5, 7, 6, *[0] * (5 - at)] for at, day in enumerate(MONDAYS[:5])]
    with pytest.warns(ChainsimWarning, match="zeros may stand for blanks"):
        cs.read_schedules(write([["issued", *MONDAYS], *rows]))
