"""`NOONBELL_PROXY`, as middleware, so that it holds under any WSGI server."""

import ipaddress
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

Handler = Callable[[HttpRequest], HttpResponseBase]


def is_trusted(peer: str) -> bool:
    """The peer on a Unix socket has no address, and counts as this machine."""
    return settings.TRUSTED_PROXY in ("*", _plain(peer) or "127.0.0.1")


def client_address(peer: str, forwarded_for: str) -> str:
    """Only the last hop is the proxy's own word. The client may have made up those before it."""
    last_hop = forwarded_for.rpartition(",")[2].strip()
    return _plain(last_hop) if last_hop and is_trusted(peer) else peer


def _plain(address: str) -> str:
    """Without a port, and an IPv4 address as such."""
    with suppress(ValueError):
        if address.startswith("[") or address.count(":") == 1:
            address = urlsplit(f"//{address}").hostname or ""
        parsed = ipaddress.ip_address(address)
        return str(getattr(parsed, "ipv4_mapped", None) or parsed)
    return address


def believe_proxy(get_response: Handler) -> Handler:
    def believing(request: HttpRequest) -> HttpResponseBase:
        peer = request.META.get("REMOTE_ADDR", "")
        scheme = request.META.get("HTTP_X_FORWARDED_PROTO", "").strip().lower()
        if is_trusted(peer) and scheme in ("http", "https"):
            request.META["wsgi.url_scheme"] = scheme
        request.META["REMOTE_ADDR"] = client_address(peer, request.META.get("HTTP_X_FORWARDED_FOR", ""))
        return get_response(request)

    return believing
