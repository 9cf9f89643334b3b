"""Listening for a class, and stopping cleanly."""

import gc
import os
import socket
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

import uvicorn

from chainsim.errors import ChainsimError
from chainsim.game.app import create_app
from chainsim.game.debrief.workers import Debriefers
from chainsim.game.lobby import Lobby
from chainsim.game.store import Store

_BACKLOG = 2_048
_OPEN_FILES = 8_192
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""More than a class's requests in flight hold, so that those are freed and never collected."""
_GET_INTERFACE_ADDRESS = 0x8915


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, lobby: Lobby, debriefers: Debriefers) -> None:
        super().__init__(config)
        self._lobby = lobby
        self._debriefers = debriefers

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._lobby.updates.close()  # uvicorn waits for every response to end, and these never do.
        self._debriefers.close()
        await super().shutdown(sockets)


def serve(
    host: str,
    port: int,
    database: str | os.PathLike[str],
    url: str | None,
    announce: Callable[[str, str | None], None],
) -> None:
    """Run until interrupted.

    Once it listens, `announce` is given the address on this computer, and the one for the class
    if there is one.
    """
    if url is not None and (urlsplit(url).scheme not in ("http", "https") or len(url) > 200):
        raise ChainsimError(f"--url: found {url!r:.60}. Give one like http://192.168.1.20:8000.")
    _allow_many_connections()
    with closing(_listen(host, port)) as listener, closing(Store(database)) as store:
        own_url, class_url = addresses(*listener.getsockname()[:2])
        lobby, debriefers = Lobby(store), Debriefers()
        config = uvicorn.Config(
            create_app(lobby, debriefers, url or class_url),
            access_log=False,
            log_level="warning",
            server_header=False,
            proxy_headers=False,
            ws="none",
            backlog=_BACKLOG,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=3,
        )
        gc.freeze()  # Or each full collection stalls the class to walk through the libraries.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        with suppress(KeyboardInterrupt):
            announce(own_url, url or class_url)
            _Server(config, lobby, debriefers).run([listener])


def addresses(host: str, port: int) -> tuple[str, str | None]:
    """Return the address for this computer, and for others if they can reach it."""

    def url(name: str) -> str:
        return f"http://{f'[{name}]' if ':' in name else name}:{port}"

    if ip_address(host).is_unspecified:
        found = (name for name in _own_addresses() if not ip_address(name).is_loopback)
        return url("127.0.0.1"), url(next(found, socket.gethostname()))
    return url(host), None if ip_address(host).is_loopback else url(host)


def _own_addresses() -> Iterator[str]:
    if sys.platform == "linux":  # Where the computer's name often stands for loopback alone.
        import fcntl

        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            for _, name in socket.if_nameindex():
                with suppress(OSError):
                    asked = struct.pack("256s", name.encode())
                    yield socket.inet_ntoa(
                        fcntl.ioctl(handle, _GET_INTERFACE_ADDRESS, asked)[20:24]
                    )
    else:
        with suppress(OSError):
            yield from socket.gethostbyname_ex(socket.gethostname())[2]


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server(
            (host, port), family=family, backlog=_BACKLOG, dualstack_ipv6=host == "::"
        )
    except (OSError, ValueError, TypeError) as error:
        reason = os.strerror(code) if (code := getattr(error, "errno", 0) or 0) > 0 else error
        raise ChainsimError(
            f"Cannot listen on {host!r:.60}, port {port}: {reason}. Choose another --port, or for "
            "--host an address of this computer."
        ) from None
    # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _allow_many_connections() -> None:
    """Each phone holds a few, and macOS starts a program with room for 256."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
        if 0 <= soft < wanted:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
