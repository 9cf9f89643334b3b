"""What a seat may see and do, and what a request or an upload may cost."""

import json
import re
from pathlib import Path
from typing import Literal

import pytest

import chainsim
import chainsim as cs
from chainsim.game import limits
from chainsim.report.style import stage_colour
from chainsim.scenario.scenario import to_toml
from tests.game.serving import Instructor, Seat
from tests.game.test_game_rules import LINE

PACKAGE = Path(chainsim.__file__).parent
SEAT_ROUTES = [("GET", "/seat", {}), ("GET", "/seat/events", {})]
SEAT_ROUTES += [("POST", "/orders", {"week": 1, "order": 4})]
BOARD_ROUTES = [
    *(("GET", path, {}) for path in ("/board", "/board/events", "/invitation")),
    *(("GET", path, {}) for path in ("/remedies", "/backup", "/export.csv")),
    ("POST", "/rounds", {"remedies": ["short"]}),
    ("POST", "/control", {"action": "end"}),
    ("PUT", "/timer", {"seconds": 5}),
    ("PUT", "/sharing", {"shared": True}),
    ("PUT", "/players/{player}", {"team": 2, "role": 0}),
    ("DELETE", "/players/{player}", {}),
    ("PUT", "/requests/{asked}", {"allowed": True}),
    ("DELETE", "", {}),
]
DEBRIEF_ROUTES = [("GET", f"/debrief.{kind}", {}) for kind in ("json", "html", "csv")]
DEBRIEF_ROUTES += [("GET", "/overview", {}), ("GET", "/playback?team=1", {})]


def test_every_route_of_a_room_is_tried_below(client):
    prefix = "/api/rooms/{code}"
    routes = [route for route in client.app.routes if route.path.startswith(prefix)]
    served = {(method, r.path.removeprefix(prefix)) for r in routes for method in r.methods}
    tried = {(method, path) for method, path, _ in SEAT_ROUTES + BOARD_ROUTES}
    assert served == tried | {
        ("GET", path) for path in ("/debrief.{kind}", "/overview", "/playback")
    }


@pytest.mark.slow
def test_each_token_opens_only_its_own_doors(client):
    instructor, other_instructor = Instructor(client), Instructor(client)
    (ana,), (stranger,) = instructor.start_with("Ana"), other_instructor.start_with("Ana")
    player, before = instructor.id_of("Ana"), ana.view()
    nobody = ["", ana.code, player, ana.token[:-1], stranger.token, other_instructor.token]
    for routes, tokens in (
        (SEAT_ROUTES, [*nobody, instructor.token]),
        (BOARD_ROUTES, [*nobody, ana.token]),
        (DEBRIEF_ROUTES, nobody),
    ):
        for method, path, body in routes:
            url = f"/api/rooms/{ana.code}{path.format(player=player, asked=player)}"
            for token in tokens:
                headers = {"Authorization": f"Bearer {token}".strip()}
                response = client.request(method, url, json=body or None, headers=headers)
                assert response.status_code == 401, (method, path)
    assert ana.view() == before


def test_a_seat_cannot_name_another(client):
    ana, ben = Instructor(client).start_with("Ana", "Ben")
    assert ana.order(9, seat=ben.view()["seat"]).status_code == 409
    assert ana.order(9, role=1).status_code == 400
    assert ana.do("GET", "/seat?role=1&team=1").json()["name"] == "Ana"
    assert ben.view()["history"][0]["order"] is None


def test_a_wrong_code_looks_like_a_wrong_token(client):
    real, made_up = (f"/api/rooms/{code}/seat" for code in (Instructor(client).code, "AAAAAA"))
    assert client.get(real).text == client.get(made_up).text


def test_a_solo_game_has_no_instructor_and_takes_no_guests(client):
    seat = Seat(client, client.post("/api/solo", json={}))
    assert client.get(f"/api/rooms/{seat.code}/board").status_code == 401
    assert client.post("/api/join", json={"code": seat.code, "name": "Cy"}).status_code == 404


