"""Accounts and their API keys. These events belong to no auction."""

from datetime import datetime

from auction.domain.log.event import Event, kind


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
