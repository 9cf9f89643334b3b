"""Item lists as planners keep them."""

import numpy as np
import pandas as pd
import pytest

import chainsim as cs
from chainsim.readers.items import DAYS, ROLES, read_items
from chainsim.tables.roles import Role


@pytest.fixture
def listed(tmp_path):
    def read(text, **options):
        file = tmp_path / "items.csv"
        file.write_text(text, encoding="utf-8")
        return read_items(file, **options)

    return read


@pytest.mark.parametrize(
    "headings",
    [
        {name: name for name in ROLES},
        {
            **{
                "SKU": "item",
                "Description": "",
                "Lead Time (days)": "lead_time",
                "MOQ": "min_order",
            },
            **{
                "Service level %": "availability",
                "Pack size": "order_multiple",
                "Min": "reorder_point",
            },
            **{
                "Qty on hand": "on_hand",
                "Qty on order": "on_order",
                "Max": "level",
                "Safety stock": "",
            },
        },
        {
            **{"Part No.": "item", "LT wks": "lead_time", "Min order qty": "min_order"},
            **{"Target fill rate": "fill_rate", "Stock": "on_hand", "Stock value": ""},
            **{"Reorder level": "reorder_point", "Reorder qty": "order_quantity"},
            **{"Open POs": "on_order", "Order-up-to level": "level", "Holding cost": "holding"},
        },
        {
            **{"Artikelnr": "item", "Lieferzeit (Tage)": "lead_time", "Bestand": "on_hand"},
            **{"Mindestbestellmenge": "min_order", "Meldebestand": "reorder_point"},
            **{"Höchstbestand": "level", "Bestellmenge": "order_quantity"},
        },
    ],
)
def test_headings_in_planners_words(listed, headings):
    row = ",".join(map(str, range(len(headings))))
    assert dict(listed(f"{','.join(headings)}\n{row}\n").table.described()) == headings


@pytest.mark.parametrize(
    ("heading", "cells", "period", "expected"),
    [
        ("lead_time", ["2", "0", "1.5", "3 periods"], None, [2, 0, 2, 3]),
        ("Lead time (days)", ["14", "15", "1", "3 weeks"], "week", [2, 3, 1, 3]),
        ("LeadTimeWeeks", ["4", "5", "13", "31d"], "month", [1, 2, 3, 1]),
        ("Lead time", ["10 working days", "2 wks", "1 month", "3"], "day", [14, 14, 31, 3]),
    ],
)
def test_lead_times_become_whole_periods(listed, heading, cells, period, expected):
    items = listed(
        f"item,{heading},stock\n" + "".join(f"a{n},{c},5\n" for n, c in enumerate(cells))
    )
    assert items.lead_times(DAYS.get(period)).tolist() == expected and not items.faults


def test_days_need_dated_demand(listed):
    with pytest.raises(cs.ChainsimError, match="no dates to tell how long a period is"):
        listed("item,Lead time days\na,14\n").lead_times(None)


def test_shares_rates_and_decimal_commas(listed):
    items = listed(
        "Stock list\n\nItem;Service level;Holding cost per year;On order\n"
        "a;95%;52,18;1,5\nb;0,9;;2 | 3\nc;97,5;0;\nTotal;;;\n"
    )
    assert items.shares("availability").tolist() == [0.95, 0.9, 0.975]
    assert items.rates("holding", 7) == pytest.approx([1, np.nan, 0], abs=1e-3, nan_ok=True)
    assert items.sequences("on_order") == [[1.5], [2, 3], []]


def test_open_orders_as_lists_in_cells_or_in_numbered_columns(listed):
    cells = listed('item,on_order\na,"[0, 3]"\nb,"5,20"\nc,"1,200"\nd,4 0 6\n')
    assert cells.sequences("on_order") == [[0, 3], [5, 20], [1200], [4, 0, 6]]
    numbered = listed("item,In transit W+2,In transit W+1\na,3,\nb,1,2\n")
    assert numbered.sequences("on_order") == [[0, 3], [2, 1]]
    frame = pd.DataFrame({"on_order": [np.array([0, 1.125]), (3,), 4, None, []]}, list("abcde"))
    assert read_items(frame).sequences("on_order") == [[0, 1.125], [3], [4], [], []]


def test_a_bad_cell_is_its_own_rows_fault(listed):
    items = listed("item,lead time,availability,MOQ\na,TBC,1,\nb,2,100%,\nc,2,,-5\nd,2,,12 pcs\n")
    items.lead_times(7), items.shares("availability")
    assert items.amounts("min_order")[3] == 12 and list(items.faults) == [0, 1, 2]
    with pytest.raises(cs.ChainsimError, match=r"row 2, column 'lead time': found 'TBC'\. Give"):
        items.check()


def test_names_match_loosely_only_where_that_is_beyond_doubt(listed):
    items = listed("item,stock\n7,1\nbolt,2\nnut,3\nnut,4\nab,5\ngone,6\n")
    rows, strangers = items.rows_for(["007", "BOLT", "nut", "AB", "Ab", "new"])
    assert rows.tolist() == [0, 1, 2, -1, -1, -1] and strangers == ["ab", "gone"]
    assert "rows 4 and 5 are both of 'nut'" in items.faults[2]


def test_items_may_be_named_by_two_columns_or_under_any_heading(listed):
    items = listed("Store,Product,Stock\n1,9,5\n2,9,6\n")
    assert items.rows_for(["2 / 9", "1 / 9"])[0].tolist() == [1, 0]
    assert listed("Store,Stock\n1,2\n2,1\n").rows_for([2, 1])[0].tolist() == [1, 0]


def test_a_caller_adds_columns_of_its_own(listed):
    roles = [ROLES["item"], Role("unit", "unit, uom")]
    assert listed("Material,UOM,Stock\nNA,kg,3\n", roles=roles).texts("unit") == ["kg"]


def test_a_lead_time_may_be_in_hours_and_stand_beside_its_variance(listed):
    items = listed("item,Mean lead time (hours),Lead time variance\na,48,9\n")
    assert items.lead_times(DAYS["day"]).tolist() == [2]


@pytest.mark.parametrize(("heading", "free"), [("On hand", 1100), ("Available", 1500)])
def test_allocated_stock_is_taken_off_once(listed, heading, free):
    assert listed(f"item,{heading},Allocated\na,1500,400\n").free_stock().tolist() == [free]
