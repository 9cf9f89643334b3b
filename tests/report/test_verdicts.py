"""First screens tell the truth, in the user's units, on inputs that could make them lie."""

import re

import numpy as np
import pandas as pd
import pytest

import chainsim as cs
from chainsim.notes import of_kind
from chainsim.report.bars import Bars, bar_chart
from chainsim.studies.advise.timeline import timeline_of
from tests.report.figure_checks import drawn_texts
from tests.report.test_answers import NORMAL, QUIET, releases, sales, shop, unstable

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")]

BOM = pd.DataFrame({"Parent": ["PUMP"], "Component": ["CAST"], "Quantity": [1]})
WEEKS = pd.date_range("2026-01-05", periods=30, freq="7D").astype(str)


def answer_of(result):
    return result.result_folder().report.answer


def words_of(result):
    report = result.result_folder().report
    answer = report.answer
    numbers = [text for each in answer.numbers for text in vars(each).values()]
    drawn = [text for text, _ in drawn_texts(answer.picture.draw())]
    return " ".join([report.subtitle, answer.verdict, *numbers, answer.picture.caption, *drawn])


def plant(castings=0, dates=WEEKS, heading="Week", **more):
    items = {"Item": ["PUMP", "CAST"], "Lead time": [0, 2], "Supplier": ["", "Foundry"]}
    items |= {"On hand": [0, castings], "Unit cost": [50, 20]}
    demand = pd.DataFrame({heading: dates, "PUMP": 100 + 10 * (np.arange(len(dates)) % 3)})
    return cs.read_network(BOM, pd.DataFrame(items), cs.read_demand(demand), **more)


@pytest.mark.parametrize(
    ("step", "noun", "when"),
    [
        ("D", "day", "on X"),
        ("B", "working day", "on X"),
        ("7D", "week", "in the week of X"),
        ("14D", "period", "in period X"),
        ("MS", "month", "in X"),
    ],
)
def test_a_period_is_called_what_its_dates_make_it(step, noun, when):
    timeline = timeline_of(pd.date_range("2026-01-05", periods=30, freq=step), 30)
    assert (timeline.noun, timeline.when("X")) == (noun, when)


@pytest.mark.parametrize(
    ("study", "noun"),
    [
        (lambda: cs.advise("sample:sales.csv", "sample:items.csv"), "month"),
        (lambda: cs.audit("sample:releases"), "week"),
        (lambda: cs.simulate(plant()), "week"),
        (lambda: cs.stress(plant()), "week"),
        (lambda: cs.remedies(plant(), 2, **QUIET), "week"),
        (lambda: cs.compare({"a": plant(), "b": plant(500)}, **QUIET), "week"),
    ],
)
def test_dated_files_get_an_answer_in_their_own_units(study, noun):
    words = words_of(study())
    assert noun in words and "period" not in words.lower()


def test_an_imported_history_names_its_period_only_if_its_dates_do():
    months = pd.period_range("2024-03", periods=30, freq="M").astype(str)
    assert plant(dates=months, heading="Month").to_dict()["time_unit"] == "month"
    assert "time_unit" not in plant(dates=range(1, 31), heading="Period").to_dict()


def test_a_stress_test_leads_with_suppliers_though_a_stage_hurts_more():
    test = cs.stress(plant(), 2)
    assert test.summary["kind"].iloc[0] == "stage" and test.summary["unmet"]["Foundry"] > 0
    answer = answer_of(test)
    assert "Foundry" in answer.verdict and "Foundry" in answer.numbers[0].label
    assert re.search(r"\d more units at CAST, at a holding cost of [\d.]+ a week", answer.verdict)


def test_a_supplier_is_not_called_safe_on_deliveries_that_nobody_gave():
    test = cs.stress(plant(5000), 2)
    assert test.summary["unmet"]["Foundry"] == 0
    assert "assumed" in answer_of(test).verdict
    assert any("orders" in doubt.options for doubt in answer_of(test).doubts)
    given = cs.stress(plant(5000).replace({"CAST.initial.pipeline": 0}), 2)
    assert "assumed" not in answer_of(given).verdict
    assert not any("orders" in note.options for note in of_kind(given.notes, "caution"))


def test_a_remedy_is_told_with_what_it_does_to_rescheduling_messages():
    found = cs.remedies(cs.load("assembly").replace({"periods": 80, "warmup": 0}), 5, **QUIET)
    verdict = answer_of(found).verdict
    (name,) = re.findall(r"\('(.*)'\)", verdict)
    messages = found.summary["reschedules"]
    more = messages[name] / messages.iloc[0] - 1
    assert (f"adds {more:.0%} to" if more > 0 else f"messages by {-more:.0%}") in verdict


