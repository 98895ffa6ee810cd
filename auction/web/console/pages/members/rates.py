"""The daily rates of members' currencies."""

from datetime import timedelta

from django.http import HttpResponse

from auction.domain.accounts.callers import Role
from auction.domain.members.member import EUR, ExchangeRate
from auction.domain.wording import listed
from auction.queries.market.auctions import list_auctions
from auction.queries.members.register import list_members, list_rates
from auction.usecases.members.admission import fix_rate
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.forms.asking import ask
from auction.web.console.pages.members.admission import currency_field
from auction.web.console.responses import render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, page_of

NOTE = "A day's rate is fixed before its gate opens. Without one, members in that currency cannot trade on that day."


def rates(context: PageContext) -> HttpResponse:
    pager = page_of(list_rates(context.caller), context.number("page"))
    rows = [[f"{one.day:%a} {one.day}", one.exchange, one.currency, f"{one.per_eur:f}"] for one in pager]
    columns = ["Delivery day", "Exchange", "Currency", Number("Units to the euro")]
    may_fix = context.caller.role == Role.EXCHANGE
    return render(
        context,
        "list",
        "Daily rates",
        note=NOTE,
        table=Table("Daily rates", columns, rows, "No rate has been fixed."),
        pager=pager,
        buttons=[Button("Fix a rate", address("members-rate"))] if may_fix else [],
    )


def fix(context: PageContext) -> HttpResponse:
    def coming() -> dict[str, str]:
        ahead = (one for one in list_rates(context.caller) if one.day >= context.local_now.date())
        return {f"{one.currency} on {one.day}": f"{one.per_eur:f}" for one in ahead}

    fixed = [f"{rate} {name}" for name, rate in coming().items()]
    _, latest = list_auctions(limit=1)
    first_free = max([context.local_now.date(), *(one.day for one in latest)]) + timedelta(days=1)
    currencies = sorted({member.currency for member in list_members(context.caller)} - {EUR})
    return ask(
        context,
        "Fix a rate",
        lambda given: fix_rate(context.writer, ExchangeRate(**given)),
        "The rate is fixed.",
        says=[
            "It can be corrected until the gate of that day opens, and never afterwards.",
            f"Fixed already: {listed(fixed, '; ')}." if fixed else "No coming day has a rate yet.",
        ],
        fields={
            "day": fields.day("Delivery day"),
            "currency": currency_field(f"Your members use {', '.join(currencies)}." if currencies else ""),
            "per_eur": fields.Amount(label="Units to the euro", help_text="Such as 11.6425 for NOK."),
        },
        initial={"day": first_free, "currency": next(iter(currencies), "")},
        rests_on=coming,
        back=address("members-rates"),
    )
