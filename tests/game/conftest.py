import re
from contextlib import closing, contextmanager

import pytest

from tests.game.browsing import expect, sync_playwright
from tests.game.serving import BACKUP_KEY, PHONE, Server, launch_chromium, no_browser

PATIENCE = 60_000


@pytest.fixture(scope="session")
def workers():
    """Shared, since a process takes longer to start than a test does to run."""
    from chainsim.game.workers import Workers

    with closing(Workers()) as workers:
        yield workers


@pytest.fixture
def hosting(tmp_path, workers):
    """Runs the application in this process. Entering it again is a restart on the same file."""
    for module in ("fastapi", "httpx", "segno", "plotly"):
        pytest.importorskip(module)
    from fastapi.testclient import TestClient

    from chainsim.game.app import create_app
    from chainsim.game.lobby import Lobby
    from chainsim.game.store import Store

    @contextmanager
    def host(class_url=None):
        with closing(Store(tmp_path / "game.sqlite")) as store:
            lobby = Lobby(store)
            with TestClient(
                create_app(lobby, workers, class_url, BACKUP_KEY), "http://127.0.0.1"
            ) as client:
                client.lobby = lobby
                yield client

    return host


@pytest.fixture
def client(hosting):
    with hosting() as client:
        yield client


@pytest.fixture
def server(tmp_path):
    for module in ("fastapi", "httpx", "segno", "plotly", "uvicorn"):
        pytest.importorskip(module)
    server = Server(tmp_path)
    yield server
    server.kill()


@pytest.fixture
def remote(server):
    """A client of the real server."""
    import httpx

    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    if sync_playwright is None:
        no_browser("playwright is not installed")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture
def device(browser, server):
    """Opens a page in a browser of its own, and at the end checks how all of them behaved."""
    contexts, faults, urls = [], [], []

    def open_page(path, size=PHONE):
        contexts.append(browser.new_context(viewport=size, base_url=server.url))
        contexts[-1].set_default_timeout(PATIENCE)
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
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
