"""An exchange records that a member has paid for a day."""

from django.http import HttpResponse

from auction.domain.errors import NotFound
from auction.domain.members.risk import DayAtRisk, used_eur
from auction.queries.members.register import cash_of
from auction.usecases.members.payments import record_payment
from auction.web.console.context import PageContext
from auction.web.console.forms import fields
from auction.web.console.forms.asking import ask
from auction.web.console.pages.members.register import member_asked, member_url
from auction.web.console.widgets.cash import cents


def payment(context: PageContext) -> HttpResponse:
    member = member_asked(context)

    def unpaid() -> list[DayAtRisk]:
        days = cash_of(context.caller, member.party).days
        return [one for one in days if one.basis == "statement" and str(one.day) == context.text("day")]

    due = unpaid()
    if not due:
        raise NotFound("nothing_due", f"{member.id} owes nothing for that day. Its payment may be recorded already.")
    return ask(
        context,
        "Record the payment",
        lambda given: record_payment(context.writer, member.party, due[0].day, given["reference"]),
        "The payment is recorded.",
        says=[
            f"{member.name or member.id} has paid {cents(used_eur(due))} EUR, its whole statement for {due[0].day}.",
            "That much of its cash limit is free again. This cannot be undone.",
        ],
        fields={"reference": fields.reason("Reference", required=False)},
        rests_on=lambda: {"Owed": f"{cents(used_eur(unpaid()))} EUR"},
        back=member_url(context, member),
    )
