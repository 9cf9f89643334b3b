"""Sequences of moves, against a scenario that the test keeps for itself."""

import copy
import tomllib
from urllib.parse import parse_qsl, urlencode

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import chainsim as cs
from chainsim.model.names import split_path
from chainsim.scenario.scenario import settings_of
from tests.explore.test_cases import SHOP, client_of, view

pytestmark = pytest.mark.filterwarnings("ignore::chainsim.errors.ChainsimWarning")

FIRST_PARAMETERS = {
    "pout": {"ti": 2},
    "apiobpcs": {"tn": 4, "tw": 4},
    "moving_average": {"window": 8},
    "exponential_smoothing": {"alpha": 0.3},
    "damped_trend": {"alpha": 0.3, "beta": 0.1, "phi": 0.9},
}
DEFAULT_RULES = {"policy": {"kind": "out"}, "forecast": {"kind": "mean"}, "guidance": None}
OWN_LEVEL = ("sterman", "reorder_quantity", "base_stock")


class Page:
    """Does with the server what the page does."""

    def __init__(self, scenario):
        self.client, self.query = client_of(scenario.to_dict()), {}
        self.move()

    def move(self, *moves, stage=None):
        self.query |= {"stage": stage} if stage else {}
        self.view = view(self.client, {**self.query, "moves": urlencode(moves)})
        self.query = {"stage": self.view["stage"], **dict(self.view["settings"])}
        self.controls = {c["path"]: c for each in self.view["controls"].values() for c in each}
        return self

    def value(self, path):
        return self.controls[path]["value"]

    def saved(self):
        response = self.client.get("/api/scenario.toml", params=self.query)
        assert response.status_code == 200, response.text
        return cs.Scenario.from_dict(tomllib.loads(response.text))


class ByHand:
    """A scenario file, edited as the guide says that each move edits it."""

    def __init__(self, scenario):
        self.first, self.table = scenario.to_dict(), scenario.to_dict()

    def move(self, path, value):
        head, *keys = split_path(path)
        if head in ("demand", "resource"):
            put(self.table, [head, *keys], value)
        for stage, first in zip(self.table["stage"], self.first["stage"], strict=True):
            if head not in ("*", stage["name"]):
                continue
            if keys[-1] in DEFAULT_RULES:
                self.choose(stage, first, keys[0], value)
            elif keys[-1] == "lot_sizing":
                self.size_lots(stage["policy"], first["policy"], value)
            else:
                put(stage, keys, value)
            self.drop_unused(stage, first)

    def choose(self, stage, first, family, kind):
        default = DEFAULT_RULES[family]
        now, own = ({**(default or {}), **each.get(family, {})} for each in (stage, first))
        if kind == (now or {"kind": "none"})["kind"]:
            return
        is_own = own and own["kind"] == kind
        new = copy.deepcopy(own) if is_own else {"kind": kind, **FIRST_PARAMETERS.get(kind, {})}
        for key in ("horizon", "source"):
            new.pop(key, None)
            new |= {key: (now or own)[key]} if key in (now or own) else {}
        stage[family] = new
        if kind == "none":
            del stage[family]

    def size_lots(self, policy, own, rule):
        if rule != policy.get("lot_sizing", "lot_for_lot"):
            policy.update(lot_sizing=rule, cover=None, change_cost=None)
            policy["cover"] = own.get("cover", 3) if rule == "period_order" else None
            policy["change_cost"] = own.get("change_cost") if rule == "wagner_whitin" else None

    def drop_unused(self, stage, first):
        policy, forecast = stage.get("policy", {}), stage.get("forecast", {})
        if policy.get("kind") in OWN_LEVEL:
            stage.pop("safety_stock", None)
        if forecast.get("kind") == "customer_schedule":
            forecast.pop("source", None)
        if policy.get("lot_sizing") not in ("silver_meal", "part_period", "wagner_whitin"):
            for rate in {"order", "holding"} - first.get("costs", {}).keys():
                stage.get("costs", {}).pop(rate, None)


