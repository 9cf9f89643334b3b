"""What `remedies` advises is done here, on the events engine, and must give what it says."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import chainsim as cs
from chainsim.model.measures import MEASURES
from chainsim.notes import of_kind
from chainsim.scenario.scenario import chain_of
from chainsim.studies.remedies import trials
from chainsim.studies.remedies.capacity import overload_cautions
from chainsim.studies.remedies.evidence import Runs
from chainsim.studies.remedies.resampling import block_length, resampled
from chainsim.studies.remedies.verdict import first_choice

pytestmark = pytest.mark.slow


def item(name, values, **more):
    return {
        "name": name,
        "supplier": {},
        "lead_time": 1,
        "demand": {"kind": "series", "start": 50, "values": list(values)},
        "forecast": {"kind": "exponential_smoothing", "alpha": 0.2},
        "policy": "mrp",
        "guidance": {"kind": "projected", "horizon": 4},
        "safety_stock": 40,
        "costs": {"holding": 1, "backlog": 9},
        **more,
    }


def sales(seed, periods=60):
    return np.random.default_rng(seed).gamma(9, 50 / 9, periods).round().tolist()


def plant(press, queue=False, **more):
    """Two products on a press, of which mean demand takes 100, and on an oven with room."""
    uses = {"press": 1, "oven": 1}
    machines = [{"name": "oven", "capacity": 400}, {"name": "press", "capacity": press}]
    if queue:
        machines, uses = [machines[1] | {"queue": True}], {"press": 1}
    stages = [item(name, sales(seed), uses=uses, **more) for seed, name in enumerate("AB")]
    return cs.Scenario.from_dict({"resource": machines, "stage": stages})


def fill_rates(scenario):
    markets = list(chain_of(scenario).markets)
    return cs.simulate(scenario).summary["fill_rate"].iloc[markets]


def study(scenario, **options):
    return cs.remedies(scenario, 20, progress=False, workers=1, **options)


@pytest.mark.parametrize("queue", [False, True])
def test_the_machine_that_binds_is_named_and_what_it_needs_does_it(queue):
    short = plant(85, queue)
    found = study(short)
    assert list(found.capacity.index) == ["press"] and "press" in found.verdict.split("\n")[0]
    path, needed, rate = found.capacity.loc["press", ["path", "needed", "fill_rate_alone"]]
    after = fill_rates(short.replace({path: needed}))
    assert after.mean() == approx(rate) and after.min() > 0.9
    assert fill_rates(short.replace({path: needed / 1.1})).min() < 0.9
    assert "--fill-rate" not in found.verdict


def short_run(capacity, setup):
    """Thirteen periods, in which a machine's shortfall can come out of stock."""
    demand = {"kind": "normal", "mean": 50, "sd": 5}
    own = {"demand": demand, "uses": {"line": {"per_unit": 1, "setup": setup}}}
    stages = [item(name, [], guidance={"kind": "projected", "horizon": 12}, **own) for name in "AB"]
    machine = {"name": "line", "capacity": capacity, "queue": True, "allocation": "proportional"}
    return cs.Scenario.from_dict({"periods": 13, "resource": [machine], "stage": stages})


def test_the_capacity_that_a_short_run_needs_holds_in_a_long_one():
    scenario = short_run(110, setup=15)
    found = study(scenario)
    line = found.capacity.loc["line"]
    assert [line["load"], line["setups"]] == approx([130, 30])
    assert "Set-ups" in found.verdict
    longer = scenario.replace({line["path"]: line["needed"], "periods": 300})
    assert fill_rates(longer).min() > 0.95


def test_no_freeze_is_judged_on_a_run_that_is_hardly_longer():
    found = study(short_run(200, setup=0))
    assert [name for name in found.summary.index if "freeze" in name] == ["freeze 1", "freeze 3"]
    assert {note.place for note in of_kind(found.notes, "caution")} >= {"freeze 6", "freeze 9"}


def test_the_verdict_claims_no_service_or_cost_that_the_runs_do_not_show():
    findings = study(plant(400))._findings
    summary = findings.summary.copy()
    summary.loc[summary.index[1:], ["difference", "fill_rate"]] = -1.0, 0.5
    summary.loc[summary.index[1:], "high"] = findings.baseline.cost / 2
    said = first_choice(replace(findings, summary=summary))
    assert "50.0%" in said and "cannot tell" in said
    assert "same service" not in said and "best" not in said


def test_an_overload_goes_by_the_run_s_demand_and_counts_rejects():
    def overloaded(values, **more):
        stage = item("A", values, capacity=55, **more)
        return bool(overload_cautions(chain_of(cs.Scenario.from_dict({"stage": [stage]}))))

    assert overloaded([60] * 9)
    assert overloaded([50] * 9, **{"yield": 0.8})
    assert not overloaded([50] * 9)


def test_a_stage_s_own_capacity_counts_and_one_with_room_does_not():
    stages = [item("A", sales(0), capacity=40), item("B", sales(1), capacity=200)]
    assert list(study(cs.Scenario.from_dict({"stage": stages})).capacity.index) == ["A"]
    assert study(plant(400)).capacity.empty


def test_a_fill_rate_that_is_out_of_reach_makes_nothing_worse():
    short = plant(85)
    found = study(short, fill_rate=0.95)
    after = fill_rates(found.comparison.cases["no remedy"])
    assert (after >= np.minimum(fill_rates(short), 0.95) - 0.01).all()
    assert "--fill-rate" not in found.verdict and "B (" in found.verdict


