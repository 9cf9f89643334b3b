"""The page of sliders in a real browser."""

import random
import re
from pathlib import Path
from urllib.parse import unquote, urlencode

import pytest

import chainsim as cs
from tests.browser import PHONE, assert_accessible, downloaded, expect
from tests.explore.test_moves import ByHand, in_full

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::chainsim.errors.ChainsimWarning"),
]

LAPTOP = {"width": 1024, "height": 768}
GUIDE = (Path(__file__).parents[2] / "docs/teacher/explore.md").read_text(encoding="utf-8")
DEMONSTRATIONS = {
    name: (address, claim)
    for name, address, claim in re.findall(
        r"\| \[(.+?)\]\(http://127.0.0.1:8050(.+?)\) \| (.+) \|", GUIDE
    )
}


@pytest.fixture
def saved(tmp_path):
    def download(page):
        _, content = downloaded(page, page.get_by_role("link", name="Download").click)
        (tmp_path / "case.toml").write_bytes(content)
        return cs.load(tmp_path / "case.toml")

    return download


def settled(page):
    expect(page.locator("#results")).to_have_attribute("aria-busy", "false")
    return page


def box(page, name):
    return page.get_by_role("spinbutton", name=f"{name}, as a number", exact=True)


def type_over(page, name, value):
    expect(box(page, name)).to_be_enabled()
    box(page, name).press("ControlOrMeta+a")
    page.keyboard.type(str(value))


def enter(page, name, value):
    type_over(page, name, value)
    page.keyboard.press("Enter")


def cell(page, stage, measure):
    column = page.locator("#measures th").all_inner_texts().index(measure)
    return page.get_by_role("row").filter(has_text=stage).get_by_role("cell").nth(column)


def hold_replies(page):
    """Keep the server's replies from the page, until the function that is returned is called."""
    page.evaluate(
        """() => {
          const [fetch, gate] = [window.fetch, new Promise((open) => (window.letThrough = open))];
          window.fetch = (path) =>
            /api.case/.test(path) ? gate.then(() => fetch(path)) : fetch(path);
        }"""
    )
    return lambda: page.evaluate("letThrough()")


def test_a_lecture_by_keyboard(server, device, saved):
    assert server.url.startswith("http://127.0.0.1:")
    page = device("/?scenario=nervousness", LAPTOP)
    retailer = page.get_by_role("row").filter(has_text="retailer")
    expect(retailer).to_contain_text("0.61")  # Its nervousness in Li & Disney's chain.

    page.get_by_role("button", name="Pin this case").press("Enter")
    slider = page.get_by_role("slider", name="ti", exact=True)
    for _ in range(5):
        slider.press("ArrowRight")
    at_three = cs.load("nervousness").replace({"retailer.policy.ti": 3})
    nervousness = cs.analyze(at_three).summary["nervousness"]["retailer"]
    expect(retailer).to_contain_text(f"{nervousness:.3f}was 0.61")
    expect(slider).to_be_focused()
    assert_accessible(page)

    page.set_viewport_size(PHONE)
    page.reload()
    expect(retailer).to_contain_text(f"{nervousness:.3f}was 0.61")
    expect(page.locator("#figure .scatterlayer .trace")).to_have_count(14)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert saved(page) == at_three

    page.get_by_role("slider").last.focus()
    expect(retailer.get_by_role("cell").last).to_be_in_viewport(ratio=0.9)
    slider.press("Home")
    expect(box(settled(page), "ti")).to_have_value("0.6")
    expect(page.locator("#error")).to_be_empty()
    enter(page, "ti", 0.5)
    expect(page.get_by_role("alert")).to_contain_text("unstable")
    assert_accessible(page)
    page.get_by_label("Policy").select_option("out")
    expect(retailer).to_contain_text("2.436")


