"""Who may talk to the console. Every request passes here, whatever its route."""

import secrets
from ipaddress import IPv4Address

from aiohttp import web
from aiohttp.typedefs import Handler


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