def put(table, keys, value):
    *steps, last = (int(key) if key.isdigit() else key for key in keys)
    for step in steps:
        table = table[step] if isinstance(table, list) else table.setdefault(step, {})
    table[last] = value


def in_full(scenario):
    return settings_of(scenario).model_dump(serialize_as_any=True, warnings=False)


def values_at(scenario, path):
    """Return the set of what a scenario has at a control's path."""
    head, *keys = split_path(path)
    table = in_full(scenario)
    stages = [stage for stage in table["stage"] if head in ("*", stage["name"])]
    found = set()
    for node in stages or [table[head]]:
        for key in keys:
            node = node[int(key) if key.isdigit() else key]
        found.add(node["kind"] if isinstance(node, dict) else "none" if node is None else node)
    return found


def assert_shows(page, scenario):
    assert in_full(page.saved()) == in_full(scenario)
    for path, control in page.controls.items():
        values = values_at(scenario, path)
        assert control["value"] == (values.pop() if len(values) == 1 else "varies"), path


def assert_measures(outcome, scenario):
    is_exact = outcome["method"].startswith("Exact")
    summary = (cs.analyze if is_exact else cs.simulate)(scenario).summary
    assert outcome["cost"] == pytest.approx(summary["cost"].sum())
    for stage in outcome["stages"]:
        for measure, shown in stage["measures"].items():
            expected = pytest.approx(summary.at[stage["name"], measure], nan_ok=True)
            assert float("nan" if shown is None else "inf" if shown == "∞" else shown) == expected


