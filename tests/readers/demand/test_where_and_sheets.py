"""Choosing rows, joining sheets, and reading back what was written."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsim as cs
from chainsim.output import write_csv

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.fixture
def plants(columns):
    months = ["2024-01", "2024-02", "2024-03"] * 2
    return columns("Plant,Item,Month,Qty", ["0100"] * 3 + ["0200"] * 3, "A", months, range(1, 7))


@pytest.fixture
def workbook(tmp_path):
    def workbook(sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(book, sheet_name=name, index=False, header=False)
        return tmp_path / "book.xlsx"

    return workbook


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("Plant=0100", [1, 2, 3]),
        ("plant = 200", [4, 5, 6]),
        ("Plant!=0100", [4, 5, 6]),
        ({"Plant": [100, 200]}, [1, 2, 3, 4, 5, 6]),
        (["Plant=100", "Month>=2024-02"], [2, 3]),
        ("Qty>4", [5, 6]),
    ],
)
def test_where_keeps_rows(plants, where, expected):
    assert cs.read_demand(plants, where=where)["demand"].tolist() == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Plant", "COLUMN=VALUE"),
        ("Plnat=100", "Did you mean 'Plant'"),
        ("Plant=300", "no row has '300'.*0100"),
        ("Item>3", "cannot compare"),
        (["Plant=100", "Qty>4"], "no row meets all"),
    ],
)
def test_where_explains_its_faults(plants, where, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.read_demand(plants, where=where)


def test_where_takes_a_rare_remark_for_its_own_row(columns):
    remarks = ["void", "", "", "late", "", ""]
    path = columns("Month,Qty,Status", [f"2024-0{n}" for n in range(1, 7)], range(1, 7), remarks)
    assert cs.read_demand(path, where="Status!=void")["demand"].tolist() == [2, 3, 4, 5, 6]


def test_where_compares_with_whole_periods(columns):
    path = columns("Date,Qty", ["01/02/2024", "09/03/2024", "02/04/2024"], [1, 2, 3])
    options = {"bucket": "month", "day_first": True}
    assert cs.read_demand(path, where="Date<=2024-03", **options)["demand"].tolist() == [1, 2]
    assert cs.read_demand(path, where="Date>2024-03", **options)["demand"].tolist() == [3]


def test_where_in_a_scenario_survives_saving(plants):
    demand = {"kind": "file", "path": str(plants), "where": {"Plant": "0200"}}
    scenario = cs.Scenario.from_dict({"demand": demand, "stage": [{"name": "shop"}]})
    run = cs.simulate(cs.Scenario.from_dict(scenario.to_dict()))
    assert run.history["demand"].tolist() == [4, 5, 6]


def test_adding_up_plants_is_said(plants):
    frame = cs.read_demand(plants, bucket="month")
    assert frame["demand"].tolist() == [5, 7, 9]
    assert "whatever their 'Plant': '0100', '0200'" in " ".join(frame.attrs["reading"])


def test_a_sheet_s_name_gives_its_year(workbook):
    sheets = {
        "Notes": [["Made up"]],
        "Sales 2023": [["Item", *MONTHS], ["B", *range(13, 25)], ["A", *range(33, 45)]],
        "Sales 2022": [["Item", *MONTHS], ["A", *range(21, 33)]],
    }
    frame = cs.read_demand(workbook(sheets)).set_index(["item", "period"])["demand"]
    assert frame["A"].tolist() == list(range(21, 45))
    assert frame["B"].index[[0, -1]].tolist() == ["2023-01", "2023-12"]


def test_yearly_sheets_may_differ_in_their_headings(workbook):
    sheets = {
        "2022": [["Code", *range(1, 13)], ["A", *range(21, 33)]],
        "2023": [["Item no", *MONTHS], ["A", *range(33, 45)]],
    }
    assert cs.read_demand(workbook(sheets))["demand"].tolist() == list(range(21, 45))


def test_sheets_of_any_name_join_if_they_continue(workbook):
    def half(first):
        return [["Month", "Qty"], *([f"2024-{n:02}", n] for n in range(first, first + 6))]

    joined = cs.read_demand(workbook({"Later": half(7), "Earlier": half(1)}))
    assert joined["demand"].tolist() == list(range(1, 13))
    for sheets in ({"North": half(1), "South": half(1)}, {"Actual": half(1), "Forecast": half(7)}):
        with pytest.raises(cs.ChainsimError, match="--sheet"):
            cs.read_demand(workbook(sheets))


def test_sections_are_kept_apart(columns):
    labels = ["Not adjusted", "Cars", "Toys", "Adjusted", "Cars", "Toys"]
    figures = ["", 1, 2, "", 3, 4]
    path = columns("Kind,2024-01,2024-02,2024-03", labels, *[figures] * 3)
    assert cs.read_demand(path)["item"].nunique() == 4
    assert cs.read_demand(path, where="section=Adjusted")["demand"].tolist() == [3, 3, 3, 4, 4, 4]


@pytest.mark.slow
@given(st.lists(st.text("'=+-@a1", min_size=1, max_size=4), min_size=1, unique=True))
def test_our_own_files_read_back(tmp_path_factory, names):
    rows = [(f"{name}x", f"2024-0{n}", n + 0.5) for name in names for n in (1, 2, 3)]
    path = tmp_path_factory.getbasetemp() / "ours.csv"
    write_csv(pd.DataFrame(rows, columns=["item", "period", "demand"]), path)
    assert list(cs.read_demand(path).itertuples(index=False, name=None)) == rows


@pytest.mark.slow
def test_names_outside_the_locale(faults, tmp_path):
    plain = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    code = (
        "import sys; from chainsim.output import write_folder; from chainsim.cli.app import main\n"
        "for _ in 'ab': write_folder(sys.argv[1], {'items/K\\xe4se.toml': b''}, {})\n"
        "sys.exit(main(['inspect', sys.argv[2], '--where', sys.argv[3]]))"
    )
    arguments = [tmp_path, faults / "umlaut-item.csv", "item=Käse"]
    done = subprocess.run([sys.executable, "-c", code, *arguments], env=plain, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert [path.name for path in (tmp_path / "items").iterdir()] == ["Käse.toml"]
