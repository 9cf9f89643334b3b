"""A class of 400 players in 100 teams plays 36 weeks against `chainsim serve` on loopback.

Each player holds an event stream open and orders, as a phone does, after a random pause. The
instructor's board is open too. The measure is the time from sending a team's last order of a
week until all four players have the next week. Empty requests run beside the game, to show what
the server and this client cost under that load when there is nothing to do.

The class plays a round for each pause. After each, and after restarts of the server, a Chromium
with nothing in its cache opens the debrief, which nobody has asked for yet. That is timed until
its first chart is drawn. Empty requests run again while the downloads are made, to show whether
those would hold up another room.
"""

import argparse
import asyncio
import csv
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from common import Rounds
from playwright.sync_api import sync_playwright
from pydantic_core import from_json

ROLES = ("retailer", "wholesaler", "distributor", "factory")
TARGET_SECONDS = 0.25


class Connection:
    """Just enough HTTP. A full client would use more of the machine than the server does."""

    def __init__(self, streams: tuple[asyncio.StreamReader, asyncio.StreamWriter], token: str):
        self._reader, self._writer = streams
        self.token = token

    @classmethod
    async def to(cls, port: int, token: str = "") -> "Connection":
        return cls(await asyncio.open_connection("127.0.0.1", port), token)

    async def request(self, method: str, path: str, body: Any = None) -> bytes:
        headers = await self._send(method, path, body)
        return await self._reader.readexactly(int(headers.get("content-length", 0)))

    async def post(self, path: str, body: Any) -> Any:
        return json.loads(await self.request("POST", path, body))

    async def events(self, path: str) -> AsyncIterator[Any]:
        await self._send("GET", path, None)
        try:
            while size := int(await self._reader.readline(), 16):
                chunk = await self._reader.readexactly(size + 2)
                if chunk.startswith(b"data: "):
                    yield from_json(chunk[6:])
        finally:
            self._writer.close()

    async def _send(self, method: str, path: str, body: Any) -> dict[str, str]:
        content = "" if body is None else json.dumps(body)
        self._writer.write(
            f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {self.token}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n"
            f"{content}".encode()
        )
        status, *lines = (await self._reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
        if not status.split()[1].startswith("2"):
            raise RuntimeError(f"{method} {path}: {status}")
        return dict(line.lower().split(": ", 1) for line in lines)


@dataclass
class Observed:
    """Times are by (team, week)."""

    sent: dict[tuple[int, int], list[float]] = field(default_factory=lambda: defaultdict(list))
    moved_on: dict[tuple[int, int], list[float]] = field(default_factory=lambda: defaultdict(list))
    acknowledged: dict[tuple[str, int, str], float] = field(default_factory=dict)
    empty: list[float] = field(default_factory=list)


async def play(port: int, room: str, phone: Connection, think: float, observed: Observed) -> None:
    async def order(view: Any) -> None:
        await asyncio.sleep(random.uniform(0, 2 * think))
        team, week, quantity = view["team"], view["week"], random.randint(0, 16)
        observed.sent[team, week].append(time.perf_counter())
        await phone.request("POST", f"{room}/orders", {"week": week, "order": quantity})
        observed.acknowledged[f"Team {team}", week, ROLES[view["role"]]] = quantity

    async def after(earlier: Any, view: Any) -> None:
        await earlier
        await order(view)

    week, ordering = 0, asyncio.create_task(asyncio.sleep(0))
    async for view in (await Connection.to(port, phone.token)).events(f"{room}/seat/events"):
        over = view["state"] in ("finished", "ended")
        if week and (over or view["week"] > week):
            observed.moved_on[view["team"], week].append(time.perf_counter())
        if over:
            break
        if view.get("week", 0) > week:
            week, ordering = view["week"], asyncio.create_task(after(ordering, view))
    await ordering


async def watch_board(port: int, room: str, instructor: Connection, players: int) -> None:
    """Start the game once every page is open, and keep the board open until it ends."""
    async for view in (await Connection.to(port, instructor.token)).events(f"{room}/board/events"):
        online = sum(seat["online"] for team in view["teams"] for seat in team["seats"])
        if view["state"] == "lobby" and online == players:
            await instructor.request("POST", f"{room}/control", {"action": "start"})
        if view["state"] == "ended":
            return


async def ask_nothing(port: int, times: list[float], counts: Callable[[], object]) -> None:
    connection = await Connection.to(port)
    while True:
        await asyncio.sleep(0.02)
        start = time.perf_counter()
        await connection.request("GET", "/api/health")
        if counts():
            times.append(time.perf_counter() - start)


@dataclass(frozen=True)
class Class:
    code: str
    token: str
    seats: list[str]

    @property
    def room(self) -> str:
        return f"/api/rooms/{self.code}"


async def open_class(port: int, teams: int, weeks: int) -> Class:
    door = await Connection.to(port)
    room = await door.post("/api/rooms", {"weeks": weeks, "practice": False})
    joining = ({"code": room["code"], "name": f"Player {n}"} for n in range(teams * len(ROLES)))
    return Class(**room, seats=[(await door.post("/api/join", each))["token"] for each in joining])


async def play_round(port: int, held: Class, think: float, first: bool) -> Observed:
    instructor, observed = await Connection.to(port, held.token), Observed()
    if not first:
        await instructor.request("POST", f"{held.room}/rounds", {"remedies": ["shared"]})
    phones = [await Connection.to(port, token) for token in held.seats]
    probe = asyncio.create_task(ask_nothing(port, observed.empty, lambda: observed.sent))
    playing = [play(port, held.room, phone, think, observed) for phone in phones]
    await asyncio.gather(watch_board(port, held.room, instructor, len(phones)), *playing)
    probe.cancel()
    return observed


async def stored_orders(port: int, held: Class) -> dict[tuple[str, int, str], float]:
    instructor = await Connection.to(port, held.token)
    await instructor.request("GET", f"{held.room}/debrief.json")  # Or it runs on into a round.
    export = (await instructor.request("GET", f"{held.room}/debrief.csv")).decode().splitlines()
    rows = csv.DictReader(export)
    return {(row["team"], int(row["week"]), row["role"]): float(row["order"]) for row in rows}


def first_screen(port: int, held: Class) -> float:
    """Return the seconds from asking for the debrief's page to its first chart."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu"],  # Or a machine without one emulates it.
        )
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(f"http://127.0.0.1:{port}/backup")  # Any page that asks nothing of the room.
        place = json.dumps([{"page": "board", "code": held.code, "token": held.token}])
        page.evaluate("place => localStorage.setItem('chainsim.places', place)", place)
        page.wait_for_timeout(1_000)  # For the browser to finish starting.
        page.goto(f"http://127.0.0.1:{port}/debrief/{held.code}", wait_until="commit")
        drawn = "() => document.querySelector('.chart .trace') && performance.now()"
        return float(page.wait_for_function(drawn).json_value()) / 1000


async def download_debrief(port: int, held: Class) -> None:
    instructor, empty = await Connection.to(port, held.token), list[float]()
    await instructor.request("GET", f"{held.room}/overview")
    probe = asyncio.create_task(ask_nothing(port, empty, lambda: True))
    print("\nThe last debrief with every player's fit, and then its download")
    for kind in ("json", "html"):
        start = time.perf_counter()
        await instructor.request("GET", f"{held.room}/debrief.{kind}")
        print(f"  {kind.upper():14} {time.perf_counter() - start:.1f} s")
    probe.cancel()
    print_times("empty request", empty)


@contextmanager
def serving(database: Path) -> Iterator[int]:
    """Run a server, and give its port."""
    command = [sys.executable, "-m", "chainsim", "serve", "--port", "0", "--database", database]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout is not None
            yield int(server.stdout.readline().rpartition(b":")[2])
        finally:
            server.terminate()


def print_times(name: str, times: Any) -> None:
    median, high, most = 1000 * np.quantile(times, [0.5, 0.95, 1])
    print(f"  {name:14} median {median:6.1f} ms, 95% {high:6.1f} ms, longest {most:6.1f} ms")


def report(observed: Observed, stored: dict[tuple[str, int, str], float], think: float) -> None:
    lost = sum(stored.get(key) != order for key, order in observed.acknowledged.items())
    waits = np.array([max(observed.moved_on[key]) - max(at) for key, at in observed.sent.items()])
    orders, span = len(observed.acknowledged), np.ptp([*observed.sent.values()])
    print(f"\nA mean pause of {think:g} s: {orders:,} orders, {orders / span:,.0f} a second")
    print(f"  no error, and {lost} orders lost")
    print_times("new week", waits)
    print_times("empty request", observed.empty)
    share = np.mean(waits <= TARGET_SECONDS)
    print(f"  {share:.1%} of weeks arrived within {1000 * TARGET_SECONDS:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--teams", type=int, default=100)
    parser.add_argument("--weeks", type=int, default=36)
    parser.add_argument("--think", type=float, nargs="+", default=[1, 0], help="mean pauses, in s")
    parser.add_argument("--restarts", type=int, default=3)
    options = parser.parse_args()
    random.seed(0)
    print(f"{options.teams * len(ROLES)} players in {options.teams} teams, {options.weeks} weeks")
    faster = [name for name in ("httptools", "uvloop") if find_spec(name)]
    print(f"The server has {' and '.join(faster) or 'neither httptools nor uvloop'}")
    with tempfile.TemporaryDirectory() as folder:
        with serving(database := Path(folder, "game.sqlite")) as port:
            held = asyncio.run(open_class(port, options.teams, options.weeks))
            for number, think in enumerate(options.think):
                game = play_round(port, held, think, first=not number)
                observed = asyncio.run(asyncio.wait_for(game, 120 + 3 * options.weeks * think))
                seconds = first_screen(port, held)
                report(observed, asyncio.run(stored_orders(port, held)), think)
                print(f"  the first screen of round {number + 1}'s debrief took {seconds:.2f} s")
        restarts = []
        for _ in range(options.restarts):
            with serving(database) as port:
                restarts.append(first_screen(port, held))
        print(f"\nThe first screen after a restart, in seconds: {Rounds(tuple(restarts))}")
        with serving(database) as port:
            asyncio.run(download_debrief(port, held))


if __name__ == "__main__":
    main()
