"""The app as its user starts it, and the moves that its page makes."""

import io
import os
import subprocess
import sys
import time
from pathlib import Path

import xlsxwriter

from chainsim.tables.samples import locate

SALES = "Week,Item,Sold,Price\n" + "".join(
    f"2025-01-{day:02},{item},{day + more},2.5\n"
    for day in (6, 13, 20, 27)
    for item, more in (("A", 0), ("B", 10))
)


class Server:
    """`chainsim app`, with a temporary folder of its own."""

    def __init__(self, temporary):
        self.temporary = temporary
        names = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(temporary))
        self.process = subprocess.Popen(
            [sys.executable, "-m", "chainsim", "app"],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | names,
        )
        self.link = self.process.stdout.readline().split()[-1]
        self.url = self.link.partition("/?")[0]

    def stop(self):
        if not self.process.stdout.closed:
            self.process.terminate()
            self.process.communicate()

    def files(self):
        return [path for path in self.temporary.rglob("*") if path.is_file()]


class Planner:
    def __init__(self, server):
        import httpx

        self.http = httpx.Client(base_url=server.url, trust_env=False, timeout=300)
        self.http.get(server.link)

    def post(self, path, **body):
        response = self.http.post(f"/api/{path}", json=body)
        assert response.status_code == 200, response.text
        return response.json()

    def state(self):
        return self.http.get("/api/state").json()

    def upload(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        headers = {"content-type": "application/octet-stream"}
        return self.http.put("/api/upload", params={"name": name}, content=content, headers=headers)

    def drop(self, files):
        """Drop files, given as their contents by name, and return all the inputs."""
        for name, content in files.items():
            response = self.upload(name, content)
            assert response.status_code == 200, response.text
        return self.post("read")["inputs"]

    def act(self, own, what, **body):
        inputs = self.post(f"inputs/{own['id']}/{what}", **body)["inputs"]
        return next((each for each in inputs if each["id"] == own["id"]), None)

    def change(self, own, **changes):
        return self.act(own, "change", changes=changes)

    def answer(self, own, value=None):
        """Answer the first question with this rival, or else with its first."""
        question = own["questions"][0]
        values = [rival["value"] for rival in question["rivals"]]
        rival = 0 if value is None else values.index(value)
        return self.act(own, "answer", question=question["text"], rival=rival)

    def study(self, name):
        return next(each for each in self.state()["studies"] if each["name"] == name)

    def fill(self, name, left_out=(), **typed):
        self.post(f"studies/{name}", typed=typed, left_out=left_out)
        return self.study(name)

    def job(self):
        return self.http.get("/api/job").json()

    def run(self, name):
        self.post(f"studies/{name}/run")
        until(lambda: self.job()["status"] != "running")
        return self.job()

    def download(self, answer, name):
        response = self.http.get(f"{answer['address']}/{name}")
        assert response.status_code == 200, response.text
        return response.content


def start_a_worker(pipe):
    with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"]) as worker:
        pipe.send(worker.pid)


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def workbook(**sheets):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for at, line in enumerate(text.splitlines()):
                sheet.write_row(at, 0, line.split(","))
    return content.getvalue()


def samples(*names):
    """Return the contents of samples by name, as a user's own files."""
    paths = [locate(f"sample:{name}") for name in names]
    paths = [
        each for path in paths for each in (sorted(path.iterdir()) if path.is_dir() else [path])
    ]
    return {path.name: Path(path).read_bytes() for path in paths}
