"""What a person does on the game's pages."""

from tests.browser import PHONE, PROJECTOR, assert_accessible, expect


def join(device, code, name):
    page = device(f"/join/{code}")
    page.get_by_label("Your name").fill(name)
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/play/{code}")
    return page


def await_turn(page, week):
    expect(page.get_by_role("heading", name=f"Week {week}", exact=True)).to_be_visible()
    expect(page.get_by_role("button", name="Order")).to_be_enabled()


def order(page, week, quantity):
    """Order by keyboard alone."""
    await_turn(page, week)
    expect(page.locator("#order")).to_be_focused()
    page.keyboard.type(str(quantity))
    page.keyboard.press("Enter")


def assert_fits(page):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def assert_usable(page):
    """Check a page with axe-core, and that it fits both a phone and a projector."""
    assert_accessible(page)
    own = page.viewport_size
    for size in (PROJECTOR if own == PHONE else PHONE, own):
        page.set_viewport_size(size)
        assert_fits(page)


def tab_to(control):
    expect(control).to_be_visible()
    element = control.element_handle()
    for _ in range(100):
        if element.evaluate("element => element === document.activeElement"):
            return control.page.keyboard
        control.page.keyboard.press("Tab")
    raise AssertionError(f"The Tab key does not reach {control}")


def press(page, name, role="button"):
    tab_to(page.get_by_role(role, name=name)).press("Space" if role == "checkbox" else "Enter")


def download(page, name):
    with page.expect_download() as fetched:
        press(page, name)
    return fetched.value.path()
