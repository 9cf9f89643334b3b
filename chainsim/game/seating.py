"""Who sits where in a room, and who asks to have their seat back."""

import secrets
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus

from chainsim.game import limits
from chainsim.game.names import Names, name_key
from chainsim.game.records import Player, RoomRecord, Seat
from chainsim.game.store import Store
from chainsim.game.team import BOT
from chainsim.web.refusal import Refusal

_REQUEST_SECONDS = 600
"""A request lapses when it has not been repeated for so long."""
_REQUESTS_FOR_A_SEAT = 3


@dataclass
class SeatRequest:
    """Someone without a player's token says that they are that player."""

    id: str
    player: Player
    token_hash: str
    repeated: float = 0.0
    declined: bool = False

    @property
    def number(self) -> int:
        """Shown on the phone and on the board, to tell two who ask for one seat apart."""
        return 100 + int(self.token_hash, 16) % 900


class Seating:
    """Each change is stored, but for the requests, which are repeated until they are answered."""

    def __init__(self, record: RoomRecord, roles: int, store: Store) -> None:
        self._record, self._roles, self._store = record, roles, store
        self.players = {player.id: player for player in store.players(record.code)}
        self.by_token = {player.token_hash: player for player in self.players.values()}
        self.holders = {player.seat: player for player in self.players.values()}
        self._requests: dict[str, SeatRequest] = {}

    @property
    def occupied_teams(self) -> set[int]:
        return {team for team, _ in self.holders}

    def people(self, team: int) -> list[Player]:
        seats = ((team, role) for role in range(self._roles))
        return [self.holders[seat] for seat in seats if seat in self.holders]

    def player(self, player_id: str) -> Player:
        if player_id not in self.players:
            raise Refusal("That player is not in this room.", HTTPStatus.NOT_FOUND)
        return self.players[player_id]

    def named(self, typed: str) -> Player | None:
        by_name = {player.name: player for player in self.players.values()}
        name = Names(by_name).meant_by(typed)
        return None if name is None else by_name[name]

    def former_seat(self, name: str) -> Seat | None:
        """Return the seat that someone of this name was removed from."""
        return self._former_seats.get(name_key(name))

    def free_seats(self, formed: Collection[int], closed: Collection[int]) -> Iterator[Seat]:
        """Yield the bots' seats in teams that have room, and then those of new teams."""
        size = self._record.team_size
        # Small teams start at different roles, so that a class plays all of them. In an
        # experiment they do not, or a difference in seats would pass for the treatment's.
        shift = size if self._record.deal_seed is None else 0
        for team in sorted(range(1, limits.MAX_TEAMS + 1), key=lambda team: team not in formed):
            if team not in closed and len(self.people(team)) < size:
                roles = (((team - 1) * shift + step) % self._roles for step in range(self._roles))
                yield from ((team, role) for role in roles if (team, role) not in self.holders)

    def add(self, player: Player) -> None:
        self.players[player.id] = self.by_token[player.token_hash] = player
        self._put(player, player.seat)

    def move(self, player: Player, seat: Seat) -> None:
        """Put a player in a seat. Anyone who sits there takes theirs."""
        del self.holders[player.seat]
        if other := self.holders.get(seat):
            self._put(other, player.seat)
        self._put(player, seat)

    def remove(self, player: Player) -> None:
        del self.players[player.id], self.by_token[player.token_hash], self.holders[player.seat]
        self._former_seats[name_key(player.name)] = player.seat
        self._store.delete_player(self._record.code, player)

    def admit_newcomers(self) -> None:
        for player in self.players.values():
            if player.newcomer:
                player.newcomer = False
                self._put(player, player.seat)

    def replace_token(self, player: Player, token_hash: str) -> None:
        del self.by_token[player.token_hash]
        player.token_hash = token_hash
        self.add(player)

    def open_requests(self) -> list[SeatRequest]:
        return [request for request in self._current_requests() if not request.declined]

    def ask(self, player: Player, token_hash: str) -> SeatRequest:
        """Make a request for a player's seat, or repeat it."""
        made = [each for each in self._current_requests() if each.player is player]
        request = next((each for each in made if each.token_hash == token_hash), None)
        if request is None:
            if len(made) >= _REQUESTS_FOR_A_SEAT:
                del self._requests[min(made, key=lambda each: each.repeated).id]
            request = SeatRequest(secrets.token_hex(6), player, token_hash)
            self._requests[request.id] = request
        request.repeated = time.monotonic()
        return request

    def answer(self, request_id: str, *, allowed: bool) -> None:
        """Allowing one request for a seat declines the others."""
        request = next((each for each in self.open_requests() if each.id == request_id), None)
        if request is None:
            raise Refusal("That request has lapsed, or has its answer.", HTTPStatus.NOT_FOUND)
        request.declined = True
        if allowed:
            self.replace_token(request.player, request.token_hash)
            for other in self._requests.values():
                other.declined |= other.player is request.player

    def _current_requests(self) -> list[SeatRequest]:
        since = time.monotonic() - _REQUEST_SECONDS
        self._requests = {
            key: request
            for key, request in self._requests.items()
            if request.repeated > since
            and request.player.id in self.players
            and request.token_hash not in self.by_token
        }
        return list(self._requests.values())

    @cached_property
    def _former_seats(self) -> dict[str, Seat]:
        played = self._store.last_seats(self._record.code)
        return {name_key(name): seat for name, seat in played if name != BOT}

    def _put(self, player: Player, seat: Seat) -> None:
        player.team, player.role = seat
        self.holders[seat] = player
        self._store.save_player(self._record.code, player)
