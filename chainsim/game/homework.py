"""Homework: each student plays alone against bots, in a room of their own, until it closes.

Whoever plays sees some of the demand, and can tell others. So each student gets a demand of
their own, and a debrief that would show a pattern common to all waits until nobody can play.
"""

import random
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from io import BytesIO
from typing import Any

import numpy as np

from chainsim.engines.events.results import measure
from chainsim.game import bodies, limits
from chainsim.game.identity import clean_name
from chainsim.game.names import Names
from chainsim.game.preparation import drawn_demand, new_seed, with_demand
from chainsim.game.records import Homework, Player, RoomRecord, State, Student
from chainsim.game.room import Room
from chainsim.game.setups import Setup
from chainsim.game.store import Store
from chainsim.game.team import BOT, played_by_bots
from chainsim.game.treatments import Treatment
from chainsim.model.demand import Demand, Recorded, Step
from chainsim.output import write_csv
from chainsim.web.refusal import Refusal, invalid

_SWINGS = (0.75, 1.5)
_LATEST_SHIFT = 1 / 6
"""A student's pattern swings so many times as far, and comes up to this share of a game later."""
_JUST_NOW = 600
"""A closing time up to so many seconds ago means now, as clocks differ and requests take time."""
_MEASURES = ("own_cost", "chain_cost", "bots_cost", "bullwhip")
_COLUMNS = ("name", "status", "weeks", "started", "last_order", *_MEASURES, "cost_ratio")


class StudentRoom(Room):
    """Nothing is stored when homework closes, so that a later closing time lets it go on."""

    def __init__(self, record: RoomRecord, store: Store) -> None:
        super().__init__(record, store)
        student = store.student(self.code)
        homework = student and store.homework(student.homework)
        assert student and homework
        self._student, self.homework = student, homework

    @property
    def state(self) -> State:
        return "ended" if self.homework.closed else self.record.state

    @property
    def why_no_debrief(self) -> str | None:
        if self.homework.closed or self.homework.debrief_shared:
            return None
        return "Your debrief opens when the homework closes."

    def _after_order(self, player: Player) -> None:
        super()._after_order(player)
        engine = self.teams[player.team].engine
        measured = measure(engine)
        student = replace(
            self._student,
            last_order=time.time(),
            weeks=engine.period,
            own_cost=float(measured.cost[:, player.role].sum()),
            chain_cost=float(measured.cost.sum()),
            bullwhip=float(measured.rows[player.role]["bullwhip"]),
        )
        self._store.save_student(student)


def new_homework(
    code: str,
    token_hash: str,
    setup: Setup,
    treatments: Sequence[Treatment],
    asked: bodies.NewHomework,
    deal_seed: int | None,
) -> Homework:
    if asked.closes <= time.time():
        raise invalid("The closing time has passed already. Choose a later one.")
    homework = Homework(
        code,
        clean_name(asked.title, "the homework's title", limits.MAX_TITLE),
        setup.text,
        token_hash,
        0 if asked.role is None else setup.place_of(asked.role),
        asked.own_demand,
        roster_of(asked.roster),
        asked.closes,
        debrief_shared=asked.own_demand and not setup.has_pattern,
        deal_seed=deal_seed,
    )
    for text in [each.text for each in treatments] or [setup.text]:
        # What cannot be played should fail for the instructor.
        student_setup(text, own_demand=asked.own_demand)
    return homework


def closing_time(homework: Homework, asked: float) -> float:
    """Return when homework is to close. Closing gives debriefs away, so a slip must not do it."""
    now = time.time()
    if asked > now or asked == homework.closes:
        return asked
    if asked and asked < now - _JUST_NOW:
        then = datetime.fromtimestamp(asked, UTC)
        raise invalid(
            f"That closing time has passed: it was {then:%d %B %Y, %H:%M} UTC. Choose a later one, "
            "or close the homework now."
        )
    return min(now, homework.closes)


def roster_of(lines: Iterable[str]) -> str:
    names: dict[str, str] = {}
    for name in (_name(line) for line in lines if line.strip()):
        if name.casefold() in names:
            raise invalid(f"'{name}' is on the class list twice. Add an initial or a number.")
        names[name.casefold()] = name
    return "\n".join(names.values())


