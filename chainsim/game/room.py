"""A room: its rounds, whose turn it is, and what the instructor has set."""

import secrets
import time
from collections.abc import Collection
from typing import Literal

from chainsim.game import limits
from chainsim.game.dealing import evened, next_treatment
from chainsim.game.records import Action, Player, RoomRecord, Seat, State
from chainsim.game.rounds import Round
from chainsim.game.seating import Seating
from chainsim.game.stopwatch import Stopwatch
from chainsim.game.store import Store
from chainsim.game.team import BOT, Decision, Team
from chainsim.model.planner import Schedule
from chainsim.web.refusal import Refusal, invalid

_STATES: dict[Action, tuple[tuple[str, ...], State]] = {
    "start": (("lobby", "running"), "running"),
    "pause": (("running", "paused"), "paused"),
    "resume": (("paused", "running"), "running"),
    "end": (("lobby", "running", "paused", "ended"), "ended"),
}
"""The states in which each action is allowed, and the one it leads to."""
_STATE_SENTENCES = {
    "lobby": "The game has not started yet.",
    "paused": "The game is paused.",
    "ended": "The game is over.",
}
_HUGE = 10
"""An order of over this many times the largest demand seen is asked about."""


class Room:
    """Each method that changes something writes it to the store too; see `Lobby.changing`.

    Bots order once no person in their team can, so a latecomer plays the week that is open. A
    team with nobody in it waits, and if it has begun to play, so does the end of the round.
    """

    def __init__(self, record: RoomRecord, store: Store) -> None:
        self.record = record
        self.code = record.code
        self.rounds = store.rounds(record)
        self.roles = self.round.setup.scenario.stages
        self.seating = Seating(record, len(self.roles), store)
        self._store = store
        self._stopwatch = Stopwatch()
        self._stopwatch.set_running(record.state == "running")
        self._turn_began: dict[int, float] = {}
        self._set_out_teams()

    @property
    def round(self) -> Round:
        return self.rounds[-1]

    @property
    def teams(self) -> dict[int, Team]:
        return self.round.teams

    @property
    def state(self) -> State:
        return self.record.state

    @property
    def can_start(self) -> bool:
        """A round that was ended before any team completed a week can begin afresh."""
        return self.state == "lobby" or (self.state == "ended" and not self.round.was_played)

    @property
    def is_dealing(self) -> bool:
        """Whether a team's treatment may still change, as it may until the first start."""
        return bool(self.round.treatments) and self.round.number == 1 and self.state == "lobby"

    @property
    def why_no_debrief(self) -> str | None:
        """Why its players may not have the debrief, if they may not."""
        return None if self.record.debrief_shared else "The instructor has not shared the debrief."

    def people(self, team: int) -> list[Player]:
        return self.seating.people(team)

    def awaited(self, team: int) -> list[Player]:
        """Return the people whose orders the team is waiting for."""
        return [player for player in self.people(team) if player.role in self.teams[team].turns]

    def teams_in_play(self) -> list[int]:
        """Return the teams that have people, or that have begun this round."""
        return [n for n, team in sorted(self.teams.items()) if team.log or self.people(n)]

    def seconds_waited(self, team: int) -> float:
        return time.monotonic() - self._turn_began[team]

    def seconds_left(self, team: int) -> float | None:
        if self.record.state != "running" or not self.record.turn_seconds:
            return None
        left = max(self.record.turn_seconds - self.seconds_waited(team), 0.0)
        return left if self.awaited(team) else None

    def join(self, name: str, token_hash: str) -> Player:
        """Seat someone whose name is free. Between rounds, the seat is for the next."""
        over = self.state == "ended"
        former = self.seating.former_seat(name)
        is_back = former is not None and former not in self.seating.holders
        if over and not is_back and len(self.rounds_played()) >= limits.MAX_ROUNDS:
            raise Refusal(_STATE_SENTENCES["ended"])
        # Someone who was removed has seen a treatment, and must not see another.
        seen = self._treatment_seen(former[0]) if former else None
        closed = {number for number, team in self.teams.items() if team.finished and not over}
        closed |= {
            number for number, dealt in self.round.dealt.items() if seen not in (None, dealt)
        }
        seat = former if is_back else next(self.seating.free_seats(self.teams, closed), None)
        if seat is None or len(self.seating.players) >= limits.MAX_PLAYERS_IN_ROOM:
            raise Refusal("This room is full. Ask the instructor to open another.")
        player = Player(secrets.token_hex(6), name, token_hash, *seat, over and not is_back)
        dealt = self._dealt_with(player.team, seen)
        self.seating.add(player)
        self._seats_changed(dealt, seat)
        return player

    def move(self, player_id: str, team: int, role: int) -> None:
        """Put a player in a seat. Anyone who sits there takes theirs."""
        player = self.seating.player(player_id)
        self._require("lobby", "running", "paused")
        if not (1 <= team <= limits.MAX_TEAMS and 0 <= role < len(self.roles)):
            raise invalid("There is no such seat.")
        if any(n in self.teams and self.teams[n].finished for n in (team, player.team)):
            raise Refusal("That team has finished, so its seats stay as they are.")
        left, seen = player.seat, self._treatment_seen(player.team)
        dealt = self._dealt_with(team, seen)
        if seen not in (None, dealt.get(team)):
            raise Refusal("That team has another treatment, which this player must not see.")
        self.seating.move(player, (team, role))
        self._seats_changed(dealt, (team, role), left)

    def remove(self, player_id: str) -> Player:
        player = self.seating.player(player_id)
        self.seating.remove(player)
        self._advance(player.team)
        return player

    def act(self, action: Action) -> None:
        allowed, state = _STATES[action]
        if action == "start" and self.can_start:
            self._prepare_start()
        self._require(*allowed)
        if state != self.record.state:
            self.record.state = state
            self._stopwatch.set_running(state == "running")
            self._settings_changed()
            self._advance(*self.teams)

    def set_timer(self, seconds: int) -> None:
        self.record.turn_seconds = seconds
        self._settings_changed()

    def share_debrief(self, shared: bool) -> None:
        self.require_ended()
        self.record.debrief_shared = shared
        self._settings_changed()

    def rounds_played(self) -> list[Round]:
        """Return the rounds that have a debrief."""
        last = [self.round] if self.state == "ended" and self.round.was_played else []
        return self.rounds[:-1] + last

    def open_round(self, remedies: Collection[str]) -> None:
        """Seat the same teams at the first round's game, with these remedies, ready to start.

        A round that nobody has played is replaced, so a remedy can be chosen again.
        """
        played = self.rounds_played()
        if self.state not in ("lobby", "ended") or (remedies and not played):
            raise Refusal("Another round can open when this one has been played.")
        if len(played) >= limits.MAX_ROUNDS:
            raise Refusal(f"A room holds {limits.MAX_ROUNDS} rounds. Open another room.")
        if played:
            self._open(played[0].with_remedies(len(played) + 1, remedies, self.round.dealt))
        else:
            self._open(self.round.unplayed())

    def require_ended(self) -> None:
        if self.state != "ended":
            raise Refusal("The debrief opens when the game is over.")

    def order(
        self, player: Player, week: int, schedule: Schedule, *, confirmed: bool
    ) -> list[Player]:
        """Take a player's order, and return the people for whom it changes something.

        The same order for the same week again changes nothing.
        """
        team, role = self.teams[player.team], player.role
        if 1 <= week <= len(team.decisions[role]) and not player.newcomer:
            made = team.decisions[role][week - 1]
            if made.schedule == schedule:
                return []
            raise Refusal(f"Week {week} already has its order, of {made.schedule[0]:,.10g}.")
        self._require("running")
        # The same answer for every other week, so that asking cannot reveal the last one.
        if week != team.week or role not in team.turns:
            raise Refusal("It is not your turn to order for that week.")
        team.check(role, schedule)
        if not confirmed:
            _ask_if_huge(team, role, schedule)
        opened = team.turns_opened
        self._decide(player.seat, schedule, "player")
        self._after_order(player)
        still_deciding = team.turns if team.turns_opened == opened else ()
        return [each for each in self.people(player.team) if each.role not in still_deciding]

    def overdue_teams(self) -> list[int]:
        return [team for team in self.teams if self.seconds_left(team) == 0]

    def time_out(self, team: int) -> None:
        """Let the bot order for everyone who is holding the team up."""
        for player in self.awaited(team):
            self._decide(player.seat, self.teams[team].turns[player.role].proposal, "timer")
        self._advance(team)

    def note_absence(self) -> None:
        """Someone who plays alone and leaves is not thinking, so their turn gets no time."""
        if self.record.instructor_hash is None:
            self._stopwatch.discard()

    def _after_order(self, player: Player) -> None:
        self._advance(player.team)

    def _advance(self, *numbers: int) -> None:
        if self.record.state != "running":
            return
        for number in numbers:
            team = self.teams[number]
            while team.turns and self.people(number) and not self.awaited(number):
                role, turn = next(iter(team.turns.items()))
                self._decide((number, role), turn.proposal, "bot")

    def _decide(
        self, seat: Seat, schedule: Schedule, by: Literal["player", "bot", "timer"]
    ) -> None:
        number, role = seat
        team, holder = self.teams[number], self.seating.holders.get(seat)
        fixed = team.fixed_cells(role)[0] is not None and not team.turns[role].commitments
        seconds = self._stopwatch.stop(seat)
        alone = self.record.instructor_hash is None
        if by != "player" or (alone and (seconds or 0) > limits.IDLE_SECONDS):
            seconds = None
        name = holder.name if holder else BOT
        decision = Decision(team.week, role, schedule, "fixed" if fixed else by, name, seconds)
        self._store.add_decision(self.code, self.round.number, number, decision)
        still_open = team.turns.keys() - {role}
        team.decide(decision)
        for opened in team.turns.keys() - still_open:
            self._turn_began[number] = time.monotonic()
            self._stopwatch.start((number, opened))
        # Only an order ends a round by itself, so no change of seats can do so too early.
        if team.finished and all(self.teams[n].finished for n in self.teams_in_play()):
            self.act("end")

    def _prepare_start(self) -> None:
        if not self.seating.players:
            raise Refusal("Nobody has joined yet.")
        if self.state == "ended":
            self._open(self.round.unplayed())
        if self.is_dealing:
            dealt = {team: self.round.dealt[team] for team in self.seating.occupied_teams}
            self._deal(evened(self.record.deal_seed or 0, len(self.round.treatments), dealt))
        for number, team in self.teams.items():
            for role in team.turns:
                self._stopwatch.start((number, role))

    def _open(self, opened: Round) -> None:
        self.rounds = [*self.rounds[: opened.number - 1], opened]
        self._store.save_round(self.code, opened)
        self.seating.admit_newcomers()
        self.record.state, self.record.debrief_shared = "lobby", False
        self._settings_changed()

    def _treatment_seen(self, team: int) -> int | None:
        return None if self.is_dealing else self.round.dealt.get(team)

    def _dealt_with(self, team: int, seen: int | None) -> dict[int, int]:
        """Return the deal as it will be when this team has someone in it.

        A new team gets the treatment that they have `seen`, if they have seen one.
        """
        dealt, count = self.round.dealt, len(self.round.treatments)
        if not count or self.people(team) or (team in dealt and not self.is_dealing):
            return dealt
        if seen is not None:
            return dealt | {team: seen}
        others = (dealt[number] for number in self.teams_in_play())
        return dealt | {team: next_treatment(self.record.deal_seed or 0, count, others)}

    def _deal(self, dealt: dict[int, int]) -> None:
        if dealt != self.round.dealt:
            self.round.deal(dealt)
            self._store.save_deal(self.code, dealt)
        self.round.set_out(self.seating.occupied_teams)

    def _seats_changed(self, dealt: dict[int, int], *seats: Seat) -> None:
        self._deal(dealt)
        for seat in seats:
            if seat in self.seating.holders:
                self._turn_began[seat[0]] = time.monotonic()
                self._stopwatch.start(seat)
        self._advance(*(team for team, _ in seats))

    def _set_out_teams(self) -> None:
        self.round.set_out(self.seating.occupied_teams)
        self._turn_began = dict.fromkeys(self.teams, time.monotonic())

    def _settings_changed(self) -> None:
        self._set_out_teams()
        self._store.update_room(self.record)

    def _require(self, *states: str) -> None:
        if self.state not in states:
            raise Refusal(_STATE_SENTENCES[self.state])


def _ask_if_huge(team: Team, role: int, schedule: Schedule) -> None:
    cells = zip(schedule, team.fixed_cells(role), strict=True)
    largest = max((cell for cell, settled in cells if settled is None), default=0)
    most = max(asked[0] for asked in team.asked[role])
    if largest > _HUGE * max(most, 5):
        raise Refusal(
            f"{largest:,.10g} is a very large order. The most you have been asked for "
            f"in a week is {most:,.10g}.",
            needs_confirmation=True,
        )
