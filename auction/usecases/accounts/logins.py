"""Logging in with a password, throttled, and with a one-time code where the account has set one up."""

import hmac
from datetime import timedelta

import pyotp
from django.contrib.auth.hashers import make_password

from auction.domain.accounts.access import MAX_NAME_LENGTH
from auction.domain.accounts.callers import ACCOUNT_ROLES, Caller, Role
from auction.domain.errors import Conflict, NotAuthenticated, Throttled
from auction.domain.log.records import Record
from auction.eventlog.appending import locked
from auction.models import Account, LoginAttempt
from auction.runtime import clock
from auction.usecases.accounts.management import managed_account, note_change
from auction.usecases.writing import use_case, writing
from solver import InputError

WINDOW = timedelta(minutes=15)
# Not django-axes, which counts a failure only afterwards, so that guesses sent together would all be tried.
# The tight limit needs both, so that a stranger elsewhere cannot easily lock the operator out at noon.
MAX_FAILURES = {("name", "address"): 5, ("address",): 50, ("name",): 100}
# The codes are PyOTP's. django-otp would keep their secrets in its own tables, and change them without an event.
CODE_STEP_S = 30


def log_in(name: str, password: str, code: str, address: str) -> Account:
    """Raises `NotAuthenticated` or `Throttled`. The attempt counts as failed until it is found right."""
    name = "".join(filter(str.isprintable, name[: MAX_NAME_LENGTH + 1]))
    who = {"name": name.lower()[:MAX_NAME_LENGTH], "address": address[:64]}
    _count_attempt(who)
    account = Account.objects.filter(username__iexact=name, is_active=True).first()
    if account is None or not account.has_usable_password():
        make_password(password)  # so that the time taken tells nothing
    elif account.check_password(password) and (
        not account.code_secret or _spend_code(account, account.code_secret, code)
    ):
        LoginAttempt.objects.filter(**who).delete()
        return account
    raise NotAuthenticated("login_failed", "The name, the password or the one-time code is wrong.")


def offer_one_time_codes(caller: Caller) -> str:
    """The `otpauth://` address for an authenticator app. Nothing is asked for until `enable_one_time_codes`."""
    caller.require(*ACCOUNT_ROLES)
    account = managed_account(caller, caller.name)
    if not account.pending_code_secret:
        account.pending_code_secret = pyotp.random_base32()
        account.save(update_fields=["pending_code_secret"])
    return pyotp.TOTP(account.pending_code_secret).provisioning_uri(account.username, issuer_name="Noonbell")


@use_case(*ACCOUNT_ROLES)
def enable_one_time_codes(caller: Caller, code: str) -> Record:
    with writing(caller) as log:
        account = managed_account(caller, caller.name)
        if not account.pending_code_secret:
            raise Conflict("no_offer", "Ask for the one-time codes' secret first.")
        if not _spend_code(account, account.pending_code_secret, code):
            raise InputError.at("code", "is not the current code for the offered secret")
        account.code_secret = account.pending_code_secret
        account.pending_code_secret = ""
        account.save(update_fields=["code_secret", "pending_code_secret"])
        return note_change(log, account, "one-time codes enabled")


@use_case(*ACCOUNT_ROLES, Role.SYSTEM)
def disable_one_time_codes(caller: Caller, name: str) -> Record:
    with writing(caller) as log:
        account = managed_account(caller, name)
        account.code_secret = ""
        account.pending_code_secret = ""
        account.save(update_fields=["code_secret", "pending_code_secret"])
        return note_change(log, account, "one-time codes disabled")


def _count_attempt(who: dict[str, str]) -> None:
    with locked():
        now = clock.now()
        LoginAttempt.objects.filter(at__lte=now - WINDOW).delete()
        for fields, limit in MAX_FAILURES.items():
            failures = LoginAttempt.objects.filter(**{field: who[field] for field in fields}).order_by("-at")
            for oldest in failures[limit - 1 : limit]:
                wait_s = (oldest.at + WINDOW - now).total_seconds()
                raise Throttled(
                    "throttled", f"Too many failed logins. Try again in {wait_s // 60 + 1:.0f} min.", wait_s
                )
        LoginAttempt.objects.create(at=now, **who)


def _spend_code(account: Account, secret: str, code: str) -> bool:
    """The codes before and after the current one count too, for clocks differ. Each works once."""
    typed = code.replace(" ", "").encode(errors="replace")
    current = int(clock.now().timestamp()) // CODE_STEP_S
    for step in (current - 1, current, current + 1):
        if hmac.compare_digest(pyotp.HOTP(secret).at(step).encode(), typed):
            return bool(Account.objects.filter(pk=account.pk, last_code_step__lt=step).update(last_code_step=step))
    return False
