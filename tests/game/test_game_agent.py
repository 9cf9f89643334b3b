"""The reference's program, in a team with a person, against a real server."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.game.serving import Instructor

PAGE = Path(__file__).parents[2] / "docs/reference/game.md"


@pytest.mark.slow
def test_it_plays_two_rounds_though_the_first_reply_to_all_that_it_sends_is_lost(
    server, remote, monkeypatch
):
    monkeypatch.setenv("no_proxy", "*")
    program, heard, stopped = {}, set(), []
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)[1], program)
    urlopen = program["urlopen"]

    def lossy(request, **options):
        assert not stopped
        reply = urlopen(request, **options)
        if request.data and request.data not in heard:
            heard.add(request.data)
            reply.close()
            raise ConnectionResetError
        return reply

    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert not (agent.done() and agent.exception()), agent.exception()
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def play_along():
        instructor.act("start")
        for _ in range(4):
            wait_until(lambda: ana.view()["turn"])
            order, *later = (9 if cell is None else cell for cell in ana.view()["turn"])
            ana.play(order, order_forecasts=later)
        wait_until(lambda: ana.view()["state"] == "ended")
        return instructor.do("GET", "/overview").json()["teams"][0]["orders"][1]

    program |= {"urlopen": lossy, "time": SimpleNamespace(sleep=lambda _: time.sleep(0.01))}
    instructor = Instructor(remote, weeks=4)
    ana = instructor.admit("Ana")
    arguments = (server.url, instructor.code, "Agent", lambda view: 10 + view["week"])
    with ThreadPoolExecutor(1) as thread:
        agent = thread.submit(program["play"], *arguments, rounds=2)
        try:
            wait_until(lambda: ana.view()["roles"][1]["player"])
            assert play_along() == [11, 12, 13, 14]
            instructor.do("POST", "/rounds", remedies=["frozen"])
            assert play_along() == [4, 4, 11, 12]
            assert agent.result(120)["round"] == 2
        finally:
            stopped.append(True)
    assert [role["player"] for role in ana.view()["roles"]] == ["Ana", "Agent", None, None]
