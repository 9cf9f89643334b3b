"""No order is absurd, on catalogues as they really are, and a bad cell stops no other item."""

import io

import numpy as np
import pandas as pd
import pytest

import chainsim as cs
from tests.studies.advise.catalogues import catalogue, dormant_export

pytestmark = pytest.mark.slow

DORMANT = """Item,2025-01,2025-02,2025-03,2025-04,2025-05,2025-06,2025-07,2025-08,2025-09,2025-10,\
2025-11,2025-12
WIRE-1,120,0,0,0,0,0,0,0,0,0,90,640
WIRE-2,60,0,0,0,0,0,0,0,0,0,0,810
WIRE-3,200,0,0,0,0,0,0,0,0,0,0,450
WIRE-4,40,0,0,0,0,0,0,0,0,0,0,700
WIRE-5,90,0,0,0,0,0,0,0,0,0,0,380
WIRE-6,150,0,0,0,0,0,0,0,0,0,0,0
"""
TERMS = [
    {},
    {"lead_time": 0, "availability": 0.999},
    {"lead_time": 4, "fill_rate": 0.99},
    {"lead_time": 2, "costs": {"holding": 0.1, "lost": 50}},
    {"review_period": 3, "calm": 2},
]
SPANS = [(14, "MS"), (30, "MS"), (60, "7D"), (40, "D")]


def dormant():
    return pd.read_csv(io.StringIO(DORMANT))


def flagged(advice, flag):
    return advice.summary["flags"].map(lambda flags: flag in flags.split(", "))


def weekly(values):
    return pd.DataFrame(values, pd.date_range("2021-01-04", periods=len(values), freq="7D"))


def test_a_dormant_item_is_not_stocked_for_the_surge_of_others():
    advice = cs.advise(dormant())
    assert advice.orders.loc["WIRE-6", "order"] <= 150
    assert flagged(advice, "dormant").tolist() == [False] * 5 + [True]
    assert flagged(advice, "surge")["WIRE-2"] and flagged(advice, "capped")["WIRE-2"]
    assert advice.orders.loc["WIRE-2", "order"] < 3 * 810


def test_only_a_real_backlog_and_a_minimum_order_come_on_top_of_the_level():
    assumed = cs.advise(dormant())
    assert assumed.history["net_stock"].min() == -810
    assert (assumed.orders["order"] <= assumed.orders["level"] + 0.5).all()
    items = {"item": ["WIRE-2", "WIRE-3"], "on_hand": [-9000, 0], "min_order": [0, 50_000]}
    orders = cs.advise(dormant(), pd.DataFrame(items)).orders
    assert orders.loc["WIRE-2", "order"] == round(9000 + assumed.orders.loc["WIRE-2", "level"])
    assert orders.loc["WIRE-3", "order"] == 50_000


@pytest.mark.parametrize("seed", range(20))
def test_no_order_is_far_beyond_the_items_own_sales(seed):
    terms, sales = TERMS[seed % 5], catalogue(seed, 80, *SPANS[seed % 4], surge=seed % 3 > 0)
    advice = cs.advise(sales, **terms)
    cover = terms.get("lead_time", 1) + terms.get("review_period", 1)
    orders, sold = advice.orders, sales.clip(lower=0)
    assert np.isfinite(orders["order"]).all() and (orders["order"] >= 0).all()
    assert (orders["order"] <= 3 * cover * sold.max()).all()
    assert orders["order"].sum() <= 3 * sold.rolling(cover).sum().max().sum()
    # A replayed order makes up a backlog too, which is real to the replay.
    history = advice.history
    beyond_backlog = (history["order"] + history["net_stock"].clip(upper=0)).groupby(
        history["item"]
    )
    assert (beyond_backlog.max() <= 3 * cover * sold.max().sort_index()).all()
    assert advice.schedules["quantity"].notna().all()


