"""Who is calling, whether the route admits them, and how often they may call."""

import threading
import time
from typing import Any

from django.conf import settings
from rest_framework.authentication import BaseAuthentication, SessionAuthentication
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from auction.domain.accounts.callers import PUBLIC, Caller, Role
from auction.domain.errors import Forbidden, NotAuthenticated
from auction.queries.accounts import caller_with_key

BURST_S = 5
MAX_TRACKED_CALLERS = 10_000


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Caller] | None:
        if not (header := request.META.get("HTTP_AUTHORIZATION")):
            return None
        scheme, _, key = header.partition(" ")
        if scheme.lower() != "bearer":
            raise NotAuthenticated("bad_key", "Send the API key as `Authorization: Bearer KEY`.")
        return None, caller_with_key(key.strip())


class BrowserAuthentication(SessionAuthentication):
    """So that pages can link to the API's downloads."""

    def authenticate(self, request: Request) -> tuple[Any, Any] | None:
        found = super().authenticate(request)
        return found and (found[0], found[0].caller)


def caller_of(request: Request) -> Caller:
    return request.auth if isinstance(request.auth, Caller) else PUBLIC


class RouteRule(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        caller, route = caller_of(request), view.routes.get("GET" if request.method == "HEAD" else request.method)
        if route is None or (Role.PUBLIC in route.roles and (caller is PUBLIC or route.scope != "read")):
            return True  # a method without a route is refused next
        if caller is PUBLIC:
            raise NotAuthenticated("key_needed", "Send an API key as `Authorization: Bearer KEY`.")
        caller.require(*route.roles)
        if route.scope not in caller.scopes:
            raise Forbidden("scope_needed", f"This needs a key with the scope `{route.scope}`.")
        return True


class RateLimit(BaseThrottle):
    """A leaky bucket for each account, and for each address without one."""

    _lock = threading.Lock()
    _drained_at: dict[str, float] = {}

    def allow_request(self, request: Request, view: Any) -> bool:
        caller, now = caller_of(request), time.monotonic()
        name = f"({request.META.get('REMOTE_ADDR')})" if caller is PUBLIC else caller.name
        with self._lock:
            if len(self._drained_at) > MAX_TRACKED_CALLERS:
                self._drained_at.clear()
            drained_at = max(now, self._drained_at.get(name, now))
            self.wait_s = drained_at - now - BURST_S
            if self.wait_s < 0:
                self._drained_at[name] = drained_at + 1 / settings.REQUESTS_PER_S
        return self.wait_s < 0

    def wait(self) -> float:
        return self.wait_s
