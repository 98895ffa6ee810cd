"""Who is calling, whether the route admits them, and how often they may call."""

import math
import time
from typing import Any

from django.conf import settings
from rest_framework.authentication import BaseAuthentication, SessionAuthentication
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.throttling import SimpleRateThrottle

from auction.domain.accounts.callers import PUBLIC, Caller, Role
from auction.domain.errors import Forbidden, NotAuthenticated
from auction.queries.accounts import caller_with_key

AVERAGED_OVER_S = 5


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Caller] | None:
        header = request.META.get("HTTP_AUTHORIZATION")
        if not header:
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
        caller = caller_of(request)
        route = view.routes.get("GET" if request.method == "HEAD" else request.method)
        if route is None or (Role.PUBLIC in route.roles and (caller is PUBLIC or route.scope != "read")):
            return True  # a method without a route is refused next
        if caller is PUBLIC:
            raise NotAuthenticated("key_needed", "Send an API key as `Authorization: Bearer KEY`.")
        caller.require(*route.roles)
        if route.scope not in caller.scopes:
            raise Forbidden("scope_needed", f"This needs a key with the scope `{route.scope}`.")
        return True


class RateLimit(SimpleRateThrottle):
    """For each account, and for each address without one. Each web process counts for itself."""

    timer = time.monotonic  # a clock that is set back must not shut anyone out

    def __init__(self) -> None:
        self.rate = f"{settings.REQUESTS_PER_S}/s"
        self.num_requests = math.ceil(settings.REQUESTS_PER_S * AVERAGED_OVER_S)
        self.duration = self.num_requests / settings.REQUESTS_PER_S

    def get_cache_key(self, request: Request, view: Any) -> str:
        caller = caller_of(request)
        return f"rate:({request.META.get('REMOTE_ADDR')})" if caller is PUBLIC else f"rate:{caller.name}"
