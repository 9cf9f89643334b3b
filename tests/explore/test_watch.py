"""The page on which a case runs, and its player, in a real browser."""

import re
from itertools import combinations
from pathlib import Path

import pytest

import chainsim as cs
from chainsim.web.playback import playback
from tests.browser import IS_FIREFOX, PHONE, assert_accessible, expect
from tests.web import chains

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::chainsim.errors.ChainsimWarning"),
]

WIDE, LAPTOP = {"width": 1280, "height": 720}, {"width": 1024, "height": 768}
PLAY = """async ([runs, period, options]) => {
    const { watch } = await import("/static/watch-player.js");
    window.played?.remove();
    const holder = document.getElementById("player");
    window.played = watch(holder, runs, { autoplay: false, ...options });
    played.seek(period);
}"""
DRAWN = """() => {
    const all = (selector, within = document) => [...within.querySelectorAll(selector)];
    const text = (node, selector) => node.querySelector(selector)?.textContent;
    const edges = (node) => {
        const { x, y, width, height } = node.getBBox(), { a, e, f } = node.getScreenCTM();
        return [e + a * x, f + a * y, e + a * (x + width), f + a * (y + height)];
    };
    const travelled = (mark) => {
        const road = document.querySelector(`path.road[data-link="${mark.dataset.link}"]`);
        const [x, y] = mark.getAttribute("transform").match(/[-\\d.e]+(?=[,)])/g).map(Number);
        const distances = Array.from({ length: 41 }, (_, step) => {
            const point = road.getPointAtLength((step * road.getTotalLength()) / 40);
            return Math.hypot(point.x - x, point.y - y);
        });
        return distances.indexOf(Math.min(...distances)) / 40;
    };
    const frame = document.querySelector(".watch-chain > svg").getBoundingClientRect();
    const message = (mark) => [+mark.dataset.link, +mark.dataset.sent, text(mark, "title")];
    return {
        stages: all("g.stage").map((stage) =>
            ["title", ".stock .amount", ".backlog .amount"].map((part) => text(stage, part))),
        shipments: all("g.shipment").map((mark) => [...message(mark), travelled(mark)]),
        call_offs: all("g.call-off").map(message),
        edges: all(".body, :is(.shipment, .call-off):has(text) > :is(rect, polygon)").map(edges),
        frame: ["left", "top", "right", "bottom"].map((side) => frame[side]),
    };
}"""

FITS = """() => {
    const cards = document.querySelector(".watch-cases");
    return cards.scrollHeight <= cards.clientHeight + 1;
}"""


def is_written_as(text, value):
    """Whether a figure is the value, to its last digit."""
    digits, unit = re.fullmatch(
        r"(-?[\d.]+)([KMB]?)", text.replace(",", "").replace("−", "-")
    ).groups()
    scale = 1000 ** " KMB".index(unit or " ")
    last = 10.0 ** -len(digits.partition(".")[2])
    return abs(float(digits) - value / scale) <= 0.501 * last


def assert_clear(drawn):
    """No box or figure covers another, or is cut off."""
    left, top, right, bottom = drawn["frame"]
    for a in drawn["edges"]:
        assert left - 2 <= a[0] and top - 2 <= a[1] and a[2] <= right + 2 and a[3] <= bottom + 2
    for a, b in combinations(drawn["edges"], 2):
        assert min(min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])) <= 0


def await_period(page, period):
    expect(page.locator(".watch-clock")).to_have_text(f"Period {period}")


def totals(page):
    cards = [card.locator("dd").all_inner_texts() for card in page.locator(".watch-case").all()]
    return [[float(text.replace(",", "").replace("−", "-")) for text in card] for card in cards]


def gains(summary):
    return summary.at["retailer", "nervousness"], summary.at["manufacturer", "nsamp"]


