"""An exchange admits a member, changes its terms and portfolios, and suspends or reinstates it."""

from collections.abc import Iterator
from contextlib import contextmanager

from django import forms
from django.core.validators import RegexValidator
from django.http import HttpResponse
from msgspec.structs import asdict

from auction.domain.errors import NotFound, Stale
from auction.domain.log.records import Record
from auction.domain.members.events import MemberSuspended
from auction.domain.members.member import EUR, Member, Portfolio, Terms
from auction.queries.market.overview import newest_events
from auction.usecases.members import admission
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values, ask
from auction.web.console.pages.members.register import member_asked, member_url
from auction.web.console.responses import render
from auction.web.console.widgets.tables import when
from solver import InputError, Problem

LIMIT_HELP = "The most that its open orders and unpaid days may cost it. With 0, it can enter nothing that costs."


def currency_field(help_text: str) -> forms.Field:
    return _coded("Currency", "[A-Z]{3}", "three capital letters, such as NOK", help_text=help_text)


def _coded(label: str, pattern: str, shape: str, help_text: str) -> forms.Field:
    check = RegexValidator(rf"\A{pattern}\Z", f"This must be {shape}.")
    return forms.CharField(label=label, validators=[check], help_text=help_text)


def _terms_fields() -> Values:
    acer_shape = "twelve characters, such as A0000123B.NO"
    return {
        "name": forms.CharField(label="Name", required=False, max_length=200),
        "acer_code": _coded("ACER code", r"[A-Za-z0-9_]{9}\.[A-Z]{2}", acer_shape, help_text="For REMIT reports."),
        "currency": currency_field("Of its orders' prices. Any but EUR needs a daily rate."),
        "cash_limit_eur": fields.Amount(label="Cash limit (EUR)", help_text=LIMIT_HELP),
        "fee_eur_per_mwh": fields.Amount(label="Fee (EUR/MWh)", help_text="On what it buys, and on what it sells."),
    }


def _portfolio_fields(context: PageContext, *, is_new: bool) -> Values:
    exchange = context.market.party(context.caller.party) if context.market else None
    eic_shape = "an EIC code of sixteen characters, such as 11XEXAMPLE-BRP-1"
    return {
        "portfolio": fields.identifier("Portfolio", "Its id, by which files name it.", disabled=not is_new),
        "portfolio_name": forms.CharField(label="Portfolio's name", required=False, max_length=200),
        "zone": fields.one_of("Zone", exchange.zones if exchange else ()),
        "brp_eic": _coded("Balance-responsible party", "[0-9]{2}[A-Z][-0-9A-Z]{13}", eic_shape, "Its EIC code."),
    }


def _portfolio_in(given: Values) -> Portfolio:
    return Portfolio(given["portfolio"], given["zone"], given["brp_eic"], given["portfolio_name"])


def _terms(values: Values) -> Terms:
    return Terms(**{name: values[name] for name in Terms.__struct_fields__})


@contextmanager
def _about_one_portfolio() -> Iterator[None]:
    """Two portfolios that clash have one fault between them, which belongs beside the form's own."""
    try:
        yield
    except InputError as error:
        own = (Problem("portfolio", one.cause) if one.place.startswith("portfolios") else one for one in error.problems)
        raise InputError(dict.fromkeys(own)) from None


def _change(context: PageContext, changes: Values) -> Record:
    member = member_asked(context)
    return admission.change_member(context.writer, member.party, _terms(asdict(member) | changes))


def admit(context: PageContext) -> HttpResponse:
    def perform(given: Values) -> Record:
        with _about_one_portfolio():
            return admission.admit_member(context.writer, _terms(given | {"portfolios": (_portfolio_in(given),)}))

    if context.market is None or context.market.party(context.caller.party) is None:
        advice = "The market's operator must add it to the set-up before it can admit members."
        return render(context, "waiting", "Members", headline="Your exchange trades nowhere", advice=advice)
    name = fields.identifier("Id", "Short, and for good. It cannot change.")
    return ask(
        context,
        "Admit a member",
        perform,
        "The member is admitted. Add a trader, so that it can log in.",
        says=["It starts with one portfolio. Its page adds more, and its traders."],
        fields={"id": name, **_terms_fields(), **_portfolio_fields(context, is_new=True)},
        initial={"currency": EUR, "fee_eur_per_mwh": "0"},
        submit="Admit it",
        back=address("members"),
        then=lambda record: address("members-one", party=record.envelope.party),
    )


