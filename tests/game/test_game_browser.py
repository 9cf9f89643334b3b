"""Playing a round, in a real browser."""

import re

import pytest

from tests.browser import PROJECTOR
from tests.game.browsing import assert_fits, await_turn, download, expect, join, order
from tests.game.serving import Instructor
from tests.game.test_game_rules import LINE

pytestmark = pytest.mark.slow
MARKUP = "<img src=x onerror=a()>"


def test_a_refused_order_is_typed_over_and_a_quick_typist_is_heard(device):
    page = device("/")
    page.get_by_role("button", name="Play alone").click()
    for week in range(1, 5):
        await_turn(page, week)
        page.keyboard.press("Enter")
    for typed, complaint in ((2.5, "nearest order"), (10**10, "the most that can be ordered")):
        order(page, 5, typed)
        expect(page.get_by_role("alert")).to_contain_text(complaint, ignore_case=True)
    order(page, 5, 900)
    expect(page.get_by_role("button", name="Change it")).to_be_focused()
    page.keyboard.press("Enter")
    page.wait_for_function("() => getSelection().toString() === '900'")
    page.evaluate("() => { window.setTimeout = () => 0; }")  # The wait for a second tap never ends.
    order(page, 5, 9)
    expect(page.get_by_role("heading", name="Week 6")).to_be_visible()
    expect(page.get_by_role("button", name="Order")).to_be_disabled()
    page.keyboard.type("7")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Week 7")).to_be_visible()
    expect(page.locator("#pipeline strong")).to_have_text(["4", "9", "7"])


def test_call_offs_ask_for_each_forecast_and_their_debrief_fits_a_phone(device, remote):
    instructor = Instructor(remote, preset="call-offs", practice=True, weeks=6)
    ana = join(device, instructor.code, "Ana")
    instructor.act("start")
    await_turn(ana, 1)
    expect(ana.locator("#hint")).to_contain_text("Just send it")  # Weeks 1 to 4 are practice.
    ana.keyboard.press("Enter")
    await_turn(ana, 2)
    expect(ana.locator("#hint")).to_contain_text("Fill in your forecast")
    ana.keyboard.press("Enter")
    expect(ana.get_by_role("alert")).to_contain_text("expect to order in week 5")
    for week in range(2, 7):
        await_turn(ana, week)
        for box in ana.locator("#order-form input:not([readonly])").all():
            box.fill("9")
        ana.keyboard.press("Enter")
    expect(ana.get_by_text("The game is over")).to_be_visible()
    instructor.do("PUT", "/sharing", shared=True)
    ana.get_by_role("link", name="See the debrief").click()
    ana.get_by_role("button", name="Bullwhip").click()
    assert ana.locator("#slide .scroll").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_a_class_plays_to_the_debrief(device):
    board = device("/", PROJECTOR)
    board.get_by_role("link", name="Open a room").click()
    expect(board.get_by_label("The MIT board")).to_be_checked()
    board.get_by_label("Weeks (players are not told)").fill("10")
    board.get_by_label("Open with practice weeks").uncheck()
    board.get_by_role("button", name="Open the room").click()
    expect(board.locator("#join-code")).to_have_text(re.compile(r"^\w{6}$"))
    code = board.locator("#join-code").inner_text()

    ana = join(device, code, "Ana")
    expect(ana.get_by_text("You're in, Ana")).to_be_visible()
    board.get_by_role("button", name="Start the game").click()
    for typed, complaint in (("-3", "cannot be negative"), ("many", "plain digits")):
        order(ana, 1, typed)
        expect(ana.get_by_role("alert")).to_contain_text(complaint)
    order(ana, 1, 4000)
    ana.get_by_role("button", name="Change it").click()
    ana.locator("#order").fill("5")
    ana.get_by_role("button", name="Order").dblclick()
    order(ana, 2, 6)
    await_turn(ana, 3)

    late = join(device, code, MARKUP)
    order(ana, 3, 7)
    expect(ana.locator("#waiting")).to_have_text("✓ You ordered 7. Waiting for the wholesaler.")
    expect(board.locator(".team footer")).to_contain_text(f"waiting for {MARKUP}")
    ana.reload()
    expect(ana.locator("#waiting")).to_contain_text("You ordered 7")
    expect(late.locator("#story")).to_contain_text("The retailer asked for 5")

    late.locator("#order").fill("9")
    board.get_by_role("button", name="Pause").click()
    expect(late.get_by_role("heading", name="Paused")).to_be_visible()
    board.get_by_role("button", name="Resume").click()
    late.get_by_role("button", name="Order").click()
    for week in range(4, 11):
        order(ana, week, week + 4)
        order(late, week, 8)
    expect(ana.get_by_text("The game is over")).to_be_visible()
    assert_fits(ana)
    assert_fits(late)

    with board.expect_request("**/debrief.json"):  # Asked for early, so that it is ready.
        board.reload()
    board.get_by_label("Share it with players").check()
    ana.get_by_role("link", name="See the debrief").click()
    board.get_by_role("link", name="Open the debrief").click()
    for page in (board, ana):
        expect(page.locator("#slide")).to_contain_text("then 8 from week 5")
        for text in (f"Ana, {MARKUP}, Bot, Bot", "Factory", "Benchmark rule", "POUT", "R²"):
            page.keyboard.press("ArrowRight")
            expect(page.locator("#slide")).to_contain_text(text)
            assert_fits(page)
    rows = [row.split(",") for row in download(board, "Download CSV").read_text().splitlines()]
    placed = [float(row[rows[0].index("order")]) for row in rows if "Ana" in row]
    assert placed == list(range(5, 15))