def test_an_imported_plant_fits_a_laptop_and_gets_its_rules_back(device):
    page = settled(device("/", LAPTOP))
    expect(page.get_by_role("slider").first).to_be_in_viewport()
    page.get_by_role("button", name="Pin this case").click()
    page.get_by_label("Settings of").select_option("*")
    expect(page.get_by_label("Forecast", exact=True)).to_have_value("varies")
    page.get_by_label("Policy").select_option("out")
    total = cell(settled(page), "All 10", "Total cost")
    expect(total).not_to_have_text("357.3was 357.3")
    expect(page.locator("#method")).to_contain_text("8 of 10 stages")
    expect(page.get_by_role("row").filter(has_text="P-200")).to_have_count(1)
    expect(total).to_be_in_viewport(ratio=0.99)
    assert_accessible(page)
    page.get_by_label("Policy").select_option("mrp")
    expect(total).to_have_text("357.3was 357.3")


def test_a_late_reply_spares_what_is_typed_and_download_has_it(device, saved):
    page = settled(device("/?scenario=beer-game", LAPTOP))
    let_through = hold_replies(page)
    enter(page, "beta", 0.7)
    type_over(page, "desired_stock", 12)
    let_through()
    settled(page).keyboard.type("0")
    expect(box(page, "desired_stock")).to_have_value("120")
    let_through = hold_replies(page)
    changes = {"*.policy.beta": 0.7, "*.policy.desired_stock": 120}
    assert saved(page) == cs.load("beer-game").replace(changes)

    page.get_by_label("Scenario", exact=True).select_option("min-max")
    expect(box(page, "beta")).to_be_disabled()
    let_through()
    expect(box(page, "reorder_point")).to_have_value("6")
    assert "beta" not in settled(page).url


def test_back_and_forward_undo_and_redo_and_a_drag_is_one_step(device):
    page = settled(device("/?scenario=nervousness", LAPTOP))
    track = page.get_by_role("slider", name="ti", exact=True).bounding_box()
    page.mouse.move(track["x"] + track["width"] / 2, track["y"] + track["height"] / 2)
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"], track["y"] + track["height"] / 2, steps=8)
    page.mouse.up()
    page.get_by_label("Policy").select_option("out")
    expect(box(page, "ti")).to_have_count(0)
    for step, ti in [("back", "10"), ("back", "2.5"), ("forward", "10")]:
        page.evaluate(f"history.{step}()")
        expect(box(page, "ti")).to_have_value(ti)
    expect(cell(settled(page), "retailer", "Nervousness")).not_to_have_text("2.436")
    page.evaluate("history.forward()")
    expect(cell(page, "retailer", "Nervousness")).to_have_text("2.436")


def test_a_refused_case_stays_in_step_and_cannot_be_pinned(device):
    page = settled(device("/?scenario=nervousness", LAPTOP))
    pin, policy = page.get_by_role("button", name="Pin this case"), page.get_by_label("Policy")
    let_through = hold_replies(page)
    policy.select_option("apiobpcs")
    pin.click()
    let_through()
    expect(pin).to_be_disabled()
    assert "pin=" not in settled(page).url
    page.get_by_label("Settings of").select_option("manufacturer")
    enter(page, "Lead time", 3)
    assert "manufacturer.lead_time=3" in settled(page).url
    page.get_by_label("Settings of").select_option("retailer")
    policy.select_option("pout")
    expect(page.locator("#error")).to_be_empty()

    enter(page, "ti", "1e200")
    expect(box(page, "ti")).to_have_value("2.5")
    page.goto("/?scenario=nervousness&nobody.lead_time=1")
    expect(page.get_by_role("alert")).to_contain_text("nobody")
    page.get_by_role("button", name="Start again").click()
    expect(box(page, "ti")).to_have_value("2.5")


