"""Accounts, API keys and logins."""

from datetime import timedelta
from typing import Literal

from msgspec import Struct

from auction.domain.accounts.access import SCOPES, AccountName, Scope
from auction.domain.accounts.callers import ACCOUNT_ROLES, Role
from auction.queries import accounts as queries
from auction.queries.accounts import AccountView, KeyView
from auction.runtime import clock
from auction.usecases.accounts import logins, management
from auction.web.api.call import Call
from auction.web.api.routing import ANYONE, route
from auction.web.api.shapes import Instant, Page, Paging, Receipt, Strict, receipt

MANAGERS = (Role.OPERATOR, Role.EXCHANGE)  # an exchange for its members' traders
LOGIN_LASTS = timedelta(hours=12)


class Login(Strict, kw_only=True):
    name: str
    password: str
    code: str = ""


class NewAccount(Strict, kw_only=True):
    name: AccountName
    role: Literal["operator", "exchange", "tso", "auditor", "trader"]
    party: str | None = None
    password: str | None = None


class AccountSwitch(Strict, kw_only=True):
    enabled: bool


class NewPassword(Strict, kw_only=True):
    password: str


class Code(Strict, kw_only=True):
    code: str


class KeyRequest(Strict, kw_only=True):
    account: AccountName | None = None
    scopes: tuple[Scope, ...] = ("read", "write")
    label: str = ""
    expires_at: Instant | None = None


class NewKey(Struct):
    """`key` is shown this once: a repeated request gets null."""

    id: str
    key: str | None
    receipt: Receipt


class Identity(Struct):
    name: str
    role: str
    party: str | None
    scopes: list[str]


class CodeOffer(Struct):
    uri: str


def new_key(issued: management.IssuedKey) -> NewKey:
    return NewKey(issued.id, issued.secret, receipt(issued.record))


@route("POST", "login/", ANYONE, status=201, secret_body=True)
def log_in(call: Call, body: Login) -> NewKey:
    """Get a key for 12 hours, with a password and perhaps a one-time code"""
    caller = logins.log_in(body.name, body.password, body.code, call.request.META.get("REMOTE_ADDR", "")).caller
    return new_key(management.issue_key(caller, caller.name, SCOPES, "login", clock.now() + LOGIN_LASTS))


@route("GET", "me/", ACCOUNT_ROLES)
def who_am_i(call: Call) -> Identity:
    """Whose key this is"""
    return Identity(call.caller.name, call.caller.role, call.caller.party, list(call.caller.scopes))


@route("POST", "me/one-time-codes/", ACCOUNT_ROLES, scope="accounts")
def offer_one_time_codes(call: Call) -> CodeOffer:
    """Get the secret for an authenticator app"""
    return CodeOffer(logins.offer_one_time_codes(call.caller))


@route("PUT", "me/one-time-codes/", ACCOUNT_ROLES, scope="accounts", secret_body=True)
def enable_one_time_codes(call: Call, body: Code) -> Receipt:
    """Show a code from the app. From then on, every login needs one"""
    return receipt(logins.enable_one_time_codes(call.caller, body.code))


@route("GET", "accounts/", ACCOUNT_ROLES)
def list_accounts(call: Call, query: Paging) -> Page[AccountView]:
    """Every account, or for a party its own and its members' traders"""
    return call.page_of(query, queries.list_accounts(call.caller))


@route("POST", "accounts/", MANAGERS, scope="accounts", status=201, secret_body=True)
def create_account(call: Call, body: NewAccount) -> Receipt:
    """Make an account. Without a password, it can use API keys only"""
    return receipt(management.create_account(call.caller, body.name, body.role, body.party, body.password))


def _version(call: Call, account: str) -> object:
    return queries.account_named(call.caller, account), queries.last_change(account)


@route("GET", "accounts/<word:account>/", ACCOUNT_ROLES, version=_version)
def get_account(call: Call, account: str) -> AccountView:
    """Your account, or as an operator or an auditor anyone's"""
    return queries.account_named(call.caller, account)


@route("PATCH", "accounts/<word:account>/", MANAGERS, scope="accounts", version=_version)
def switch_account(call: Call, account: str, body: AccountSwitch) -> Receipt:
    """Disable an account, or enable it again. Its sessions, keys and proposals end for good"""
    return receipt(management.set_enabled(call.caller, account, body.enabled))


@route("PUT", "accounts/<word:account>/password/", ACCOUNT_ROLES, scope="accounts", secret_body=True, version=_version)
def set_password(call: Call, account: str, body: NewPassword) -> Receipt:
    """Set your password, or as an operator anyone's"""
    return receipt(management.set_password(call.caller, account, body.password))


@route("DELETE", "accounts/<word:account>/one-time-codes/", ACCOUNT_ROLES, scope="accounts", version=_version)
def disable_one_time_codes(call: Call, account: str) -> Receipt:
    """Stop asking for one-time codes"""
    return receipt(logins.disable_one_time_codes(call.caller, account))


@route("GET", "keys/", ACCOUNT_ROLES)
def list_keys(call: Call, query: Paging) -> Page[KeyView]:
    """Every key, or for a party its account's own. Never their secrets"""
    return call.page_of(query, queries.list_keys(call.caller))


@route("POST", "keys/", ACCOUNT_ROLES, scope="accounts", status=201)
def issue_key(call: Call, body: KeyRequest) -> NewKey:
    """Issue a key for your account, or as an operator for any"""
    account = body.account or call.caller.name
    return new_key(management.issue_key(call.caller, account, body.scopes, body.label, body.expires_at))


@route("DELETE", "keys/<word:key>/", ACCOUNT_ROLES, scope="accounts")
def revoke_key(call: Call, key: str) -> Receipt:
    """Revoke a key, at once"""
    return receipt(management.revoke_key(call.caller, key))
