import pytest

from tests.app.serving import Planner, Server


@pytest.fixture(scope="session")
def started(tmp_path_factory):
    """Starts an app, and at the end stops any that is still running."""
    for module in ("fastapi", "httpx", "plotly", "uvicorn"):
        pytest.importorskip(module)
    servers = []

    def start(temporary=None):
        servers.append(Server(temporary or tmp_path_factory.mktemp("temporary")))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.fixture(scope="session")
def shared_app(started):
    return started()


@pytest.fixture
def planner(shared_app):
    planner = Planner(shared_app)
    yield planner
    planner.post("clear")
    planner.http.close()


@pytest.fixture
def server(shared_app, planner):
    """The shared app, which is cleared after the test."""
    return shared_app
