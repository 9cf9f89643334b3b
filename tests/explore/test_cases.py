"""What the page of sliders is sent, against theory and against the library."""

from itertools import product

import numpy as np
import pytest

import chainsim as cs
from chainsim.scenario.bundled_files import bundled_names

pytest.importorskip("fastapi")
pytest.importorskip("httpx")
pytest.importorskip("plotly")

SHOP = {
    "linear": True,
    "demand": {"kind": "normal", "mean": 100, "sd": 10},
    "stage": [{"name": "BK-1.2 <b>", "lead_time": 2, "policy": {"kind": "pout", "ti": 2}}],
}
TI = '"BK-1.2 <b>".policy.ti'


def client_of(table):
    from fastapi.testclient import TestClient

    from chainsim.explore.app import create_app

    return TestClient(create_app("mine.toml", cs.Scenario.from_dict(table)), "http://127.0.0.1")


@pytest.fixture(scope="module")
def client():
    return client_of(SHOP)


def view(client, query):
    response = client.get("/api/case", params=query)
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize("ti", [0.6, 1, 4])
def test_a_slider_gives_the_closed_forms_of_the_proportional_rule(client, ti):
    outcome = view(client, {TI: ti})["outcome"]
    (stage,) = outcome["stages"]
    assert stage["measures"]["bullwhip"] == pytest.approx(1 / (2 * ti - 1))
    assert stage["measures"]["nsamp"] == pytest.approx(3 + (ti - 1) ** 2 / (2 * ti - 1))
    z = np.exp(1j * np.array(outcome["frequencies"]))
    assert stage["frequency"] == pytest.approx(abs(z / (ti * z - ti + 1)))


def test_the_lines_are_the_start_of_the_library_s_run(client):
    outcome = view(client, {TI: 3})["outcome"]
    history = cs.simulate(cs.Scenario.from_dict(SHOP).replace({TI: 3})).history
    for column in ("order", "net_stock"):
        drawn = outcome["stages"][0][column]
        assert len(drawn) > 50
        assert drawn == pytest.approx(list(history[column][: len(drawn)]))


def test_a_chain_that_is_not_linear_is_simulated(client):
    outcome = view(client, {"scenario": "beer-game-benchmark"})["outcome"]
    assert outcome["cost"] * 36 == pytest.approx(204)  # Sterman (1989)
    assert "one run" in outcome["method"] and "linear" in outcome["no_frequency"]


def test_unstable_settings_are_explained_and_keep_their_controls(client):
    refused = view(client, {TI: 0.5})
    assert "unstable" in refused["problem"]
    assert [c["value"] for c in refused["controls"]["stage"] if c["path"] == TI] == [0.5]
    query = {"scenario": "dejonckheere-apiobpcs", "retailer.policy.tn": 0.8}
    swinging = view(client, query)["outcome"]
    assert "unstable at retailer" in swinging["unstable"]
    assert swinging["stages"][0]["measures"]["bullwhip"] == "∞"


def test_the_download_is_the_case_that_is_shown(client, tmp_path):
    query = {"scenario": "beer-game", "factory.policy.ti": 5, "*.policy": "pout", "*.policy.ti": 3}
    (tmp_path / "case.toml").write_bytes(client.get("/api/scenario.toml", params=query).content)
    saved = cs.load(tmp_path / "case.toml")
    assert [stage["policy"]["ti"] for stage in saved.to_dict()["stage"]] == [3, 3, 3, 5]
    shown = view(client, query)["outcome"]["cost"]
    assert shown == pytest.approx(cs.simulate(saved).summary["cost"].sum())


def test_a_setting_that_differs_among_stages_says_so(client):
    controls = view(client, {"scenario": "beer-game"})["controls"]["stage"]
    values = {control["path"]: control["value"] for control in controls}
    assert (values["*.order_delay"], values["*.lead_time"]) == ("varies", 1)


@pytest.mark.parametrize(
    "query",
    [
        {"demand.kind": "file", "demand.path": "sales.csv"},
        {"demand": '{kind="file", path="sales.csv"}'},
        {"*.policy": '{kind="out"}'},
        {"scenario": "../mine.toml"},
        {"periods": 10**9},
        {"stage": "nobody"},
        {"..": 1},
    ],
)
def test_an_address_can_only_move_the_controls(client, query):
    response = client.get("/api/case", params=query)
    assert response.status_code == 400 and response.json()["error"]


@pytest.mark.parametrize("text", ["abc", "nan", "1e999", "[1]", "{a=1}", "true", ""])
def test_a_value_that_is_no_number_is_explained(client, text):
    response = client.get("/api/case", params={TI: text})
    assert response.status_code == 400 and "number" in response.json()["error"]


