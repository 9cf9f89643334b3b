"""What `advise` takes and returns."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

import chainsim as cs
from chainsim.model.policies import ReorderQuantity
from chainsim.studies.advise.arrays import with_arrays

MEASURES = ["availability", "fill_rate", "on_hand", "bullwhip", "cost"]
STEADY = {"a": [100] * 40}
NOISY = np.random.default_rng(1).poisson(50, 40).astype(float)


def listing(**columns):
    return pd.DataFrame([{"item": "a", **columns}])


def words(advice):
    return " ".join(repr(advice).split())


@pytest.mark.slow
def test_the_tables_have_their_columns():
    advice = cs.advise("sample:sales.csv", "sample:items.csv")
    assert isinstance(advice, cs.Advice)
    assert advice.orders.index.name == advice.summary.index.name == "item"
    assert list(advice.orders) == [
        "order",
        "usable",
        "forecast",
        "safety_stock",
        "level",
        "short_from",
        "value",
    ]
    measures = [rule + name for rule in ("", "usual_", "current_") for name in MEASURES]
    assert list(advice.summary) == ["method", "target", *measures, "flags"]
    assert list(advice.history) == ["item", "period", "demand", "order", "received", "net_stock"]
    assert list(advice.schedules) == ["item", "issued", "due", "quantity", "firm"]
    # The history ends in December, and 30 and 60 days are one month and two.
    assert advice.orders["usable"][["HINGE-22", "FAN-35"]].tolist() == ["2025-02", "2025-03"]
    assert advice.summary["target"][["GASKET-007", "HINGE-22"]].tolist() == [0.9, 0.98]


@pytest.mark.parametrize(
    ("columns", "options", "order"),
    [
        ({"on_hand": 30, "on_order": [50, 20]}, {}, 200),
        ({"on_hand": 30, "on_order": 70}, {}, 200),
        ({"on_hand": -40}, {}, 340),
        ({"on_hand": 900}, {}, 0),
        ({"on_hand": 130, "Reserved": 40}, {}, 210),
        ({"on_hand": 130, "Lot size": "L4L"}, {}, 170),
        ({"on_hand": 290, "min_order": 50}, {}, 50),
        ({"on_hand": 30, "order_multiple": 25}, {}, 275),
        ({"on_hand": 30, "order_multiple": None}, {"order_multiple": 40}, 280),
        ({"on_hand": 30, "lead_time": 4}, {}, 470),
        ({"on_hand": 30}, {"review_period": 3}, 470),
        # What is lost in the lead time is not ordered, so it matters when open orders come.
        ({"on_hand": 0, "on_order": [0, 160]}, {"shortage": "lost"}, 40),
        ({"on_hand": 0, "on_order": [160, 0]}, {"shortage": "lost"}, 100),
    ],
)
def test_steady_demand_gives_the_order_worked_by_hand(columns, options, order):
    advice = cs.advise(STEADY, listing(**columns), 2, holdout=0, **options)
    assert advice.orders["order"]["a"] == order
    assert advice.history.empty and advice.summary["availability"].isna().all()


def test_a_current_rule_that_cannot_be_right_is_left_out_of_the_replay():
    with pytest.warns(cs.ChainsimWarning, match="current rule of 1 item is not replayed"):
        advice = cs.advise(STEADY, listing(reorder_point=300, level=200))
    assert advice.orders["order"]["a"] == 100 and "current_cost" not in advice.summary


FIGURES = st.sampled_from([0, 0, 0, 1, 2, 2.5, 40, 41, -3, 9000, np.nan])


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=30)
@given(
    rows=st.lists(st.lists(FIGURES, min_size=3, max_size=3), max_size=30),
    options=st.fixed_dictionaries(
        {
            "lead_time": st.integers(0, 6),
            "season_length": st.sampled_from([1, 2, 4, 7]),
            "review_period": st.sampled_from([1, 3]),
            "shortage": st.sampled_from(["backlog", "lost"]),
            "fill_rate": st.sampled_from([None, 0.3, 0.999]),
            "calm": st.sampled_from([0, 2.5]),
            "min_order": st.sampled_from([0, 10]),
            "order_multiple": st.sampled_from([1, 6]),
        }
    ),
)
def test_any_history_gets_orders_that_can_be_placed(rows, options):
    advice = cs.advise(pd.DataFrame([*rows, [1, 0, 7]], columns=[*"abc"]), horizon=2, **options)
    orders = np.concatenate([advice.orders["order"], advice.history["order"]])
    assert (orders % options["order_multiple"] == 0).all()
    assert ((orders == 0) | (orders >= options["min_order"])).all()
    assert advice.orders.loc[:, :"level"].notna().all(axis=None)


def test_costs_set_the_target_before_a_fill_rate_does():
    def target(**options):
        return cs.advise(NOISY, holdout=0, availability=0.7, **options).summary["target"].iloc[0]

    assert (target(), target(fill_rate=0.99)) == (0.7, 0.99)
    assert target(fill_rate=0.99, costs={"holding": 1, "backlog": 9}) == pytest.approx(0.9)


@pytest.mark.parametrize("form", ["table", "array", "long", "file"])
def test_sales_out_of_stock_say_nothing(form, tmp_path):
    weeks = pd.date_range("2024-01-01", periods=40, freq="7D", name="week")
    sales = pd.DataFrame({"a": NOISY, "b": NOISY[::-1]}, weeks)
    stocked = sales > 0
    stocked.iloc[-8:, 0] = False
    stocked.to_csv(tmp_path / "stock.csv")
    long = stocked.rename_axis("period").melt(
        var_name="item", value_name="in_stock", ignore_index=False
    )
    forms = {"table": stocked, "array": stocked.to_numpy(), "long": long.reset_index()}
    table = forms.get(form, tmp_path / "stock.csv")
    none, many = (cs.advise(sales.where(stocked, n), in_stock=table, holdout=0) for n in (0, 99))
    pd.testing.assert_frame_equal(none.orders, many.orders)
    assert none.orders["forecast"]["a"] == pytest.approx(50, abs=5)
    assert none.orders["usable"]["a"] == weeks[-1] + pd.Timedelta(weeks=2)


@pytest.mark.parametrize(("weeks_out", "doubted"), [(4, False), (36, True)])
def test_stock_outs_that_hide_most_sales_are_doubted_on_the_first_screen(weeks_out, doubted):
    advice = cs.advise(STEADY, in_stock={"a": np.arange(40) >= weeks_out}, holdout=0)
    doubts = advice.short_report().answer.doubts
    assert ("of the units sold are left out" in doubts[0]) == doubted
    assert ("90%" in doubts[0]) == doubted


def test_bad_items_are_flagged_and_do_not_stop_the_rest():
    demand = {
        "good": NOISY,
        "blank": [np.nan] * 40,
        "text": [*NOISY[:30], "n.a.?", *NOISY[31:]],
        "wild": [*NOISY[:30], 1e6, *NOISY[31:]],
        "unsold": [0] * 40,
        "year": [*[np.nan] * 28, *NOISY[:12]],
        "faulty": NOISY,
    }
    items = pd.DataFrame({"item": [*demand, "stranger"], "lead_time": [*"111111", "soon", "1"]})
    with pytest.warns(cs.ChainsimWarning) as caught:
        advice = cs.advise(demand, items.assign(on_hand=20))
    assert "'stranger'" in str(caught[0].message) and "'soon'" in str(caught[1].message)
    assert advice.unmatched == ["stranger"]
    notes = [each.message.note for each in caught]
    assert [(note.kind, note.options) for note in notes] == [
        ("doubt", ("items",)),
        ("caution", ("items",)),
    ]
    assert notes[1].place == "faulty"
    flags = ["", "no history", "bad figures", "outlier", "no demand", "short history", "bad terms"]
    for flag, found in zip(flags, advice.summary["flags"], strict=True):
        assert flag in found.split(", ")
    orders = advice.orders["order"]
    assert orders[["good", "text", "wild", "year"]].between(85, 220).all()
    assert orders[["blank", "unsold"]].tolist() == [0, 0] and np.isnan(orders["faulty"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"availability": 95}, "availability: found 95. Give a share below 1"),
        ({"calm": -1}, "calm: found -1"),
        ({"lead_time": 1.5}, "lead_time"),
        ({"holdout": 1.5}, "holdout: found 1.5"),
        ({"shortage": "gone"}, "Give one of 'backlog', 'lost'"),
        ({"costs": {"holding": 1}}, "sets no target"),
        ({"in_stock": [True] * 3}, "not those of the demand"),
        ({"items": pd.DataFrame({"item": ["z"], "on_hand": [1]})}, "none of its items"),
        ({"items": listing(lead_time="3 weeks")}, "the demand has no dates"),
        ({"items": listing(on_order=[1, 2, 3])}, "one for each period of the lead time"),
    ],
)
def test_bad_terms_are_refused_with_what_to_give(options, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.advise(STEADY, **options)


@pytest.mark.slow
def test_the_report_leads_with_service_and_then_the_worst_items():
    demand = {
        "fine": [50] * 40,
        "jump": [50] * 36 + [150] * 4,
        "soars": [*[50] * 30, *range(99, 999, 90)],
    }
    advice = cs.advise(demand, pd.DataFrame({"item": list(demand), "level": [120, 120, None]}))
    text, summary = words(advice), advice.summary
    assert f"Availability in the replay {summary['availability'].mean():.1%}" in text
    assert f"current rule {summary['current_availability'].mean():.1%}" in text
    assert "Only the 2 items with a current rule" in text
    misses = text[text.index("below their target") : text.index("Stock against service")]
    assert "fine" not in misses and misses.index("soars") < misses.index("jump")


@pytest.mark.slow
def test_the_workbook_keeps_codes_as_text_and_orders_as_numbers(tmp_path):
    weeks = pd.date_range("2024-01-01", periods=40, freq="7D")
    sales = pd.DataFrame(dict.fromkeys(["007", "=1+1", "<b>Größe"], NOISY), weeks)
    advice = cs.advise(sales, holdout=0)
    folder = advice.save(tmp_path / "advice")
    _, *rows = load_workbook(folder / "orders.xlsx").active.rows
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in sales]
    assert [row[1].value for row in rows] == advice.orders["order"].tolist()
    assert rows[0][2].value == weeks[-1] + pd.Timedelta(weeks=2)
    assert "'=1+1" in (folder / "orders.csv").read_text(encoding="utf-8-sig")
    assert "<b>Größe" not in (folder / "report.html").read_text(encoding="utf-8")
    with pytest.raises(cs.ChainsimError, match="nothing was replayed"):
        advice.plot()


def test_a_rule_for_many_items_is_checked_as_one_for_a_single_item_is():
    with pytest.raises(cs.ChainsimError, match="quantity: found 0"):
        with_arrays(ReorderQuantity, reorder_point=np.zeros(3), quantity=np.array([5.0, 0.0, 9.0]))
