"""Who may ask, what may be sent, and what is left afterwards."""

import signal
import sys
import tempfile

import pytest

from tests.app.serving import Planner

pytestmark = pytest.mark.slow


def test_only_the_printed_link_lets_in(server):
    import httpx

    assert server.url.startswith("http://127.0.0.1:")
    with httpx.Client(base_url=server.url, trust_env=False) as stranger:
        for path in ("/", "/api/state", "/explore/api/about", "/?key=", "/?key=é"):
            assert stranger.get(path).status_code == 403
        assert stranger.get(server.link, follow_redirects=True).url == f"{server.url}/"
        assert stranger.get("/api/state").status_code == 200


def test_the_browser_s_key_works_once():
    guards = pytest.importorskip("chainsim.web.guards")
    key = guards.Key()
    once = key.for_once()
    assert [key.admits(text) for text in (once, once, key.text, key.text)] == [1, 0, 1, 1]


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "elsewhere.example"},
        {"origin": "http://elsewhere.example"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "iframe"},
        {"sec-fetch-site": "same-site", "sec-fetch-dest": "script"},
    ],
)
def test_other_hosts_and_origins_are_refused(planner, headers):
    for method, path in (("GET", "/api/state"), ("POST", "/api/studies/audit/samples")):
        assert planner.http.request(method, path, headers=headers).status_code in (400, 403)
    assert not planner.state()["inputs"]


def test_a_name_is_never_a_path_or_a_program(planner, server, tmp_path):
    before = server.files()
    paths = ["../a.csv", "a/../../b.csv", str(tmp_path / "a.csv"), "..\\a.csv", "C:a.csv", "a//b"]
    for name in [*paths, "", ".", "a\0b", "a\nb", "a" * 300, "numpy.py", "matplotlibrc"]:
        assert planner.upload(name, "1\n2\n").status_code == 400, name
    assert (server.files(), list(tmp_path.iterdir())) == (before, [])
    (own,) = planner.drop({"~sales.csv": "demand\n1\n2\n4\n"})
    assert own["overall"]["demand"] == 7


def test_a_file_over_the_limit_is_refused_unread(server, planner):
    from http.client import HTTPConnection

    most = planner.http.get("/api/about").json()["limits"]["file_bytes"]
    cookie = "=".join(*planner.http.cookies.items())
    connection = HTTPConnection(server.url.removeprefix("http://"))
    connection.request(
        "PUT", "/api/upload?name=a", None, {"cookie": cookie, "content-length": most + 1}
    )
    assert connection.getresponse().status == 413
    connection.close()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
def test_no_upload_outlasts_the_app(started, tmp_path, monkeypatch):
    from chainsim.app.uploads import private_folder

    def with_an_upload():
        planner = Planner(server := started(tmp_path))
        planner.upload("sales.csv", "demand\n1\n")
        planner.http.close()
        return server

    def uploads():
        return len(list(tmp_path.rglob("sales.csv")))

    killed = with_an_upload()
    assert [folder.stat().st_mode & 0o077 for folder in tmp_path.iterdir()] == [0]
    killed.process.kill()
    killed.stop()  # Its output stays open for as long as any child of its lives.
    assert uploads() == 1
    running = with_an_upload()
    assert uploads() == 1
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with private_folder():  # Another app's start leaves this one's alone.
        assert uploads() == 1
    running.process.send_signal(signal.SIGTERM)
    assert running.process.wait() == 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["app", "explore"])
def test_a_missing_extra_gives_the_install_command(monkeypatch, capsys, command):
    from chainsim.cli import main

    monkeypatch.setitem(sys.modules, "fastapi", None)
    assert main([command]) == 2
    assert 'pip install ".[app]"' in capsys.readouterr().err
