"""A real browser for the tests of pages: Chromium, or Firefox if CHAINSIM_BROWSER says so."""

import os
import re
import shutil

import pytest

try:
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    expect = sync_playwright = None

PHONE = {"width": 360, "height": 640}
PROJECTOR = {"width": 1920, "height": 1080}
IS_FIREFOX = os.environ.get("CHAINSIM_BROWSER") == "firefox"
PATIENCE = 60_000
_QUIET_CHROMIUM = (
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server"),
)
# Firefox tells its driver nothing of a link with `download`, so the link is followed here.
_CATCH_DOWNLOAD = """(patience) => {
    const blobs = new Map(), address = URL.createObjectURL, { click } = HTMLElement.prototype;
    URL.createObjectURL = (blob) => { const url = address(blob); blobs.set(url, blob); return url };
    window.caught = new Promise((resolve) => {
        setTimeout(() => resolve([null, []]), patience);
        const follow = async ({ href, download }) => {
            const file = blobs.get(href) ?? await fetch(href);
            const named = /filename="?([^";]+)/.exec(file.headers?.get("content-disposition"));
            resolve([named?.[1] ?? download, [...new Uint8Array(await file.arrayBuffer())]]);
        };
        HTMLAnchorElement.prototype.click = function () {
            this.hasAttribute("download") ? follow(this) : click.call(this);
        };
        addEventListener("click", (event) => {
            const link = event.target.closest("a[download]");
            if (link && !event.defaultPrevented) { event.preventDefault(); follow(link) }
        });
    });
}"""


@pytest.fixture(scope="module")
def browser():
    if sync_playwright is None:
        no_browser("playwright is not installed")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright, pytest.MonkeyPatch.context() as patch:
        yield launch_firefox(playwright, patch) if IS_FIREFOX else launch_chromium(playwright)


@pytest.fixture
def device(browser, server):
    """Opens a page in a browser of its own, and at the end checks how all of them behaved.

    The test's folder gives the `server`, which has a `url`.
    """
    contexts, faults, urls = [], [], []

    def open_page(path, size=PHONE, **options):
        contexts.append(browser.new_context(viewport=size, base_url=server.url, **options))
        contexts[-1].set_default_timeout(PATIENCE)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda request: urls.append(request.url))
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
    for url in urls:
        assert url.startswith((server.url, "data:", "blob:"))
        assert url.startswith(("data:", "blob:")) or not re.search(r"[\w-]{32}", url), "a token"


def downloaded(page, act):
    """Return the name and the bytes of the file that `act()` makes the page download."""
    if not IS_FIREFOX:
        with page.expect_download() as download:
            act()
        return download.value.suggested_filename, download.value.path().read_bytes()
    page.evaluate(_CATCH_DOWNLOAD, PATIENCE)
    act()
    name, content = page.evaluate("caught")
    assert name, "Nothing was downloaded."
    return name, bytes(content)


def no_browser(reason):
    if os.environ.get("CHAINSIM_REQUIRE_BROWSER") == "1":
        pytest.fail(f"CHAINSIM_REQUIRE_BROWSER is set, but {reason}")
    pytest.skip(reason)


def launch_chromium(playwright):
    path = _installed("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = path or shutil.which(playwright.chromium.executable_path)
    if path is None:
        no_browser("there is no chromium on PATH, and Playwright has none of its own")
    return playwright.chromium.launch(executable_path=path, args=_QUIET_CHROMIUM)


def launch_firefox(playwright, patch):
    """Drive the system's own Firefox by WebDriver BiDi, making up for two gaps in that driver."""
    from playwright.sync_api import Locator, Page

    fill, keyboard = Locator.fill, Page.keyboard

    def fill_emptied(box, value, **options):
        """The driver would add to what a number box holds."""
        if box.get_attribute("type") == "number":
            box.evaluate("box => box.value = ''")
            box.dispatch_event("input")
        fill(box, value, **options)

    def keyboard_in_front(page):
        """Of several windows, only the one in front has the focus."""
        page.bring_to_front()
        return keyboard.fget(page)

    patch.setattr(Locator, "fill", fill_emptied)
    patch.setattr(Page, "keyboard", property(keyboard_in_front))
    path = _installed("firefox-esr", "firefox") or no_browser("there is no firefox on PATH")
    return playwright.firefox.launch(channel="moz-firefox", executable_path=path)


def _installed(*names):
    return next(filter(None, map(shutil.which, names)), None)


def assert_accessible(page):
    """Fail on what axe-core calls serious or critical."""
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(page).response["violations"]
    serious = [
        (rule["id"], node["html"][:200], node["failureSummary"])
        for rule in found
        for node in rule["nodes"]
        if node["impact"] in ("serious", "critical")
    ]
    assert not serious
