"""The app in a real browser, as a planner uses it."""

import pytest

from chainsim.wording import option
from tests.app.serving import SALES, samples
from tests.browser import PHONE, assert_accessible, downloaded, expect

pytestmark = pytest.mark.slow
LAPTOP = {"width": 1024, "height": 768}


def drop(page, files):
    page.evaluate(
        """(files) => {
          const dataTransfer = new DataTransfer();
          for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
          const event = new Event("drop", { bubbles: true, cancelable: true });
          document.body.dispatchEvent(Object.assign(event, { dataTransfer }));
        }""",
        [list(file) for file in files],
    )


def click(page, name):
    page.get_by_role("button", name=name).first.click()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def assert_answer_accessible(page):
    """axe cannot run in a sandbox, so it gets the served report without that one header."""
    frame = page.locator("iframe")
    address = frame.evaluate("(frame) => ((frame.hidden = true), frame.src)")
    assert_accessible(page)
    html = page.evaluate("(address) => fetch(address).then((reply) => reply.text())", address)
    report = page.context.new_page()
    report.set_content(html)
    assert_accessible(report)
    report.close()
    frame.evaluate("(frame) => (frame.hidden = false)")


def test_from_a_spreadsheet_to_an_order_list(device, server):
    rows = [f"{week},<b>P{item}</b>,{item},2" for week in range(1, 13) for item in range(1, 61)]
    page = device(server.link, LAPTOP)
    expect(page.locator("#limits")).to_contain_text("200 MB")
    assert_accessible(page)
    drop(page, [("sales <i>.csv", "\n".join(["Week,Item,Sold,Price", *rows]))])
    totals = page.locator(".overall dd")
    expect(totals).to_have_text(["60", f"{12 * sum(range(61)):,}"])
    expect(page.get_by_role("cell", name="<b>P1</b>")).to_be_visible()

    # By keyboard, the roles that are passed on the way are not taken from their columns.
    role = page.get_by_label("Role of Price")
    role.press("ArrowDown")
    role.press("ArrowDown")
    page.get_by_label("Role of Week").focus()
    expect(totals).to_have_text(["60", "1,440"])
    expect(page.get_by_label("Role of Week")).to_be_focused()
    click(page, "Undo quantity: Price")
    expect(page.get_by_label("Role of Sold")).to_have_value("value")

    page.get_by_role("radio", name="What should I order?").check()
    target = page.get_by_label("Service target")
    target.fill("950")
    target.press("Enter")
    expect(page.locator("#fault-availability")).to_contain_text("950")
    assert_accessible(page)
    target.fill("90%")
    target.press("Enter")
    report = page.frame_locator("iframe")
    search = report.get_by_role("searchbox").first
    search.fill("P17<")
    expect(report.get_by_role("status").first).to_have_text("1 of 60 rows")
    assert page.frames[1].evaluate("origin") == "null"
    expect(page.locator("#command")).to_contain_text("'sales <i>.csv'")
    first = page.locator("#result a").first
    name, content = downloaded(page, first.click)
    assert (name, content[:2]) == ("orders.xlsx", b"PK")

    target.fill("99%")
    expect(page.locator("#stale")).to_be_visible()
    page.set_viewport_size(PHONE)
    page.reload()
    expect(target).to_have_value("99%")
    expect(page.locator("#stale")).to_be_visible()
    assert fits(page)
    target.fill("90%")
    expect(page.locator("#stale")).to_be_hidden()
    assert_answer_accessible(page)


