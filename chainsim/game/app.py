"""The Beer Game as a web application: its routes, its pages and the turn timer's clock."""

import asyncio
import gc
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from urllib.parse import urlsplit

from fastapi import FastAPI

from chainsim.errors import ChainsimError
from chainsim.game import routes
from chainsim.game.debrief.workers import Debriefers
from chainsim.game.lobby import Lobby
from chainsim.game.pages import STATIC, add_pages, new_app
from chainsim.game.server import Server
from chainsim.game.store import Store

_PAGES = {
    "/": "home.html",
    "/join/{code}": "home.html",
    "/new": "new.html",
    "/play/{code}": "play.html",
    "/board/{code}": "board.html",
    "/debrief/{code}": "debrief.html",
}
_TICK_SECONDS = 0.25
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""More than a class's requests in flight hold, so that those are freed and never collected."""


def serve(
    host: str,
    port: int,
    database: str | os.PathLike[str],
    url: str | None,
    announce: Callable[[str, str | None], None],
) -> None:
    """Run until interrupted.

    Once it listens, `announce` is given the address on this computer, and the one for the class
    if there is one.
    """
    if url is not None and (urlsplit(url).scheme not in ("http", "https") or len(url) > 200):
        raise ChainsimError(f"--url: found {url!r:.60}. Give one like http://192.168.1.20:8000.")
    with Server(host, port) as server, closing(Store(database)) as store:
        lobby, debriefers, class_url = Lobby(store), Debriefers(), url or server.network_url
        app = create_app(lobby, debriefers, class_url)

        def hang_up() -> None:
            lobby.updates.close()
            debriefers.close()

        gc.freeze()  # Or each full collection stalls the class to walk through the libraries.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        announce(server.own_url, class_url)
        server.run(app, hang_up)


def create_app(lobby: Lobby, debriefers: Debriefers, class_url: str | None = None) -> FastAPI:
    """`class_url` is where the class finds the server, if not where the instructor's page did."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        clock = asyncio.create_task(_keep_time(lobby))
        yield
        clock.cancel()

    app = new_app(lifespan=lifespan)
    routes.add_seat_routes(app, lobby)
    routes.add_entrance_routes(app, lobby)
    routes.add_board_routes(app, lobby, class_url)
    routes.add_debrief_routes(app, lobby, debriefers)
    add_pages(app, STATIC, _PAGES)
    return app


async def _keep_time(lobby: Lobby) -> None:
    while True:
        await asyncio.sleep(_TICK_SECONDS)
        lobby.tick()