def test_an_export_of_mostly_dormant_items_orders_like_a_simple_rule():
    sales = dormant_export()
    advice, sold = cs.advise(sales, holdout=0), sales.clip(lower=0)
    textbook = 2 * sold.mean() + 1.645 * sold.std() * 2**0.5
    assert advice.orders["order"].sum() < 1.5 * textbook.sum()
    quiet = sold.iloc[-7:].sum() == 0
    assert advice.orders["order"][quiet].sum() < 0.5 * textbook[quiet].sum()
    # The cause is mended, so the ceiling is seldom needed.
    assert flagged(advice, "capped").mean() < 0.02


def test_items_that_wake_do_not_raise_the_stock_of_steady_ones():
    random = np.random.default_rng(0)
    steady, waking = random.poisson(100, (30, 20)), np.zeros((30, 300))
    waking[2], waking[-1] = 50, 600
    alone, among = (
        cs.advise(weekly(each), holdout=0).orders["level"][:20].mean()
        for each in (steady, np.hstack([steady, waking]))
    )
    assert among == pytest.approx(alone, rel=0.1)


def test_over_a_long_lead_time_a_launch_sets_a_rate_and_one_peak_does_not():
    sales = np.zeros((40, 3))
    sales[-1, 0], sales[-3:, 1], sales[-6:, 2] = 500, (10, 10, 500), 500
    advice = cs.advise(weekly(sales), lead_time=12, holdout=0)
    assert flagged(advice, "capped").tolist()[:2] == [True, True]
    assert (advice.orders["level"][:2] <= 3 * 500).all()
    assert advice.orders["level"][2] > 13 * 500


def test_a_new_item_may_be_stocked_for_a_peak_that_only_others_have_seen():
    weeks = np.arange(154)[:, None]
    sales = np.random.default_rng(1).poisson(50 + 450 * (weeks % 52 >= 50) + np.zeros(20)) * 1.0
    sales[:120, 0] = np.nan
    advice = cs.advise(weekly(sales), holdout=0, season_length=52)
    assert advice.orders["level"].iloc[0] > 10 * np.nanmax(sales[:, 0])
    assert not flagged(advice, "capped").any()


def test_a_planned_event_may_be_stocked_beyond_the_items_history():
    sales = weekly(np.random.default_rng(2).poisson(50, (60, 10))).rename(columns=str)
    sales.iloc[10::10, 1:] *= 8
    past = [(item, day) for item in sales.columns[1:] for day in sales.index[10::10]]
    planned = ("0", sales.index[-1] + pd.Timedelta(weeks=2))
    events = pd.DataFrame([*past, planned], columns=["item", "period"])
    advice = cs.advise(sales, holdout=0, events=events)
    assert advice.orders.loc["0", "level"] > 400 and not flagged(advice, "capped").any()


def sales_file(path, cells, across=False):
    """Write three items over 40 weeks, with some cells of the first replaced."""
    table = weekly(np.random.default_rng(3).poisson(400, (40, 3))).astype(object)
    table = table.set_axis(["BOLT-1", "NUT-2", "PIN-3"], axis=1).rename_axis("week")
    for row, cell in cells.items():
        table.iloc[row, 0] = cell
    long = table.melt(var_name="item", value_name="demand", ignore_index=False)
    (table.T.rename_axis("item") if across else long).to_csv(path)
    return path


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("cells", [{0: "#DIV/0!"}, {39: "#N/A"}, {5: "see note", 20: "4O0"}])
def test_a_bad_cell_flags_its_item_and_stops_no_other(tmp_path, cells, across):
    file = sales_file(tmp_path / "sales.csv", cells, across)
    with pytest.warns(cs.ChainsimWarning, match=next(iter(cells.values()))):
        advice = cs.advise(file)
    assert flagged(advice, "bad figures").tolist() == [True, False, False]
    assert advice.orders["forecast"].between(380, 420).all()
    assert advice.orders["usable"].nunique() == 1
    for refusing in (lambda: cs.advise(file, strict=True), lambda: cs.read_demand(file)):
        with pytest.raises(cs.ChainsimError):
            refusing()


def test_many_bad_cells_are_refused_as_the_file_may_be_misread(tmp_path):
    file = sales_file(tmp_path / "sales.csv", dict.fromkeys(range(20, 30), "#REF!"))
    with pytest.raises(cs.ChainsimError, match="#REF!"):
        cs.advise(file)