def test_a_plant_is_asked_about_cancelled_tested_and_watched(device, server):
    other_tab, page = device(server.link, LAPTOP), device(server.link, LAPTOP)
    expect(other_tab.get_by_role("radio").first).to_be_visible()
    click(page, "a pump factory")
    click(page, "Get the answer")
    expect(page.get_by_role("button", name="Show it")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="proposed")).to_be_focused()
    assert_accessible(page)
    page.keyboard.press("Enter")
    expect(page.locator("#obstacles")).to_be_empty()

    click(page, "Get the answer")
    expect(page.get_by_role("progressbar")).to_be_visible()
    other_tab.get_by_role("radio", name="What would calm this plant?").check()
    expect(other_tab.get_by_role("progressbar")).to_be_visible()
    page.reload()
    click(page, "Cancel")
    for each in (page, other_tab):
        expect(each.locator("#stopped")).not_to_be_empty()
    other_tab.close()

    page.get_by_role("radio", name="What if a supplier stops?").check()
    page.get_by_label("Periods down").fill("3")
    page.get_by_text("More options").click()
    page.get_by_label("Runs", exact=True).fill("2")
    page.get_by_label("Cores").fill("1")
    click(page, "Get the answer")
    expect(page.frame_locator("iframe").locator("main")).to_contain_text("3 weeks")
    page.get_by_role("link", name="Watch it run").click()
    expect(page.locator("body")).to_contain_text("IMPELLER")
    page.go_back()
    page.get_by_role("link", name="Open in the sliders").click()
    expect(page.get_by_role("row").filter(has_text="IMPELLER").first).to_be_visible()


def test_no_job_starts_on_a_reading_that_the_page_has_not_shown(device, server, planner):
    page = device(server.link, LAPTOP)
    expect(page.locator("#limits")).not_to_be_empty()
    drop(page, [("sales.csv", SALES), ("sales.csv", "another of that name")])
    expect(page.locator("#error")).to_contain_text("sales.csv")
    page.get_by_role("radio", name="What should I order?").check()
    expect(page.get_by_label("Service target")).to_be_visible()
    planner.change(planner.state()["inputs"][0], value="Price")
    click(page, "Get the answer")
    expect(page.locator("#preview h3")).to_be_focused()
    expect(page.get_by_label("Role of Price")).to_have_value("value")
    assert planner.job() is None


def test_releases_are_chosen_beside_a_bad_file(device, server, tmp_path):
    files = samples("releases") | {"notes.xlsx": b"PK\x03\x04 cut off", "run.py": b"1"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    page = device(server.link, LAPTOP)
    page.locator("#picker").set_input_files(sorted(tmp_path.iterdir()))
    expect(page.locator("#error")).to_contain_text("run.py")
    expect(page.locator("#preview .error")).to_contain_text("notes.xlsx")
    assert_accessible(page)
    page.get_by_role("button", name="Remove", exact=True).click()
    expect(page.locator("#preview h3")).to_have_text("8 releases")
    page.get_by_role("radio", name="How nervous is this customer?").check()
    click(page, "Get the answer")
    expect(page.frame_locator("iframe").locator("img").first).to_be_visible()
    assert_answer_accessible(page)
    click(page, "Start again")
    click(page, "Remove everything")
    expect(page.locator("#preview")).to_be_hidden()
    assert not [path for path in server.files() if path.suffix in (".edi", ".csv", ".html")]


def test_messages_name_the_page_s_controls(device, server):
    controls = {
        "fields": [{"name": "bucket", "label": "Count by"}],
        "options": ["bucket", "day_first", "where"],
        "roles": {"due": []},
    }
    wanted = {
        f"Try a longer {option('bucket')}.": "Try a longer “Count by”.",
        f"Name it with {option('due')}.": "Name it with the role “due date”.",
        option("where", "Plant=A 1"): "“Keep only rows with: Plant=A 1”",
        "Set day_first=False (--month-first).": "Set “Dates: month first (12/31)”.",
        'columns={"on_hand": …} (--column on_hand=…)': "the role “on hand” above its column",
        'units={"lead_time": …} (--unit lead_time=…)': "the unit above the column of lead time",
        option("strict"): option("strict"),
    }
    page = device(server.link, LAPTOP)
    shown = page.evaluate(
        """async ([texts, controls]) => {
          const script = document.querySelector("script[src$='app.js']");
          const { inPageWords } = await import(new URL("app-words.js", script.src));
          return texts.map((text) => inPageWords(text, controls));
        }""",
        [list(wanted), controls],
    )
    assert shown == list(wanted.values())
