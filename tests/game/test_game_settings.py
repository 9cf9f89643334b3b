"""What the settings form asks of the server."""

from base64 import b64encode
from io import BytesIO

import pandas as pd
import pytest

import chainsim as cs
from chainsim.scenario.scenario import from_toml
from tests.game.serving import Instructor
from tests.game.test_game_rules import LINE

SETTINGS = {
    "title": "Tuesday",
    "weeks": 12,
    "demand": {"kind": "uniform", "low": 2, "high": 14},
    "seed": 7,
    "roles": [{"order_delay": 1, "lead_time": 3, "holding": 2, "backlog": 5}] + [{}] * 3,
    "forecasts": {"weeks": 2, "frozen": 1},
    "sees": ["chain", "market"],
    "bots": "proportional",
}


def preview(client, **game):
    response = client.post("/api/preview", json=game)
    assert response.status_code == 200, response.text
    return response.json()


def test_the_preview_is_the_simulation_and_the_room_gets_that_very_game(client, tmp_path):
    assert sum(preview(client)["bots"]["costs"]) == 2694
    shown = preview(client, **SETTINGS)
    (tmp_path / "saved.toml").write_text(shown["file"], encoding="utf-8")
    history = cs.simulate(cs.load(tmp_path / "saved.toml")).history
    assert sum(shown["bots"]["costs"]) == history["cost"].sum()
    assert shown["demand"] == history.query("stage == 'retailer'")["demand"].tolist()

    ana, ben = Instructor(client, **SETTINGS).start_with("Ana", "Ben")
    assert ana.view()["rules"]["delay"] == 5
    assert ana.view()["turn"] == [8, None, None]
    assert ben.view()["history"][0]["market_demand"] == shown["demand"][0]
    assert (ben.view()["pipeline"], len(ben.view()["chain"])) == (None, 4)


def test_a_saved_file_loads_to_the_same_settings(client):
    saved = preview(client, **SETTINGS)
    for text in (saved["file"], "\ufeff" + saved["file"].replace("\n", "\r\n")):
        loaded = preview(client, title="Tuesday", scenario=text)
        assert loaded == saved | {"settings": saved["settings"] | {"title": "Tuesday"}}
    for key in ("weeks", "demand", "forecasts", "sees"):
        assert loaded["settings"][key] == SETTINGS[key]
    assert loaded["settings"]["roles"][0] == SETTINGS["roles"][0]


def test_what_the_form_has_no_box_for_is_kept(client):
    text = LINE.format("order_multiple = 5").replace(
        "lead_time = 1", "lead_time = { values = [0, 2], probabilities = [0.5, 0.5] }"
    )
    roles = preview(client, scenario=text)["settings"]["roles"]
    file = preview(client, scenario=text, roles=roles, sees=[])["file"]
    assert all(word in file for word in ("order_multiple", "probabilities", "transit"))


def test_the_board_grows_with_the_demand(client):
    demand = {"kind": "step", "before": 400, "after": 800, "at": 5}
    for bots in (None, "scaled_typical"):
        costs = preview(client, demand=demand, bots=bots)["bots"]["costs"]
        unrounded = cs.simulate(cs.load("beer-game").replace({"*.whole_units": False}))
        assert sum(costs) == pytest.approx(100 * unrounded.history["cost"].sum(), rel=0.005)


def test_a_short_series_can_give_way_to_a_longer_demand_in_whole_cases(client):
    short = preview(client, demand={"kind": "series", "values": [4, 5]}, weeks=2)["file"]
    wave = {"kind": "sine", "mean": 8, "amplitude": 4, "frequency": 1}
    shown = preview(client, scenario=short, demand=wave, weeks=4, whole_cases=True)
    assert shown["demand"] == [11, 12, 9, 5]


def test_bad_settings_are_explained(client):
    for game, reason in (
        ({"demand": {"kind": "File", "path": "sample:x"}}, "not available"),
        ({"demand": {"kind": "uniform", "low": 9, "high": 2}}, "Swap them"),
        ({"demand": {"kind": "series", "values": [4]}, "weeks": 9}, "periods"),
        ({"demand": {"kind": "arima", "mean": 4, "sd": 1, "ma": [0] * 99}}, "allows 52"),
        ({"roles": [{}]}, "one for each"),
        ({"roles": [{"lead_time": 99}] * 4}, "12"),
        ({"forecasts": {"weeks": 1, "frozen": 2}}, "Forecast more"),
        ({"scenario": "# In the Beer Game, players see: chian" + LINE.format("")}, "'chain'"),
        ({"scenario": LINE.format("shelf_life = 3")}, "cannot show"),
        ({"scenario": LINE.format("") + 'demand = { kind = "poisson", mean = 1 }'}, "first stage"),
    ):
        response = client.post("/api/preview", json=game)
        assert (response.status_code, reason in response.text) == (400, True), response.text


