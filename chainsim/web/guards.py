"""What stands between the network and the routes: sizes, rates and the browser's policies."""

import secrets
import time
from collections.abc import Mapping
from http import HTTPStatus

from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from chainsim.web.refusal import Refusal

MAX_BODY_BYTES = 65_536
CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; frame-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
_HEADERS = {
    b"content-security-policy": CONTENT_POLICY.encode(),
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"no-referrer",
    b"cache-control": b"no-store",
}


class Guard:
    """Adds the security headers to every response, and lets only small JSON bodies in.

    A path that takes a larger body may also be sent a file's bytes.
    """

    def __init__(self, app: ASGIApp, larger_bodies: Mapping[str, int]) -> None:
        self._app = app
        self._larger_bodies = larger_bodies

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*(_HEADERS | dict(message.get("headers", ()))).items()]
            await send(message)

        app, most = self._app, self._larger_bodies.get(scope.get("path", ""), MAX_BODY_BYTES)
        if scope["type"] == "http" and (refusal := _body_refusal(dict(scope["headers"]), most)):
            app = JSONResponse({"error": str(refusal)}, refusal.status)
        await app(scope, receive, send_guarded)


def _body_refusal(headers: dict[bytes, bytes], most: int) -> Refusal | None:
    # The HTTP layer holds a body to the length that it states.
    if b"transfer-encoding" in headers:
        return Refusal("Send the body with a Content-Length.", HTTPStatus.LENGTH_REQUIRED)
    length = int(headers.get(b"content-length", 0))
    if length > most:
        return Refusal(
            f"That is {length:,} bytes, and the limit is {most:,}. Send less.",
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
        )
    # Another site's page cannot send these types without asking, and is never told that it may.
    types = (b"application/json", *([b"application/octet-stream"] if most > MAX_BODY_BYTES else []))
    if length and not headers.get(b"content-type", b"").lower().startswith(types):
        return Refusal("Send the body as application/json.", HTTPStatus.UNSUPPORTED_MEDIA_TYPE)
    return None


class OwnPagesOnly:
    """Refuses what another site's page asks for, but for a link that the user follows."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and _is_foreign(Request(scope)):
            app = JSONResponse({"error": "Only chainsim's own page may ask."}, HTTPStatus.FORBIDDEN)
        await app(scope, receive, send)


def _is_foreign(request: Request) -> bool:
    headers, own = request.headers, f"http://{request.headers.get('host')}"
    is_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    is_from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return headers.get("origin", own) != own or (is_from_elsewhere and not is_link)


class Key:
    """The secret in a printed link, which keeps out the computer's other users."""

    def __init__(self) -> None:
        self.text = secrets.token_urlsafe(18)
        self._for_once: set[str] = set()

    def for_once(self) -> str:
        """Return a key for one use, as others can read the command that starts a browser."""
        self._for_once.add(text := secrets.token_urlsafe(18))
        return text

    def admits(self, text: str) -> bool:
        if text in self._for_once:
            self._for_once.remove(text)
            return True
        return secrets.compare_digest(text.encode(errors="replace"), self.text.encode())


class KeyHoldersOnly:
    """Trades `?key=` for a cookie, and refuses a request that has neither."""

    def __init__(self, app: ASGIApp, key: Key) -> None:
        self._app, self._key = app, key

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._answerer(Request(scope)) if scope["type"] == "http" else self._app
        await app(scope, receive, send)

    def _answerer(self, request: Request) -> ASGIApp:
        cookie = f"chainsim-{request.url.port}"  # Cookies know no ports.
        if self._key.admits(request.query_params.get("key", "")):
            home = RedirectResponse("/", HTTPStatus.SEE_OTHER)
            home.set_cookie(cookie, self._key.text, httponly=True)
            return home
        if self._key.admits(request.cookies.get(cookie, "")):
            return self._app
        text = "Open the link that chainsim printed in the terminal, with the key at its end."
        if "text/html" in request.headers.get("accept", ""):
            return PlainTextResponse(text, HTTPStatus.FORBIDDEN)
        return JSONResponse({"error": text}, HTTPStatus.FORBIDDEN)


class RateLimit:
    """So many attempts from each address in each minute."""

    def __init__(self, most: int, what: str) -> None:
        self._most = most
        self._what = what
        self._began = time.monotonic()
        self._counts: dict[str, int] = {}

    def count(self, address: str) -> None:
        if time.monotonic() - self._began >= 60:
            self._began, self._counts = time.monotonic(), {}
        self._counts[address] = self._counts.get(address, 0) + 1
        if self._counts[address] > self._most:
            raise Refusal(
                f"Too many {self._what} from this address. Wait a minute and try again.",
                HTTPStatus.TOO_MANY_REQUESTS,
            )