def admitted_name(homework: Homework, students: Sequence[Student], typed: str) -> str:
    """Return a newcomer's name as the gradebook will have it, or refuse them."""
    if homework.closed:
        raise Refusal("This homework has closed.")
    name = _name(typed)
    if homework.roster:
        roster = Names(homework.roster.splitlines())
        name = roster.meant_by(name) or ""
        if not name:
            raise Refusal("That name is not on the class list. Write it as your instructor has it.")
        taken = name in _begun(roster, students)
    else:
        taken = bool(Names(student.name for student in students).fitting(name))
    if taken or name.casefold() == BOT.casefold():
        raise Refusal(
            "Someone has begun under that name. If it was you, carry on in the same browser or "
            "from your own link, or ask your instructor for a new link."
            + ("" if homework.roster else " If it was not, add an initial.")
        )
    if len(students) >= limits.MAX_PLAYERS_IN_ROOM:
        raise Refusal("This homework is full. Ask the instructor to set another.")
    return name


def _begun(roster: Names, students: Sequence[Student]) -> set[str]:
    """Return who on the list has a game. Its spelling may have changed since they began."""
    fitting = (roster.fitting(student.name) for student in students)
    return {names[0] for names in fitting if len(names) == 1}


def _name(text: str) -> str:
    return clean_name(text, "a name", limits.MAX_STUDENT_NAME)


def student_setup(text: str, *, own_demand: bool) -> Setup:
    setup = Setup.read(text, "the homework")
    if not own_demand:
        return with_demand(setup, drawn_demand(setup.scenario, whole_cases=True))
    values = drawn_demand(setup.scenario.replace({"seed": new_seed()}), whole_cases=True)
    return with_demand(setup, _varied(values, setup) if setup.has_pattern else values)


def _varied(values: list[float], setup: Setup) -> list[float]:
    chance, level = random.SystemRandom(), setup.stages[0].level
    # Half of the weeks after the last event stay, so that its effect is still played.
    spare = (len(values) - _last_event(setup.demand, values)) // 2
    later = chance.randint(0, min(int(_LATEST_SHIFT * len(values)), spare))
    swings = np.array([level] * later + values)[: len(values)] - level
    varied = np.maximum(level + chance.uniform(*_SWINGS) * swings, min(0, *values))
    return list(varied.round(0 if all(value.is_integer() for value in values) else 2).tolist())


def _last_event(demand: Demand, values: list[float]) -> int:
    """Return the last week of the game that has a step, a promotion or a change in a series."""
    weeks = len(values)
    events = [shock.last if shock.last < weeks else shock.first for shock in demand.shocks]
    if isinstance(demand, Step):
        events.append(demand.at)
    if isinstance(demand, Recorded):
        events += [week + 1 for week in range(1, weeks) if values[week] != values[week - 1]]
    return max((week for week in events if week <= weeks), default=0)


def bots_cost(setup: Setup) -> float:
    return float(measure(played_by_bots(setup.scenario)).cost.sum())


def gradebook(
    homework: Homework, students: Sequence[Student], treatments: Sequence[Treatment], weeks: int
) -> list[dict[str, Any]]:
    """Return a row for each student, by name, and for each on the class list who has not begun."""
    roster = homework.roster.splitlines()
    begun = _begun(Names(roster), students)
    absent = [name for name in roster if name not in begun]
    rows = [_grades(student, treatments, weeks) for student in students]
    rows += [{"name": name, "status": "not started", "weeks": 0} for name in absent]
    return sorted(rows, key=lambda row: row["name"].casefold())


def _grades(student: Student, treatments: Sequence[Treatment], weeks: int) -> dict[str, Any]:
    row = {
        "name": student.name,
        "status": "finished" if student.weeks == weeks else "unfinished",
        **{key: getattr(student, key) for key in ("weeks", "started", "last_order", "room")},
    }
    if student.treatment is not None:
        row["treatment"] = treatments[student.treatment].name
    if student.weeks == weeks:  # The cost of half a game would look like a good one.
        row |= {key: getattr(student, key) for key in _MEASURES}
        if student.chain_cost is not None and student.bots_cost:
            row["cost_ratio"] = student.chain_cost / student.bots_cost
    return row


def gradebook_csv(rows: list[dict[str, Any]], *, has_treatments: bool) -> bytes:
    import pandas as pd

    for row in rows:
        for key in filter(row.get, ("started", "last_order")):
            row[key] = datetime.fromtimestamp(row[key], UTC).isoformat(" ", "seconds")
    file, columns = BytesIO(), [*_COLUMNS, "treatment"] if has_treatments else _COLUMNS
    write_csv(pd.DataFrame(rows, columns=columns).round(3), file)
    return file.getvalue()
