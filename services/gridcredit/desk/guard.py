"""What keeps other sites' pages out, whatever the route."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridcredit.desk.faults import refusal
from gridcredit.runtime.probes import is_loopback

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Without tokens only a loopback Host will do: any site can point its own name at loopback."""

    def __init__(self, app: ASGIApp, has_tokens: bool) -> None:
        self._app = app
        self._has_tokens = has_tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app, headers = self._app, Headers(scope=scope)
        if not (self._has_tokens or is_loopback(headers.get("host", ""))):
            app = refusal(403, "without tokens the desk answers only to a loopback name")
        elif _is_from_another_site(scope["method"], headers):
            app = refusal(403, "a page on another site may not use the desk")
        await app(scope, receive, send_guarded)


def _is_from_another_site(method: str, headers: Headers) -> bool:
    """A link to the desk is let through. A client that is no browser sends neither header."""
    if site := headers.get("sec-fetch-site"):
        is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not is_link
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2] != headers.get("host")
