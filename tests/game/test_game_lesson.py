"""Rounds, the settings form and homework in a real browser, with buttons pressed by keyboard."""

import re
import shutil
from contextlib import closing

import pandas as pd
import pytest

import chainsim as cs
from chainsim.game.store import Store
from tests.browser import PROJECTOR
from tests.game.browsing import (
    assert_usable,
    await_turn,
    download,
    expect,
    held_by,
    join,
    order,
    press,
    tab_to,
)
from tests.game.serving import Instructor, Seat

pytestmark = pytest.mark.slow


def shown_cost(scenario):
    return f"{int(cs.simulate(scenario).history['cost'].sum() + 0.5):,}"


def test_a_class_plays_four_rounds_with_the_server_killed_between_them(device, server, remote):
    instructor = Instructor(remote, weeks=8)
    board = device(f"/board/{instructor.code}#{instructor.token}", PROJECTOR)
    ana = join(device, instructor.code, "Ana")
    seat = held_by(ana, remote)
    expect(ana.get_by_text("You're in")).to_be_visible()
    assert_usable(ana)
    assert_usable(board)
    press(board, "Start the game")
    await_turn(ana, 1)
    seat.play(*[12] * 8)
    press(board, "Share it with players", "checkbox")
    press(ana, "See the debrief", "link")
    press(board, "Open the debrief", "link")
    for page in (ana, board):
        expect(page.locator(".chart .trace")).to_be_visible()

    server.kill()
    server.start()
    press(board, "Play another round")
    expect(board.locator("#remedies button:enabled")).to_have_count(6)
    assert_usable(board)
    press(board, "Visible pipelines")
    expect(ana.get_by_role("heading", name="Round 2: Visible pipelines")).to_be_visible()
    server.kill()
    server.start()
    press(board, "Start round 2")
    order(ana, 1, 4)
    await_turn(ana, 2)
    expect(ana.locator("#chain tr").last).to_have_text(re.compile("Factory12"))
    seat.play(*[4] * 7)

    press(board, "Open the debrief", "link")
    expect(board.locator(".verdict")).to_contain_text("Against round 1, the class's cost fell")
    bots = cs.load("beer-game").replace({"periods": 8, "*.fixed_orders": None})
    expect(board.locator(".sides strong").nth(1)).to_have_text(shown_cost(bots))
    instructor.do("POST", "/rounds", remedies=["frozen"])
    instructor.act("start")
    seat.play(4, order_forecasts=[4, 4, 4])
    instructor.act("end")
    board.reload()
    expect(board.get_by_text("Round 3 was too short to compare")).to_be_visible()
    press(board, "Play another round")
    press(board, "Keep the last round's too", "checkbox")
    press(board, "A suggested order")
    press(board, "Start round 4")
    await_turn(ana, 1)
    expect(ana.get_by_label("Your order for week 3")).to_be_focused()
    expect(ana.locator("#suggestion")).to_contain_text("suggests 4, then 4")
    assert_usable(ana)
    assert_usable(board)
    press(ana, "Use it")
    ana.keyboard.press("Enter")
    await_turn(ana, 2)
    for _ in range(7):
        seat.play((view := seat.view())["suggestion"][0], order_forecasts=view["suggestion"][1:])

    press(board, "Open the debrief", "link")
    expect(board.locator(".sides")).to_have_count(3)
    people, bots = board.locator(".sides").nth(2).locator("strong").all_inner_texts()
    assert people == bots  # She took every suggestion, as they do.
    for part in ("Rounds", "Demand", "Leaderboard", "Orders", "Bullwhip", "Nervous", "By rule"):
        expect(board.locator("[aria-current=true]")).to_contain_text(part)
        assert_usable(board)
        board.keyboard.press("ArrowRight")
    expect(board.locator(".fits")).to_have_count(4)
    assert_usable(board)