def test_what_is_drawn_is_what_was_simulated(device, pump_file):
    page = device("/watch?scenario=missing", WIDE)
    expect(page.get_by_role("alert")).to_contain_text("missing")
    for name in chains.NAMES:
        scenario = chains.named(name, pump_file)
        run, engine = chains.simulated(scenario, scenario.warmup + 20)
        played = playback(engine, name)
        for size, period in (
            (WIDE, played["first"]),
            (LAPTOP, played["first"] + 9),
            (PHONE, played["last"]),
        ):
            page.set_viewport_size(size)
            page.evaluate(PLAY, [[played], period])
            drawn = page.evaluate(DRAWN)
            assert_clear(drawn)
            history = run.history[run.history["period"] == period]
            for (stage, stock, backlog), row in zip(
                drawn["stages"], history.itertuples(), strict=True
            ):
                assert stage == row.stage
                assert is_written_as(stock, row.on_hand)
                assert is_written_as(backlog, row.backlog)
            for kind in ("shipments", "call_offs"):
                marks = {(link, sent): rest for link, sent, *rest in drawn[kind]}
                due = [
                    (number, *message)
                    for number, link in enumerate(played["links"])
                    for message in link[kind]
                    if message[2] and (message[0] <= period < message[1] or message[0] == period)
                ]
                for link, sent, arrives, quantity in due:
                    text, *travelled = marks.pop((link, sent))
                    assert is_written_as(text, quantity)
                    if travelled and arrives > sent:
                        share = (period + 0.5 - sent) / (arrives - sent)
                        assert travelled[0] == pytest.approx(share, abs=0.02)
                assert all(text == "0" for text, *_ in marks.values())


def test_a_lecture_by_keyboard(device):
    page = device("/watch?scenario=beer-game", WIDE)
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    expect(page.locator(".watch-clock")).not_to_have_text("Period 1")
    page.keyboard.press("Space")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    for key in ("End", "ArrowRight", "Home", "ArrowLeft", *["ArrowRight"] * 5, "ArrowLeft"):
        page.keyboard.press(key)
    await_period(page, 5)
    page.get_by_role("button", name="Step on").press("Space")
    await_period(page, 6)
    page.get_by_role("slider", name="Period").fill("18")
    page.get_by_role("slider", name="Period").press("ArrowRight")
    await_period(page, 19)

    history = cs.simulate(cs.load("beer-game")).history
    factory = history.set_index(["stage", "period"]).loc["factory", 19]
    said = f"factory: call-off {factory['order']:.0f}, stock 0, backlog {factory['backlog']:.0f}."
    expect(page.get_by_role("status")).to_contain_text(said)
    row = page.get_by_role("table", name="Period 19").get_by_role(
        "row", name=re.compile("^factory")
    )
    expect(row.get_by_role("cell").nth(4)).to_have_text(f"{factory['backlog']:.0f}")
    assert totals(page) == [[pytest.approx(history.query("period <= 19")["cost"].sum(), abs=0.5)]]
    assert_accessible(page)

    speed = page.get_by_label("Speed")
    for key in ("ArrowDown", "ArrowRight", "ArrowRight", "ArrowLeft"):
        speed.press(key)
    await_period(page, 20)
    expect(speed).to_have_value("2")
    speed.press("Space")
    page.get_by_role("button", name="Pause").press("Enter")
    page.keyboard.press("Home")
    page.get_by_role("slider", name="Period").fill("30")
    for key in "++++":
        page.keyboard.press(key)
    expect(page.get_by_label("Speed")).to_have_value("8")
    page.get_by_role("button", name="Play").press("Enter")
    await_period(page, 36)
    page.get_by_role("button", name="Play").press("Enter")
    expect(page.locator(".watch-clock")).not_to_have_text("Period 36")


