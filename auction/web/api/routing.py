"""Declare a route, with the roles that may use it. Its function's annotations give the rest.

`body` and `query` parameters are read into their types, and the return type is what the schema promises.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_type_hints

from auction.domain.accounts.access import Scope
from auction.domain.accounts.callers import ACCOUNT_ROLES, Role
from auction.queries.market.uncut import state_of

ANYONE = (*ACCOUNT_ROLES, Role.PUBLIC)
Version = Callable[..., Any]  # of the call and the path's parameters: anything that changes when the resource does
AUCTION = "auctions/<word:auction>/"


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    roles: tuple[Role, ...]
    scope: Scope
    function: Callable[..., Any]
    document: type | None
    status: int
    other_statuses: Mapping[int, str]
    secret_body: bool
    version: Version | None

    @cached_property
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.function, include_extras=True)


def _auction_version(call: Any, auction: str, **_: Any) -> Any:
    """Its stage, gate, set-up and publications, but not the deliveries, which never rest."""
    state = state_of(auction)
    return auction, state.stage, state.gate_closes_at, state.setup_blob, len(state.publications)


def route(
    method: str,
    path: str,
    roles: Role | Sequence[Role],
    *,
    scope: Scope | None = None,
    document: type | None = None,
    status: int = 200,
    other_statuses: Mapping[int, str] | None = None,
    secret_body: bool = False,
    version: Version | None = None,
) -> Callable[[Callable[..., Any]], Route]:
    """`document` marks a large body that the function reads from `call` itself: its type, or `bytes` for files.

    `other_statuses` come with the same type of answer, and say when.
    The password or code in a `secret_body` stays out of the digest that the log keeps with an idempotency key.
    A `GET` gives its `version` as the ETag, and a write holds it against `If-Match`. An auction's own steps take
    the auction's version.
    """
    if version is None and path.startswith(AUCTION) and (method != "GET" or path == AUCTION):
        version = _auction_version

    allowed = (roles,) if isinstance(roles, Role) else tuple(roles)
    needed = scope or ("read" if method == "GET" else "write")
    return lambda function: Route(
        method, path, allowed, needed, function, document, status, other_statuses or {}, secret_body, version
    )
