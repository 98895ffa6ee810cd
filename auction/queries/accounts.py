"""Accounts and keys, and who stands behind a key."""

import hmac
from datetime import datetime

from django.db import connection
from django.db.models import Q, QuerySet
from msgspec import Struct

from auction.domain.accounts.access import KEY_PREFIX
from auction.domain.accounts.callers import ACCOUNT_ROLES, Caller, Role
from auction.domain.accounts.events import AccountChanged
from auction.domain.errors import NotAuthenticated, NotFound
from auction.domain.log.blobs import digest
from auction.eventlog.reading import records
from auction.eventlog.sql import fetch_one
from auction.models import Account, ApiKey
from auction.queries.audience import of_members
from auction.runtime import clock

_LIVE_KEY = (
    "SELECT secret_hash, scopes, username, role, party FROM api_key JOIN account ON account.id = account_id "
    "WHERE api_key.id = %s AND is_active AND revoked_at IS NULL AND (expires_at IS NULL OR expires_at > %s)"
)


class AccountView(Struct):
    name: str
    role: str
    party: str | None
    enabled: bool
    one_time_codes: bool


class KeyView(Struct):
    id: str
    account: str
    label: str
    scopes: list[str]
    issued_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


def caller_with_key(key: str) -> Caller:
    """Asked anew for each request, so that a revocation holds at once in every process."""
    parts = key.split("_")
    if len(parts) == 3 and parts[0] == KEY_PREFIX and parts[1].isalnum():
        row = fetch_one(_LIVE_KEY, [parts[1], connection.ops.adapt_datetimefield_value(clock.now())])
        if row and hmac.compare_digest(row[0], digest(parts[2].encode())):
            return Caller(row[2], Role(row[3]), row[4] or None, scopes=tuple(row[1].split()))
    raise NotAuthenticated("bad_key", "The API key is unknown, expired or revoked.")


def list_accounts(caller: Caller) -> list[AccountView]:
    caller.require(*ACCOUNT_ROLES, Role.SYSTEM)
    return [
        AccountView(one.username, one.role, one.party or None, one.is_active, bool(one.code_secret))
        for one in _accounts_for(caller).order_by("username")
    ]


def _accounts_for(caller: Caller) -> QuerySet[Account]:
    if caller.is_staff:
        return Account.objects.all()
    return Account.objects.filter(Q(username=caller.name) | of_members(caller))


def account_named(caller: Caller, name: str) -> AccountView:
    if found := next((account for account in list_accounts(caller) if account.name == name), None):
        return found
    raise NotFound("unknown_account", f"You can see no account {name[:80]!r}.")


def last_change(name: str) -> str:
    """In words that differ for every change. Ask `account_named` first whether the caller may know."""
    for record in reversed(list(records(kind=AccountChanged.KIND, text__contains=name))):
        if isinstance(event := record.event, AccountChanged) and event.account == name:
            return f"{event.change} by {record.envelope.actor}, in event {record.number}"
    return "none"


def list_keys(caller: Caller) -> list[KeyView]:
    caller.require(*ACCOUNT_ROLES, Role.SYSTEM)
    keys = ApiKey.objects.filter(account__in=_accounts_for(caller))
    return [
        KeyView(
            key.id, key.account.username, key.label, key.scopes.split(), key.issued_at, key.expires_at, key.revoked_at
        )
        for key in keys.select_related("account").order_by("issued_at", "id")
    ]