@pytest.mark.parametrize("linear", [True, False])
def test_an_unstable_rule_is_called_so_wherever_it_runs(linear):
    scenario = unstable().replace({"linear": linear})
    assert "unstable at shop" in answer_of(cs.simulate(scenario)).verdict
    swept = cs.sweep(scenario, {"shop.policy.tn": [0.7, 9]}, 2, **QUIET)
    assert re.search(r"tn = 0.7: .* unstable", answer_of(swept).doubts[0])
    if not linear:
        side = cs.compare({"calm": shop(), "wild": scenario}, 2, **QUIET)
        assert re.search(r"'wild'.* unstable", answer_of(side).doubts[0])


def test_a_networks_picture_has_the_stages_that_its_verdict_names():
    shops = [
        {"name": name, "supplier": "depot", "forecast": "naive", "safety_stock": stock}
        for name, stock in zip(["north", "east", "south"], [50, 50, 0], strict=True)
    ]
    stages = [*shops, {"name": "depot", "supplier": "mill"}, {"name": "mill"}]
    run = cs.simulate(cs.Scenario.from_dict({"periods": 50, "demand": NORMAL, "stage": stages}))
    figure = answer_of(run).picture.draw()
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert "south" in answer_of(run).verdict and "south" in names
    assert figure.axes[0].lines[-1].get_ydata().mean() == pytest.approx(3 * 20, rel=0.1)


def test_a_tie_in_bullwhip_names_every_stage_in_it_and_draws_one_line():
    stages = {"name": "shop"}, {"name": "depot", "forecast": "naive"}, {"name": "mill"}
    run = cs.simulate(cs.Scenario.from_dict({"periods": 50, "demand": NORMAL, "stage": stages}))
    assert "highest at depot and mill" in answer_of(run).verdict
    legend = answer_of(run).picture.draw().legends[0]
    assert legend.get_texts()[-1].get_text() == "depot and mill"


@pytest.mark.parametrize("shortage", ["lost", "backlog"])
def test_lost_sales_are_called_lost(shortage):
    run = cs.simulate(shop(shortage=shortage))
    assert ("is lost" in answer_of(run).verdict) == (shortage == "lost")


def test_of_cases_that_cost_the_same_the_one_that_differs_is_told_and_none_wins():
    idle = {"costs": {"holding": 0}}
    chains = [
        [{"name": "shop", "costs": {"holding": 1}}, {"name": "mill", "safety_stock": 500} | more]
        for more in (idle, idle, idle | {"forecast": "naive"})
    ]
    cases = {
        name: cs.Scenario.from_dict({"periods": 60, "demand": NORMAL, "stage": stages})
        for name, stages in zip("abc", chains, strict=True)
    }
    answer = answer_of(cs.compare(cases, 5, **QUIET))
    assert "'c' costs the same" in answer.verdict and "bullwhip rises" in answer.verdict
    assert len({bar.get_facecolor() for bar in answer.picture.draw().axes[0].patches}) == 1


def test_settings_that_are_already_the_best_are_kept():
    scenario = shop(safety_stock=0)
    best = cs.tune(scenario, {"shop.safety_stock": (0, 9)}, minimize="*.cost", replications=2)
    assert answer_of(best).verdict.startswith("Keep shop.safety_stock at 0")


def test_an_audit_says_so_where_it_does_not_count_from_the_release_date():
    lines = releases(14).assign(quantity=lambda rows: 50 + 9 * (rows.due - rows.issued))
    assert "first line" not in answer_of(cs.audit(lines)).verdict
    late = answer_of(cs.audit(lines.assign(due=lines["due"] + 2)))
    assert "first line" in late.verdict and "2 periods further ahead" in late.doubts[-1]


@pytest.mark.parametrize("seed", range(4))
def test_advice_that_lost_its_replay_says_so(seed):
    advice = cs.advise(sales(40, 2, seed))
    ours, usual = advice.summary[["cost", "usual_cost"]].sum()
    doubts = " ".join(advice.short_report().answer.doubts)
    assert (f"cost {1 - usual / ours:.0%} less" in doubts) == (usual < 0.98 * ours)


def test_panels_of_one_reach_have_one_scale_whatever_their_labels():
    panels = [Bars("", [232], texts, reach=700) for texts in (["232"], ["a longer label"])]
    left, right = bar_chart("", ["A"], panels).draw().axes
    assert left.get_xlim() == right.get_xlim()
