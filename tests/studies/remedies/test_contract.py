"""What a customer's schedules cost, against the theory of forecast evolution."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import chainsim as cs
from chainsim.scenario.scenario import settings_of
from chainsim.studies.remedies.contract.verdict import verdict, with_margin

pytestmark = pytest.mark.slow

BELIEVE, IGNORE = "believe the releases", "ignore the releases"
NEWS = {"kind": "evolving", "mean": 100, "sd": [4, 3, 2, 2, 1, 1]}


def supplier(demand, *parts, **keys):
    stage = {"name": "plant", "lead_time": 1, "forecast": "customer_schedule"}
    stage |= {"guidance": "projected", "costs": {"holding": 1}}
    return cs.Scenario.from_dict({"demand": demand, "stage": [stage | keys, *parts]})


def study(scenario, **options):
    return cs.remedies(scenario, progress=False, **options)


def stock_for(variance, unfilled=1.0):
    """The mean on hand of a normal net stock that leaves so much unfilled a period."""
    sd = variance**0.5
    z = brentq(lambda z: sd * (norm.pdf(z) - z * norm.sf(z)) - unfilled, -5, 5)
    return z * sd + unfilled


def recorded(demand, periods, seed=0):
    scenario = supplier(demand).replace({"periods": periods, "seed": seed})
    rows = cs.simulate(scenario).releases["quantity"].to_numpy().reshape(periods, -1)
    return {"kind": "releases", "start": demand["mean"], "values": rows.tolist()}


@pytest.fixture(scope="module")
def news():
    return study(supplier(NEWS))


def test_the_baselines_need_the_stock_that_their_variances_say(news):
    # Believing leaves 4² + (4² + 3²) unknown over two periods, and ignoring twice all the news.
    assert news.summary.loc[BELIEVE, "end_stock"] == pytest.approx(stock_for(41), rel=0.03)
    assert news.summary.loc[IGNORE, "end_stock"] == pytest.approx(stock_for(70), rel=0.03)
    assert news.summary.loc[[BELIEVE, IGNORE], "fill_rate"].to_numpy() == pytest.approx(0.99, 1e-3)


def test_all_of_that_stock_is_due_to_nervousness(news):
    stock = news.requirements.loc["stock", "plant"]
    assert (stock["rest"], stock["bias"]) == pytest.approx((0, 0), abs=1e-6)
    assert stock["nervousness"] == pytest.approx(stock["required"])


def test_the_capacity_is_the_mean_of_the_highest_tenth_of_orders(news):
    expected = 100 + 35**0.5 * norm.pdf(norm.ppf(0.9)) / 0.1
    assert news.requirements.loc[("capacity", "plant"), "required"] == pytest.approx(expected, 5e-3)


def test_forecasts_that_are_all_news_are_best_believed(news):
    plans = news.summary[news.summary["worth"].isna()]
    assert list(plans.index[plans["advised"]]) == [BELIEVE]
    assert "no bias" not in news.summary.index


def test_firm_periods_over_the_lead_time_take_away_the_stock(news):
    firm = news.summary.loc["2 firm periods"]
    assert firm["end_stock"] == pytest.approx(0, abs=1e-6)
    assert firm["advised"]
    assert not news.summary.loc["a horizon of 9 periods", "advised"]


def test_noise_is_trusted_by_the_share_of_news_in_the_forecast():
    found = study(supplier(NEWS | {"noise": [6, 6, 6, 6, 6]}))
    forecast = settings_of(found.scenarios["trust far forecasts less"]).stage[0].forecast
    assert forecast.trust[:2] == pytest.approx([19 / 55, 10 / 46], abs=0.05)
    best = 70 - 19**2 / 55 - 10**2 / 46
    stock = found.summary.loc["trust far forecasts less", "end_stock"]
    assert stock == pytest.approx(stock_for(best), rel=0.04)


def test_a_bias_fills_a_part_s_store_by_its_sum_over_the_lead_time():
    part = {"name": "part", "lead_time": 1, "forecast": "customer_schedule", "safety_stock": 15}
    part["costs"] = {"holding": 1}
    found = study(supplier(NEWS | {"bias": [0, 0, 0.1, 0.2, 0]}, part))
    assert found.requirements.loc[("stock", "part"), "bias"] == pytest.approx(30, rel=0.02)
    assert found.summary.loc["correct the bias", "difference"] == pytest.approx(-30, rel=0.06)
    assert not found.summary.loc["no bias", "advised"]  # It can be had without asking.


def test_a_longer_horizon_pays_where_the_lead_time_is_past_it():
    found = study(supplier({"kind": "evolving", "mean": 100, "sd": [5, 20]}, lead_time=2))
    longer = found.summary.loc["a horizon of 5 periods"]
    assert longer["end_stock"] == pytest.approx(stock_for(3 * 25), rel=0.04)
    assert not longer["advised"]  # It is only a bound.


def test_the_later_releases_have_no_say_in_the_plans():
    demand = recorded(NEWS | {"noise": [9, 9], "bias": [0.3, 0.3]}, 80)
    other = demand | {"values": demand["values"][:44] + recorded(NEWS, 36, seed=1)["values"]}
    part = {"name": "part", "lead_time": 1, "forecast": "customer_schedule", "safety_stock": 15}
    part["costs"] = {"holding": 1}
    first, second = (study(supplier(each, part))._found for each in (demand, other))
    plans = [name for name, each in first.tried.items() if each.family in ("Baseline", "Alone")]
    assert len(plans) == 5
    for name in plans:
        assert first.tried[name].changes == second.tried[name].changes
        assert first.earlier[name].cost == pytest.approx(second.earlier[name].cost)


@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
def test_forecasts_that_say_nothing_are_ignored():
    rows = np.random.default_rng(1).normal(100, [10, 40, 40, 40], (200, 4)).clip(0)
    found = study(supplier({"kind": "releases", "start": 100, "values": rows.tolist()}))
    plans = found.summary[found.summary["worth"].isna()]
    assert list(plans.index[plans["advised"]]) == [IGNORE]


def test_a_saved_case_gives_the_service_that_was_promised(news, tmp_path):
    news.save(tmp_path / "out")
    saved = cs.load(tmp_path / "out/believe-the-releases.toml").replace(
        {"seed": 5, "periods": 2000}
    )
    assert cs.sweep(saved, progress=False).results["fill_rate"].mean() == pytest.approx(0.99, 1e-3)


def test_a_customer_s_firm_periods_cost_it_a_longer_lead_time():
    shop = {"name": "shop", "guidance": "demand_forecast", "costs": {"holding": 1}}
    plant = {"name": "plant", "lead_time": 1, "forecast": "customer_schedule"}
    table = {"linear": True, "demand": {"kind": "normal", "mean": 100, "sd": 10}}

    def firm(holding):
        stages = [shop, plant | {"costs": {"holding": holding}}]
        found = study(cs.Scenario.from_dict(table | {"stage": stages}), customer="shop")
        return found.summary.loc["2 firm periods"]

    dear, cheap = firm(3), firm(0.3)
    assert dear["customer_cost"] == pytest.approx(stock_for(300) - stock_for(100), rel=0.05)
    assert dear["worth"] == pytest.approx(3 * stock_for(200), rel=0.04)
    assert dear["deal"]
    assert cheap["advised"]
    assert not cheap["deal"]


def test_what_cannot_be_studied_is_refused():
    with pytest.raises(cs.ChainsimError, match="No terms mend"):
        study(supplier(NEWS, capacity=90))
    with pytest.raises(cs.ChainsimError, match="takes 20"):
        study(supplier(recorded(NEWS, 12)))
    with pytest.raises(cs.ChainsimError, match="buys from no stage"):
        study(supplier(NEWS), customer="plant")


def test_no_customer_gives_the_plant_s_own_remedies():
    assert not isinstance(study(supplier(recorded(NEWS, 40)), customer=""), cs.Contract)


def test_a_contract_has_what_any_remedies_have(news):
    assert isinstance(news, cs.Remedies)
    assert list(news.by_level.index) == list(news.comparison.cases) == list(news.summary.index)
    assert list(news.summary.index[news.summary["efficient"]]) == list(news.scenarios)
    assert news.summary[["schedule_error", "reschedules"]].notna().all(axis=None)
    assert news.by_stage.set_index("remedy").at[BELIEVE, "order_var"] == pytest.approx(35, 0.05)
    assert news.plot("tradeoff").axes


def calm_and_then_nervous():
    calm = recorded(NEWS | {"sd": [0, 0, 0, 2, 1, 1]}, 44)
    return calm | {
        "values": calm["values"] + recorded(NEWS | {"sd": [9, 9, 0, 0, 0, 0]}, 40)["values"]
    }


def test_a_request_must_have_gained_on_the_earlier_releases_too():
    found = study(supplier(calm_and_then_nervous()))
    firm = found.summary.loc["2 firm periods"]
    assert firm["worth"] > firm["worth_margin"]
    assert not firm["advised"]


def test_the_service_without_hindsight_is_said():
    found = study(supplier(calm_and_then_nervous()))
    rate = found._found.without_hindsight.fill_rate(found._found.parties)
    assert rate == pytest.approx(1 - 0.4 * 243**0.5 / 100, abs=0.03)  # With no safety stock.
    assert f"{rate:.1%} on time" in found.verdict and "allow a margin" in found.verdict


def test_the_sample_goes_from_releases_to_a_report(tmp_path):
    files = "sample:mount-bom.csv", "sample:mount-items.csv"
    found = study(cs.read_network(*files, releases="sample:mount-releases.csv"))
    advised = found.summary[found.summary["advised"]]
    assert (advised["cost"] < found.summary.loc[[BELIEVE, IGNORE], "cost"].min()).all()
    parts = found.requirements[["bias", "nervousness", "rest"]].sum(axis="columns")
    assert parts.to_numpy() == pytest.approx(found.requirements["required"].to_numpy())
    assert (found.save(tmp_path / "out") / "terms.png").exists()


def exact(call_offs, horizon, scale=1.0):
    rows = [
        [call_offs[at], *(scale * each for each in call_offs[at + 1 : at + horizon + 1])]
        for at in range(len(call_offs) - horizon)
    ]
    return {"kind": "releases", "start": float(np.mean(call_offs)), "values": rows}


CALL_OFFS = np.random.default_rng(0).normal(100, 15, 90).tolist()
PART = {"name": "part", "lead_time": 3, "forecast": "customer_schedule", "costs": {"holding": 1}}


@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
def test_a_short_horizon_is_no_nervousness():
    cost = study(supplier(exact(CALL_OFFS, 1), lead_time=3)).requirements.loc["cost", "all"]
    assert cost["rest"] == pytest.approx(cost["required"], rel=0.02)
    assert cost["required"] > 10


@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
def test_a_request_worth_pennies_is_not_advised():
    summary = study(supplier(exact(CALL_OFFS, 8, 1.3), PART)).summary
    least = 0.01 * summary.loc[[BELIEVE, IGNORE], "cost"].min()
    assert not summary["advised"][summary["worth"] < least].any()


@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
@pytest.mark.parametrize(
    ("said", "burden", "fenced"),
    # Under fences, what does not fit goes to the period after, and comes back by 5% a release.
    [(130, [30, 0], [125 * 0.95**2 - 100, 0]), (80, [0, 20], [0, 200 - 95 * 1.05 - 85 * 1.05**2])],
)
def test_a_firm_period_makes_the_customer_take_what_it_said(said, burden, fenced):
    rows = [[100, 100, 100]] * 50 + [[100, said, 100]] + [[100, 100, 100]] * 29
    summary = study(supplier({"kind": "releases", "start": 100, "values": rows})).summary
    asked = summary[["taken_early", "gone_without"]]
    assert asked.loc["1 firm period"].tolist() == pytest.approx(burden)
    assert asked.loc["fences of ±5%"].tolist() == pytest.approx(fenced, abs=1e-3)


@pytest.fixture(scope="module")
def low():
    with warnings.catch_warnings(action="ignore", category=cs.ChainsimWarning):
        return study(supplier(exact(CALL_OFFS, 8, 0.8), PART | {"safety_stock": 15}))


def test_a_sure_low_bias_is_named_and_corrected(low):
    assert "run 20% too low" in low.verdict
    plans = low.summary[low.summary["worth"].isna()]
    (advised,) = plans.index[plans["advised"]]
    assert advised.startswith("correct the bias")
    assert low._found.needs[advised].fill_rates[1] > 0.9 > low._found.needs[BELIEVE].fill_rates[1]


def test_a_correction_that_is_clearly_dearer_is_not_advised(low):
    needs = {
        name: replace(each, cost=each.cost + 1000 * name.startswith("correct"))
        for name, each in low._found.needs.items()
        if name in low.summary.index[low.summary["worth"].isna()]
    }
    found = replace(low._found, needs=needs, earlier={n: low._found.earlier[n] for n in needs})
    found.choose()
    assert not found.advised.startswith("correct")


@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
def test_a_bias_that_changes_sides_is_not_called_none():
    rows = exact(CALL_OFFS, 4, 1.3)["values"][:43] + exact(CALL_OFFS, 4, 0.7)["values"][43:]
    found = study(supplier({"kind": "releases", "start": 100, "values": rows}))
    assert "changed sides" in found.verdict
    assert not found._found.advised.startswith("correct")


def test_parts_that_would_always_be_late_are_named(low):
    believing = replace(low._found, advised=BELIEVE)
    assert "'part' would be late" in " ".join(verdict(believing, low.summary, low.requirements))
    assert "would be late" not in low.verdict


def test_the_smallest_request_with_most_of_the_gain_comes_first(low):
    assert low.summary.loc["no bias", ["taken_early", "gone_without"]].tolist() == [0, 0]
    assert low.verdict.splitlines()[2].startswith("Ask for no bias")


def test_pieces_are_whole_and_no_stock_is_below_zero(low):
    assert not re.search(r"\.\d+ (fewer |more )?(finished|pieces|parts)", low.verdict)
    assert with_margin(149, 249, floor=True) == "149 (0 to 398)"
    assert with_margin(2.71, 1.8, whole=True) == "3 ± 2"
