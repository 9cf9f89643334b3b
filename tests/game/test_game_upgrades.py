"""The databases that releases wrote, beside what their servers said; see releases/write.py."""

import json
import shutil
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

from tests.game.serving import Caller, Seat, Setter
from tests.game.test_game_store import within

pytestmark = pytest.mark.slow
RELEASES = Path(__file__).with_name("releases")


@pytest.fixture(params=[1, 2])
def said(request, tmp_path):
    shutil.copy(RELEASES / f"format-{request.param}.sqlite", tmp_path / "game.sqlite")
    return json.loads((RELEASES / f"format-{request.param}.json").read_text(encoding="utf-8"))


def setter_of(client, key):
    setter = Caller(client, key)
    setter.under = Setter.under
    return setter


def corrected(view):
    """Leave out where the releases were wrong: credit under frozen periods, and half a week."""
    if view["state"] == "ended":
        view["history"] = [week for week in view["history"] if week["order"] is not None]
    for week in view["history"] if view["rules"]["frozen"] else ():
        week.pop("decided_by", None)
    return view


def assert_same_debrief(instructor, number, old):
    new = instructor.do("GET", f"/overview?round={number}").json()
    for key in ("title", "roles", "demand", "weeks_compared", "teams", "rules"):
        assert within(old["json"][key], new[key]), key
    if comparison := old["json"].get("comparison"):
        for key in ("teams", "median", "bots"):
            rounds = (
                [each[key] for each in it["rounds"]] for it in (comparison, new["comparison"])
            )
            assert within(*rounds), key
    table = pd.read_csv(StringIO(old["csv"])).drop(columns=["player", "decided_by"])
    ours = pd.read_csv(StringIO(instructor.do("GET", f"/debrief.csv?round={number}").text))
    pd.testing.assert_frame_equal(ours[table.columns], table)


def test_every_seat_board_debrief_and_gradebook_is_as_it_was(said, hosting):
    with hosting() as client:
        for seat in said["seats"]:
            assert within(corrected(seat["view"]), Seat(client, seat).view()), seat["view"]["name"]
        for room in said["rooms"]:
            instructor = Caller(client, room)
            for team in room["board"]["teams"]:
                del team["seconds_waited"]
            assert within(room["board"], instructor.do("GET", "/board").json())
            for number, debrief in enumerate(room["debriefs"], start=1):
                assert_same_debrief(instructor, number, debrief)
        for homework in said["homework"]:
            setter = setter_of(client, homework)
            assert within(homework["terms"], setter.do("GET", "").json())
            assert setter.do("GET", "/gradebook.csv").text == homework["csv"]


def play_out(seats):
    while turns := [(seat, view) for seat in seats if (view := seat.view()).get("turn")]:
        for seat, view in turns:
            order, *later = (6 if cell is None else cell for cell in view["turn"])
            seat.do("POST", "/orders", week=view["week"], order=order, order_forecasts=later)
    assert {seat.view()["state"] for seat in seats} == {"ended"}


def test_every_game_can_be_played_to_its_end_and_again(said, hosting):
    with hosting() as client:
        for room in said["rooms"]:
            instructor = Caller(client, room)
            if room["board"]["state"] == "paused":
                instructor.do("POST", "/control", action="resume")
            elif instructor.do("GET", "/board").json()["can_start"]:
                instructor.do("POST", "/control", action="start")
        play_out([Seat(client, seat) for seat in said["seats"]])
    with hosting() as client:
        for room in said["rooms"]:
            instructor = Caller(client, room)
            weeks = instructor.do("GET", "/overview").json()["weeks_compared"]
            assert weeks == room["board"]["weeks"]
            instructor.do("POST", "/rounds", remedies=["suggestion"])
        for homework in said["homework"]:
            Seat(client, client.post("/api/join", json={"code": homework["code"], "name": "lu"}))
            students = setter_of(client, homework).do("GET", "").json()["students"]
            assert [student["weeks"] for student in students] == [6, 6, 0]
