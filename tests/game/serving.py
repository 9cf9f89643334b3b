"""Servers and clients for the game's tests. All of them stay on loopback."""

import signal
import subprocess
import sys
import time

BACKUP_KEY = "the-key-of-the-server"


class Server:
    """`chainsim serve` as a process of its own."""

    def __init__(self, folder):
        self.database, self.log = folder / "game.sqlite", folder / "server.log"
        self.port = 0
        self.start()

    def start(self):
        options = ["--port", str(self.port), "--database", str(self.database)]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "chainsim", "serve", *options],
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        greeting = self.process.stdout.readline()
        assert greeting, self.log.read_text()
        self.url = greeting.split()[-1]
        self.port = int(self.url.rpartition(":")[2])

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def interrupt(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.process.wait(timeout=20)


class Caller:
    """Someone with a token for a room. It comes in a response, or in a mapping."""

    under = "/api/rooms"

    def __init__(self, client, admitted):
        if not isinstance(admitted, dict):
            assert admitted.status_code == 201, admitted.text
            admitted = admitted.json()
        self.client = client
        self.code, self.token = admitted["code"], admitted["token"]
        self.headers = {"Authorization": f"Bearer {self.token}"}

    def call(self, method, path, **body):
        url = f"{self.under}/{self.code}{path}"
        return self.client.request(method, url, json=body or None, headers=self.headers)

    def do(self, method, path, **body):
        response = self.call(method, path, **body)
        assert response.is_success, response.text
        return response


class Seat(Caller):
    def view(self):
        return self.do("GET", "/seat").json()

    def order(self, order, week=None, **more):
        return self.call("POST", "/orders", week=week or self.view()["week"], order=order, **more)

    def play(self, *orders, **more):
        for order in orders:
            response = self.order(order, confirmed=True, **more)
            assert response.status_code == 200, response.text


class Host(Caller):
    def __init__(self, client, **settings):
        super().__init__(client, client.post(self.under, json={"practice": False, **settings}))

    def knock(self, name, headers=None, **more):
        body = {"code": self.code, "name": name, **more}
        return self.client.post("/api/join", json=body, headers=headers)

    def admit(self, name, **more):
        return Seat(self.client, self.knock(name, **more))


class Setter(Host):
    """An instructor who sets homework."""

    under = "/api/homework"

    def __init__(self, client, **settings):
        super().__init__(client, **{"closes": time.time() + 3_600, **settings})


class Instructor(Host):
    def start_with(self, *names):
        seats = [self.admit(name) for name in names]
        self.act("start")
        return seats

    def act(self, action):
        self.do("POST", "/control", action=action)

    def board(self):
        return self.do("GET", "/board").json()

    def id_of(self, name):
        seats = [seat for team in self.board()["teams"] for seat in team["seats"] if seat]
        return next(seat["id"] for seat in seats if seat["name"] == name)

    def debrief(self):
        return self.do("GET", "/debrief.json").json()