def test_a_move_made_while_the_server_is_away_is_kept(device):
    page = settled(device("/?scenario=nervousness", LAPTOP))
    page.evaluate("() => { window.real = fetch; window.fetch = () => Promise.reject(Error()) }")
    enter(page, "ti", 4)
    expect(page.locator("#error")).not_to_be_empty()
    page.evaluate("() => { window.fetch = window.real }")
    enter(page, "Lead time", 2)
    assert settled(page).url.endswith("retailer.policy.ti=4&retailer.lead_time=2")


def test_random_moves_end_at_the_scenario_that_was_edited_alike(device, saved):
    choose, scenario = random.Random(1), cs.load("beer-game")
    page, by_hand = settled(device("/?scenario=beer-game", LAPTOP)), ByHand(scenario)
    for _ in range(4):
        page.get_by_label("Settings of").select_option(choose.choice(["*", *scenario.stages[:2]]))
        for kind in ("select", "[type=range]"):
            control = choose.choice(settled(page).locator(f"#stage-controls {kind}").all()[:3])
            path = unquote(control.get_attribute("id")).split(",")[1]
            if kind == "select":
                options = control.locator("option:enabled").evaluate_all("e => e.map(o => o.value)")
                value = choose.choice([each for each in options if each != "proportional"])
                control.select_option(value)
            else:
                control.press("ArrowRight")
                value = float(control.input_value())
            by_hand.move(path, value)
    expected = cs.Scenario.from_dict(by_hand.table)
    page.reload()
    cost = cs.simulate(expected).summary["cost"].sum()
    assert shown(cell(settled(page), "All 4", "Total cost"))[0] == pytest.approx(cost, abs=0.5)
    assert in_full(saved(page)) == in_full(expected)


def shown(cell):
    """Return a cell's figure, and then the pinned one."""
    return [float(text.replace(",", "")) for text in cell.text_content().split("was")]


def test_the_demonstrations_show_the_figures_of_the_guide(device):
    page = device("about:blank", LAPTOP)
    for name, stage, falls, rises in [
        ("smoothing", "retailer", "Bullwhip", "Stock swing"),
        ("honest forecasts", "manufacturer", "Stock swing", "Bullwhip"),
        ("the Beer Game", "factory", "Bullwhip", None),
    ]:
        address, claim = DEMONSTRATIONS[name]
        page.goto(address)
        for measure, sign in [(falls, -1), *([(rises, 1)] if rises else [])]:
            expect(cell(settled(page), stage, measure)).to_be_in_viewport()
            now, was = shown(cell(page, stage, measure))
            assert sign * (now - was) > 0
            said = re.search(rf"{stage}.+{measure.lower()} \w+,? from (\S+) to ([\d.]+)", claim)
            assert [was, now] == pytest.approx([float(said[1]), float(said[2])], abs=0.0051)


def test_the_demonstration_of_resonance_ends_unstable(device):
    assert len(DEMONSTRATIONS) == 4
    page = settled(device(DEMONSTRATIONS["resonance"][0], LAPTOP))
    pinned, now, _ = page.locator("#figure > div").evaluate(
        "plot => plot.data.filter(line => line.yaxis === 'y3').map(line => Math.max(...line.y))"
    )
    assert pinned == pytest.approx(1.464, abs=0.005) and now > 1.8 * pinned
    enter(page, "tn", 1)
    expect(page.get_by_role("alert")).to_contain_text("unstable")
    page.get_by_role("button", name="Pin this case").click()
    enter(page, "tn", 4)
    expect(page.locator("#method")).to_contain_text("unstable, and its lines stop at period 30")


def test_small_figures_and_hidden_lines_are_told(device):
    moves = {"demand.sd": 0.001, "manufacturer.policy": "pass_through", "*.safety_stock": 1}
    query = urlencode({"scenario": "nervousness-out", **moves})
    page = settled(device(f"/?{query}", LAPTOP))
    expect(cell(page, "retailer", "Nervousness")).to_have_text("2.44e−6")
    expect(page.locator("#method")).to_contain_text("retailer and manufacturer are the same")
