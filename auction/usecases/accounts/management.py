"""Accounts and their API keys. The log records each change, and never a secret."""

import secrets
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.hashers import make_password
from django.contrib.auth.password_validation import validate_password
from django.contrib.sessions.models import Session
from django.core.exceptions import ValidationError
from msgspec import ValidationError as ShapeError
from msgspec import convert

from auction.domain.accounts.access import KEY_PREFIX, MAX_PASSWORD_LENGTH, SCOPES, AccountName, Scope
from auction.domain.accounts.callers import ACCOUNT_ROLES, PARTIES, Caller, Role
from auction.domain.accounts.events import AccountChanged, ApiKeyIssued, ApiKeyRevoked
from auction.domain.errors import Conflict, Forbidden, NotFound
from auction.domain.fallbacks.events import OverrideDeclined
from auction.domain.log.blobs import digest
from auction.domain.log.records import Record
from auction.domain.market.setup import PartyId
from auction.models import Account, ApiKey
from auction.projections import auctions, members, setups
from auction.usecases.writing import Writer, use_case, writing
from solver import InputError, Problem

MANAGERS = (Role.OPERATOR, Role.SYSTEM)
MAX_LABEL_LENGTH = 200


class IssuedKey(NamedTuple):
    record: Record
    id: str
    secret: str | None  # the whole key, shown this once. A repeated request does not get it again


def new_password() -> str:
    return secrets.token_urlsafe(15)


@use_case(*MANAGERS, Role.EXCHANGE)
def create_account(
    caller: Caller, name: str, role: Role | str, party: str | None = None, password: str | None = None
) -> Record:
    """Without a password it can use API keys only. An exchange makes its members' traders."""
    if not _manages(caller, role, party):
        raise Forbidden("forbidden", "An exchange may make accounts only for the traders of its own members.")
    _check_identity(name, role, party)
    hashed = make_password(None) if password is None else _hashed(password)
    with writing(caller) as log:
        if Account.objects.filter(username__iexact=name).exists():
            raise Conflict("account_exists", f"There is already an account named {name}.")
        account = Account.objects.create(username=name, role=str(role), party=party or "", password=hashed)
        return note_change(log, account, "created")


@use_case(*ACCOUNT_ROLES, Role.SYSTEM)
def set_password(caller: Caller, name: str, password: str) -> Record:
    """It ends the account's browser sessions."""
    hashed = _hashed(password)
    with writing(caller) as log:
        account = managed_account(caller, name)
        account.password = hashed
        account.save(update_fields=["password"])
        return note_change(log, account, "password set")


@use_case(*MANAGERS, Role.EXCHANGE)
def set_enabled(caller: Caller, name: str, enabled: bool) -> Record:
    """A disabled account cannot log in. Its sessions, keys and proposals do not come back with it."""
    with writing(caller) as log:
        account = managed_account(caller, name)
        if not _manages(caller, account.role, account.party):
            raise Forbidden("forbidden", "An exchange may disable and enable only its members' traders.")
        if not enabled and name == caller.name:
            raise Conflict("own_account", "An operator cannot disable the account in use.")
        was_enabled = account.is_active
        account.is_active = enabled
        account.save(update_fields=["is_active"])
        record = note_change(log, account, "enabled" if enabled else "disabled")
        if not (was_enabled and enabled):  # on enabling too, for a login that was under way when it was disabled
            _end_sessions(account)
            _end_keys(log, account)
            _end_proposals(log, account)
        return record


def _end_sessions(account: Account) -> None:
    sessions = Session.objects.iterator()
    own = [session.pk for session in sessions if session.get_decoded().get(SESSION_KEY) == str(account.pk)]
    Session.objects.filter(pk__in=own).delete()


def _end_keys(log: Writer, account: Account) -> None:
    live = ApiKey.objects.filter(account=account, revoked_at=None).exclude(expires_at__lte=log.now)
    for key in live.order_by("id"):
        _revoke(log, key)


def _end_proposals(log: Writer, account: Account) -> None:
    for state in auctions.under_way():
        for override in state.overrides:
            if override.status == "proposed" and override.proposed_by == account.username:
                reason = f"The account {account.username}, which proposed it, was disabled."
                log.emit(OverrideDeclined(override=override.number, reason=reason), state)


def issue_key(
    caller: Caller,
    name: str,
    scopes: Sequence[Scope] = ("read", "write"),
    label: str = "",
    expires_at: datetime | None = None,
) -> IssuedKey:
    key_id = secrets.token_hex(6)
    secret = secrets.token_hex(32)
    record = _store_key(
        caller, name, ApiKey(key_id, secret_hash=digest(secret.encode()), label=label), scopes, expires_at
    )
    assert isinstance(record.event, ApiKeyIssued)
    is_new = record.event.key == key_id
    return IssuedKey(record, record.event.key, f"{KEY_PREFIX}_{key_id}_{secret}" if is_new else None)


