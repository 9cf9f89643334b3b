"""The Beer Game as a web application: its routes, its pages and the turn timer's clock."""

import asyncio
import gc
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import FastAPI

from chainsim.errors import ChainsimError
from chainsim.game import limits
from chainsim.game.debrief.cache import Debriefs
from chainsim.game.identity import new_token
from chainsim.game.lobby import Lobby
from chainsim.game.routes.administration import add_administration_routes
from chainsim.game.routes.board import add_board_routes
from chainsim.game.routes.debrief import add_debrief_routes
from chainsim.game.routes.entrance import UPLOAD, add_entrance_routes
from chainsim.game.routes.gradebook import add_gradebook_routes
from chainsim.game.routes.seat import add_seat_routes
from chainsim.game.store import Store
from chainsim.game.workers import Workers
from chainsim.web.app import add_pages, new_app
from chainsim.web.server import Server

_PAGES = {
    "/": "home",
    "/join/{code}": "home",
    "/new": "new",
    "/play/{code}": "play",
    "/board/{code}": "board",
    "/debrief/{code}": "debrief",
    "/gradebook/{code}": "gradebook",
    "/backup": "backup",
}
_TICK_SECONDS = 0.25
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""More than a class's requests in flight hold, so that those are freed and never collected."""


def serve(
    host: str,
    port: int,
    database: str | os.PathLike[str],
    url: str | None,
    announce: Callable[[str, str | None, str, int | None], None],
) -> None:
    """Run until interrupted.

    Once it listens, `announce` is given the address on this computer, the one for the class if
    there is one, the link to a backup, and the number of rooms and homework, which is None if the
    database is new.
    """
    if url is not None and (urlsplit(url).scheme not in ("http", "https") or len(url) > 200):
        raise ChainsimError(f"--url: found {url!r:.60}. Give one like http://192.168.1.20:8000.")
    with Server(host, port) as server, closing(Store(database)) as store:
        lobby, workers, class_url = Lobby(store), Workers(), url or server.network_url
        app = create_app(lobby, workers, class_url, key := new_token())

        def hang_up() -> None:
            lobby.updates.close()
            workers.close()

        gc.freeze()  # Or each full collection stalls the class to walk through the libraries.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        held = None if store.is_new else store.count_classes()
        announce(server.own_url, class_url, f"{server.own_url}/backup#{key}", held)
        server.run(app, hang_up)


def create_app(lobby: Lobby, workers: Workers, class_url: str | None, backup_key: str) -> FastAPI:
    """`class_url` is where the class finds the server, if not where the instructor's page did."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        clock = asyncio.create_task(_run_turn_timers(lobby))
        yield
        clock.cancel()

    app = new_app({UPLOAD: limits.MAX_UPLOAD_BYTES}, lifespan=lifespan)
    add_seat_routes(app, lobby)
    add_entrance_routes(app, lobby, workers)
    add_board_routes(app, lobby)
    add_debrief_routes(app, lobby, Debriefs(workers))
    add_gradebook_routes(app, lobby)
    add_administration_routes(app, lobby, class_url, backup_key)
    add_pages(app, Path(__file__).parent, _PAGES)
    return app


async def _run_turn_timers(lobby: Lobby) -> None:
    while True:
        await asyncio.sleep(_TICK_SECONDS)
        lobby.tick()
