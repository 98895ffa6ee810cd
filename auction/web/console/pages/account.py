"""One's own password and one-time codes, and API keys."""

from urllib.parse import parse_qs, urlsplit

from django import forms
from django.contrib.auth import update_session_auth_hash
from django.http import HttpResponse
from django.views.decorators.debug import sensitive_variables

from auction.domain.accounts.access import MAX_PASSWORD_LENGTH
from auction.domain.accounts.callers import Role
from auction.domain.log.records import Record
from auction.models import Account
from auction.queries.accounts import KeyView, list_accounts, list_keys
from auction.runtime import clock
from auction.usecases.accounts import logins, management
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values, ask, attempt, form_of
from auction.web.console.responses import render
from auction.web.console.widgets.tables import Table, badge, code, link, prose, when
from solver import InputError

SCOPES = [("read", "Read"), ("write", "Act in the market"), ("accounts", "Manage accounts and keys")]


def password_field(label: str, *, is_new: bool, required: bool = True) -> forms.Field:
    widget = forms.PasswordInput({"autocomplete": "new-password" if is_new else "current-password"})
    help_text = "At least 12 characters." if is_new else ""
    return forms.CharField(
        label=label, widget=widget, strip=False, max_length=MAX_PASSWORD_LENGTH, help_text=help_text, required=required
    )


def _own(context: PageContext) -> Account:
    assert isinstance(context.request.user, Account)
    return context.request.user


def _proof_fields(context: PageContext) -> Values:
    code_field = {"code": forms.CharField(label="One-time code", max_length=20)} if _own(context).code_secret else {}
    return {"password": password_field("Present password", is_new=False), **code_field}


@sensitive_variables()
def _prove(context: PageContext, given: Values) -> None:
    """A browser that was left open must not be enough to take the account over."""
    logins.log_in(
        context.caller.name, given["password"], given.get("code", ""), context.request.META.get("REMOTE_ADDR", "")
    )


def key_table(context: PageContext, keys: list[KeyView]) -> Table:
    caller = context.caller

    def state(key: KeyView) -> list[str]:
        if key.revoked_at or (key.expires_at and key.expires_at <= clock.now()):
            return [badge("Revoked" if key.revoked_at else "Expired", "idle"), ""]
        may_revoke = caller.role != Role.AUDITOR or key.account == caller.name  # it sees more than it manages
        return [badge("In use", "good"), link("Revoke", address("account-revoke", key.id)) if may_revoke else ""]

    rows = [
        [
            code(key.id),
            key.account,
            prose(key.label),
            ", ".join(key.scopes),
            when(key.issued_at),
            when(key.expires_at),
            *state(key),
        ]
        for key in keys[::-1]
    ]
    columns = ["Key", "Account", "Label", "May", "Issued", "Expires", "State", ""]
    return Table("API keys", columns, rows, "There is no key. A program needs one to use the API.")


def account(context: PageContext) -> HttpResponse:
    return render(
        context,
        "account",
        "Account and keys",
        has_codes=bool(_own(context).code_secret),
        keys=key_table(context, list_keys(context.caller)),
    )


def change_password(context: PageContext) -> HttpResponse:
    @sensitive_variables()
    def perform(given: Values) -> Record:
        if given["new_password"] != given["password_again"]:
            raise InputError.at("password_again", "differs from the new password")
        _prove(context, given)
        try:
            record = management.set_password(context.caller, context.caller.name, given["new_password"])
        except InputError as error:
            raise InputError(problem._replace(place="new_password") for problem in error.problems) from None
        update_session_auth_hash(context.request, Account.objects.get(pk=_own(context).pk))
        return record

    new = {
        "new_password": password_field("New password", is_new=True),
        "password_again": password_field("Once more", is_new=True),
    }
    says = ["Your other browser sessions end. Your API keys stay."]
    return ask(
        context,
        "Change the password",
        perform,
        "The password is changed.",
        says=says,
        fields=_proof_fields(context) | new,
        back=address("account"),
    )


def one_time_codes(context: PageContext) -> HttpResponse:
    def turn_off(given: Values) -> Record:
        _prove(context, given)
        return logins.disable_one_time_codes(context.caller, context.caller.name)

    def turn_on(given: Values) -> Record:
        _prove(context, given)
        return logins.enable_one_time_codes(context.caller, given["code"])

    back = address("account")
    if _own(context).code_secret:
        return ask(
            context,
            "Turn one-time codes off",
            turn_off,
            "One-time codes are off.",
            fields=_proof_fields(context),
            back=back,
        )
    secret = parse_qs(urlsplit(logins.offer_one_time_codes(context.caller)).query)["secret"][0]
    return ask(
        context,
        "Turn one-time codes on",
        turn_on,
        "Each login now needs a one-time code.",
        says=["Give this secret to an authenticator app, and enter the code that it shows.", code(secret)],
        fields=_proof_fields(context) | {"code": forms.CharField(label="One-time code", max_length=20)},
        back=back,
    )


def issue_key(context: PageContext) -> HttpResponse:
    caller = context.caller
    names = [one.name for one in list_accounts(caller) if caller.role != Role.AUDITOR or one.name == caller.name]
    asked = {
        "name": fields.one_of("For the account", names),
        "label": forms.CharField(label="Label", required=False, help_text="What will use it."),
        "expires_at": fields.moment("Expires", required=False, help_text="Empty: never."),
        "scopes": fields.some_of("It may", SCOPES, required=True),
    }
    form = form_of(context, asked, {"name": context.text("name") or caller.name, "scopes": ["read", "write"]})
    if issued := attempt(form, lambda given: management.issue_key(context.writer, **given)):
        return render(context, "key", "The new API key", key=issued)
    return render(context, "form", "Issue an API key", form=form, submit="Issue it", back=address("account"))


def revoke_key(context: PageContext, key: str) -> HttpResponse:
    return ask(
        context,
        "Revoke the key",
        lambda _: management.revoke_key(context.writer, key),
        "The key is revoked.",
        says=[f"Every program that uses the key {key} is refused from now on. This cannot be undone."],
        is_grave=True,
        back=address("account"),
    )
