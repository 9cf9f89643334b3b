"""A player's view and orders."""

from functools import partial

from fastapi import FastAPI, Request, Response

from chainsim.game import bodies
from chainsim.game.lobby import Lobby
from chainsim.game.routes.common import (
    ROOM,
    as_json,
    stream,
    token_of,
)
from chainsim.game.views import View, seat_name, seat_view
from chainsim.web.refusal import Refusal


def add_seat_routes(app: FastAPI, lobby: Lobby) -> None:
    def view(code: str, token: str) -> View:
        return seat_view(*lobby.as_player(code, token))

    def place(code: str, token: str, body: bodies.Order) -> None:
        room, player = lobby.as_player(code, token)
        if body.round not in (None, room.round.number):
            raise Refusal("That order was for another round.")
        if body.seat not in (None, seat_name(player)):
            raise Refusal("That is not your seat. If you were moved, look again before you order.")
        # Adding zero turns a negative zero into a plain one.
        schedule = tuple(cell + 0.0 for cell in (body.order, *body.order_forecasts))
        concerned: list[str] = []
        with lobby.changing(code, concerned):
            told = room.order(player, body.week, schedule, confirmed=body.confirmed)
            concerned.extend(each.id for each in told)

    async def order(request: Request) -> Response:
        body = bodies.Order.read(await request.body())
        await lobby.batches.make(
            partial(place, request.path_params["code"], token_of(request), body)
        )
        return as_json({"week": body.week, "order": body.order})

    # Nearly every request is an order, and FastAPI takes as long to read one as to play it.
    app.add_route(f"{ROOM}/orders", order, ["POST"])

    @app.get(f"{ROOM}/seat")
    async def seat(code: str, request: Request) -> Response:
        return as_json(view(code, token_of(request)))

    @app.get(f"{ROOM}/seat/events")
    async def seat_events(code: str, request: Request) -> Response:
        _, player = lobby.as_player(code, token_of(request))
        return stream(lobby, code, player.id, partial(view, code, token_of(request)))
