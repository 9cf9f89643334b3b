"""What a person does on the game's pages."""

import tempfile
from pathlib import Path

from tests.browser import PHONE, PROJECTOR, assert_accessible, downloaded, expect
from tests.game.serving import Seat

_LOSE_REPLIES = """([ending, count]) => {
  const real = fetch;
  window.fetch = async (url, options) => {
    const reply = await real(url, options);
    if (!url.endsWith(ending) || count-- <= 0) return reply;
    sessionStorage.lostReply = await reply.text();
    throw new TypeError("The reply was lost.");
  };
}"""
_HIDE = """hidden => {
  Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""
_IS_BEFORE_FOCUS = """element =>
  element.compareDocumentPosition(document.activeElement) === Node.DOCUMENT_POSITION_FOLLOWING"""
_DOWNLOADS = tempfile.TemporaryDirectory()


def join(device, code, name):
    page = device(f"/join/{code}")
    page.get_by_label("Your name").fill(name)
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/play/{code}")
    return page


def open_as(device, instructor, page):
    return device(f"/{page}/{instructor.code}#{instructor.token}", PROJECTOR)


def held_by(page, remote):
    """Return the page's seat, to play its dull weeks without the browser."""
    return Seat(remote, page.evaluate("JSON.parse(localStorage['chainsim.places'])[0]"))


def lose_replies(page, ending, count):
    """Let so many requests reach the server, and fail once it has acted on them."""
    page.evaluate(_LOSE_REPLIES, [ending, count])


def sleep(page):
    page.evaluate(_HIDE, True)


def wake(page):
    page.evaluate(_HIDE, False)


def await_turn(page, week):
    page.bring_to_front()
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
    control.page.bring_to_front()
    element = control.element_handle()
    for _ in range(100):
        if element.evaluate("element => element === document.activeElement"):
            return control.page.keyboard
        # Past the page's last control, Firefox gives the focus to its own toolbar for good.
        control.page.keyboard.press("Shift+Tab" if element.evaluate(_IS_BEFORE_FOCUS) else "Tab")
    raise AssertionError(f"The Tab key does not reach {control}")


def press(page, name, role="button"):
    tab_to(page.get_by_role(role, name=name)).press("Space" if role == "checkbox" else "Enter")


def download(page, name):
    saved_as, content = downloaded(page, lambda: press(page, name))
    (path := Path(tempfile.mkdtemp(dir=_DOWNLOADS.name), saved_as)).write_bytes(content)
    return path
