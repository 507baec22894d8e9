"""What every request must pass before the page sees it."""

from __future__ import annotations

import hmac

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pyhydro.common import limits

# The framework compiles its templates in the browser, and so needs inline scripts and eval.
_HEADERS = {
    "content-security-policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; form-action 'self'; base-uri 'self'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}
# A form adds this much to the files in it, at most.
_FORM_BYTES = 100_000


class Guard:
    """The token comes in the address once, and as a cookie after that.

    A browser sends that cookie to every port of this machine, and for any page that asks it to. So
    the host, and the origin of the page that asks, must be this server's too.
    """

    def __init__(self, inner: ASGIApp, token: str, port: int) -> None:
        self.app, self._token, self._cookie = inner, token, f"pyhydro-{port}"
        self._hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        is_given = self._is_token(request.query_params.get("token"))
        if refusal := self._refusal(request, is_given):
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": 1008})
            else:
                status, text = refusal
                await PlainTextResponse(text, status, {"connection": "close"})(scope, receive, send)
            return

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if is_given:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("set-cookie", cookie)
            await send(message)

        await self.app(scope, receive, with_headers)

    def _is_token(self, text: str | None) -> bool:
        return hmac.compare_digest((text or "").encode(errors="replace"), self._token.encode())

    def _refusal(self, request: HTTPConnection, is_given: bool) -> tuple[int, str] | None:
        headers = request.headers
        host = headers.get("host")
        if host not in self._hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "This page serves only itself, on this computer."
        is_own = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if not (is_given or (is_own and self._is_token(request.cookies.get(self._cookie)))):
            return 403, "Open the address that 'pyhydro app' printed, with its token."
        if "transfer-encoding" in headers:
            return 411, "An upload must state its length."
        if int(headers.get("content-length", 0)) > limits.TABLE_BYTES + _FORM_BYTES:
            return 413, f"An upload may have {limits.TABLE_BYTES // limits.MB} MB at most."
        return None
