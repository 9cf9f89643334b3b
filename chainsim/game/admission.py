"""Giving someone a seat: a new one, or the one that is theirs already."""

import secrets
import time
from http import HTTPStatus
from typing import NamedTuple

from chainsim.game import bodies, limits
from chainsim.game.dealing import next_treatment
from chainsim.game.homework import admitted_name, bots_cost, student_setup
from chainsim.game.identity import clean_name, code_in, hashed, token_for
from chainsim.game.lobby import Lobby
from chainsim.game.names import name_key
from chainsim.game.preparation import prepare
from chainsim.game.records import Homework, Player, RoomRecord, Student
from chainsim.game.room import Room
from chainsim.game.seating import SeatRequest
from chainsim.game.team import BOT
from chainsim.web.refusal import Refusal, invalid


class Admitted(NamedTuple):
    code: str
    token: str


def join(lobby: Lobby, asked: bodies.Joining, held: str = "") -> Admitted | SeatRequest:
    """Return a seat, or a request for one that awaits the instructor.

    `held` is a token that the caller has already.
    """
    code = code_in(asked.code)
    token = token_for(asked.attempt, code)
    for known in (held, token):
        if seated := lobby.store.room_of(hashed(known)):
            student = lobby.store.student(seated)
            if code in (seated, student and student.homework):
                return Admitted(seated, known)
    if homework := lobby.homework(code):
        return _begin_homework(lobby, homework, asked.name, token)
    room = lobby.find(code)
    if room is None or room.record.instructor_hash is None:
        advice = "Check it and try again."
        if lobby.store.is_new and not lobby.store.count_classes():
            advice = "The server was started on a new, empty database. Tell your instructor."
        raise Refusal(f"No room has that code. {advice}", HTTPStatus.NOT_FOUND)
    name = clean_name(asked.name, "your name", limits.MAX_NAME)
    if name_key(name) == name_key(BOT):
        raise Refusal("That name is taken in this room. Add an initial.")
    if holder := room.seating.named(name):
        return _ask_for_seat(lobby, room, holder, asked, token)
    _require_space(lobby)
    teammates: list[str] = []
    with lobby.changing(code, teammates):
        player = room.join(name, hashed(token))
        teammates.extend(each.id for each in room.people(player.team))
    return Admitted(code, token)


def open_solo(lobby: Lobby, asked: bodies.NewSolo) -> Admitted:
    token = token_for(asked.attempt, "solo")
    if seated := lobby.store.room_of(hashed(token)):
        return Admitted(seated, token)
    setup = prepare(bodies.Game(preset=asked.preset, bots=asked.bots))
    name, role = clean_name(asked.name, "your name", limits.MAX_NAME), setup.place_of(asked.role)
    lobby.make_way_for_solo()
    record = RoomRecord(lobby.new_code(), setup.scenario.name, setup.text, None, 1)
    return _play_alone(lobby, record, role, name, token)


def _ask_for_seat(
    lobby: Lobby, room: Room, holder: Player, asked: bodies.Joining, token: str
) -> SeatRequest:
    if not asked.ask:
        raise Refusal(
            "That name is taken in this room. If it is you, ask for your seat. If not, add an "
            "initial.",
            can_ask=True,
        )
    if asked.attempt is None:
        raise invalid("attempt: asking for a seat needs one, so that the answer can find you.")
    request = room.seating.ask(holder, hashed(token))
    if request.declined:
        raise Refusal("The instructor has not given you that seat.", HTTPStatus.FORBIDDEN)
    lobby.updates.wake(room.code, ())
    return request


def _begin_homework(lobby: Lobby, homework: Homework, typed: str, token: str) -> Admitted:
    _require_space(lobby)
    students = lobby.store.students(homework.code)
    name, text, dealt = admitted_name(homework, students, typed), homework.scenario, None
    if treatments := lobby.store.treatments(homework.code):
        others = (student.treatment or 0 for student in students)
        dealt = next_treatment(homework.deal_seed or 0, len(treatments), others)
        text = treatments[dealt].text
    code, setup = lobby.new_code(), student_setup(text, own_demand=homework.own_demand)
    student = Student(code, homework.code, name, time.time(), bots_cost(setup), treatment=dealt)
    record = RoomRecord(code, homework.title, setup.text, None, 1)
    return _play_alone(lobby, record, homework.role, name, token, student)


def _play_alone(
    lobby: Lobby,
    record: RoomRecord,
    role: int,
    name: str,
    token: str,
    student: Student | None = None,
) -> Admitted:
    code, record.debrief_shared = record.code, True
    with lobby.changing(code):
        lobby.store.add_room(record)
        lobby.store.save_player(code, Player(secrets.token_hex(6), name, hashed(token), 1, role))
        if student:
            lobby.store.save_student(student)
        lobby.as_player(code, token)[0].act("start")
    return Admitted(code, token)


def _require_space(lobby: Lobby) -> None:
    if lobby.store.count_players() >= limits.MAX_PLAYERS:
        raise Refusal("This server is full. Ask the instructor to delete old rooms.")