def test_only_this_computer_s_names_are_answered(client):
    assert client.get("/api/about", headers={"host": "elsewhere.example"}).status_code == 400


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_names())
def test_any_position_of_the_controls_gives_a_picture_or_a_reason(client, name):
    first = view(client, {"scenario": name})
    assert first["outcome"]["stages"]
    controls = [c for group in first["controls"].values() for c in group]
    generator = np.random.default_rng(1)
    for control in generator.choice(controls, 3, replace=False):
        value = generator.choice(control["choices"] or [control["low"], control["high"]])
        response = client.get("/api/case", params={"scenario": name, control["path"]: value})
        assert response.status_code == 200
        assert {"outcome", "problem"} & response.json().keys()


def test_a_large_network_shows_the_chosen_stage_and_its_suppliers():
    line = {**SHOP, "periods": 30, "linear": False, "stage": [{"name": f"s{n}"} for n in range(20)]}
    stages = view(client_of(line), {"stage": "s15"})["outcome"]["stages"]
    assert [stage["name"] for stage in stages] == ["s15", "s16", "s17", "s18", "s19"]
    every = view(client_of(line), {"stage": "*"})["outcome"]
    names = [stage["name"] for stage in every["stages"]]
    assert (len(names), names[0], names[-1]) == (8, "s0", "s19")
    bullwhip = cs.simulate(cs.Scenario.from_dict(line)).summary["bullwhip"]
    assert every["worst"]["bullwhip"] == pytest.approx(bullwhip.max())


@pytest.mark.parametrize("kind", ["pout", "apiobpcs"])
def test_each_end_of_a_rule_s_slider_is_a_value_that_it_takes(client, kind):
    query = {"*.policy": kind, "*.forecast": "exponential_smoothing"}
    sliders = [c for c in view(client, query)["controls"]["stage"] if not c["choices"]]
    assert len(sliders) > 3
    for slider, end in product(sliders, ("low", "high")):
        moved = query | {slider["path"]: slider[end]}
        assert client.get("/api/scenario.toml", params=moved).status_code == 200, moved


def test_a_random_lead_time_is_named_where_its_slider_would_be():
    random = {"name": "depot", "lead_time": {"values": [1, 5], "probabilities": [0.5, 0.5]}}
    client = client_of({**SHOP, "linear": False, "periods": 9, "stage": [{"name": "shop"}, random]})
    for stage, named in [("*", ["depot"]), ("depot", ["depot"]), ("shop", [])]:
        shown = view(client, {"stage": stage})
        assert shown["random_lead_times"] == named
        assert any(c["key"] == "lead_time" for c in shown["controls"]["stage"]) != bool(named)


def test_a_resource_s_capacity_has_a_slider(client):
    (saw,) = view(client, {"scenario": "factory"})["controls"]["shared"]
    starved = view(client, {"scenario": "factory", saw["path"]: 15})["outcome"]
    assert starved["stages"][1]["measures"]["fill_rate"] < 0.5  # Its tops alone need 16 hours.


def test_only_the_stage_with_unlike_markets_has_no_frequency_response():
    shops = [
        {"name": f"shop {ti}", "supplier": "depot", "policy": {"kind": "pout", "ti": ti}}
        for ti in (1, 3)
    ]
    outcome = view(client_of({**SHOP, "stage": [{"name": "depot"}, *shops]}), {})["outcome"]
    assert not outcome["unstable"] and not outcome["no_frequency"]
    assert "depot" in outcome["notes"][-1]
    depot, *shops = (stage["frequency"] for stage in outcome["stages"])
    assert depot is None
    assert [shop[-1] for shop in shops] == pytest.approx([1, 1 / 5])  # 1/(2ti − 1) at π.


def test_another_application_can_hold_the_page_and_add_scenarios():
    from fastapi.testclient import TestClient

    from chainsim.explore.app import add_explorer
    from chainsim.web.app import new_local_app

    app, scenarios = new_local_app(), {}
    add_explorer(app, "/explore", scenarios, home="/")
    client = TestClient(app, "http://127.0.0.1")
    assert client.get("/explore?scenario=shop").url == "http://127.0.0.1/explore/?scenario=shop"
    assert client.get("/explore/api/case?scenario=shop").status_code == 400
    scenarios["shop"] = cs.Scenario.from_dict(SHOP)
    about = client.get("/explore/api/about").json()
    assert (about["scenarios"], about["home"]) == (["shop", *bundled_names()], "/")
    (stage,) = client.get("/explore/api/case?scenario=shop").json()["outcome"]["stages"]
    assert stage["measures"]["bullwhip"] == pytest.approx(1 / 3)