@pytest.mark.slow
@pytest.mark.parametrize("preset", [{}, {"*.guidance": {"kind": "projected", "horizon": 2}}])
def test_a_seat_is_sent_the_same_whatever_it_may_not_see(client, preset):
    """Two games that differ only in secrets must look alike, byte for byte."""

    def transcript(secrets):
        scenario = to_toml(cs.load("beer-game").replace(preset | secrets))
        (ana,) = Instructor(client, scenario=scenario).start_with("Ana")
        more = {"order_forecasts": [4, 4]} if preset else {}
        said = []
        for week in range(1, 7):
            said.append(ana.do("GET", "/seat").text)
            said += [ana.order(4, week=later, **more).text for later in (7, 8, 40, 99)]
            said += [ana.order(900, **more).text, ana.call("GET", "/debrief.json").text]
            said.append(ana.order(4, week=week, **more).text)
        return said

    secrets = {
        "periods": 7,
        "name": "A surge in week 7",
        "description": "Seven weeks long.",
        "demand.shocks": [{"first": 7, "last": 7, "add": 5000}],
        "wholesaler.initial.net_stock": 77,
        "factory.initial.net_stock": 0,
    }
    assert transcript({}) == transcript(secrets)


def test_players_get_the_debrief_only_once_it_is_shared(client):
    instructor = Instructor(client, weeks=1, team_size=1)
    ana, _ = instructor.start_with("Ana", "Ben")
    ana.play(4)
    assert instructor.call("PUT", "/sharing", shared=True).status_code == 409
    assert instructor.call("GET", "/debrief.csv").status_code == 409
    instructor.act("end")
    assert [ana.call(method, path).status_code for method, path, _ in DEBRIEF_ROUTES] == [403] * 5
    instructor.do("PUT", "/sharing", shared=True)
    assert ana.view()["debrief"]
    assert ana.call("GET", "/debrief.csv").status_code == 200


def test_the_database_holds_no_token(hosting, tmp_path):
    with hosting() as client:
        instructor = Instructor(client)
        ana = instructor.admit("Ana")
    stored = (tmp_path / "game.sqlite").read_bytes()
    assert ana.code.encode() in stored
    for token in (ana.token, instructor.token):
        assert len(token) >= 32
        assert token.encode() not in stored


def test_an_upload_cannot_read_a_file(client, tmp_path):
    file = tmp_path / "private.csv"
    file.write_text("week,demand\n1,271828\n2,5\n")
    for kind, path in (("File", file), ("file", "sample:x"), ("releases", file)):
        demand = f"{{ kind = '{kind}', path = '{path}' }}"
        for text in (
            f"demand = {demand}\n[[stage]]\nname = 'a'",
            LINE.format(f"demand = {demand}"),
        ):
            response = client.post("/api/rooms", json={"scenario": text})
            assert response.status_code == 400
            assert "a `path` to a file is not available" in response.json()["error"]


@pytest.mark.parametrize("kind", ["file", "releases", "Releases"])
def test_the_settings_cannot_read_a_file(client, kind):
    demand = {"kind": kind, "path": "sample:mount-releases.csv"}
    response = client.post("/api/rooms", json={"demand": demand})
    assert response.status_code == 400
    assert "a `path` to a file is not available" in response.json()["error"]


def test_a_user_s_class_cannot_be_named(client, monkeypatch):
    monkeypatch.setattr(cs.Policy, "_kinds", dict(cs.Policy._kinds))

    class Homemade(cs.Policy):
        kind: Literal["homemade"] = "homemade"

    for body in (
        {"scenario": LINE.format('policy = "HomeMade"')},
        {"bots": {"policy": "homemade"}},
    ):
        assert "not built in" in client.post("/api/rooms", json=body).text


def stage_with(settings):
    return {"scenario": LINE.format(settings)}


