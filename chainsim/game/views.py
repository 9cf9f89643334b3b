"""What is sent to a player and to the instructor.

A seat's view is built from that seat's own weeks and from the rules of the board. It holds
nothing that depends on demand to come, on the game's length, or, unless the instructor
shows the whole chain, on another seat's stock. Nor does it name a treatment.
"""

import math
from collections.abc import Iterable
from typing import Any

from chainsim.game.debrief.comparison import weeks_ranked
from chainsim.game.homework import StudentRoom
from chainsim.game.records import Player
from chainsim.game.remedies import REMEDIES
from chainsim.game.room import Room
from chainsim.game.team import Team, forecast_miss
from chainsim.game.updates import Updates
from chainsim.model.nervousness import measure_schedules
from chainsim.model.quantity import TOLERANCE

View = dict[str, Any]

_ORDER_LIMITS = ("whole_units", "min_order", "order_multiple", "capacity", "frozen", "fixed_orders")


def seat_name(player: Player) -> str:
    return f"{player.team}/{player.role}"


def seat_view(room: Room, player: Player) -> View:
    team, role, record = room.teams[player.team], player.role, room.record
    stage, aids = team.chain.stages[role], room.round.setup_of(player.team).aids_of(role)
    state = "finished" if team.finished and room.state != "ended" else room.state
    if player.newcomer:
        state = "lobby"
    rules = {
        "costs": stage.settings.costs.model_dump(),
        "delay": stage.planner.delay + 1,
        "order_forecasts": stage.planner.horizon,
        **{key: getattr(stage.settings, key) for key in _ORDER_LIMITS},
    }
    view: View = {
        "title": record.title,
        "state": state,
        "solo": record.instructor_hash is None,
        "debrief": state == "ended" and not room.why_no_debrief,
        **_round(room, player.team),
        "name": player.name,
        "seat": seat_name(player),
        "team": player.team,
        "role": role,
        "roles": [
            {"role": name, "player": holder.name if holder else None}
            for number, name in enumerate(room.roles)
            for holder in [room.seating.holders.get((player.team, number))]
        ],
        "rules": None if room.is_dealing or player.newcomer else rules,
        "newcomer": bool(player.newcomer),
    }
    if isinstance(room, StudentRoom):
        view["homework"] = {
            key: getattr(room.homework, key) for key in ("code", "closes", "closed")
        }
        view["homework"]["finished"] = team.finished
    if state == "lobby":
        return view
    my_turn = role in team.turns and state != "ended"
    history = counted = team.history(role)
    if state == "ended":  # The debrief counts the complete weeks that the ranked teams share.
        history = history[: team.engine.period]
        counted = history[: weeks_ranked(room.round)]
    return view | {
        "week": team.week,
        "turn": team.fixed_cells(role) if my_turn else None,
        "waiting_for": [] if my_turn else [each.role for each in room.awaited(player.team)],
        "seconds_left": room.seconds_left(player.team),
        "history": history,
        "cost": sum(week["cost"] for week in counted),
        "cost_weeks": len(counted),
        "sent": team.last_sent(role),
        "commitments": team.commitments(role),
        "decides_for": team.decides_for(role, team.week) if my_turn else None,
        "pipeline": _pipeline(team, role) if "pipeline" in aids else None,
        "chain": _chain(team) if "chain" in aids else None,
        "suggestion": team.turns[role].proposal if my_turn and "suggestion" in aids else None,
        "nervousness": _nervousness(team, role),
    }


def _round(room: Room, team: int | None = None) -> View:
    """Return the round's remedies, as far as they change the game of a team, or else of any."""

    def told(names: Iterable[str]) -> list[View]:
        return [{"title": REMEDIES[name].title, "about": REMEDIES[name].about} for name in names]

    first, before, now = room.rounds[0], room.rounds[-2:][0], room.round
    place = None if team is None else now.dealt.get(team)
    dropped = (name for name in before.remedies if name not in now.remedies)
    return {
        "round": now.number,
        "remedies": told(name for name in now.remedies if first.lacks(name, place)),
        "withdrawn": told(name for name in dropped if now.lacks(name, place)),
    }