def test_settings_are_previewed_saved_loaded_and_played(device, remote, tmp_path):
    form = device("/new")
    total = form.locator("#preview dd").first
    expect(total).to_have_text("2,694")
    for label, typed in (("After", "10"), ("Backlog cost of the factory", "3")):
        tab_to(form.get_by_label(label, exact=True)).type(typed)
    changes = {"demand.after": 10, "factory.costs.backlog": 3}
    expect(total).to_have_text(shown_cost(cs.load("beer-game").replace(changes)))
    expect(form.get_by_role("img", name="from 4 to 10 cases")).to_be_visible()

    form.get_by_label("Pattern", exact=True).select_option("series")
    (sales := tmp_path / "sales.csv").write_text("Woche;Bier\n1;1.200\n2;1.200\n3;1.800\n4;2.400\n")
    form.get_by_label("Or read them").set_input_files(sales)
    expect(form.locator("#demand-error")).to_contain_text("decimal")
    form.get_by_label("Decimal mark").select_option("comma")
    expect(form.get_by_role("img", name="from 1200 to 2400 cases")).to_be_visible()
    expect(form.get_by_label("Weeks (players")).to_have_value("4")
    assert_usable(form)
    press(form, "Open with practice weeks", "checkbox")
    press(form, "point-of-sale", "checkbox")
    saved = shutil.copy(download(form, "Save as a scenario file"), tmp_path / "saved.toml")
    expect(total).to_have_text(shown_cost(cs.load(saved)))

    form.reload()
    form.get_by_label("Your own scenario").check()
    form.get_by_label("Scenario file", exact=True).set_input_files(saved)
    expect(form.get_by_label("Cases in each week")).to_have_value("1200 1200 1800 2400")
    expect(form.get_by_label("Backlog cost of the factory")).to_have_value("3")
    expect(form.get_by_label("point-of-sale")).to_be_checked()
    press(form, "Open the room")
    expect(form.locator("#join-code")).not_to_be_empty()
    joining = {"code": form.locator("#join-code").inner_text()}
    ana, ben = (Seat(remote, remote.post("/api/join", json=joining | {"name": n})) for n in "AB")
    press(form, "Start the game")
    expect(form.get_by_text("Week 1")).to_be_visible()
    assert ana.view()["history"][0]["demand"] == ben.view()["history"][0]["market_demand"] == 1200


def test_homework_is_set_played_on_two_devices_graded_and_backed_up(device, server, remote):
    teacher = device("/", PROJECTOR)
    assert_usable(teacher)
    press(teacher, "Set homework", "link")
    expect(teacher.get_by_label("Weeks (players")).to_have_value("36")
    tab_to(teacher.get_by_label("Weeks (players")).type("6")
    tab_to(teacher.get_by_label("Class list")).type("Ana Lúcia\nBen")
    press(teacher, "Open with practice weeks", "checkbox")
    assert_usable(teacher)
    press(teacher, "Set the homework")
    expect(teacher.locator("#tally")).to_contain_text("2 not started")

    phone = device(teacher.locator("#link").inner_text())
    expect(phone.get_by_text("Homework, open until")).to_be_visible()
    assert_usable(phone)
    phone.keyboard.type("ana lúcia\n")
    order(phone, 1, 5)
    await_turn(phone, 2)
    seat = held_by(phone, remote)
    server.kill()
    server.start()
    laptop = device(f"/play/{seat.code}#{seat.token}", PROJECTOR)
    order(laptop, 2, 6)
    await_turn(laptop, 3)
    seat.play(7, 8, 9, 10)
    expect(phone.get_by_text("Your debrief opens here on")).to_be_visible()
    assert_usable(phone)
    laptop.goto(f"/debrief/{seat.code}")
    expect(laptop.get_by_text("opens when the homework closes")).to_be_visible()

    expect(teacher.locator("#tally")).to_contain_text("1 finished")
    assert_usable(teacher)
    grades = pd.read_csv(download(teacher, "Download the gradebook"), index_col="name")
    assert grades["status"].to_dict() == {"Ana Lúcia": "finished", "Ben": "not started"}
    assert grades["own_cost"].iloc[0] == sum(week["cost"] for week in seat.view()["history"])
    press(teacher, "Close now")
    assert_usable(teacher)
    press(teacher, "Close it")
    press(phone, "See the debrief", "link")
    expect(phone.get_by_text("What the customers really bought")).to_be_visible()
    press(teacher, "Ana Lúcia")
    assert_usable(teacher)
    press(teacher, "Open their debrief", "link")
    press(teacher, "Leaderboard")
    expect(teacher.locator("#slide")).to_contain_text("Ana Lúcia, Bot")

    link = re.findall(r"/backup#\S+", server.log.read_text())[-1]
    teacher.goto(link)
    assert_usable(teacher)
    with closing(Store(download(teacher, "Download the backup"))) as backup:
        assert backup.student(seat.code).weeks == 6