REFUSED = [
    ({"scenario": LINE.format("").replace("periods = 20", "periods = 1e8")}, "allows 200"),
    ({"scenario": LINE.format("").replace("periods = 20", "")}, "lasts 1,000"),
    ({"scenario": "".join(f"[[stage]]\nname = 's{n}'\n" for n in range(9))}, "allows 8"),
    ({"scenario": "periods = "}, "not valid TOML"),
    ({"scenario": "a = " + "[" * 3000}, "not valid TOML"),
    ({"scenario": "\ud800"}, "scenario"),
    (stage_with('safety_stock = "optimal"'), "does not work out"),
    (stage_with('forecast = "perfect"'), "future demand"),
    (stage_with("order_delay = 900"), "allows 12"),
    (stage_with('guidance = { kind = "projected", horizon = 1000 }'), "allows 13"),
    (stage_with('forecast = { kind = "holt_winters", season_length = 1000 }'), "allows 52"),
    (stage_with("supplier = { plant = 2 }"), "one line of stages"),
    (stage_with("safety_stock = 1e200"), "overflowed"),
    ({"bots": {"policy": "out", "forecast": "perfect"}}, "future demand"),
    ({"bots": {"policy": '{ kind = "pout" }'}}, "`ti` is missing"),
    ({"bots": {"policy": "out", "demand": "file"}}, "give a policy"),
    ({"bots": "clever"}, "typical"),
    ({"preset": "mitt"}, "Did you mean 'mit'"),
    ({"weeks": 201}, "weeks"),
]


def test_what_cannot_be_played_is_refused_with_a_reason(client):
    for body, reason in REFUSED:
        headers = {"Content-Type": "application/json"}
        response = client.post("/api/rooms", content=json.dumps(body), headers=headers)
        assert response.status_code == 400, reason
        assert reason in response.json()["error"]


def test_a_long_scenario_is_played_for_the_weeks_given(client):
    text = "\ufeffwarmup = 200\n" + LINE.format("").replace("periods = 20", "periods = 20_200")
    assert Instructor(client, scenario=text, weeks=30).board()["weeks"] == 30


def test_only_small_json_bodies_are_read(client):
    from chainsim.web.guards import MAX_BODY_BYTES

    assert client.post("/api/join", json={"name": "x" * MAX_BODY_BYTES}).status_code == 413
    assert client.post("/api/join", content=iter([b"{}"])).status_code == 411
    assert client.post("/api/rooms", data={"preset": "mit"}).status_code == 415


def test_join_attempts_are_limited_but_a_full_room_can_mistype_once(hosting, monkeypatch):
    assert limits.JOINS_A_MINUTE >= 2 * limits.MAX_PLAYERS_IN_ROOM
    monkeypatch.setattr(limits, "JOINS_A_MINUTE", 3)
    with hosting() as client:
        tries = [client.post("/api/join", json={"code": "AAAAAA", "name": "A"}) for _ in range(4)]
    assert [response.status_code for response in tries] == [404, 404, 404, 429]


def test_every_response_forbids_what_comes_from_elsewhere(client):
    for path in ("/", "/play/X", "/static/play.js", "/api/presets", "/docs", "/static/..%2Fapp.py"):
        response = client.get(path)
        assert response.status_code == (404 if path.endswith(("docs", ".py")) else 200)
        policy = response.headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy


def test_the_pages_name_no_other_site_and_write_no_markup():
    pages = [file for name in ("game", "explore", "web") for file in PACKAGE.glob(f"{name}/*/*.*")]
    for file in (file for file in pages if file.parent.name in ("static", "templates")):
        text = file.read_text(encoding="utf-8").replace("http://www.w3.org/2000/svg", "")
        assert not re.search(r"https?://\w|innerHTML|outerHTML|insertAdjacentHTML", text), file.name


def test_roles_have_the_colours_of_the_figures():
    css = (PACKAGE / "web/static/base.css").read_text(encoding="utf-8")
    assert re.findall(r"--role: (#\w+)", css) == list(map(stage_colour, range(limits.MAX_ROLES)))
