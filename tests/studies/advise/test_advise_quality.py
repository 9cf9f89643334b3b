"""The orders against theory on made-up demand, and against usual practice on public files."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import chainsim as cs

pytestmark = pytest.mark.slow

WEEKS = np.arange(120)[:, None]


def dated(values, step="7D"):
    return pd.DataFrame(values, pd.date_range("2021-01-04", periods=len(values), freq=step))


def noise(items=60, periods=120):
    return np.random.default_rng(3).normal(size=(periods, items))


def test_normal_demand_gets_the_textbook_level():
    orders = cs.advise(dated(100 + 10 * noise()), lead_time=3, availability=0.9, holdout=0).orders
    assert orders["forecast"].mean() == pytest.approx(100, abs=1)
    # An estimated mean takes a little more than z σ √(L + 1).
    assert 1 < orders["safety_stock"].mean() / (stats.norm.ppf(0.9) * 10 * 2) < 1.25


def test_slow_counts_get_poissons_level_in_whole_units():
    sales = np.random.default_rng(4).poisson(0.6, (120, 100))
    advice = cs.advise(dated(sales), costs={"holding": 1, "backlog": 19})
    assert advice.orders["level"].round().median() == stats.poisson.ppf(0.95, 1.2)
    assert (advice.history["order"] % 1 == 0).all() and (advice.history["order"] >= 0).all()


@pytest.mark.parametrize(
    "terms",
    [
        {"availability": 0.8},
        {"availability": 0.99},
        {"fill_rate": 0.97},
        {"lead_time": 5},
        {"lead_time": 2, "shortage": "lost"},
        {"review_period": 4},
        {"calm": 4},
    ],
)
def test_the_target_is_met_and_not_by_much(terms):
    summary = cs.advise(dated((100 + 25 * noise()).clip(0)), **terms).summary
    reached = summary["fill_rate" if "fill_rate" in terms else "availability"].mean()
    assert reached == pytest.approx(summary["target"].iloc[0], abs=0.02)


@pytest.mark.parametrize("lots", [{"min_order": 500}, {"order_multiple": 144}])
def test_lots_take_the_place_of_some_safety_stock(lots):
    sales = dated((100 + 25 * noise()).clip(0))
    advice = cs.advise(sales, **lots)
    assert advice.summary["availability"].mean() >= 0.95
    assert 0 <= advice.orders["safety_stock"].mean() < 0.6 * 1.645 * 25 * 2**0.5


@pytest.mark.parametrize(
    "mean",
    [100 + 2 * WEEKS, 100 * 1.02**WEEKS, 100 + 60 * (WEEKS % 52 > 47)],
    ids=["trend", "growth", "peak"],
)
def test_trends_and_seasons_keep_service_for_less_than_usual_practice(mean):
    summary = cs.advise(dated(mean * (1 + 0.1 * noise()))).summary
    assert summary["availability"].mean() > 0.93
    assert summary["cost"].sum() < summary["usual_cost"].sum()


def test_a_new_item_borrows_the_season_of_the_others():
    sales = (100 + 100 * (WEEKS % 52 == 50)) * (1 + 0.05 * noise(20))
    sales[:85, 0] = np.nan
    advice = cs.advise(dated(sales[:102]), holdout=0)
    # A year is 52.18 weeks, so 18% of the peak is put in the week after.
    assert advice.orders["forecast"].iloc[0] == pytest.approx(182, rel=0.05)
    assert "shared" in advice.summary["method"].iloc[0]


def test_a_slow_item_borrows_the_peak_of_those_like_it():
    peak = np.isin(np.arange(150)[:, None] % 52, (20, 21, 45, 46))
    sales = np.random.default_rng(5).poisson(3 + 12 * peak * (np.arange(200) < 60))
    forecast = cs.advise(dated(sales), holdout=0).orders["forecast"]
    assert forecast[:60].mean() == pytest.approx(15, rel=0.2)
    assert forecast[60:].mean() < 4.5  # One season for all would give both 6.6.


@pytest.mark.parametrize("weeks", [52, 54, 60])
def test_one_year_of_growth_or_of_lumps_is_not_taken_for_a_season(weeks):
    means = np.hstack([600 + 12 * WEEKS, 1000 + 0 * WEEKS])
    sales = np.hstack([means + 15 * noise(2), 40 * (noise(1) > 0.6)])
    orders = cs.advise(dated(sales[:weeks]), lead_time=3, holdout=0).orders[:2]
    coming = means[weeks : weeks + 4].sum(axis=0)
    assert (orders["level"] - orders["safety_stock"]).tolist() == pytest.approx(coming, rel=0.03)
    assert (orders["level"] > coming).all()


def test_daily_figures_have_the_days_of_the_week():
    sales = np.tile([10, 10, 10, 10, 20, 60, 0], 12)[:-2]
    assert cs.advise(dated(sales, "D")).orders["forecast"].iloc[0] == pytest.approx(60, rel=0.03)


def test_calm_trades_stock_for_bullwhip_and_nervousness():
    curve = cs.advise(dated(100 + 20 * noise(30))).calm_curve
    assert curve["on_hand"].is_monotonic_increasing
    assert curve[["bullwhip", "nervousness"]].diff().max().max() < 0
    assert curve["availability"].min() > 0.925


@pytest.mark.parametrize(
    "name",
    [
        "Walmart_Store_sales.csv",
        "m3_monthly_industry.csv",
        "carparts_wide.csv",
        "Sales_Transactions_Dataset_Weekly.csv",
        "norway_new_car_sales_by_model.csv",
        "salesweekly.csv",
    ],
)
def test_public_files_keep_the_target_at_no_more_than_the_usual_cost(public_data, name):
    summary = cs.advise(public_data / "demand" / name).summary
    assert summary["availability"].mean() >= 0.93
    assert summary["cost"].sum() <= summary["usual_cost"].sum()
