"""The slips that a class makes, and what the pages do about them, in a real browser."""

import shutil
import time

import pytest

from tests.browser import IS_FIREFOX, PHONE, PROJECTOR, assert_accessible, downloaded, expect
from tests.game.browsing import (
    assert_fits,
    await_turn,
    held_by,
    join,
    lose_replies,
    open_as,
    order,
    sleep,
    wake,
)
from tests.game.serving import Instructor, Setter

pytestmark = pytest.mark.slow
FROZEN = {"forecasts": {"weeks": 3, "frozen": 2}}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def names_on(instructor):
    return [seat["name"] for team in instructor.board()["teams"] for seat in team["seats"] if seat]


def restart(server, database):
    server.kill()
    server.database = database
    server.start()


def test_the_decision_and_its_button_are_on_a_small_phone_in_every_kind_of_game(device, remote):
    page = device("/")
    aids = {"sees": ["market", "suggestion"], "turn_seconds": 600}
    longest = {"forecasts": {"weeks": 13, "frozen": 6}}
    for game in ({}, {"forecasts": {"weeks": 3}}, FROZEN, FROZEN | {"practice": True}, longest):
        instructor = Instructor(remote, **game, **aids)
        ana = instructor.admit("Ana")
        instructor.do("PUT", f"/players/{instructor.id_of('Ana')}", team=1, role=1)
        instructor.act("start")
        page.goto(f"/play/{ana.code}#{ana.token}")
        await_turn(page, 1)
        expect(button(page, "Order")).to_be_in_viewport(ratio=1)
        if game.get("practice"):  # The first week with something to choose.
            ana.play(4, 4, order_forecasts=[4, 4, 4])
            await_turn(page, 3)
        page.keyboard.type("-3")
        button(page, "Order").press("Enter")  # For a click, the driver may scroll.
        for part in ("#clock", "#order-label", "#order", "#send", "#error"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        assert_fits(page)


def test_with_frozen_periods_each_message_names_the_week_that_was_decided(device, remote):
    instructor = Instructor(remote, **FROZEN, weeks=9)
    ana = join(device, instructor.code, "Ana")
    (ben,) = instructor.start_with("Ben")
    await_turn(ana, 1)
    expect(ana.get_by_label("Your order for week 3")).to_be_empty()
    assert_accessible(ana)
    ana.keyboard.type("11\n12\n")  # The first Enter moves on to the forecast.
    expect(ana.locator("#waiting")).to_contain_text("You ordered 11 for week 3.")
    ben.play(4, order_forecasts=[4, 4, 4])
    await_turn(ana, 2)
    expect(ana.locator("#commitments li")).to_have_text(["This week: 4", "Week 3: 11"])

    ana.keyboard.type("17")
    ana.reload()
    expect(ana.get_by_label("Your order for week 4")).to_have_value("17")
    instructor.do("PUT", "/timer", seconds=5)
    while ben.view()["week"] == 2:  # The page may be too slow to stop the timer before week 4.
        time.sleep(0.05)
    instructor.do("PUT", "/timer", seconds=0)
    expect(ana.locator("#hint")).to_contain_text("The 17 that you typed was not sent")
    by_bot = held_by(ana, remote).view()["history"][1]["order_forecasts"][1]
    expect(ana.locator("#hint")).to_contain_text(f"a bot ordered {by_bot:g} for week 4")
    assert ana.locator("#hint").inner_text().startswith("It is final, and due in week 9.")
    expect(ana.locator("#order")).to_be_empty()

    ben.play((turn := ben.view()["turn"])[0], order_forecasts=[turn[1], 23, 4])
    instructor.do("PUT", f"/players/{instructor.id_of('Ana')}", team=1, role=1)
    expect(ana.locator("#waiting")).to_contain_text("Ben, who had this seat, ordered 23 for week 5")
    instructor.act("end")
    own = sum(week["cost"] for week in held_by(ana, remote).view()["history"][:2])
    expect(ana.locator("#notice")).to_contain_text(f"came to {own:g} over 2 weeks")
    expect(ana.locator("#pipeline")).to_be_hidden()

    instructor.do("POST", "/rounds", remedies=["short"])
    instructor.act("start")
    for seat in (ben, held_by(ana, remote)):
        seat.play(4, order_forecasts=[4, 4, 4])
    instructor.act("end")
    cy = join(device, instructor.code, "Cy")
    expect(cy.get_by_text("between rounds")).to_be_visible()
    instructor.do("POST", "/rounds", remedies=[])
    expect(ana.locator("#notice")).to_contain_text("Withdrawn since the last round: shorter lead")
    expect(ana.locator("#notice")).not_to_contain_text("Nothing has changed")
    instructor.act("start")
    await_turn(cy, 1)


def test_a_lost_reply_shows_no_error_and_counts_once(device, remote):
    instructor = Instructor(remote)
    ana = device(f"/join/{instructor.code}")
    lose_replies(ana, "/api/join", 1)
    ana.get_by_label("Your name").fill("Ana")
    button(ana, "Join").dblclick()
    expect(ana.get_by_text("You're in, Ana")).to_be_visible()
    assert names_on(instructor) == ["Ana"]

    instructor.act("start")
    lose_replies(ana, "/orders", 100)
    order(ana, 1, 5)
    order(ana, 2, 6)
    await_turn(ana, 3)
    expect(ana.locator("#error")).to_be_empty()

    sleep(ana)  # Now it hears nothing at all, and has to say so.
    order(ana, 3, 7)
    expect(ana.locator("#error")).to_contain_text("did not answer")
    button(ana, "Order").click()
    wake(ana)
    await_turn(ana, 4)
    expect(ana.locator("#error")).to_be_empty()
    button(ana, "Order").click()
    expect(ana.locator("#error")).to_contain_text("Enter a number")
    assert [week["order"] for week in held_by(ana, remote).view()["history"]] == [5, 6, 7, None]


def test_two_tabs_a_pause_and_a_question_lose_nothing_and_claim_nothing(device, remote):
    instructor = Instructor(remote, forecasts={"weeks": 1})
    ana = join(device, instructor.code, "Ana")
    instructor.act("start")
    order(ana, 1, "900\n0")
    expect(button(ana, "Change it")).to_be_visible()
    instructor.act("pause")
    with ana.expect_response("**/orders"):
        button(ana, "Send it anyway").click()
    expect(ana.get_by_role("heading", name="Paused")).to_be_visible()
    instructor.act("resume")
    await_turn(ana, 1)
    expect(ana.locator("#order")).to_have_value("900")
    expect(ana.locator("#error")).to_be_empty()

    ana.locator("#order").fill("9")
    sleep(ana)
    held_by(ana, remote).play(4, order_forecasts=[0])  # From her other tab.
    button(ana, "Order").click()
    expect(ana.locator("#error")).to_contain_text("already has its order")
    wake(ana)
    expect(ana.locator("#hint")).to_contain_text("The 9 that you typed was not sent")
    order(ana, 2, "4\n0")
    expect(ana.locator("#nervousness")).to_contain_text("miss your forecasts by 4 cases")

    await_turn(ana, 3)
    ana.keyboard.type("33")
    sleep(ana)
    held_by(ana, remote).play(4, 4, order_forecasts=[0])
    wake(ana)
    await_turn(ana, 5)
    expect(ana.locator("#hint")).not_to_contain_text("33")


def test_scanning_again_leads_back_to_the_seat_on_the_same_phone_or_another(device, remote):
    instructor = Instructor(remote)
    scanned = f"/join/{instructor.code}"
    phone = join(device, instructor.code, "Zoë O'Neil")
    instructor.act("start")
    order(phone, 1, 5)
    await_turn(phone, 2)
    phone.go_back()
    button(phone, "Carry on as Zoë O'Neil").click()
    await_turn(phone, 2)
    phone.goto(scanned)
    phone.get_by_label("Your name").fill("zoe o\u2019neil")
    button(phone, "Join").click()
    await_turn(phone, 2)
    assert names_on(instructor) == ["Zoë O'Neil"]

    board, other = open_as(device, instructor, "board"), device(scanned)
    other.get_by_label("Your name").fill("Zoe O'Neil")
    for answer in ("Decline", "Allow"):
        button(other, "Join").click()
        button(other, "That is me").click()
        expect(board.locator("#requests")).to_contain_text(other.locator(".number").inner_text())
        button(board, answer).click()
        expect(board.locator("#requests")).to_be_empty()
    await_turn(other, 2)
    expect(phone.get_by_text("has moved to another browser")).to_be_visible()

    other.goto(scanned)
    expect(other.get_by_text("Someone else on this device?")).to_be_visible()
    assert_accessible(other)
    other.get_by_label("Your name").fill("Ben")
    button(other, "Join").click()
    expect(other.locator("#who")).to_contain_text("Ben")
    assert names_on(instructor) == ["Zoë O'Neil", "Ben"]


def test_keys_outlast_a_wrong_database_and_a_deletion(device, server, remote, tmp_path):
    instructor, setter = Instructor(remote), Setter(remote)
    ana = join(device, instructor.code, "Ana")
    board, grades = open_as(device, instructor, "board"), open_as(device, setter, "gradebook")
    instructor.act("start")
    await_turn(ana, 1)
    ana.keyboard.type("9")
    expect(grades.locator("#tally")).to_be_visible()
    backup = tmp_path / "backup.sqlite"
    backup.write_bytes(setter.do("GET", "/backup").content)

    right = server.database
    restart(server, tmp_path / "mistyped.sqlite")
    grades.reload()
    for page in (ana, board, grades):
        expect(page.get_by_text("a new, empty database")).to_be_visible()
    assert_accessible(board)
    board.goto("/")
    expect(board.get_by_role("link", name="The board of")).to_contain_text("not found last time")
    board.get_by_role("link", name="The board of").click()
    expect(board.get_by_text("The server does not know this room")).to_be_visible()
    restart(server, right)
    expect(button(board, "Pause")).to_be_visible()
    button(ana, "Order").click()
    expect(ana.locator("#pipeline")).to_contain_text("Week 59")

    for name in ("More", "Delete the homework", "Delete it"):
        button(grades, name).click()
    expect(grades.get_by_text("The homework is deleted")).to_be_visible()
    restart(server, shutil.copy(backup, tmp_path / "restored.sqlite"))
    expect(grades.locator("#tally")).to_be_visible()
    button(board, "Forget it").click()
    board.get_by_role("dialog").get_by_role("button", name="Forget it").click()
    expect(board.get_by_role("link", name="Open a room")).to_be_visible()
    assert board.evaluate("localStorage['chainsim.places']") == "[]"


def test_the_board_survives_a_hasty_instructor(device, remote):
    board = device("/", PROJECTOR)
    board.get_by_role("link", name="Open a room").click()
    expect(board.get_by_label("The MIT board")).to_be_checked()
    board.get_by_label("Open with practice weeks").uncheck()
    lose_replies(board, "/api/rooms", 1)
    button(board, "Open the room").click()
    expect(board.locator("#error")).to_contain_text("did not answer")
    button(board, "Open the room").click()
    _, saved = downloaded(board, lambda: button(board, "Save it as a file").click())
    held = board.evaluate("JSON.parse(localStorage['chainsim.places'])[0]")
    assert f"/board/{held['code']}#{held['token']}" in saved.decode()
    assert held["token"] not in board.content() + board.url
    assert held["code"] in board.evaluate("sessionStorage.lostReply")
    board.reload()
    button(board, "Start the game").click()
    expect(board.locator("#error")).to_contain_text("Nobody has joined")
    expect(board.get_by_text("Save your instructor's link")).to_be_hidden()

    ana = join(device, held["code"], "Ana")
    expect(button(board, "Start the game")).to_be_visible()
    expect(board.locator("#tally")).to_contain_text("1 player")
    assert board.locator("#error").inner_text() == ""
    # The second click lands on End early. Firefox's driver takes two so slow for single ones.
    button(board, "Start the game").click(click_count=1 if IS_FIREFOX else 2, delay=400)
    await_turn(ana, 1)
    for name in ("End early", "End the game"):
        button(board, name).click()
    expect(ana.get_by_text("The game was stopped")).to_be_visible()
    button(board, "Start the game").click()
    order(ana, 1, 5)
    await_turn(ana, 2)

    board.get_by_role("button", name="Ana").click()
    button(board, "Remove").click()
    expect(board.get_by_text("Nobody is in this team")).to_be_visible()
    ana.get_by_role("link", name="Join the room").click()
    ana.get_by_label("Your name").fill("Ana")
    button(ana, "Join").click()
    await_turn(ana, 2)
    board.evaluate("history.back()")  # Not to the form, which shows the demand.
    expect(board.get_by_role("link", name="Open a room")).to_be_visible()


def test_a_name_is_erased_only_when_the_box_is_ticked_and_the_board_says_why_it_waits(
    device, remote
):
    instructor = Instructor(remote, weeks=1, team_size=1)
    ana, ben, _ = instructor.start_with("Ana", "Ben", "Cy")
    ana.play(4)
    ben.play(4)
    board = open_as(device, instructor, "board")
    for name in ("Ana", "Ben", "Cy"):
        board.get_by_role("button", name=name).click()
        expect(board.get_by_label("erase their name")).not_to_be_checked()
        board.get_by_label("erase their name").set_checked(name == "Ana")
        button(board, "Remove").click()
        expect(board.get_by_role("dialog")).to_be_hidden()
    expect(board.get_by_text("These teams have finished")).to_be_visible()
    instructor.act("end")
    debrief = instructor.do("GET", "/overview").text
    assert "Ben" in debrief and "Ana" not in debrief


def test_a_name_that_fits_two_on_the_class_list_is_asked_about(device, remote):
    phone = device(f"/join/{Setter(remote, roster=['José García', 'Jose García']).code}")
    phone.get_by_label("Your name").fill("jose garcia")
    button(phone, "Join").click()
    expect(phone.get_by_text("Which of these are you?")).to_be_visible()
    assert_accessible(phone)
    button(phone, "José García").click()
    expect(phone.locator("#who")).to_have_text("José García")


def test_an_experiment_s_rounds_give_nothing_away_and_keep_what_was_ticked(device, remote):
    treatments = [{"name": "Control"}, {"name": "Informed", "remedies": ["shared"]}]
    instructor = Instructor(remote, treatments=treatments, weeks=2, team_size=1)
    seats = instructor.start_with("Ana", "Ben")

    def play_round():
        instructor.act("start")
        for seat in seats:
            seat.play(4, 5)

    play_round()
    instructor.do("POST", "/rounds", remedies=["shared"])
    board = open_as(device, instructor, "board")
    expect(board.locator("#remedies")).to_contain_text("Your own screen says")
    board.get_by_label("Show the treatments").check()
    expect(board.locator("#remedies")).to_contain_text("Shared point-of-sale data")
    play_round()
    for answer, shared in (("Not yet", False), ("Share it", True)):
        board.get_by_label("Share it with players").click()
        expect(board.get_by_role("dialog")).to_contain_text("every treatment")
        button(board, answer).click()
        expect(board.get_by_label("Share it with players")).to_be_checked(checked=shared)

    board.get_by_role("link", name="Open the debrief").click()
    name, _ = downloaded(board, button(board, "Download CSV").click)
    assert name == f"beer-game-{instructor.code}-round-2.csv"
    assert seats[0].view()["debrief"]
    button(board, "Play another round").click()
    board.get_by_label("Keep the last round's too").check()
    button(board, "Cancel").click()
    button(board, "Play another round").click()
    expect(board.get_by_label("Keep the last round's too")).to_be_checked()
    board.get_by_role("button", name="Shorter lead times").click()
    expect(button(board, "Start round 3")).to_be_visible()
    assert len(instructor.board()["remedies"]) == 2


def test_the_gradebook_keeps_what_was_typed_and_a_deleted_game_can_begin_again(device, remote):
    setter = Setter(remote)
    grades = open_as(device, setter, "gradebook")
    names, closes = grades.get_by_label("Class list"), grades.get_by_label("Open until")
    button(grades, "More").click()
    names.fill("Seán O'Brien\nBen\nBen")
    grades.keyboard.press("Escape")
    closes.fill("2020-01-31T09:00")
    button(grades, "Change").click()
    expect(grades.locator("#closes-error")).to_contain_text("2020")
    assert not setter.do("GET", "").json()["closed"]

    setter.do("PATCH", "", closes=time.time() + 86_400, roster=["Somebody"])
    grades.reload()
    expect(closes).to_have_value("2020-01-31T09:00")
    button(grades, "More").click()
    button(grades, "Save the list").click()
    expect(grades.get_by_role("dialog").get_by_role("alert")).to_contain_text("twice")
    expect(names).to_have_value("Seán O'Brien\nBen\nBen")
    assert_accessible(grades)
    names.fill("Seán O'Brien\nBen")
    button(grades, "Save the list").click()
    expect(grades.locator("#tally")).to_contain_text("2 not started")

    phone = device(f"/join/{setter.code}")
    for again in (False, True):
        phone.get_by_label("Your name").fill("sean o\u2019brien")
        button(phone, "Join").click()
        order(phone, 1, 5)
        await_turn(phone, 2)
        if not again:
            setter.do("DELETE", f"/students/{held_by(phone, remote).code}")
            phone.get_by_role("link", name="Join the homework").click()
    expect(phone.locator("#who")).to_have_text("Seán O'Brien")


def test_treatments_show_only_when_the_instructor_asks(device, remote):
    treatments = [{"name": "Control"}, {"name": "Quick", "remedies": ["short"]}]
    experiment = {"treatments": treatments, "deal_seed": 4711, "weeks": 6}
    instructor, setter = Instructor(remote, **experiment, team_size=1), Setter(remote, **experiment)
    ana = join(device, instructor.code, "Ana")
    expect(ana.get_by_text("You're in")).to_be_visible()
    instructor.start_with("Ben")
    await_turn(ana, 1)
    for name in ("Ana", "Ben"):
        setter.admit(name).play(4, 5, 6, 7, 8, 9)
    for host, kind in ((instructor, "board"), (setter, "gradebook")):
        page = open_as(device, host, kind)
        expect(page.get_by_role("button", name="Ben")).to_be_visible()
        for secret in ("Control", "Quick", "4711"):
            assert secret not in page.inner_text("body").replace(host.code, "") + ana.content()
        page.get_by_label("Show the treatments").check()
        expect(page.locator("#deal")).to_contain_text("Control: 1 · Quick: 1")
        expect(page.locator("#deal")).to_contain_text("4711")
        expect(page.get_by_text("Quick", exact=True)).to_be_visible()
        assert_accessible(page)
        page.set_viewport_size(PHONE)
        assert_fits(page)

    for name, has_names in (("Download all play", True), ("Download it without names", False)):
        _, table = downloaded(page, button(page, name).click)
        assert b"Quick" in table and (b"Ben" in table) == has_names
    setter.do("PATCH", "", closes=0)
    page.get_by_role("link", name="Compare the treatments").click()
    expect(page.locator("body")).to_contain_text("Quick")