def change(context: PageContext) -> HttpResponse:
    member = member_asked(context)
    return ask(
        context,
        f"Change the terms of {member.name or member.id}",
        lambda given: _change(context, given),
        "The terms are changed.",
        says=["Its orders stand, even above a lower limit. A new fee holds in every auction that is not yet sealed."],
        fields=_terms_fields(),
        edits=lambda: asdict(member_asked(context)),
        submit="Save",
        back=member_url(context, member),
    )


def _portfolio_asked(context: PageContext) -> Portfolio:
    member = member_asked(context)
    found = member.portfolio(context.text("id"))
    if found:
        return found
    if context.request.method == "POST":
        raise Stale("The portfolio was removed while your page was open, so nothing was changed.")
    raise NotFound("unknown_portfolio", f"{member.id} has no portfolio {context.text('id')[:80]!r}.")


def portfolio(context: PageContext) -> HttpResponse:
    """It adds one, unless the address names one to change."""
    name = context.text("id")

    def standing() -> Values:
        if not name:
            return {}
        one = _portfolio_asked(context)
        return {"portfolio": one.id, "portfolio_name": one.name, "zone": one.zone, "brp_eic": one.brp_eic}

    def perform(given: Values) -> Record:
        new = _portfolio_in(given)
        kept = tuple(new if one.id == name else one for one in member_asked(context).portfolios)
        with _about_one_portfolio():
            return _change(context, {"portfolios": kept if name else (*kept, new)})

    member = member_asked(context)
    return ask(
        context,
        f"{'Change a portfolio of' if name else 'Add a portfolio to'} {member.name or member.id}",
        perform,
        "The portfolio is saved.",
        fields=_portfolio_fields(context, is_new=not name),
        edits=standing,
        submit="Save",
        back=member_url(context, member),
    )


def remove_portfolio(context: PageContext) -> HttpResponse:
    gone = _portfolio_asked(context)

    def perform(_: Values) -> Record:
        kept = tuple(one for one in member_asked(context).portfolios if one.id != gone.id)
        if not kept:
            raise InputError.at("This portfolio", "is the member's last. Add another first, or suspend the member")
        return _change(context, {"portfolios": kept})

    return ask(
        context,
        "Remove the portfolio",
        perform,
        "The portfolio is removed.",
        says=[f"No more orders can go to {gone.id}, in zone {gone.zone}. Its past trades stay."],
        edits=dict,  # the other portfolios are read and saved with no write between
        is_grave=True,
        back=member_url(context, member_asked(context)),
    )


def suspend(context: PageContext) -> HttpResponse:
    member = member_asked(context)
    return ask(
        context,
        "Suspend the member",
        lambda given: admission.suspend_member(context.writer, member.party, given["reason"]),
        "The member is suspended.",
        says=[
            f"{_named(member)} can enter no more orders, and its orders are withdrawn wherever the gate is open.",
            "Behind a closed gate they are firm. Its traders can still read their trades and statements.",
        ],
        fields={"reason": fields.reason()},
        is_grave=True,
        back=member_url(context, member),
    )


def reinstate(context: PageContext) -> HttpResponse:
    member = member_asked(context)

    def suspension() -> dict[str, str]:
        latest = newest_events(context.caller, 1, party=member.party, kind=MemberSuspended.KIND)
        return {
            f"The suspension of {when(one.at)}": f"event {one.number}: {one.envelope.body['reason']}" for one in latest
        }

    return ask(
        context,
        "Reinstate the member",
        lambda given: admission.reinstate_member(context.writer, member.party, given["reason"]),
        "The member is reinstated.",
        says=[f"{_named(member)} can trade again. The orders that its suspension withdrew do not come back."],
        rests_on=suspension,
        fields={"reason": fields.reason()},
        back=member_url(context, member),
    )


def _named(member: Member) -> str:
    return member.name or member.id