@pytest.fixture(scope="module")
def pump(pump_file):
    return cs.load(pump_file)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["pump", "beer-game", "nervousness", "assembly", "depot", "factory"]
)
@settings(max_examples=4, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(random=st.randoms(use_true_random=True))
def test_controls_download_address_and_results_are_one_scenario(pump, name, random):
    scenario = (pump if name == "pump" else cs.load(name)).replace({"periods": 16, "warmup": 0})
    page, by_hand = Page(scenario), ByHand(scenario)
    for _ in range(8):
        if random.random() < 0.4:
            page.move(stage=random.choice(["*", "*", "*", *scenario.stages[:3]]))
        controls = list(page.controls.values())
        (control,) = random.choices(controls, [4 if c["choices"] else 1 for c in controls])
        low, high, step = control["low"], control["high"], control["step"]
        places = control["choices"] or [
            round(low + step * random.randint(0, round((high - low) / step)), 9)
        ]
        move = control["path"], random.choice(places)
        page.move(move)
        by_hand.move(*move)
        if control["path"] in page.controls:
            assert page.value(control["path"]) == move[1]
        try:
            expected = cs.Scenario.from_dict(by_hand.table)
        except cs.ChainsimError:
            assert "outcome" not in page.view
            continue
        assert_shows(page, expected)
        if "problem" in page.view:
            with pytest.raises(cs.ChainsimError):
                cs.simulate(expected)
        elif not page.view["outcome"]["unstable"]:
            assert_measures(page.view["outcome"], expected)
    last = page.view
    assert page.move().view == last


@pytest.mark.slow
def test_a_rule_changed_and_changed_back_gives_each_stage_its_own_parameters(pump):
    page = Page(pump).move(("*.policy", "out"), stage="*").move(("*.policy", "mrp"))
    assert page.view["outcome"]["cost"] == pytest.approx(357.3, abs=0.05)
    assert page.saved() == pump
    assert page.value("*.forecast") == page.value("*.policy.lot_sizing") == "varies"
    assert page.move(("*.forecast", "naive"), ("*.forecast", "")).saved() == pump


def test_one_stage_s_rule_leaves_the_others_as_they_were():
    page = Page(cs.load("beer-game")).move(("*.policy.beta", 0.7), ("retailer.policy", "out"))
    policies = [stage["policy"] for stage in page.saved().to_dict()["stage"]]
    assert [policy.get("beta") for policy in policies] == [None, 0.7, 0.7, 0.7]
    assert page.controls["*.policy"]["among"] == ["out", "sterman"]
    assert page.controls["*.order_delay"]["among"] == [1, 2]


def test_a_setting_goes_with_the_last_rule_that_has_a_use_for_it():
    beer = cs.load("beer-game")
    page = Page(beer).move(("*.policy", "out"), ("*.safety_stock", 5), ("*.policy", "sterman"))
    assert page.saved() == beer and "*.safety_stock" not in page.controls
    assert page.move(("*.policy.ti", 3)).saved() == beer  # Its slider was still on the screen.
    opened = view(page.client, {"*.safety_stock": 5, "*.policy": "sterman"})
    assert opened["left_out"] == ["*.safety_stock"] and "outcome" in opened


@pytest.mark.parametrize(
    ("rule", "asked"),
    [
        ("lot_for_lot", set()),
        ("period_order", {"policy.cover"}),
        ("silver_meal", {"costs.order", "costs.holding"}),
        ("wagner_whitin", {"policy.change_cost", "costs.order", "costs.holding"}),
    ],
)
def test_what_a_lot_rule_asks_for_has_a_control(rule, asked):
    stage = {"name": "shop", "policy": "mrp", "guidance": "projected"}
    scenario = cs.Scenario.from_dict({**SHOP, "linear": False, "periods": 9, "stage": [stage]})
    page = Page(scenario)
    before = set(page.controls)
    page.move(("shop.policy.lot_sizing", rule))
    assert page.controls.keys() - before == {f"shop.{key}" for key in asked}
    assert "outcome" in page.move(*((f"shop.{key}", 2) for key in asked)).view
    assert page.move(("shop.policy.lot_sizing", "")).saved() == scenario


def test_a_horizon_and_fences_outlast_a_change_of_guidance():
    fenced = cs.load("nervousness").replace(
        {"linear": False, "periods": 20, "warmup": 0, "*.safety_stock": 1, "*.costs": None}
        | {"retailer.guidance.flexibility": [0.1]}
    )
    page = Page(fenced).move(("retailer.guidance.horizon", 5), ("retailer.guidance", "projected"))
    guidance = page.saved().to_dict()["stage"][0]["guidance"]
    assert guidance == {"kind": "projected", "horizon": 5, "flexibility": [0.1]}


def test_a_refused_rule_keeps_its_controls_and_can_be_moved_back():
    page = Page(cs.load("nervousness")).move(("retailer.policy", "apiobpcs"))
    assert "problem" in page.view and page.value("retailer.policy.tn") == 4
    assert page.move(stage="manufacturer").value("manufacturer.policy") == "out"
    assert page.move(("retailer.policy", "pout")).saved() == cs.load("nervousness")


@pytest.mark.parametrize(
    ("address", "changes"),
    [
        (
            "scenario=nervousness&retailer.policy.ti=4&retailer.guidance=demand_forecast"
            "&pin=scenario%3Dnervousness&demand.ar.0=-0.3",
            {
                "retailer.policy.ti": 4,
                "retailer.guidance": "demand_forecast",
                "demand.ar.0": -0.3,
            },
        ),
        (
            "scenario=beer-game&*.policy=pout&*.policy.ti=3&stage=factory&factory.policy=pout"
            "&factory.safety_stock=6&*.forecast.alpha=0.5",
            {
                "*.policy": {"kind": "pout", "ti": 3},
                "factory.safety_stock": 6,
                "*.forecast.alpha": 0.5,
            },
        ),
        (
            "scenario=factory&resource.0.capacity=45&desk.policy=out&desk.guidance=demand_forecast",
            {"resource.0.capacity": 45, "desk.policy": "out", "desk.guidance": "demand_forecast"},
        ),
    ],
)
def test_an_address_from_the_first_release_means_the_same(address, changes):
    query = dict(parse_qsl(address))
    text = client_of(SHOP).get("/api/scenario.toml", params=query).text
    expected = cs.load(query["scenario"]).replace(changes)
    assert in_full(cs.Scenario.from_dict(tomllib.loads(text))) == in_full(expected)