def test_pages_recover_by_themselves_from_a_killed_server(device, server, remote):
    instructor = Instructor(remote)
    ana, ben = (join(device, instructor.code, name) for name in ("Ana", "Ben"))
    instructor.act("start")
    order(ana, 1, 7)
    expect(ana.locator("#waiting")).to_contain_text("You ordered 7")
    ben.locator("#order").fill("6")
    server.kill()
    expect(ben.get_by_text("No connection")).to_be_visible()
    server.start()
    expect(ben.get_by_text("No connection")).to_be_hidden()
    ben.get_by_role("button", name="Order").click()
    await_turn(ana, 2)
    expect(ana.locator("#pipeline")).to_contain_text("Week 57")
    expect(ben.locator("#pipeline")).to_contain_text("Week 56")

    board = device("/", PROJECTOR)
    board.evaluate("link => location.assign(link)", f"/board/{instructor.code}#{instructor.token}")
    board.get_by_role("button", name="Ben").click()
    assert instructor.token not in board.url
    board.get_by_label("Role", exact=True).select_option("Factory")
    board.get_by_role("button", name="Move", exact=True).click()
    expect(ben.locator("#seat")).to_have_text("Factory")
    board.get_by_role("button", name="Ben").click()
    board.get_by_role("button", name="Remove", exact=True).click()
    expect(ben.get_by_text("You have no seat")).to_be_visible()


def test_a_room_from_a_file_with_a_timer(device, tmp_path):
    file = tmp_path / "line.toml"
    file.write_text(LINE.format("saftey_stock = 3"), encoding="utf-16")
    board = device("/new")
    expect(board.get_by_label("The MIT board")).to_be_checked()
    board.get_by_label("Your own scenario").check()
    board.get_by_label("Bots in empty seats").select_option("Another policy…")
    board.locator("#file").set_input_files(file)
    board.get_by_role("button", name="Open the room").click()
    expect(board.get_by_role("alert")).to_contain_text("Did you mean 'safety_stock'")
    assert_fits(board)
    file.write_text(LINE.format(""), encoding="utf-8")
    board.locator("#file").set_input_files(file)
    board.get_by_role("button", name="Open the room").click()
    expect(board.locator("#join-code")).not_to_be_empty()
    ana = join(device, board.locator("#join-code").inner_text(), "Ana")
    board.get_by_label("Turn timer").select_option("15")
    board.get_by_role("button", name="Start the game").click()
    expect(ana.get_by_role("timer")).to_contain_text("s left")
    assert_fits(board)
    expect(ana.get_by_text("Last week time ran out")).to_be_visible()
    board.get_by_role("button", name="End early").click()
    board.get_by_role("button", name="End the game").click()
    expect(ana.get_by_text("The game is over")).to_be_visible()


def test_playing_alone_takes_one_click_and_forecasts_can_be_sent(device):
    page = device("/")
    page.get_by_role("button", name="Play alone").click()
    await_turn(page, 1)
    # The week moves on between the taps, and the next order is filled in too.
    page.get_by_role("button", name="Order").dblclick(delay=60)
    await_turn(page, 2)
    page.reload()
    await_turn(page, 2)

    page.goto("/")
    expect(page.get_by_role("link", name="Your own game")).to_be_visible()
    page.get_by_text("Choose the game").click()
    page.get_by_label("Game").select_option("Call-offs and forecasts")
    page.get_by_label("Role", exact=True).select_option("Wholesaler")
    page.get_by_role("button", name="Play alone").click()
    await_turn(page, 1)
    expect(page.get_by_text("What the retailer expects")).to_be_visible()
    page.keyboard.press("Enter")
    order_forecast = page.get_by_label("Week 5")
    await_turn(page, 2)
    order_forecast.fill("13")
    page.keyboard.press("Enter")
    await_turn(page, 3)
    expect(order_forecast).to_have_value("13")
    assert_fits(page)