def test_one_click_each_shows_what_smoothing_and_pfg_do(device):
    names = ("nervousness-out", "nervousness-pout", "nervousness")
    out, smoothed, pfg = runs = [chains.simulated(cs.load(name), 260)[0] for name in names]
    page = device("/watch?scenario=serial", WIDE)
    for link, pair, said in [
        ("Smoothing alone", (out, smoothed), "smoothing spreads"),
        ("PFG alone", (smoothed, pfg), "call-offs are the same"),
        ("Smoothing and PFG", (out, pfg), "Two things differ"),
    ]:
        page.get_by_role("link", name=link).click()
        expect(page.locator(".lesson:visible")).to_contain_text(said)
        expect(page.locator(".watch-notes")).to_contain_text("201 to 260 of 20,200")
        page.keyboard.press("End")
        await_period(page, 260)
        for shown, run in zip(totals(page), pair, strict=True):
            cost = run.history.query("period > 200")["cost"].sum()
            assert shown == pytest.approx([cost, *gains(run.summary)], rel=0.005)
        assert page.evaluate(FITS)
    expect(page.locator(".watch-notes")).to_contain_text("same demand")

    for card, run in zip(page.locator(".watch-case").all(), pair, strict=True):
        changes = run.reschedules.query("issued == 260 and stage == 'retailer'")
        latest = changes.set_index("due").eval("new - old")
        lit = (
            card.locator(".schedule")
            .first.locator(".cell:has(.change)")
            .evaluate_all(
                "cells => cells.map(cell => [+cell.dataset.due, cell.lastChild.textContent])"
            )
        )
        large = latest[latest.abs() >= 0.05].items()
        assert lit == [[due, f"{'▲' if by > 0 else '▼'}{abs(by):.1f}"] for due, by in large] != []

    # The lessons hold for what is played, and in the long run.
    orders = [run.history.query("stage == 'retailer'")["order"] for run in (smoothed, pfg)]
    assert list(orders[0]) == pytest.approx(list(orders[1]))
    assert (
        smoothed.summary.at["retailer", "instability"] < pfg.summary.at["retailer", "instability"]
    )
    exact = [cs.analyze(cs.load(name)).summary for name in names]
    for first, second, third in ([run.summary for run in runs], exact):
        for before, between, after in zip(*map(gains, (first, second, third)), strict=True):
            assert before - between > between - after > 0
        assert first.at["retailer", "nsamp"] < second.at["retailer", "nsamp"]
        assert second.at["manufacturer", "bullwhip"] < third.at["manufacturer", "bullwhip"]
        assert second["cost"].sum() < third["cost"].sum()
    guide = (Path(__file__).parents[2] / "docs/teacher/watch.md").read_text(encoding="utf-8")
    for summary in exact:
        assert "| {:.2f} | {:.2f} |".format(*gains(summary)) in guide

    assert_accessible(page)
    page.set_viewport_size(PHONE)
    expect(page.locator(".watch")).to_have_attribute("data-layout", "narrow")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert_accessible(page)


def test_the_sliders_two_cases_are_watched(device):
    page = device("/?scenario=beer-game&pin=scenario%3Dbeer-game&*.policy.beta=1", WIDE)
    expect(page.get_by_role("row").filter(has_text="factory")).to_be_visible()
    page.get_by_role("link", name="Watch it run").click()
    expect(page.locator(".watch-title p").last).to_contain_text("beta = 1")
    page.keyboard.press("End")
    await_period(page, 36)
    pinned = cs.load("beer-game")
    cases = (pinned, pinned.replace({"*.policy.beta": 1}))
    costs = [cs.simulate(case).history["cost"].sum() for case in cases]
    assert [cost for (cost,) in totals(page)] == pytest.approx(costs, abs=0.5)

    for slide in ({"width": 1265, "height": 565}, {"width": 1024, "height": 605}):
        page.set_viewport_size(slide)
        page.reload()
        expect(page.locator("g.stage")).to_have_count(8)
        for stage in page.locator("g.stage").all():
            expect(stage).to_be_in_viewport(ratio=0.99)
        one, other = (card.bounding_box() for card in page.locator(".watch-case").all())
        assert one["y"] + one["height"] < other["y"] or one["x"] + one["width"] < other["x"]

    page.get_by_label("Scenario to play beside it").select_option("promotion")
    expect(page.locator(".watch-notes")).to_contain_text("demands differ")
    page.go_back()
    expect(page.locator(".watch-notes")).to_contain_text("same demand")
    page.get_by_role("link", name="Sliders").click()
    expect(page.get_by_role("row").filter(has_text="factory")).to_contain_text("was")


