"""Who is asking."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from auction.domain.accounts.access import SCOPES
from auction.domain.errors import Forbidden
from auction.domain.fallbacks.overrides import Action
from auction.domain.members.names import exchange_of
from solver import InputError


class Role(StrEnum):
    OPERATOR = "operator"
    EXCHANGE = "exchange"
    TSO = "tso"
    TRADER = "trader"  # for a member of an exchange
    AUDITOR = "auditor"
    PUBLIC = "public"
    SYSTEM = "system"  # the scheduler, the workers and the command line


STAFF = (Role.OPERATOR, Role.AUDITOR)
PARTIES = (Role.EXCHANGE, Role.TSO)
PARTICIPANTS = (*STAFF, *PARTIES)  # those who run the coupled market
ACCOUNT_ROLES = (*PARTICIPANTS, Role.TRADER)
BIDDERS = (Role.EXCHANGE, Role.TRADER)


class Request(NamedTuple):
    """An idempotency key, with a digest of what was asked under it."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    party: str | None = None  # a trader's is its member, as `EXCHANGE/MEMBER`
    request: Request | None = None
    scopes: tuple[str, ...] = SCOPES  # fewer where an API key narrows them
    approved: Action | None = None  # the override that a second operator has just approved
    precondition: Callable[[], None] | None = None  # run under the log's lock; it may raise `Stale`

    @property
    def is_staff(self) -> bool:
        return self.role in STAFF or self.role == Role.SYSTEM

    @property
    def market_party(self) -> str | None:
        """The party in the set-up through which it takes part: for a trader, its member's exchange."""
        return self.party and exchange_of(self.party)

    def may_see(self, party: str | None) -> bool:
        """An exchange sees its members too."""
        return self.is_staff or (party is not None and self.party in (party, exchange_of(party)))

    def require(self, *roles: Role) -> None:
        if self.role not in roles:
            allowed = " or ".join(role for role in roles if role != Role.SYSTEM) or "system"
            raise Forbidden("forbidden", f"This needs the role {allowed}.")

    def own_party(self, asked: str | None = None) -> str:
        """The party whose data the caller gets: its own, or the one asked for if it may see that."""
        if asked and self.may_see(asked):
            return asked
        if self.party is None:
            self.require(*STAFF, Role.SYSTEM)
            raise InputError.at("party", "must be given, to say whose data is wanted")
        if asked:
            raise Forbidden("forbidden", "A party may see only its own data.")
        return self.party


SYSTEM = Caller("(system)", Role.SYSTEM)
PUBLIC = Caller("(public)", Role.PUBLIC)