def test_a_season_has_a_limit():
    with pytest.raises(cs.ChainsimError, match="season_length"):
        cs.advise([5] * 30, season_length=10**9)


@pytest.mark.parametrize("sd", [0, 8])
def test_a_first_sale_is_flagged_and_sets_no_rate_however_late_a_delivery_may_be(sd):
    items = pd.DataFrame({"item": ["A"], "lead_time": 8, "lead_time_sd": sd, "on_hand": 0})
    advice = cs.advise({"A": [0] * 39 + [646]}, items, holdout=0)
    assert advice.orders["order"]["A"] <= 2.5 * 646 + 1
    assert "surge" in advice.summary["flags"]["A"]


def among_steady_items(history, **terms):
    """Return the advice for item A, with no stock, and its flags."""
    random = np.random.default_rng(0)
    demand = {"A": history} | {f"s{at}": random.poisson(50, len(history)) for at in range(12)}
    weeks = pd.date_range("2023-01-02", periods=len(history), freq="7D")
    items = pd.DataFrame({"item": list(demand), "lead_time": 2, "on_hand": 0, **terms})
    advice = cs.advise(pd.DataFrame(demand, weeks), items, holdout=0)
    assert terms or not advice.summary["flags"][1:].any()
    return advice, advice.summary["flags"]["A"].split(", ")


@pytest.mark.parametrize(
    ("history", "terms", "flag"),
    [
        ([0] * 105 + [5000] + [0] * 4, {}, "few sales"),
        ([0] * 104 + [3000] + [50] * 5, {}, "surge"),
        ([500] * 106 + [0] * 4, {}, "stopped"),
        ([2] * 110, {"min_order": 5000}, "large lot"),
        ([1000 * (7 <= week % 52 <= 11) for week in range(110)], {}, "peak due"),
    ],
)
def test_a_doubtful_order_has_its_flag_beside_it(history, terms, flag):
    advice, flags = among_steady_items(history, **terms)
    assert flag in flags
    assert "dormant" not in flags
    orders = advice.short_report().sections[0].blocks[0].frame.set_index("Item")
    assert flag in orders["Check"]["A"]


def test_an_item_that_is_long_gone_gets_no_order_and_one_that_lags_does():
    gone, lagging = (among_steady_items([500] * n + [np.nan] * (110 - n))[0] for n in (50, 108))
    assert gone.orders["order"]["A"] == 0
    assert pd.isna(gone.orders["short_from"]["A"])
    assert lagging.orders["order"]["A"] == pytest.approx(1500, rel=0.05)


@pytest.mark.parametrize(("on_hand", "runs_out"), [(0, False), (-5, True)])
def test_a_dormant_item_runs_out_only_of_what_it_owes(on_hand, runs_out):
    advice, flags = among_steady_items([0] * 59 + [646] + [0] * 50, on_hand=on_hand)
    assert "dormant" in flags
    assert ("A" in set(advice.exceptions["item"])) == runs_out
    assert pd.notna(advice.orders["short_from"]["A"]) == runs_out


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("seed", "options"), list(enumerate([{"calm": 2}, {"shortage": "lost"}])))
def test_sites_events_and_late_deliveries_together_give_no_hindsight(seed, options):
    random, demand = np.random.default_rng(seed), catalogue(seed, 16, 60, "7D")
    rows = demand.rename_axis("Date").reset_index().melt("Date", var_name="SKU", value_name="Sales")
    sales, cut = pd.concat([rows.assign(Shop=shop) for shop in "NS"]), demand.index[-6]
    items = pd.DataFrame({"SKU": demand.columns, "lead_time": 2, "lead_time_sd": [0, 1] * 8})
    events = pd.DataFrame(
        {"item": random.choice(demand.columns, 60), "period": random.choice(demand.index, 60)}
    )
    changed = sales.assign(Sales=sales["Sales"].where(sales["Date"] <= cut, 7 * sales["Sales"] + 3))
    one, other = (cs.advise(s, items, events=events, **options).history for s in (sales, changed))
    before = pd.to_datetime(one["period"].astype(str)) <= cut
    assert one["order"][before].equals(other["order"][before])
    assert not one["order"].equals(other["order"])
