from contextlib import closing, contextmanager

import pytest

from tests.game.serving import BACKUP_KEY, Server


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