def test_a_better_fill_rate_is_advised_where_stock_gives_it():
    lean = plant(400, safety_stock=0, lead_time=6)
    assert fill_rates(lean).mean() < 0.85
    assert "--fill-rate 0.95" in study(lean).verdict
    again = study(lean, fill_rate=0.95)
    assert fill_rates(again.comparison.cases["no remedy"]).tolist() == approx([0.95] * 2, abs=0.005)
    assert "--fill-rate" not in again.verdict
    assert f"from {fill_rates(lean).mean():.1%} to 95" in again.verdict


@pytest.mark.parametrize("press", [95, 105, 120])
def test_a_remedy_holds_every_item_s_service_or_names_the_one_that_loses(press):
    found = study(plant(press))
    today = fill_rates(found.comparison.cases["no remedy"]).clip(upper=0.999)
    for name, row in found.summary.iterrows():
        lost = today - fill_rates(found.comparison.cases[name])
        assert row["held"] == (lost.max() <= 0.01)
        if not row["held"]:
            assert (row["short_item"], row["shortfall"]) == (lost.idxmax(), approx(lost.max()))
    for advised in re.findall(r"\('(.+?)'\)", found.verdict):
        assert advised in found.scenarios


def test_the_pharma_plant_is_short_of_capacity_and_not_of_stock(public_data):
    file = public_data / "boms" / "pharma-tablets-SET5.xlsx"
    pharma = cs.read_network(file, file, file)
    found, today = study(pharma, fill_rate=0.95), fill_rates(pharma)
    after = fill_rates(found.comparison.cases["no remedy"])
    assert (after >= np.minimum(today, 0.95) - 0.01).all()
    more = dict(zip(found.capacity["path"], found.capacity["needed"], strict=True))
    assert fill_rates(pharma.replace(more)).mean() > today.mean() + 0.1


def test_a_history_s_intervals_cover_the_long_run_change():
    def cases(demand):
        today = cs.Scenario.from_dict({"periods": 100, "stage": [item("A", [], demand=demand)]})
        return today, today.replace({"A.frozen": 3})

    process = cases({"kind": "gamma", "mean": 50, "sd": 50 / 3})
    truth = cs.compare(dict(zip("ab", process, strict=True)), 2_000).costs.loc["b", "difference"]
    misses = []
    for seed in range(60):
        history = {"kind": "series", "start": 50, "values": sales(seed, 100)}
        today, frozen = (Runs.of(case, 40, 1) for case in cases(history))
        misses.append(abs(frozen.cost - today.cost - truth) / frozen.margins(today).cost)
    assert np.mean(np.less(misses, 1)) > 0.8 and np.mean(np.less(misses, 0.3)) < 0.7


def test_more_resamples_do_not_narrow_an_interval():
    today = plant(400)
    few, many = (
        Runs.of(today.replace({"A.frozen": 2}), count, 1).margins(Runs.of(today, count, 1)).cost
        for count in (40, 640)
    )
    assert many == approx(few, rel=0.35)


def test_markets_are_resampled_together_in_stretches():
    stages = [item("A", range(49)), item("B", range(100, 149))]
    chain = resampled(chain_of(cs.Scenario.from_dict({"stage": stages})))
    first, second = (chain.demand_stream(market, 3).take(49) for market in (0, 1))
    assert (second - first == 100).all()
    assert (np.diff(first.reshape(-1, block_length(49))) % 49 == 1).all()
    assert (chain.demand_stream(0, 4).take(49) != first).any()


def test_both_engines_give_the_same_runs(monkeypatch):
    lanes = Runs.of(plant(100), 3, 1)
    monkeypatch.setattr(trials, "LONGEST_HORIZON", 0)
    events = Runs.of(plant(100), 3, 1)
    np.testing.assert_allclose(events.values, lanes.values, atol=1e-6)
    np.testing.assert_allclose(events.resampled, lanes.resampled, atol=1e-6)
    assert np.ptp(lanes.resampled[:, 0, MEASURES.index("cost")]) > 0


def test_a_history_has_intervals_and_the_figures_of_its_own_run():
    found = study(plant(400))
    changed = found.summary.loc["freeze 2"]
    assert changed["low"] < changed["difference"] < changed["high"]
    ran = cs.simulate(found.comparison.cases["freeze 2"]).summary["cost"].sum()
    assert changed["cost"] == approx(ran)
    assert not [note for note in of_kind(found.notes, "caution") if "replications" in note.options]


def test_no_sales_get_a_message():
    with pytest.raises(cs.ChainsimError) as refused:
        study(cs.load(Path(__file__).with_name("no-sales.toml")))
    assert refused.value.options == ("demand",)


@pytest.mark.parametrize(
    "histories",
    [[[5]], [[5, 9]], [[50] * 20], [[0] * 20, sales(1, 20)], [[0] * 19 + [7]], [[9, -4, 3] * 7]],
)
def test_odd_histories_get_a_report(histories, tmp_path):
    stages = [item(f"P{number}", values) for number, values in enumerate(histories)]
    found = study(cs.Scenario.from_dict({"stage": stages}))
    assert found.verdict and "nan" not in str(found)
    assert (found.save(tmp_path / "out") / "report.html").exists()
