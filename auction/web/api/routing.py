"""Declare a route, with the roles that may use it. Its function's annotations give the rest.

`body` and `query` parameters are read into their types, and the return type is what the schema promises.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar, get_type_hints

from auction.discovery import modules_of
from auction.domain.accounts.access import Scope
from auction.domain.accounts.callers import MEMBERS, Role
from auction.web.api import versions

ANYONE = (*MEMBERS, Role.PUBLIC)
Version = Callable[..., Any]  # of the call and the path's parameters: anything that changes when the resource does
AUCTION = "auctions/<word:auction>/"
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    roles: tuple[Role, ...]
    scope: Scope
    function: Callable[..., Any]
    document: type | None
    status: int
    secret_body: bool
    version: Version | None

    @cached_property
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.function, include_extras=True)


_ROUTES: list[Route] = []


def route(
    method: str,
    path: str,
    roles: Role | Sequence[Role],
    *,
    scope: Scope | None = None,
    document: type | None = None,
    status: int = 200,
    secret_body: bool = False,
    version: Version | None = None,
) -> Callable[[F], F]:
    """`document` marks a large body that the function reads from `call` itself: its type, or `bytes` for files.

    The password or code in a `secret_body` stays out of the digest that the log keeps with an idempotency key.
    A `GET` gives its `version` as the ETag, and a write holds it against `If-Match`. An auction's own steps take
    the auction's version.
    """
    if version is None and path.startswith(AUCTION) and (method != "GET" or path == AUCTION):
        version = versions.of_auction

    def register(function: F) -> F:
        allowed = (roles,) if isinstance(roles, Role) else tuple(roles)
        needed = scope or ("read" if method == "GET" else "write")
        _ROUTES.append(Route(method, path, allowed, needed, function, document, status, secret_body, version))
        return function

    return register


@cache
def routes_by_path() -> dict[str, dict[str, Route]]:
    modules_of("auction.web.api.routes")
    paths: dict[str, dict[str, Route]] = {}
    for one in _ROUTES:
        if paths.setdefault(one.path, {}).setdefault(one.method, one) is not one:
            raise ValueError(f"two routes claim {one.method} {one.path}")
    return paths
