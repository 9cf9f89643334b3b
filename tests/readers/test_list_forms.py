"""Rows of units, Markdown fences, stock-outs and releases with no item. All are made up."""

from pathlib import Path

import pytest

import chainsim as cs
from chainsim.readers.asking import using
from chainsim.readers.demand import read_in_stock
from chainsim.readers.items import read_items
from chainsim.readers.orders import read_orders


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="file.csv"):
        Path(name).write_text(text, encoding="utf-8")
        return name

    return write


@pytest.mark.parametrize("first", ["", "-", "Unit", "[text]"])
def test_a_row_of_units_is_no_item_and_gives_the_units(write, first):
    listing = read_items(write(f"Item,On hand,Lead time\n{first},pcs,days\nA,5,14\nB,7,3\n"))
    assert listing.codes() == ["A", "B"]
    assert listing.lead_times(7).tolist() == [2, 1]


def test_an_item_without_figures_is_no_row_of_units(write):
    listing = read_items(write("Item,On hand,MOQ\nA,tbd,tbd\nB,7,3\nC,1,1\n"))
    assert listing.codes() == ["A", "B", "C"]


def test_open_orders_may_have_a_row_of_units(write):
    text = "Item,Due date,Open quantity\n,,pcs\nA,2025-02-10,5\nB,2025-02-17,7\n"
    assert read_orders(write(text))["quantity"].tolist() == [5, 7]


@pytest.mark.parametrize(
    "table",
    ["Item,On hand\nA,5\nB,7", "| Item | On hand |\n|---|---|\n| A | 5 |\n| B | 7 |"],
)
def test_markdown_marks_are_no_items(write, table):
    listing = read_items(write(f"```csv\n{table}\n```\n"))
    assert (listing.codes(), listing.amounts("on_hand").tolist()) == (["A", "B"], [5, 7])
    assert listing.table.rows[-1] == table.count("\n") + 2


def test_a_table_of_stock_outs_has_a_reading_of_its_own(write):
    name = write("Week,Item,Open,In stock\n1,A,yes,no\n2,A,yes,yes\n3,A,no,yes\n")
    assert cs.inspect(name).kind == "in_stock"
    for column, expected in (("Open", [1, 1, 0]), ("In stock", [0, 1, 1])):
        cs.inspect(name, value=column).save("own.toml")
        with using("own.toml"):
            assert read_in_stock(name)["demand"].tolist() == expected


@pytest.mark.parametrize(
    ("name", "heading", "marks", "expected", "asks"),
    [
        ("a.csv", "Out of stock", "no no yes", [1, 1, 0], True),
        ("a.csv", "OOS", "1 1 1", [0, 0, 0], True),
        ("stockouts.csv", "Value", "0 0 1", [1, 1, 0], True),
        ("a.csv", "Value", "0 0 1", [0, 0, 1], True),
        ("stockouts.csv", "Value", "1 1 0", [1, 1, 0], False),
        ("stockouts.csv", "In stock", "no no no", [0, 0, 0], False),
    ],
)
def test_a_table_may_mark_its_stock_outs_with_1(write, name, heading, marks, expected, asks):
    rows = (f"2025-0{month},A,{mark}\n" for month, mark in enumerate(marks.split(), 1))
    name = write(f"Month,Item,{heading}\n{''.join(rows)}", name)
    with using(quiet=True) as context:
        assert read_in_stock(name)["demand"].tolist() == expected
    assert bool(context.found[0].questions) == asks
    reading = cs.inspect(name, kind="in_stock")
    reading.save("own.toml")
    with using("own.toml", strict=True):
        assert read_in_stock(name)["demand"].tolist() == expected
    with using(reading.replace(marks_stock_outs=False), strict=True):
        assert read_in_stock(name)["demand"].tolist() == [m in ("1", "yes") for m in marks.split()]


def test_sales_beside_a_column_of_yes_and_no_are_no_stock_outs(write):
    name = write("Week,Item,Sold,Promotion\n1,A,5,no\n2,A,9,yes\n3,A,4,no\n")
    assert cs.inspect(name).kind == "demand"
    with pytest.raises(cs.ChainsimError):
        cs.inspect(name, kind="in_stock", value="Sold")


def test_a_reading_names_the_item_of_loose_releases_but_not_of_a_folder(write, tmp_path):
    names = [write("Due date,Quantity\n2025-04-07,5\n", f"2025-03-0{day}.csv") for day in (1, 8)]
    reading = cs.Reading("schedules", options={"default_item": "Pump"})
    assert set(cs.read_schedules(names)["item"]) == {tmp_path.name}
    assert set(cs.read_schedules(names, reading=reading)["item"]) == {"Pump"}
    assert set(cs.read_schedules(tmp_path, reading=reading)["item"]) == {tmp_path.name}