def test_awkward_runs_fit_and_can_be_read(device):
    page = device("/watch?scenario=dejonckheere-apiobpcs&retailer.policy.tn=1", LAPTOP)
    expect(page.get_by_role("alert")).to_contain_text("unstable")
    expect(page.locator(".watch-notes")).to_contain_text("Periods 1 to 30 ")
    page.goto("/watch?scenario=missing")
    expect(page.get_by_role("alert")).to_contain_text("missing")

    def play(scenario, size, copies=2, **options):
        page.locator("#player").evaluate("(box, size) => Object.assign(box.style, size)", size)
        run, engine = chains.simulated(scenario, 30)
        page.evaluate(PLAY, [[playback(engine, "run")] * copies, 30, options])
        assert page.evaluate(FITS)
        return run

    page.set_viewport_size(WIDE)
    slide = {"flex": "none", "width": "1245px", "height": "500px"}
    play(cs.load("beer-game"), slide, callOff="order")
    assert "call-off" not in page.locator(".watch").text_content().lower()
    expect(page.get_by_role("heading", name="Orders")).to_have_count(2)

    shops = [f"Northern Regional Superstore {town}" for town in ("Leeds", "York", "Hull")]
    stages = [{"name": name, "supplier": "depot", "guidance": "demand_forecast"} for name in shops]
    stages += [{"name": "depot", "supplier": "plant"}, {"name": "plant", "policy": "pass_through"}]
    tiny = chains.scenario(stages, demand={"kind": "arima", "mean": 0.004, "sd": 0.001})
    play(tiny, slide | {"width": "1004px", "height": "640px"})
    run = play(tiny, slide, copies=1)
    first, _, last, _ = page.locator(".watch-heading li").all_inner_texts()
    assert first.endswith("Leeds") and last == "plant = depot"
    expect(page.locator(".watch-schedules .name")).to_contain_text("Leeds")
    nervousness = run.summary.at[shops[0], "nervousness"]
    assert totals(page)[0][:2] == pytest.approx([run.history["cost"].sum(), nervousness], rel=0.005)


def test_a_plant_is_followed_along_a_line_of_supply(device):
    page = device("/watch", PHONE)
    page.get_by_label("Stage to follow").select_option("GASKET")
    expect(page.locator(".watch-heading li")).to_have_text(["P-100", "GASKET", "demand"])
    assert_accessible(page)
    page.set_viewport_size(WIDE)
    expect(page.locator(".watch")).to_have_attribute("data-layout", "alone")
    page.get_by_role("button", name="Step on").click()
    page.locator("g.stage").filter(has_text="HEAD-2").click()
    expect(page.locator(".watch-heading li").first).to_have_text("P-200")
    expect(page.get_by_label("Stage to follow")).to_have_value("HEAD-2")


def test_reduced_motion_gives_steps_only(device):
    page = device("/watch?scenario=beer-game", WIDE, reduced_motion="reduce")
    if IS_FIREFOX:  # Its driver cannot set the preference.
        page.add_init_script("window.matchMedia = (query) => ({ matches: /reduce/.test(query) })")
        page.reload()
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    await_period(page, 1)
    page.get_by_label("Speed").select_option("4")
    page.get_by_role("button", name="Play").click()
    seen = page.evaluate("""async () => {
        const seen = {};
        while (Object.keys(seen).length < 3) {
            const picture = document.querySelector(".watch-chain").innerHTML;
            (seen[document.querySelector(".watch-clock").textContent] ??= new Set()).add(picture);
            await new Promise(requestAnimationFrame);
        }
        return Object.values(seen).map((pictures) => pictures.size);
    }""")
    assert seen == [1, 1, 1]
