"""Keys, passwords, throttling and one-time codes."""

import pyotp
import pytest
from django.conf import settings

from auction.domain.accounts.callers import SYSTEM, Role
from auction.domain.errors import NotAuthenticated, Throttled
from auction.models import Account
from auction.usecases.accounts.logins import log_in
from auction.usecases.accounts.management import create_account
from solver import InputError
from tests.journeys.deployment import noonbell
from tests.market import ALPHA, BETA, OPERATOR, Api, order

PASSWORD = "correct horse battery"


def code_of(response):
    return response.json()["error"]["code"] if response.status_code >= 400 else "ok"


def test_a_key_is_scoped_revocable_and_stored_only_as_a_hash(market, installation):
    alpha, asked = market.api(ALPHA), ("POST", "keys/", {"scopes": ["read"]})
    issued, repeated = (alpha(*asked, **{"Idempotency-Key": "k"}).json() for _ in range(2))
    assert repeated == issued | {"key": None}
    reader = Api(issued["key"], market.id)
    assert reader.get("me/") == {"name": "alpha", "role": "exchange", "party": "alpha", "scopes": ["read"]}
    assert code_of(reader("POST", "~/orders/", {"orders": [order()]})) == code_of(reader(*asked)) == "scope_needed"
    assert issued["key"][-64:].encode() not in (installation / "noonbell.sqlite3").read_bytes()
    assert code_of(Api(issued["key"][:-1] + "x")("GET", "me/")) == "bad_key"
    assert code_of(market.api(BETA)("DELETE", f"keys/{issued['id']}/")) == "unknown_key"
    assert code_of(alpha("DELETE", f"keys/{issued['id']}/")) == "ok"
    assert code_of(reader("GET", "me/")) == "bad_key"


def test_a_key_grants_no_more_than_its_issuer_has(market):
    alpha = market.api(ALPHA)
    market.account(OPERATOR)
    assert code_of(alpha("POST", "keys/", {"account": "operator"})) == "forbidden"
    assert code_of(alpha("PUT", "accounts/operator/password/", {"password": PASSWORD})) == "forbidden"
    manager = Api(alpha("POST", "keys/", {"scopes": ["accounts"]}).json()["key"])
    assert code_of(manager("POST", "keys/", {"scopes": ["write"]})) == "scope_needed"


@pytest.mark.both_databases
def test_a_key_ends_when_it_expires_or_its_account_is_disabled(market):
    alpha = market.api(ALPHA)
    brief = Api(alpha("POST", "keys/", {"expires_at": "2031-06-09T10:00:00+02:00"}).json()["key"])
    assert code_of(brief("GET", "me/")) == "ok"
    market.clock.advance(hours=1)
    assert (code_of(brief("GET", "me/")), code_of(alpha("GET", "me/"))) == ("bad_key", "ok")
    market.api(OPERATOR)("PATCH", "accounts/alpha/", {"enabled": False})
    assert code_of(alpha("GET", "me/")) == "bad_key"


@pytest.mark.parametrize(
    ("name", "role", "party", "password", "place"),
    [
        ("(system)", Role.OPERATOR, None, None, "name"),
        ("a", Role.SYSTEM, None, None, "role"),
        ("a", Role.EXCHANGE, None, None, "party"),
        ("a", Role.AUDITOR, "alpha", None, "party"),
        ("a", Role.TSO, "alpha", None, "role"),
        ("a", Role.OPERATOR, None, "short", "password"),
    ],
)
def test_an_account_must_make_sense(market, name, role, party, password, place):
    with pytest.raises(InputError, match=f"^{place}: "):
        create_account(SYSTEM, name, role, party, password)


def test_logins_are_throttled_for_a_while_and_not_for_other_addresses(market):
    create_account(SYSTEM, "op", Role.OPERATOR, password=PASSWORD)
    for name in ("op", "OP", "op", "Op", "op"):
        with pytest.raises(NotAuthenticated):
            log_in(name, "a wrong guess", "", "192.0.2.1")
    with pytest.raises(Throttled):
        log_in("op", PASSWORD, "", "192.0.2.1")
    assert log_in("op", PASSWORD, "", "192.0.2.2").username == "op"
    market.clock.advance(minutes=15)
    assert log_in("op", PASSWORD, "", "192.0.2.1").username == "op"


def test_one_time_codes(market):
    def login(**code):
        return market.api()("POST", "login/", {"name": "op", "password": PASSWORD, **code})

    create_account(SYSTEM, "op", Role.OPERATOR, password=PASSWORD)
    api = Api(login().json()["key"])
    app = pyotp.parse_uri(api("POST", "me/one-time-codes/").json()["uri"])
    assert code_of(login()) == "ok"
    assert code_of(api("PUT", "me/one-time-codes/", {"code": "x"})) == "invalid_input"
    assert code_of(api("PUT", "me/one-time-codes/", {"code": app.at(market.clock.now)})) == "ok"
    market.clock.advance(minutes=5)
    code = app.at(market.clock.now)
    assert [code_of(login(**given)) for given in ({}, {"code": code}, {"code": code})] == [
        "login_failed",
        "ok",
        "login_failed",
    ]


def test_a_new_installation_has_no_account_and_secrets_of_its_own(installation, tmp_path):
    assert (Account.objects.count(), settings.DEBUG) == (0, False)
    other = tmp_path / "other"
    added = noonbell("account", "add", "op", "--role", "operator", "--data", other)
    assert [line.partition(":")[0] for line in added.stdout.splitlines()] == ["account", "password", "api key"]
    assert (other / "secret.key").read_text() != (installation / "secret.key").read_text()
    private = [other / "secret.key", other / "noonbell.sqlite3", *(other / "keys").iterdir()]
    assert [path.stat().st_mode & 0o077 for path in private] == [0, 0, 0]
    twice = noonbell("account", "add", "OP", "--role", "auditor", "--data", other)
    assert (twice.returncode, twice.stderr) == (2, "error: account add: There is already an account named OP.\n")


def test_a_command_names_a_weak_secret_key_and_a_name_that_is_no_text(installation, monkeypatch):
    odd = noonbell("account", "key", "\udcff")
    assert (odd.returncode, odd.stderr) == (2, "error: account key: the name and the password must be UTF-8 text\n")
    monkeypatch.setenv("NOONBELL_SECRET_KEY", "secret")
    weak = noonbell("account", "list")
    assert (weak.returncode, weak.stderr) == (
        2,
        "error: NOONBELL_SECRET_KEY: must be at least 50 random characters\n",
    )