def _chain(team: Team) -> list[View | None]:
    """Return how each role stood once it had shipped, so that no order of this week shows."""
    histories = [team.history(role) for role in range(len(team.asked))]
    stands: list[View | None] = []
    for role, weeks in enumerate(histories):
        opening = team.opening_orders[role]
        if role + 1 < len(histories):
            on_the_road = team.chain.stages[role].settings.planned_lead_time + 1
            sent = opening[:on_the_road] + [week["shipped"] for week in histories[role + 1]]
        else:
            sent = opening + [week["order"] for week in weeks[:-1]]
        coming = sum(sent) - sum(week["received"] for week in weeks)
        held = {key: weeks[-1][key] for key in ("stock", "backlog")} if weeks else None
        stands.append(held and held | {"coming": coming if coming > TOLERANCE else 0})
    return stands


def _pipeline(team: Team, role: int) -> View:
    """Return the seat's open orders by when they are due.

    What is really in transit would show whether the supplier has stock, so it is left out.
    """
    stage, week = team.chain.stages[role], len(team.asked[role])
    orders = [*team.opening_orders[role], *(each.schedule[0] for each in team.decisions[role])]
    on_order = team.engine.agents[role].state.on_order
    overdue = on_order - sum(orders[week:])
    shipping = stage.settings.planned_lead_time + 1
    return {
        "on_order": on_order,
        "overdue": overdue if overdue > TOLERANCE else 0,
        "orders": [
            {"due": week + ahead, "quantity": quantity, "in_mail": ahead > shipping}
            for ahead, quantity in enumerate(orders[week:], start=1)
        ],
    }


def _nervousness(team: Team, role: int) -> View | None:
    if not team.chain.stages[role].planner.horizon:
        return None
    sent = team.engine.log.schedules[role][: len(team.decisions[role])]
    measures, _ = measure_schedules(sent, team.chain.settings.nervousness_weight)
    measures["miss"] = forecast_miss(sent, team.chain.stages[role].settings.frozen)
    return {name: value if math.isfinite(value) else None for name, value in measures.items()}


def board_view(room: Room, updates: Updates) -> View:
    record = room.record
    return {
        "title": record.title,
        "state": record.state,
        "turn_seconds": record.turn_seconds,
        "debrief_shared": bool(record.debrief_shared),
        "weeks": room.round.setup.scenario.periods,
        **_round(room),
        "roles": room.roles,
        "teams": [_team_card(room, number, updates) for number in room.teams_in_play()],
        "can_start": room.can_start,
        "treatments": [treatment.name for treatment in room.round.treatments],
        "deal_seed": record.deal_seed,
        "requests": [
            {"id": request.id, "number": request.number}
            | {key: getattr(request.player, key) for key in ("name", "team", "role")}
            | {"online": updates.is_online(room.code, request.player.id)}
            for request in room.seating.open_requests()
        ],
    }


def _team_card(room: Room, number: int, updates: Updates) -> View:
    team, playing = room.teams[number], room.record.state in ("running", "paused")
    seats: list[View | None] = [None] * len(room.roles)
    for player in room.people(number):
        seats[player.role] = {
            "id": player.id,
            "name": player.name,
            "online": updates.is_online(room.code, player.id),
            "deciding": playing and player.role in team.turns,
        }
    waiting = room.record.state == "running" and room.awaited(number)
    return {
        "team": number,
        "week": team.week,
        "finished": team.finished,
        "seconds_waited": int(room.seconds_waited(number)) if waiting else None,
        "seats": seats,
        "treatment": room.round.dealt.get(number),
        "empty": not (team.finished or any(seats)),
    }
