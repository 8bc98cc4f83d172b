"""What keeps others out: a check of every request, and a page that may load nothing else."""

import base64
import hashlib
import secrets
from importlib.resources import files
from ipaddress import IPv4Address

from aiohttp import web
from aiohttp.typedefs import Handler

# Separate scripts, so that an error in drawing cannot take STOP with it.
_SCRIPTS = ("controls.js", "charts.js", "panels.js", "live.js")


class Guard:
    """The token is in the address and not in a cookie, which any port of this host would get."""

    def __init__(self, host: IPv4Address, port: int) -> None:
        self._token = secrets.token_urlsafe(24)
        self.url = f"http://{host}:{port}/?token={self._token}"
        names = [str(host), "localhost"] if host.is_loopback else [str(host)]
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in names}

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if reason := self._refusal(request):
            return web.Response(status=403, text=reason)
        return await handler(request)

    def _refusal(self, request: web.Request) -> str | None:
        host = request.headers.get("Host", "").lower()
        if host not in self._hosts:  # a foreign name that was made to resolve to us
            return "Unknown host. Use the address that hilo printed."
        if any(origin != f"http://{host}" for origin in request.headers.getall("Origin", ())):
            return "Other sites may not use the console."
        token = request.query.get("token", "").encode("utf-8", "replace")
        if not secrets.compare_digest(token, self._token.encode()):
            return "The token is missing, or is another session's. Use the address hilo printed."
        return None


def build_page() -> tuple[str, dict[str, str]]:
    """The HTML, and the headers of every response."""
    style, scripts = _read("style.css"), [_read(name) for name in _SCRIPTS]
    html = _read("page.html").replace("<!-- style -->", f"<style>{style}</style>")
    html = html.replace("<!-- scripts -->", "".join(f"<script>{s}</script>" for s in scripts))
    policy = (
        "default-src 'none'",
        f"script-src {' '.join(map(_digest, scripts))}",
        f"style-src {_digest(style)}",
        "connect-src 'self'",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
        "require-trusted-types-for 'script'",
    )
    return html, {
        "Content-Security-Policy": "; ".join(policy),
        "Cache-Control": "no-store",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }


def _read(name: str) -> str:
    return (files("experiments.lab.console") / "static" / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
