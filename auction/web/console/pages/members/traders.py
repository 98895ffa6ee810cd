"""An exchange gives its members' traders their logins."""

from django import forms
from django.http import HttpResponse
from django.views.decorators.debug import sensitive_variables

from auction.domain.accounts.access import MAX_NAME_LENGTH
from auction.domain.accounts.callers import Role
from auction.domain.errors import NotFound
from auction.domain.log.records import Record
from auction.queries.accounts import AccountView, account_named, last_change
from auction.usecases.accounts import management
from auction.web.console.context import PageContext, address
from auction.web.console.forms.asking import Values, ask
from auction.web.console.pages.account import password_field
from auction.web.console.pages.members.register import member_asked, member_url
from solver import InputError


def _password_fields() -> Values:
    """Both names hold "password", which keeps them out of the request's fingerprint in the log."""
    return {
        "password": password_field("Password", is_new=True),
        "password_again": password_field("Once more", is_new=True),
    }


@sensitive_variables()
def _password_in(given: Values) -> str:
    if given["password"] != given["password_again"]:
        raise InputError.at("password_again", "differs from the password")
    return str(given["password"])


def _trader_asked(context: PageContext) -> AccountView:
    account = account_named(context.caller, context.text("name"))
    if account.role != Role.TRADER:
        raise NotFound("unknown_account", f"{account.name} is no trader.")
    return account


def add(context: PageContext) -> HttpResponse:
    member = member_asked(context)

    @sensitive_variables()
    def perform(given: Values) -> Record:
        return management.create_account(context.writer, given["name"], Role.TRADER, member.party, _password_in(given))

    return ask(
        context,
        "Add a trader",
        perform,
        "The trader can log in.",
        says=[f"The trader acts for {member.name or member.id}, and sees nothing of any other member."],
        fields={"name": forms.CharField(label="Login", max_length=MAX_NAME_LENGTH), **_password_fields()},
        back=member_url(context, member),
    )


def set_password(context: PageContext) -> HttpResponse:
    trader = _trader_asked(context)

    @sensitive_variables()
    def perform(given: Values) -> Record:
        return management.set_password(context.writer, trader.name, _password_in(given))

    return ask(
        context,
        "Set a password",
        perform,
        "The password is set.",
        says=[f"The browser sessions of {trader.name} end. Its API keys stay."],
        fields=_password_fields(),
        rests_on=lambda: {"The last change": last_change(trader.name)},
        back=address("members-one", party=trader.party),
    )


def disable(context: PageContext) -> HttpResponse:
    return _switch(context, "Disable", "cannot log in, and its keys are revoked. Its orders stand", enabled=False)


def enable(context: PageContext) -> HttpResponse:
    return _switch(context, "Enable", "can log in again, and needs new API keys", enabled=True)


def _switch(context: PageContext, verb: str, effect: str, *, enabled: bool) -> HttpResponse:
    trader = _trader_asked(context)
    return ask(
        context,
        f"{verb} the trader",
        lambda _: management.set_enabled(context.writer, trader.name, enabled),
        f"The trader is {verb.lower()}d.",
        says=[f"{trader.name} {effect}."],
        rests_on=lambda: {"The last change": last_change(trader.name)},
        is_grave=not enabled,
        back=address("members-one", party=trader.party),
    )
