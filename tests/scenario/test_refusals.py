"""Each fault gets one message that says where, what was found and what to do."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chainsim as cs
from chainsim.model.settings import ChainSettings, StageSettings
from tests.builders import one_stage

PLANT = "manufacturer"
FAULTS = [
    ({"retailer.lead_tme": 1}, r"retailer: unknown key 'lead_tme'\. Did you mean 'lead_time'"),
    ({"retialer.lead_time": 1}, "Did you mean 'retailer'"),
    ({"ti": 4}, r"Did you mean 'retailer\.policy\.ti'"),
    ({"sd": 4}, r"Did you mean 'demand\.sd'"),
    ({"lead_time": 4}, r"as in retailer\.lead_time"),
    ({"retailer.policy": "pot"}, r"retailer\.policy: unknown kind 'pot'"),
    ({"retailer.policy.window": 3}, "unknown key 'window'"),
    ({"retailer.policy.tn": 3}, "'tn' is a parameter of apiobpcs"),
    ({"retailer.policy": "pout"}, "`ti` is missing"),
    ({"retailer.ti": 3}, "belongs in a rule's table"),
    ({"retailer.seed": 3}, "key of the scenario"),
    ({"retailer.policy.ti": 0.5}, r"retailer\.policy\.ti: found 0\.5\. Give a number above 0\.5"),
    ({"retailer.policy.ti": "2"}, "found the text '2'"),
    ({"retailer.lead_time": 1.5}, "whole number"),
    ({"retailer.lead_time": True}, "found true"),
    ({"demand.sd": float("nan")}, r"demand\.sd: found nan\. Give a finite number"),
    ({"demand.ar.0": 1}, "differences = 1"),
    ({"demand.ar.3": 0.1}, "the list has 1 values"),
    ({"demand": None}, "has no demand"),
    ({"warmup": 20_200}, "leaves none"),
    ({"retailer.safety_stock": "best"}, '"optimal"'),
    ({"retailer.costs.holding": 0}, "no finite level"),
    ({"retailer.costs.overtime": 3}, "no finite level"),
    ({"retailer.capacity": 0}, "refused with linear = true"),
    ({"retailer.guidance": None}, "'retailer' sends none"),
    ({"retailer.frozen": 14}, "horizon of at least 14"),
    ({"retailer.review_period": 2}, "projected"),
    ({f"{PLANT}.policy": {"kind": "base_stock", "level": 9}}, "level of its own"),
    ({f"{PLANT}.shortage": "lost", "linear": False}, "cannot lose sales"),
    ({f"{PLANT}.name": "retailer"}, "'retailer'"),
    ({f"{PLANT}.name": "*"}, r"stage 2\.name: found '\*'"),
    ({f"{PLANT}.name": " "}, "not blank"),
    ({"retailer.supplier": "manufactuer"}, f"Did you mean '{PLANT}'"),
    ({"retailer.supplier": PLANT, f"{PLANT}.supplier": "retailer"}, f"loop.*{PLANT}"),
    ({"retailer.initial.pipeline": [1]}, "List 2"),
    ({"retailer.lead_time": {"values": [1, 2], "probabilities": [0.5, 0.4]}}, "add up to 0.9"),
    ({"demand": {"kind": "series", "values": [1, 2]}}, "has 2 values"),
    ({"periods": 10**9}, "limit of 100,000,000"),
    ({"retailer.lead_time": 10**6}, "limit of 1,000"),
    ({"retailer.guidance.horizon": 10**6}, "limit of 1,000"),
    ({"stage": [{"name": "a"}] * 10_001}, "limit is 10,000"),
]


@pytest.mark.parametrize(("changes", "message"), FAULTS)
def test_a_fault_is_named(changes, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.load("nervousness").replace(changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, r"chain\.toml"),
        ("", "`stage` is missing"),
        ("seed = 1\rperiods = \r", "not valid TOML.*line 2.*Found: 'periods ='"),
        ("name = “mine”", "left double quotation mark"),
        ("seed =\xa01", "no-break space"),
        ("```toml\nseed = 1\n```", "backticks"),
        ("sd = 1,5", "decimal point"),
        ('path = "C:\\Users\\sales.csv"', "forward slashes"),
        ('format = "1"', "found the text '1'"),
    ],
)
def test_a_file_that_is_no_scenario_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "chain.toml").write_bytes(content.encode())
    with pytest.raises(cs.ChainsimError, match=message):
        cs.load(tmp_path / "chain.toml")


def test_a_misspelt_bundled_name_gets_a_suggestion():
    with pytest.raises(cs.ChainsimError, match="Did you mean 'beer-game'"):
        cs.load("beergame")


def test_too_large_a_history_is_refused_before_the_run():
    with pytest.raises(cs.ChainsimError, match="limit"):
        cs.simulate(cs.load("nervousness").replace({"periods": 10**8}))


def test_an_overflow_names_its_stage_and_period():
    wild = one_stage(
        {"kind": "normal", "mean": 10, "sd": 1},
        policy={"kind": "apiobpcs", "tn": 0.1, "tw": 50},
        lead_time=1,
        linear=True,
    )
    with (
        pytest.warns(cs.ChainsimWarning, match="unstable"),
        pytest.raises(cs.ChainsimError, match=r"shop.*period \d+"),
    ):
        cs.simulate(wild)


def test_a_safety_stock_that_can_have_no_effect_gives_a_warning():
    shop = one_stage([1, 2], policy="pass_through", safety_stock=5, initial={"net_stock": 0})
    with pytest.warns(cs.ChainsimWarning, match="safety_stock has no effect"):
        cs.simulate(shop)


def test_saving_needs_a_path():
    shop = one_stage([1, 2])
    for thing in (shop, cs.simulate(shop)):
        with pytest.raises(cs.ChainsimError, match="found None"):
            thing.save(None)


def test_demand_that_is_often_cut_off_gives_a_warning():
    with pytest.warns(cs.ChainsimWarning, match="cut off"):
        cs.simulate(one_stage({"kind": "normal", "mean": 1, "sd": 1}))


ODD = st.recursive(
    st.sampled_from([None, True, -1, 0, 1, 2, 0.5, 1e308, 10**40, float("inf"), "", "out", "a"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["kind", "values", "horizon", "a", 1]), inner, max_size=2)
    ),
    max_leaves=4,
)
PATHS = st.sampled_from(
    [
        *ChainSettings.model_fields,
        *(f"{stage}.{key}" for stage in ("retailer", "*") for key in StageSettings.model_fields),
        *("demand.mean", "demand.sd", "demand.trend", "demand.season", "demand.kind"),
        *("retailer.policy.ti", "retailer.costs.backlog", "retailer.initial.pipeline"),
    ]
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
@settings(max_examples=400)
@given(st.dictionaries(PATHS, ODD, min_size=1, max_size=2))
def test_any_change_runs_or_is_refused(changes):
    quick = {"periods": 8, "warmup": 0, "*.safety_stock": 1, "*.regular_capacity": 12}
    scenario = cs.load("nervousness").replace(quick)
    with suppress(cs.ChainsimError):
        changed = scenario.replace(changes)
        assert len(cs.simulate(changed).summary) == len(changed.stages)
