"""An instructor reads the debrief of an experiment."""

import numpy as np
import pytest

from tests.browser import PROJECTOR, expect
from tests.game.browsing import assert_usable, download
from tests.game.serving import Instructor, Setter
from tests.game.test_game_experiment import play_out

pytestmark = pytest.mark.slow

TREATMENTS = [{"name": "<b>Control</b>"}, {"name": "Short", "remedies": ["short"]}]


def test_the_treatments_are_compared_watched_and_exported(device, remote):
    instructor = Instructor(remote, weeks=10, team_size=1, treatments=TREATMENTS)
    *seats, slow = instructor.start_with("Ana", "Ben", "Cy", "Di", "Ed")
    for seat in seats:
        play_out(seat, np.random.default_rng(0))
    slow.play(4)
    instructor.act("end")
    board = device(f"/board/{instructor.code}#{instructor.token}", PROJECTOR)
    board.get_by_role("link", name="Open the debrief").click()
    slide = board.locator("#slide")

    board.get_by_role("button", name="Leaderboard").click()
    expect(slide.locator("h3")).to_have_text(["<b>Control</b>", "Short"])
    board.get_by_role("button", name="Treatments").click()
    expect(slide.locator(".main")).to_contain_text("Too few teams to tell")
    expect(slide.locator(".main .strip .team")).to_have_count(4)
    expect(slide).to_contain_text("Team 5 (played 1 of the 10 weeks)")
    assert_usable(board)

    board.get_by_role("button", name="Watch it run").click()
    expect(slide.locator(".replay")).to_contain_text("Bots, <b>Control</b>")
    board.get_by_label("Beside").select_option("Team 5")
    expect(slide.locator(".replay")).to_contain_text("Team 5, ")
    expect(slide.locator(".watch-notes li").first).to_have_text("order")
    assert_usable(board)

    # Not by Tab: past the end of a page, Firefox takes the focus to its own bar.
    board.get_by_role("button", name="Export all").press("Enter")
    exported = download(board, "Without names").read_text()
    assert exported.startswith("round,treatment,") and "Ana" not in exported


def test_homework_has_a_page_that_compares_its_students(device, remote):
    setter = Setter(remote, weeks=6, treatments=TREATMENTS)
    for name in ("Ana", "Ben"):
        play_out(setter.admit(name), np.random.default_rng(0))
    page = device(f"/gradebook/{setter.code}#{setter.token}", PROJECTOR)
    expect(page.get_by_text("Ana", exact=True)).to_be_visible()
    page.goto(f"/debrief/{setter.code}")
    expect(page.locator("#slide .main")).to_contain_text("Too few students to tell")
    expect(page.get_by_role("button", name="Download CSV")).to_be_hidden()
    assert_usable(page)
    assert "Too few students" in download(page, "Download HTML").read_text(encoding="utf-8")


def test_a_bullwhip_that_cannot_be_measured_says_why(device, remote):
    instructor = Instructor(remote)
    instructor.start_with("Ana")[0].play(4, 4)
    instructor.act("end")
    board = device(f"/board/{instructor.code}#{instructor.token}", PROJECTOR)
    board.get_by_role("link", name="Open the debrief").click()
    board.get_by_role("button", name="Bullwhip").click()
    expect(board.locator("#slide .lead")).to_contain_text("demand did not vary in 2 weeks")
    expect(board.locator("#slide .figure")).to_have_text(["–"] * 4)