@pytest.mark.slow
def test_demand_is_read_from_text_and_from_a_workbook(client):
    def read(name, content, day_first=None, **options):
        body = {"name": name, "content": b64encode(content).decode(), "options": options}
        return client.post("/api/demand", json=body | {"day_first": day_first})

    text = "Woche;Bier;Öl\n1;4,5;1\n2;8;\n3;9;3\n".encode("cp1252")
    items = read("../Absatz.csv", text).json()["items"]
    assert {item["name"]: item["values"] for item in items} == {
        "Bier": [4.5, 8, 9],
        "Öl": [1, None, 3],
    }
    assert read("a.csv", text, missing="zero").json()["items"][1]["values"] == [1, 0, 3]
    twofold = b"date;shop;sold\n01/02/2024;A;1,500\n01/02/2024;B;9\n02/02/2024;A;2,250\n"
    assert read("a.csv", twofold).status_code == 400
    told = read("a.csv", twofold, day_first=True, decimal=",", where="shop=A")
    assert [item["values"] for item in told.json()["items"]] == [[1.5, 2.25]]

    pytest.importorskip("openpyxl")
    pd.DataFrame({"week": range(1, 9001), "demand": 7}).to_excel(book := BytesIO(), index=False)
    (item,) = read("long.xlsx", book.getvalue()).json()["items"]
    assert (item["periods"], item["values"]) == (9000, [7] * 200)
    refused = read("empty.csv", b"")
    assert refused.status_code == 400
    assert "empty.csv" in refused.text and "upload" not in refused.text


@pytest.mark.parametrize(
    "demand",
    [
        {"kind": "sine", "mean": 8, "amplitude": 12, "frequency": 1},
        {"kind": "step", "before": 4, "after": -2, "at": 2},
        {"kind": "step", "before": -4, "after": 8, "at": 3},
        {"kind": "normal", "mean": 1, "sd": 9},
        {"kind": "series", "values": [4, 4, -3, 4, 4, 4]},
        {"kind": "step", "before": 4, "after": 4, "at": 1, "trend": -2},
        {"kind": "uniform", "low": 0, "high": 8, "shocks": [{"first": 2, "last": 3, "add": -20}]},
    ],
)
def test_no_game_has_negative_demand_and_the_preview_says_so(client, demand):
    game = {"demand": demand, "weeks": 6, "seed": 1, "whole_cases": True}
    shown = preview(client, **game)
    assert (min(shown["demand"]), len(shown["notes"])) == (0, 1)
    (ana,) = Instructor(client, **game).start_with("Ana")
    ana.play(*[4] * 5)
    assert [week["demand"] for week in ana.view()["history"]] == shown["demand"]
    assert client.post("/api/rooms", json=game).json()["notes"] == shown["notes"]
    assert client.post("/api/rooms", json={}).json().keys() == {"code", "token"}

    run = cs.simulate(from_toml(shown["file"], "the file")).history.query("stage == 'retailer'")
    assert run["demand"].tolist() == shown["demand"]
    assert run["order"].tolist() == shown["bots"]["orders"][0]
    loaded = preview(client, scenario=shown["file"], whole_cases=True)
    assert loaded["settings"]["demand"] == shown["settings"]["demand"]
    assert (loaded["bots"], loaded["file"]) == (shown["bots"], shown["file"])


def test_a_saved_demand_that_was_edited_is_played_and_not_its_pattern(client):
    wave = {"kind": "sine", "mean": 8, "amplitude": 4, "frequency": 1}
    saved = preview(client, demand=wave, weeks=3, whole_cases=True)["file"]
    assert len(preview(client, scenario=saved, weeks=9)["demand"]) == 9
    edited = preview(client, scenario=saved.replace("11.0", "77.0"))
    assert (edited["demand"], edited["settings"]["demand"]["kind"]) == ([77, 12, 9], "series")


def test_demand_that_is_not_played_is_noted(client):
    assert preview(client)["notes"] == []
    only_practice = [preview(client, preset="steady", weeks=n)["notes"] for n in (4, 5)]
    assert [*map(len, only_practice)] == [1, 0]
    late = {"kind": "step", "before": 4, "after": 8, "at": 9}
    late["shocks"] = [{"first": 10, "last": 11, "add": 3}]
    assert [len(preview(client, demand=late, weeks=n)["notes"]) for n in (8, 9, 10)] == [2, 1, 0]