@use_case(*ACCOUNT_ROLES, Role.SYSTEM)
def _store_key(caller: Caller, name: str, key: ApiKey, scopes: Sequence[Scope], expires_at: datetime | None) -> Record:
    if not scopes or not set(scopes) <= set(SCOPES):
        raise InputError.at("scopes", f"must be one or more of {', '.join(SCOPES)}")
    if not set(scopes) <= set(caller.scopes):
        raise Forbidden("scope_needed", "A key cannot issue one with more scopes than it has.")
    if len(key.label) > MAX_LABEL_LENGTH or not key.label.isprintable():
        raise InputError.at("label", f"must be one line of at most {MAX_LABEL_LENGTH} characters")
    with writing(caller) as log:
        if expires_at and (expires_at.tzinfo is None or expires_at <= log.now or expires_at.year >= date.max.year):
            raise InputError.at("expires_at", "must be a time in the future, with its offset from UTC")
        key.account = managed_account(caller, name)
        if not key.account.is_active:
            raise Conflict("account_disabled", f"The account {name} is disabled. Enable it first.")
        key.scopes = " ".join(s for s in SCOPES if s in scopes)
        key.issued_at = log.now
        key.expires_at = expires_at
        key.save(force_insert=True)
        party = key.account.party or None
        return log.emit(
            ApiKeyIssued(key=key.id, account=name, party=party, scopes=key.scopes.split(), expires_at=expires_at)
        )


@use_case(*ACCOUNT_ROLES, Role.SYSTEM)
def revoke_key(caller: Caller, key_id: str) -> Record:
    with writing(caller) as log:
        key = ApiKey.objects.select_related("account").filter(id=key_id).first()
        if key is None or not _may_manage(caller, key.account):
            raise NotFound("unknown_key", f"You have no key {key_id[:80]!r}.")
        if key.revoked_at:
            raise Conflict("already_revoked", f"The key {key_id} is already revoked.")
        return _revoke(log, key)


def _revoke(log: Writer, key: ApiKey) -> Record:
    key.revoked_at = log.now
    key.save(update_fields=["revoked_at"])
    return log.emit(ApiKeyRevoked(key=key.id, party=key.account.party or None))


def managed_account(caller: Caller, name: str) -> Account:
    """An operator manages every account, an exchange its members' traders, and everyone its own."""
    account = Account.objects.filter(username=name).first()
    if caller.role not in MANAGERS and name != caller.name and not (account and _may_manage(caller, account)):
        raise Forbidden("forbidden", "Only an operator may manage another account, or an exchange its members'.")
    if account is None:
        raise NotFound("unknown_account", f"There is no account {name[:80]!r}.")
    return account


def _may_manage(caller: Caller, account: Account) -> bool:
    return account.username == caller.name or _manages(caller, account.role, account.party)


def _manages(caller: Caller, role: Role | str, party: str | None) -> bool:
    return caller.role in MANAGERS or (caller.role == Role.EXCHANGE and role == Role.TRADER and caller.may_see(party))


def note_change(log: Writer, account: Account, change: str) -> Record:
    party = account.party or None
    return log.emit(AccountChanged(account=account.username, change=change, role=account.role, party=party))


def _hashed(password: str) -> str:
    if len(password) > MAX_PASSWORD_LENGTH:
        raise InputError.at("password", f"is longer than the limit of {MAX_PASSWORD_LENGTH} characters")
    try:
        validate_password(password)
    except ValidationError as error:
        raise InputError(Problem("password", message) for message in error.messages) from None
    return make_password(password)


def _check_identity(name: str, role: Role | str, party: str | None) -> None:
    if not _fits(name, AccountName):
        raise InputError.at("name", "must be 1 to 150 letters, digits or `_ . @ + -`, and start with a letter or digit")
    if role not in ACCOUNT_ROLES:
        raise InputError.at("role", f"must be one of {', '.join(ACCOUNT_ROLES)}")
    if role == Role.TRADER:
        if not (party and members.member_of(party)):
            raise InputError.at("party", "must name the trader's member, as EXCHANGE/MEMBER. Admit it first")
        return
    if (role in PARTIES) != bool(party):
        raise InputError.at("party", "must be given for an exchange, a TSO or a trader, and for no other role")
    if party and not _fits(party, PartyId):
        raise InputError.at("party", "must be 1 to 32 letters, digits or `_ . -`, and start with a letter or digit")
    known = (setups.setup_in(entry.setup_blob).party(party) for entry in reversed(setups.configurations()))
    found = next(filter(None, known), None)
    if party and found is None:
        raise InputError.at("party", f"the market has no party {party}. Add it to the set-up first")
    if found and found.role != role:
        raise InputError.at("role", f"the market knows {party} as {found.role}")


def _fits(text: str, shape: object) -> bool:
    try:
        convert(text, shape)
    except (ShapeError, UnicodeError):
        return False
    return True
