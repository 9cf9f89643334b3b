"""Whatever a class and its instructor do, in any order, no game and no seat is lost."""

from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from chainsim.game import admission, bodies
from chainsim.game.lobby import Lobby
from chainsim.game.preparation import prepare
from chainsim.game.store import Store
from chainsim.game.treatments import treatments_of
from chainsim.game.views import board_view, seat_view
from chainsim.web.refusal import Refusal
from tests.game.test_game_rules import LINE

TREATMENTS = [{"name": "A"}, {"name": "B", "remedies": ["frozen"]}, {"name": "C", "sees": []}]
someone = st.integers(0, 11)
with_players = precondition(lambda self: self.tokens)


@cache
def prepared(treatments):
    asked = {"scenario": LINE.format(""), "weeks": 2, "treatments": TREATMENTS[:treatments] or None}
    body = bodies.NewRoom.model_validate(asked)
    return (setup := prepare(body)), treatments_of(setup, body), body


class Class(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = TemporaryDirectory()
        self.lobby = None
        self.open_database()
        self.tokens, self.void, self.numbers = {}, [], count()
        self.orders = {}
        """Those that were acknowledged, by round, team, role and week."""
        self.settled = {}
        """The treatment of each team that has been shown its rules."""
        self.seen = {}
        """The treatment that each player has ordered in."""

    def open_database(self):
        self.lobby = Lobby(Store(Path(self.folder.name, "game.sqlite")))
        self.lobby.store._db.execute("PRAGMA synchronous = OFF")

    def teardown(self):
        try:
            if hasattr(self, "code"):
                self.restart()
        finally:
            self.lobby.store.close()
            self.folder.cleanup()

    @property
    def room(self):
        return self.lobby.as_instructor(self.code, self.key)

    def player(self, which):
        token = list(self.tokens.values())[which % len(self.tokens)]
        return self.lobby.as_player(self.code, token)[1]

    def views(self):
        seats = [seat_view(*self.lobby.as_player(self.code, each)) for each in self.tokens.values()]
        board = board_view(self.room, self.lobby.updates)
        board["teams"] = [team | {"seconds_waited": None} for team in board["teams"]]
        decided = [
            {
                n: (each.treatment_of(n), team.decisions)
                for n, team in each.teams.items()
                if team.log
            }
            for each in self.room.rounds
        ]
        return seats, board, decided

    def attempt(self, change, may_end=False):
        """Make a change that may be refused, but only before it has changed anything."""
        before, room = self.views(), self.room
        played, was_dealing, state = len(room.rounds_played()), room.is_dealing, room.state
        try:
            with self.lobby.changing(self.code):
                change(room)
        except Refusal:
            assert self.views() == before
            return
        room = self.room
        assert len(room.rounds_played()) >= played
        if state != "ended" and room.state == "ended" and not may_end:
            assert all(team.finished for team in room.teams.values() if team.log)
            assert all(room.teams[team].finished for team in room.seating.occupied_teams)
        if was_dealing and room.state == "running":
            counts = self.counts()
            assert max(counts) - min(counts) <= 1

    def counts(self):
        counts = Counter(self.room.round.dealt[team] for team in self.room.teams_in_play())
        return [counts[place] for place in range(len(self.room.round.treatments))]

    def forget_an_unplayed_round(self):
        """Beginning a round afresh drops its first week's orders, and may deal the first again."""
        if self.room.can_start:
            played = len(self.room.rounds_played())
            self.orders = {key: made for key, made in self.orders.items() if key[0] <= played}
            if not played:
                self.settled, self.seen = {}, {}

    @initialize(
        treatments=st.sampled_from([2, 3, 0]),
        size=st.integers(1, 2),
        seed=st.integers(0, 99),
        early=st.sampled_from([6, 4, 2]),
        lopsided=st.booleans(),
        begun=st.sampled_from([True, True, False]),
    )
    def open_room(self, treatments, size, seed, early, lopsided, begun):
        """Most examples begin in mid-game, which few would reach by chance."""
        setup, dealt, body = prepared(treatments)
        body = body.model_copy(update={"team_size": size, "deal_seed": seed})
        self.code, self.key = self.lobby.open_room(setup, dealt, body)
        for name in range(early):
            self.join(name, ask=False)
        for which in reversed(range(early) if lopsided else ()):
            if self.room.round.dealt.get(self.player(which).team) == 0 and len(self.tokens) > 1:
                self.remove(which)
        if begun:
            self.start()
            self.everyone_orders(5)

    @rule(name=st.integers(0, 7), ask=st.booleans())
    def join(self, name, ask):
        name, dealt = f"P{name}", set(self.room.round.dealt)
        counts = self.counts() if self.room.round.treatments else []
        is_stranger = self.room.seating.former_seat(name) is None
        body = bodies.Joining(
            code=self.code, name=name, ask=ask, attempt=f"{next(self.numbers):16}"
        )
        if name in self.tokens:
            with suppress(Refusal):
                request = admission.join(self.lobby, body)
                self.attempt(lambda room: room.seating.answer(request.id, allowed=True))
                self.void.append(self.tokens[name])
                self.tokens[name] = admission.join(self.lobby, body).token
            return
        self.tokens[name] = admission.join(self.lobby, body).token
        assert admission.join(self.lobby, body).token == self.tokens[name]
        team = self.lobby.as_player(self.code, self.tokens[name])[1].team
        if name in self.seen:
            assert self.room.round.dealt.get(team) == self.seen[name]
        elif is_stranger and team in self.room.round.dealt.keys() - dealt:
            assert counts[self.room.round.dealt[team]] == min(counts)

    @with_players
    @rule(which=someone, team=st.integers(1, 4), role=st.integers(0, 1))
    def move(self, which, team, role):
        player, room = self.player(which), self.room
        before = room.round.treatment_of(player.team)
        self.attempt(lambda room: room.move(player.id, team, role))
        assert room.is_dealing or room.round.treatment_of(player.team) == before

    @with_players
    @rule(which=someone)
    def remove(self, which):
        player = self.player(which)

        def change(room):
            room.remove(player.id)
            self.void.append(self.tokens.pop(player.name))

        self.attempt(change)

    @with_players
    @rule(which=someone, quantity=st.integers(0, 30))
    def order(self, which, quantity):
        player = self.player(which)
        if turn := (view := seat_view(self.room, player)).get("turn"):
            schedule = tuple(float(quantity) if cell is None else cell for cell in turn)

            def change(room):
                room.order(player, view["week"], schedule, confirmed=True)
                self.orders[view["round"], *player.seat, view["week"]] = schedule
                self.seen[player.name] = room.round.dealt.get(player.team)

            self.attempt(change)

    @with_players
    @rule(quantity=st.integers(0, 30))
    def everyone_orders(self, quantity):
        for which in range(len(self.tokens)):
            self.order(which, quantity)

    @with_players
    @rule(which=someone)
    def the_others_finish(self, which):
        spared = self.player(which).team
        for _ in range(4):
            for other in range(len(self.tokens)):
                if self.player(other).team != spared:
                    self.order(other, 4)

    @precondition(lambda self: self.tokens and self.room.state == "running")
    @rule(which=someone)
    def time_runs_out(self, which):
        self.attempt(lambda room: room.time_out(self.player(which).team))

    @rule(action=st.sampled_from(["pause", "resume", "end"]))
    def act(self, action):
        self.attempt(lambda room: room.act(action), may_end=action == "end")

    @rule()
    def start(self):
        can_start = self.room.can_start and self.tokens
        self.forget_an_unplayed_round()
        self.attempt(lambda room: room.act("start"))
        assert self.room.state == "running" or not can_start

    @rule(remedies=st.sampled_from([[], ["forecasts"]]))
    def open_round(self, remedies):
        self.forget_an_unplayed_round()
        self.attempt(lambda room: room.open_round(remedies))

    @rule(name=st.integers(6, 9))
    def play_again_with_a_latecomer(self, name):
        self.act("end")
        self.join(name, ask=False)
        self.open_round([])
        self.start()

    @rule()
    def restart(self):
        live = self.views()
        self.lobby.store.close()
        self.open_database()
        assert self.views() == live

    @invariant()
    def each_token_opens_its_own_seat(self):
        for name, token in self.tokens.items():
            assert self.lobby.as_player(self.code, token)[1].name == name
        assert len(self.room.seating.holders) == len(self.tokens)
        for token in self.void:
            with pytest.raises(Refusal):
                self.lobby.as_player(self.code, token)

    @invariant()
    def no_order_is_lost(self):
        for (number, team, role, week), schedule in self.orders.items():
            made = self.room.rounds[number - 1].teams[team].decisions[role]
            assert made[week - 1].schedule == schedule

    @invariant()
    def someone_can_always_go_on(self):
        room = self.room
        for team in room.seating.occupied_teams if room.state == "running" else ():
            turns = [seat_view(room, player).get("turn") for player in room.awaited(team)]
            assert room.teams[team].finished or (turns and all(turns))
        assert room.state != "ended" or room.can_start or room.round in room.rounds_played()

    @invariant()
    def a_team_keeps_its_treatment(self):
        room = self.room
        for team in room.teams_in_play() if room.state == "running" else ():
            dealt = room.round.dealt.get(team)
            assert self.settled.setdefault(team, dealt) == dealt


@pytest.mark.slow
def test_no_sequence_of_moves_loses_a_game_a_seat_or_the_balance_of_the_deal():
    run_state_machine_as_test(Class, settings=settings(max_examples=60, stateful_step_count=30))
