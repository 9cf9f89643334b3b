"""What runs out, which open order to move, what is overstocked, and what it is all worth."""

import warnings

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import chainsim as cs
from chainsim.notes import of_kind
from chainsim.report.terminal import fits

WEEKS = pd.date_range("2026-01-05", periods=30, freq="7D")


def week(ahead, days=0):
    return str((WEEKS[-1] + pd.Timedelta(days=7 * ahead + days)).date())


def sales(items="A", heading="Week", weeks=WEEKS):
    rows = [(item, str(day.date()), 100) for item in items for day in weeks]
    return pd.DataFrame(rows, columns=["SKU", heading, "Sales"])


def advise(orders=None, demand=None, options=(), **terms):
    if orders is not None:
        rows = [(f"PO-{at}", "A", *line) for at, line in enumerate(orders, 1)]
        orders = pd.DataFrame(rows, columns=["PO number", "SKU", "Open qty", "Due date"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        items = pd.DataFrame([{"item": "A", **terms}])
        demand = sales() if demand is None else demand
        return cs.advise(demand, items, holdout=0, orders=orders, **dict(options))


def found(advice):
    table = advice.exceptions.fillna({"period": ""})
    return table[["exception", "period", "quantity", "reference"]].to_numpy().tolist()


def test_stock_for_a_week_and_a_half_is_short_from_the_second():
    advice = advise(lead_time=6, on_hand=150, on_order=[0, 0, 0, 0, 0, 700], unit_cost=2)
    assert advice.orders.loc["A", ["order", "short_from"]].tolist() == [0, week(2)]
    assert found(advice) == [["runs out", week(2), 350, ""], ["expedite", week(2), 350, ""]]
    assert advice.exceptions["value"].tolist() == [700, 700]
    assert advice.exceptions["due"].iloc[1] == week(6)


@pytest.mark.parametrize(
    "terms",
    [
        {"lead_time": 2, "on_hand": 200},
        {"lead_time": 0, "on_hand": 0},
        {"lead_time": 2, "on_hand": 0, "on_order": 200},
        {"lead_time": 2, "on_order": 0},
    ],
)
def test_stock_that_just_lasts_or_is_not_given_is_no_exception(terms):
    advice = advise(**terms)
    assert advice.orders["short_from"].isna().all() and advice.exceptions.empty


def test_numbered_periods_name_the_shortage_by_number():
    advice = advise(demand={"A": [100] * 30, "B": [5] * 30}, lead_time=3, on_hand=150)
    assert advice.orders["short_from"].tolist() == [32, pd.NA]


def test_a_total_on_order_is_expedited_as_one():
    advice = advise(lead_time=4, on_hand=0, on_order=200)
    assert found(advice) == [["runs out", week(1), 200, ""], ["expedite", week(1), 150, ""]]


def test_only_the_orders_that_come_too_late_are_expedited():
    orders = [(100, week(1, 6)), (100, week(4)), (300, week(4, 2))]
    advice = advise(orders, lead_time=5, on_hand=100)
    assert found(advice) == [["runs out", week(3), 100, ""], ["expedite", week(3), 100, "PO-2"]]
    same = advise(lead_time=5, on_hand=100, on_order=[100, 0, 0, 400])
    pd.testing.assert_frame_equal(advice.orders, same.orders)


def test_an_overdue_order_comes_first_and_is_chased_if_it_is_needed():
    advice = advise([(300, week(-3))], lead_time=2, on_hand=50)
    assert advice.orders["order"].item() == 0 and advice.orders["short_from"].isna().all()
    assert found(advice) == [["chase", week(1), 150, "PO-1"]]
    assert [note.options for note in of_kind(advice.notes, "caution")] == [("orders",)]
    assert not found(advise([(300, week(-3))], lead_time=2, on_hand=200))


def test_an_order_due_with_todays_counts_against_it_but_mends_no_shortage():
    advice = advise([(250, week(3))], lead_time=2, on_hand=50)
    assert advice.orders.loc["A", ["order", "short_from"]].tolist() == [0, week(1)]


def test_a_later_order_comes_off_the_order_forecasts_and_not_off_todays():
    advice = advise([(250, week(5))], lead_time=2, on_hand=200)
    assert advice.schedules["quantity"].tolist()[:6] == [100, 100, 0, 0, 50, 100]
    assert found(advice) == [["due later", week(3), 100, "PO-1"]]


def test_a_gap_before_an_order_within_the_review_period_is_told():
    advice = advise([(500, week(4))], options={"review_period": 4}, lead_time=1, on_hand=100)
    assert advice.orders["order"].item() == 0
    assert found(advice) == [["runs out", week(2), 200, ""], ["expedite", week(2), 200, "PO-1"]]


def test_weeks_dated_by_their_end_take_the_days_before():
    demand = sales(heading="Week ending", weeks=WEEKS + pd.Timedelta(days=6))
    for due, is_short in ((week(2, 6), False), (week(3), True)):
        advice = advise([(500, due)], demand, lead_time=3, on_hand=100)
        assert advice.orders["short_from"].notna().item() == is_short


def test_due_dates_need_a_dated_history():
    with pytest.raises(cs.ChainsimError) as error:
        advise([(5, week(1))], {"A": [100] * 30}, on_hand=5)
    assert "orders" in error.value.options


def test_overstock_is_more_than_a_quarter_and_a_lot_above_the_level():
    assert found(advise(lead_time=1, on_hand=1000, on_order=1000)) == [["overstock", "", 1800, ""]]
    assert not found(advise(lead_time=1, on_hand=1400))
    assert not found(advise(lead_time=1, on_hand=2000, min_order=2000))


def test_a_price_may_be_for_a_hundred_and_a_bad_one_stops_no_order():
    assert advise(on_hand=0, unit_cost=250, price_unit=100).orders["value"].item() == 500
    orders = advise(on_hand=0, unit_cost="ask").orders
    assert orders["order"].item() == 200 and orders["value"].isna().all()


@pytest.mark.parametrize("cell", ["40; 60", "40;60", "40 | 60"])
def test_a_list_in_a_cell_needs_no_quotes_among_commas(tmp_path, cell):
    (tmp_path / "items.csv").write_text(f"SKU,Lead time (weeks),On hand,On order\nA,2,50,{cell}\n")
    orders = cs.advise(sales(), tmp_path / "items.csv", holdout=0).orders
    assert orders.loc["A", ["order", "short_from"]].tolist() == [150, week(1)]


@pytest.mark.parametrize("seed", range(4))
def test_shortages_are_those_of_a_ledger_and_expediting_mends_them(seed):
    random = np.random.default_rng(seed)
    stock, lead_time = int(random.integers(0, 250)), int(random.integers(4, 9))
    lines = [(int(random.integers(200, 500)), int(random.integers(2, 9))) for _ in range(4)]
    advice = advise([(q, week(at)) for q, at in lines], lead_time=lead_time, on_hand=stock)
    ends = {
        t: stock - 100 * t + sum(q for q, at in lines if at <= t) for t in range(1, lead_time + 1)
    }
    short = [week(t) for t, left in ends.items() if left < 0]
    assert advice.orders["short_from"].dropna().tolist() == short[:1]
    orders = [(q, week(at)) for q, at in lines]
    for move in advice.exceptions.query("exception == 'expedite'").itertuples():
        at = int(move.reference[3:]) - 1
        orders[at] = (orders[at][0] - move.quantity, orders[at][1])
        orders.append((move.quantity, move.period))
    assert advise(orders, lead_time=lead_time, on_hand=stock).orders["short_from"].isna().all()


@pytest.mark.slow
def test_the_report_and_the_workbook_go_by_supplier(tmp_path):
    items = pd.DataFrame(
        {"SKU": [*"ABC"], "Stock": [50, 100, 5000], "Unit cost": [2, 3, 1], "Vendor": [*"XXY"]}
    )
    advice = cs.advise(sales("ABC"), items, holdout=0)
    headings = [section.heading for section in advice.short_report().sections]
    assert headings[:4] == ["Orders to place now", "Running out", "By supplier", "Overstocked"]
    book = load_workbook(advice.save(tmp_path / "out") / "orders.xlsx")
    assert list(book["Suppliers"].values)[1:] == [
        ("X", 2, 600, 1, 100, 0, 0, 0),
        ("Y", 0, 0, 0, 0, 0, 1, 4800),
    ]
    assert [row[:2] for row in book["Exceptions"].values][1:] == [
        ("A", "runs out"),
        ("C", "overstock"),
    ]


def test_two_columns_of_costs_do_not_stop_a_strict_run():
    costs = {"Unit cost": 2, "Standard cost": 3}
    assert advise(options={"strict": True}, on_hand=0, **costs).orders["value"].item() == 400


def test_a_bare_value_may_be_that_of_the_whole_stock():
    notes = advise(on_hand=10, Value=250).notes
    assert [note.options for note in of_kind(notes, "doubt")] == [("columns",)]


def test_with_no_lead_time_an_open_order_counts_once():
    found = advise(lead_time=0, on_hand=100, on_order=2000).exceptions
    assert found[["exception", "quantity"]].to_numpy().tolist() == [["overstock", 2000]]


def test_a_shortage_is_of_the_forecast_that_the_order_believes():
    items = pd.DataFrame({"item": ["A"], "lead_time": 40, "on_hand": 0})
    advice = cs.advise({"A": [0] * 39 + [646]}, items, holdout=0)
    order = advice.orders.loc["A"]
    assert "capped" in advice.summary["flags"]["A"]
    assert advice.exceptions["quantity"][0] <= order["level"]
    assert order["forecast"] < order["level"] / 20


def test_stock_for_an_event_beyond_the_order_forecasts_is_no_overstock():
    days = pd.date_range("2026-01-01", periods=250)
    past, planned = days[[30, 31, 80, 81, 150, 151]], days[230:244]
    demand = pd.DataFrame({"A": np.where(days[:200].isin(past), 90, 10)}, days[:200])
    stock = pd.DataFrame({"item": ["A"], "on_hand": 1300})
    without, told = (
        cs.advise(demand, stock, holdout=0, events=pd.DataFrame({"period": when})).exceptions
        for when in (past, past.append(planned))
    )
    assert without["exception"].tolist() == ["overstock"]
    assert told.empty


def test_an_order_that_is_long_overdue_hides_no_shortage():
    advice = advise([(400, week(-90))], lead_time=2, on_hand=50)
    assert advice.orders["order"]["A"] == 250
    assert advice.exceptions["exception"].tolist() == ["runs out"]
    assert any("PO-1" in note for note in of_kind(advice.notes, "doubt"))


def test_a_large_later_order_is_overstock_though_an_order_is_needed_first():
    advice = advise([(5000, week(6))], lead_time=2, on_hand=200)
    assert advice.exceptions["exception"].tolist() == ["due later", "overstock"]
    assert "due later" in advice.summary["flags"]["A"]


def test_a_missing_stock_is_named_and_not_shown_as_counted():
    items = pd.DataFrame({"SKU": [*"AB"], "Stock": ["#N/A", 0], "Vendor": ["Acme", "ACME "]})
    with pytest.warns(UserWarning, match="'A'"):
        advice = cs.advise(sales("AB"), items)
    shown = advice.short_report().sections[0].blocks[0].frame.set_index("Item")
    assert shown["In stock"].to_dict() == {"A": None, "B": 0}
    assert set(advice.orders["supplier"]) == {"Acme"}


def section(advice, heading):
    return next(part for part in advice.short_report().sections if part.heading == heading).blocks


def test_the_orders_shown_are_real_ones_by_value_and_fit_a_terminal():
    terms = {
        "Stock": [0, 0, 0, 900, 0],
        "Unit cost": [3e5, 100, 1, 9, 9],
        "MOQ": [0, 0, 9000, 0, 0],
    }
    vendors = ["Acme Fasteners and Fixings", "Bolt", "Acme Fasteners and Fixings", "Bolt", "Bolt"]
    names = [f"Hexagon bolt {letter}" for letter in "ABCDE"]
    items = pd.DataFrame({"SKU": names, "Vendor": vendors, "Lead time": [*"1111", "TBC"], **terms})
    with pytest.warns(UserWarning):
        advice = cs.advise(sales(names), items, holdout=0)
    orders, short = (section(advice, name)[0] for name in ("Orders to place now", "Running out"))
    assert orders.frame["Item"].tolist() == names[:3]
    assert orders.frame["Check"].tolist() == ["", "", "large lot"]
    assert fits(orders) and fits(short) and "On order" not in orders.frame
    sheet = advice.result_folder().tables["orders"]
    assert sheet[["usable", "lead_time"]].isna().sum(axis=1).tolist() == [0, 0, 0, 0, 2]


def test_assumed_figures_are_marked_and_a_bad_stock_cell_is_named(tmp_path):
    (tmp_path / "items.csv").write_text("SKU,Stock,On order\nA,#N/A,\nB,,30\nC,5,\n")
    with pytest.warns(UserWarning, match="row 2.*#N/A"):
        advice = cs.advise(sales("ABC"), tmp_path / "items.csv", holdout=0)
    assumed = advice.result_folder().tables["orders"]["assumed"]
    assert assumed.tolist() == ["on hand and on order", "on hand", ""]
    shown = section(advice, "Orders to place now")[0].frame.set_index("Item")
    assert shown["On order"].to_dict() == {"A": None, "B": 30, "C": 0}


def test_a_shortage_names_the_order_that_was_too_old_to_count():
    advice = advise([(400, week(-90))], lead_time=2, on_hand=50)
    assert "PO-1" in section(advice, "Running out")[0].frame["What to do"].item()


def test_the_headline_tells_of_cover_that_rests_on_an_overdue_order():
    needed, not_needed = (
        advise([(300, week(-20))], lead_time=2, on_hand=stock).short_report().answer.verdict
        for stock in (50, 200)
    )
    assert "overdue" in needed and "overdue" not in not_needed


def test_a_dormant_item_is_not_rushed():
    advice = advise(demand={"A": [0] * 9 + [646] + [0] * 50}, lead_time=4, on_hand=0)
    assert advice.exceptions.empty and advice.orders["short_from"].isna().all()
