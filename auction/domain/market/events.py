"""Events that belong to no auction: keys, accounts and the market's set-up."""

from datetime import date, datetime

from auction.domain.log.event import Event, kind


@kind("signing_key_introduced", "members")
class SigningKeyIntroduced(Event, frozen=True, kw_only=True):
    """Later events are signed with this key. The event itself is signed with the key before, if there was one."""

    public_key: str


@kind("market_configured", "members")
class MarketConfigured(Event, frozen=True, kw_only=True):
    valid_from: date  # the first delivery day
    setup_blob: str
    reason: str = ""
    flags: list[str] = []
    carried_from: date | None = None  # where this version only takes on a change to that earlier one


@kind("setup_withdrawn", "members")
class SetupWithdrawn(Event, frozen=True, kw_only=True):
    valid_from: date  # of a version that had not begun
    reason: str


@kind("account_changed", "staff")
class AccountChanged(Event, frozen=True, kw_only=True):
    account: str
    change: str  # such as "created"
    role: str
    party: str | None


@kind("api_key_issued", "party")
class ApiKeyIssued(Event, frozen=True, kw_only=True):
    key: str  # its public id, never the secret
    account: str
    party: str | None
    scopes: list[str]
    expires_at: datetime | None


@kind("api_key_revoked", "party")
class ApiKeyRevoked(Event, frozen=True, kw_only=True):
    key: str
    party: str | None
