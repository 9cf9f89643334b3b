"""Play games on a release's server, and record what it says of them.

With the release installed, run `python write.py FORMAT` in this folder. It writes
format-FORMAT.sqlite and .json. Never write a format's files a second time.
"""

import json
import signal
import subprocess
import sys
from pathlib import Path

import httpx

FORMAT = int(sys.argv[1])
FROZEN = """
periods = 8
demand = { kind = "step", before = 4, after = 8, at = 3 }
[[stage]]
name = "shop"
order_delay = 1
frozen = 2
guidance = { kind = "projected", horizon = 3 }
[[stage]]
name = "plant"
lead_time = 1
"""


def call(method, path, key=None, **body):
    headers = {"Authorization": f"Bearer {key['token']}"} if key else {}
    path = f"/api/rooms/{key['code']}{path}" if key and not path.startswith("/api") else path
    return client.request(method, path, json=body or None, headers=headers).raise_for_status()


def join(key, name):
    seats.append(call("POST", "/api/join", code=key["code"], name=name).json())
    return seats[-1]


def room(*names, **settings):
    rooms.append(call("POST", "/api/rooms", **settings).json())
    joined = [join(rooms[-1], name) for name in names]
    call("POST", "/control", rooms[-1], action="start")
    return rooms[-1], joined


def play(players, weeks):
    for _ in range(weeks):
        for place, seat in enumerate(players):
            view = call("GET", "/seat", seat).json()
            wanted = (5 * view["week"] + 3 * place) % 11
            order, *later = (wanted if cell is None else cell for cell in view["turn"])
            call("POST", "/orders", seat, week=view["week"], order=order, order_forecasts=later)


def play_games():
    play(room("Ana", "Bén", "Cy", weeks=7, team_size=2, title="Over")[1], 7)
    play(room("Di", scenario=FROZEN, title="Frozen and over")[1], 8)
    key, (ed, flo) = room("Ed", "Flo", scenario=FROZEN, title="Frozen and paused")
    play([ed, flo], 3)
    play([ed], 1)
    call("POST", "/control", key, action="pause")
    call("POST", "/control", room("Gil", weeks=3, title="Ended at once")[0], action="end")
    seats.append(call("POST", "/api/solo", name="Sol").json())
    play(seats[-1:], 6)
    if FORMAT < 2:
        return
    key, players = room("Hal", "Ida", weeks=7, team_size=1, title="In its third round")
    for remedies in (["frozen", "shared"], ["short", "visible"]):
        play(players, 7)
        call("POST", "/rounds", key, remedies=remedies)
        call("POST", "/control", key, action="start")
    play(players, 5)
    terms = {"weeks": 6, "closes": 9e9, "roster": ["José", "Kim O'Neil", "Lu"]}
    homework.append(call("POST", "/api/homework", **terms).json())
    play([join(homework[0], "José")], 6)
    play([join(homework[0], "Kim O'Neil")], 2)


def record():
    for seat in seats:
        seat["view"] = call("GET", "/seat", seat).json()
    for key in rooms:
        key["board"] = board = call("GET", "/board", key).json()
        over = board["state"] == "ended" and any(team["finished"] for team in board["teams"])
        key["debriefs"] = [
            {
                "json": call("GET", f"/debrief.json?round={number}", key).json(),
                "csv": call("GET", f"/debrief.csv?round={number}", key).text,
            }
            for number in range(1, board.get("round", 1) + over)
        ]
        for debrief in key["debriefs"]:
            del debrief["json"]["players"], debrief["json"]["glossary"]
    for key in homework:
        key["terms"] = call("GET", f"/api/homework/{key['code']}", key).json()
        key["csv"] = call("GET", f"/api/homework/{key['code']}/gradebook.csv", key).text
    said = {"seats": seats, "rooms": rooms, "homework": homework}
    Path(f"format-{FORMAT}.json").write_text(json.dumps(said, separators=(",", ":")) + "\n")


seats, rooms, homework = [], [], []
command = ["-m", "chainsim", "serve", "--port", "0", "--database", f"format-{FORMAT}.sqlite"]
with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE, text=True) as server:
    try:
        url = server.stdout.readline().split()[-1]
        with httpx.Client(base_url=url, trust_env=False, timeout=120) as client:
            play_games()
            record()
    finally:
        server.send_signal(signal.SIGINT)
