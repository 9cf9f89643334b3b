"""Sequences of moves on the settings form, each held to the game that the room then plays."""

import random
import shutil
from contextlib import closing
from typing import get_args

import pytest

from chainsim.game.setups import Aid, Setup
from chainsim.game.store import Store
from tests.browser import assert_accessible, downloaded, expect
from tests.game.browsing import assert_fits
from tests.game.serving import Server

pytestmark = pytest.mark.slow

LAPTOP = {"width": 1024, "height": 768}
ITEMS = "week,ale,lager,stout\n1,1,10,100\n2,2,20,\n3,3,30,300\n4,4,40,400\n5,5,50,500\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    for module in ("fastapi", "httpx", "segno", "plotly", "uvicorn"):
        pytest.importorskip(module)
    server = Server(tmp_path_factory.mktemp("form"))
    yield server
    server.kill()


class Form:
    def __init__(self, page, server, folder):
        self.page, self.server, self.folder = page, server, folder
        self.error = page.locator("#error")
        expect(self.box("Weeks (players")).to_have_value("36")

    def box(self, label, treatment=None):
        within = self.treatment(treatment) if treatment else self.page
        return within.get_by_label(label).first

    def treatment(self, number):
        return self.page.get_by_role("group", name=f"Treatment {number}")

    def press(self, name):
        self.page.get_by_role("button", name=name).click()

    def upload(self, label, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        self.page.get_by_label(label, exact=True).set_input_files(self.folder / name)

    def upload_demand(self, text):
        self.page.get_by_label("Pattern", exact=True).select_option("series")
        self.upload("Or read them from a CSV file or a workbook", "sales.csv", text)

    def load(self, text):
        self.box("Your own scenario").check()
        self.upload("Scenario file", "saved.toml", text)

    def saved(self):
        return downloaded(self.page, lambda: self.press("Save as a scenario file"))[1].decode()

    def refuses(self, words):
        self.press("Open the room")
        expect(self.error).to_contain_text(words)
        assert self.page.url.endswith("/new")

    def stored(self, read, button="Open the room"):
        """Open the game, and return what `read(store, code)` finds in a copy of the database."""
        self.press(button)
        self.page.wait_for_url(lambda url: "/new" not in url)
        for file in self.server.database.parent.glob("game.sqlite*"):  # The server has it locked.
            shutil.copy(file, self.folder)
        with closing(Store(self.folder / "game.sqlite")) as store:
            return read(store, self.page.url.rpartition("/")[2])

    def played(self):
        return self.stored(lambda store, code: Setup.read(store.room(code).scenario, "the room"))


@pytest.fixture
def form(device, server, tmp_path):
    return Form(device("/new", LAPTOP), server, tmp_path)


def test_the_item_that_was_picked_is_played_for_the_weeks_that_were_typed(form):
    form.box("Weeks (players").fill("4")
    form.upload_demand(ITEMS)
    form.page.get_by_label("Item", exact=True).select_option("stout")
    form.refuses("week 2")
    form.box("Gaps (missing)").select_option("interpolate")
    assert form.played().demand.values == [100, 200, 300, 400]


def test_an_upload_neither_loses_typed_numbers_nor_lets_them_pass_for_its_own(form):
    form.page.get_by_label("Pattern", exact=True).select_option("series")
    form.box("Cases in each week").fill("7 7 9")
    form.upload_demand("")
    form.refuses("sales.csv")
    form.upload_demand(ITEMS)
    expect(form.box("Weeks (players")).to_have_value("5")
    form.press("Put my typed numbers back")
    expect(form.box("Weeks (players")).to_have_value("3")
    form.box("Weeks (players").fill("4")
    form.refuses("3 numbers for 4 weeks")
    form.box("Weeks (players").fill("3")
    assert form.played().demand.values == [7, 7, 9]


def test_no_emptied_box_is_guessed_at_and_a_wave_stops_at_zero(form):
    form.page.get_by_label("Pattern", exact=True).select_option("sine")
    typed = {
        "Weeks (players": "12",
        "Swing": "12",
        "Weeks of mail of the retailer": "1",
        "Holding cost of the factory": "2",
        "Of which frozen": "0",
    }
    for label, text in typed.items():
        form.box(label).fill("")
        form.refuses(label.partition(" (")[0])
        expect(form.box(label)).to_be_focused()
        form.box(label).fill(text)
    expect(form.page.locator("#demand-notes")).to_contain_text("3 weeks")
    expect(form.error).to_be_hidden()
    played = form.played()
    assert played.demand.values == [14, 18, 20, 18, 14, 8, 2, 0, 0, 0, 2, 8]
    assert (played.stages[0].settings.order_delay, played.stages[3].settings.costs.holding) == (
        1,
        2,
    )


def test_a_preset_keeps_what_was_typed_and_changes_the_rest(form):
    form.box("Weeks (players").fill("8")
    form.page.get_by_label("After", exact=True).fill("11")
    form.box("Backlog cost of the factory").fill("3")
    form.box("Steady random demand").check()
    expect(form.page.get_by_label("Pattern", exact=True)).to_have_value("uniform")
    form.press("Play it without them")
    expect(form.box("Weeks (players")).to_have_value("36")
    form.press("Put them back")
    form.box("Short lead times").check()
    played = form.played()
    assert played.demand.values == [4] * 4 + [11] * 4
    settings = [stage.settings for stage in played.stages]
    assert [(each.order_delay, each.costs.backlog) for each in settings] == [(1, 1)] * 3 + [(1, 3)]


def test_a_file_is_played_as_it_was_saved(form):
    form.box("Weeks (players").fill("9")
    form.box("Factory sees what the customers bought").check()
    text = form.saved()
    form.box("Bots in empty seats").select_option("pass_through")
    form.box("Weeks (players").fill("20")
    form.box("Every role's stock").check()
    form.load(text)
    expect(form.box("Weeks (players")).to_have_value("9")
    expect(form.box("Bots in empty seats")).to_have_value("")
    expect(form.page.get_by_role("button", name="Put them back")).to_be_visible()
    form.page.get_by_label("Scenario file", exact=True).set_input_files([])  # A cancelled dialog.
    played = form.played()
    assert (played.scenario.periods, played.stages[0].settings.policy.kind) == (9, "sterman")
    assert [*map(played.aids_of, range(4))] == [{"pipeline"}] * 3 + [{"pipeline", "market"}]


def test_an_experiment_is_previewed_saved_loaded_and_stored(form):
    page = form.page
    form.box("Run an experiment").check()
    expect(form.treatment(2).locator(".note")).to_contain_text("Control")
    form.box("Name", 2).fill("<b>Up</b>")
    form.box("Design to start from").select_option("halves")
    form.box("People in a team").select_option("2")
    expect(form.treatment(2).locator(".note")).to_contain_text("distributor and factory")
    form.press("Add a treatment")
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("Short")
    form.box("Shorter lead times", 3).check()
    costs = page.locator("#preview tbody tr")
    expect(costs).to_contain_text(["2,694", "<b>Up</b>2,694", "Short765"])
    form.treatment(2).get_by_role("button", name="Remove").click()
    expect(costs).to_have_count(2)
    form.press("Put back “<b>Up</b>”")
    form.box("Backlog cost of the factory").fill("3")  # The game's, which every treatment follows.
    form.box("Shared point-of-sale data", 3).check()
    expect(form.box("Factory sees what the customers bought", 3)).to_be_checked()
    assert_accessible(page)
    page.set_viewport_size({"width": 360, "height": 640})
    assert_fits(page)
    text = form.saved()

    page.reload()
    form.load(text)
    expect(form.box("Name", 2)).to_have_value("<b>Up</b>")
    form.box("Seed for dealing").fill("7")
    seed, treatments = form.stored(lambda db, code: (db.room(code).deal_seed, db.treatments(code)))
    assert (seed, [each.name for each in treatments]) == (
        7,
        ["Shown downstream", "<b>Up</b>", "Short"],
    )
    assert [
        [role for role in range(4) if "chain" in each.setup.aids_of(role)] for each in treatments
    ] == [[0, 1], [2, 3], []]
    assert [set(each.remedies) for each in treatments] == [set(), set(), {"shared", "short"}]
    assert {each.setup.stages[3].settings.costs.backlog for each in treatments} == {3}


def test_homework_takes_a_published_design_and_an_experiment_turned_off_is_none(form):
    form.box("Each student plays alone").check()
    expect(form.box("a demand of their own")).to_be_checked()
    form.box("Run an experiment").check()
    expect(form.box("a demand of their own")).not_to_be_checked()
    form.box("Design to start from").select_option("stocks")
    form.press("How many teams do I need?")
    expect(form.page.locator("#needed table")).to_contain_text("Students in each treatment")
    form.box("Weeks (players").fill("20")
    expect(form.page.locator("#needed")).to_be_hidden()  # It was of another game.
    form.box("Run an experiment").uncheck()
    assert "a treatment" not in form.saved()
    form.box("Run an experiment").check()
    treatments = form.stored(Store.treatments, "Set the homework")
    assert [each.setup.seen for each in treatments] == [{"pipeline"}, {"pipeline", "chain"}]


def test_a_refusal_outlasts_the_preview_and_typed_work_is_not_left_unasked(form):
    def asks_before_leaving():
        return form.page.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")

    form.box("Each student plays alone").check()
    assert not asks_before_leaving()
    form.box("Of which frozen").fill("2")
    expect(form.error).to_contain_text("Of which frozen: ")
    form.box("Of which frozen").fill("0")
    assert asks_before_leaving()

    form.page.clock.install()
    form.page.clock.pause_at(form.page.evaluate("Date.now() / 1000 + 60"))
    form.box("Class list").fill("Li Wei\nLi Wei")
    form.box("Weeks (players").fill("2")
    form.press("Set the homework")
    expect(form.error).to_contain_text("Li Wei")
    form.page.clock.resume()
    expect(form.page.locator("#preview dd").first).to_have_text("48")
    expect(form.error).to_contain_text("Li Wei")


def any_move(form, chance):
    """Use one of the controls that the page shows."""
    page = form.page
    choices = {
        "#games input:not([value=''])": lambda box: box.check(),
        "[type=checkbox]:enabled:not(#experiment)": lambda box: box.click(),
        ".aid > label input:enabled, .remedies input": lambda box: box.click(),
        ".roles input, #parameters input:not(#uniform-low, #uniform-high, #sine-frequency)": (
            lambda box: box.fill(str(chance.randint(1, 3)))
        ),
        "#weeks": lambda box: box.fill(str(chance.randint(5, 12))),
        "#design, [id$=bots], #pattern": lambda box: box.select_option(index=chance.randrange(3)),
        "#swap, #add-treatment, #restore-treatment, [id$=remove], summary": lambda box: box.click(),
    }
    selector, move = chance.choice([*choices.items()])
    boxes = page.locator(selector).locator("visible=true")
    move(boxes.nth(chance.randrange(boxes.count())))


def test_after_any_moves_each_treatment_is_played_as_its_boxes_show(form):
    chance, page = random.Random(2), form.page
    form.box("Run an experiment").check()
    for _ in range(40):
        any_move(form, chance)
    form.saved()  # By now the boxes are those of the last preset.
    weeks = int(form.box("Weeks (players").input_value())
    shown = page.locator(".treatment").evaluate_all(
        """cards => cards.map(card => Object.fromEntries([...card.querySelectorAll("input")].map(
            ({id, type, checked, value}) =>
                [id.replace(/^treatment-.*?-/, ""), type == "checkbox" ? checked : value]
        )))"""
    )
    for boxes, played in zip(shown, form.stored(Store.treatments), strict=True):
        assert (played.name, played.setup.scenario.periods) == (boxes["name"], weeks)
        for stage in played.setup.stages:
            seen = played.setup.aids_of(stage.name) | ({"market"} if not stage.outbound else set())
            assert seen == {aid for aid in get_args(Aid) if boxes[f"{aid}-{stage.name}"]}
            assert stage.settings.costs.holding == float(boxes[f"holding-{stage.name}"])
            shipping = int(boxes[f"lead_time-{stage.name}"])
            assert stage.settings.lead_time == shipping // (2 if boxes["remedy-short"] else 1)
