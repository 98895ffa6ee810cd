"""What a member has used of its cash limit, and on which days."""

from decimal import Decimal

from auction.domain.accounts.callers import Role
from auction.queries.members.register import Cash, cash_of
from auction.web.console.context import PageContext, address
from auction.web.console.widgets.tables import Number, Table, link, prose

BASES = {"orders": "The orders at their worst", "statement": "The statement, not yet paid"}  # by their pages' names


def cents(amount_eur: Decimal) -> str:
    return f"{amount_eur:,.2f}"


def cash_figures(cash: Cash) -> list[tuple[str, str, str]]:
    amounts_eur = {"Cash limit": cash.limit_eur, "Used": cash.used_eur, "Left": cash.left_eur}
    return [(label, cents(amount_eur), "EUR") for label, amount_eur in amounts_eur.items()]


def cash_figures_of(context: PageContext, party: str) -> list[tuple[str, str, str]]:
    return cash_figures(cash_of(context.caller, party))


def days_at_risk(context: PageContext, party: str, cash: Cash) -> Table:
    rows = [
        [
            link(day.auction, address(day.basis, day.auction, party=party)),
            cents(day.amount_eur),
            prose(BASES[day.basis]),
        ]
        for day in cash.days
    ]
    table = Table("What uses the limit", ["Day", Number("Amount", "EUR"), "For"], rows, "Nothing uses the limit.")
    if context.caller.role == Role.EXCHANGE:
        urls = [address("members-payment", party=party, day=day.day) for day in cash.days]
        is_due = [day.basis == "statement" for day in cash.days]
        table.insert(
            3, "", (link("Record the payment", url) if due else "" for url, due in zip(urls, is_due, strict=True))
        )
    return table
