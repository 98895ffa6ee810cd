"""The list of members, and each member's own page."""

from django.http import HttpResponse
from django.utils.html import format_html, format_html_join

from auction.domain.accounts.callers import Role
from auction.domain.members.member import Member
from auction.domain.state import Stage
from auction.queries.accounts import AccountView, list_accounts, list_keys
from auction.queries.market.auctions import list_auctions
from auction.queries.market.overview import current_auction
from auction.queries.members.register import cash_of, list_members, member_named
from auction.web.console.context import PageContext, address
from auction.web.console.pages.account import key_table
from auction.web.console.responses import render
from auction.web.console.widgets.bidders import for_another
from auction.web.console.widgets.cash import cash_figures, cents, days_at_risk
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, badge, code, link, page_of

MEMBERS_A_PAGE = 25  # each one's cash is read apart


def member_asked(context: PageContext) -> Member:
    """The one in the address, or a trader's own."""
    return member_named(context.caller, context.text("party") or None)


def member_url(context: PageContext, member: Member) -> str:
    return address("members-one", party=for_another(context, member.party))


def members(context: PageContext) -> HttpResponse:
    part = context.text("search").casefold()
    found = [
        one for one in list_members(context.caller) if part in f"{one.party} {one.name} {one.acer_code}".casefold()
    ]
    pager = page_of(found, context.number("page"), MEMBERS_A_PAGE)
    rows = []
    for one in pager:
        cash = cash_of(context.caller, one.party)
        name = format_html("{}<small>{}</small>", link(one.name or one.id, member_url(context, one)), one.party)
        amounts = map(cents, (cash.limit_eur, cash.used_eur, cash.left_eur))
        rows.append([name, _standing(one), *amounts, one.currency, len(one.portfolios), one.acer_code])
    amount_columns = [Number(label, "EUR") for label in ("Cash limit", "Used", "Left")]
    columns = ["Member", "State", *amount_columns, "Currency", Number("Portfolios"), "ACER code"]
    empty = "No member matches." if part else "There is no member yet. An exchange can trade without any."
    buttons = [Button("Daily rates", address("members-rates"))]
    if context.caller.role == Role.EXCHANGE:
        buttons.insert(0, Button("Admit a member", address("members-admit")))
    table = Table("Members", columns, rows, empty)
    return render(context, "members/list", "Members", table=table, pager=pager, buttons=buttons)


def member(context: PageContext) -> HttpResponse:
    one = member_asked(context)
    cash = cash_of(context.caller, one.party)
    traders = [account for account in list_accounts(context.caller) if account.party == one.party]
    names = {trader.name for trader in traders}
    facts = [
        ("State", _standing(one)),
        ("Exchange", one.exchange),
        ("Id", one.id),
        ("ACER code", one.acer_code),
        ("Currency of its orders", one.currency),
        ("Fee", f"{one.fee_eur_per_mwh.normalize():f} EUR for each MWh bought or sold"),
    ]
    return render(
        context,
        "members/member",
        one.name or one.id,
        member=one,
        facts=facts,
        figures=cash_figures(cash),
        days=days_at_risk(context, one.party, cash),
        portfolios=_portfolio_table(context, one),
        traders=_trader_table(context, traders),
        keys=key_table(context, [key for key in list_keys(context.caller) if key.account in names]),
        buttons=_buttons(context, one),
        add_portfolio=_offer(context, "Add a portfolio", "members-portfolio", one),
        add_trader=_offer(context, "Add a trader", "members-trader", one),
    )


def _standing(one: Member) -> str:
    return badge("Suspended", "bad") if one.suspended else badge("Admitted", "good")


def _offer(context: PageContext, label: str, name: str, one: Member) -> str:
    return link(label, address(name, party=one.party)) if context.caller.role == Role.EXCHANGE else ""


def _buttons(context: PageContext, one: Member) -> list[Button]:
    party = for_another(context, one.party)
    today = current_auction()
    buttons = [Button("Orders", address("orders", today, party=party))] if today else []
    _, finals = list_auctions(limit=1, stage=Stage.FINAL)
    buttons += [Button("Statements", address("statement", final.id, party=party)) for final in finals]
    buttons.append(Button("Standing orders", address("standing", party=party)))
    if context.caller.role != Role.EXCHANGE:
        return [*buttons, Button("Daily rates", address("members-rates"))]
    verb = "reinstate" if one.suspended else "suspend"
    buttons.append(Button("Change the terms", address("members-change", party=party)))
    return [*buttons, Button(verb.capitalize(), address(f"members-{verb}", party=party))]


def _links(offers: dict[str, str]) -> str:
    return format_html_join(" · ", '<a href="{1}">{0}</a>', offers.items())


def _portfolio_table(context: PageContext, one: Member) -> Table:
    rows = [[each.id, each.name or None, each.zone, code(each.brp_eic)] for each in one.portfolios]
    table = Table("Portfolios", ["Portfolio", "Name", "Zone", "Balance-responsible party"], rows)
    if context.caller.role == Role.EXCHANGE:
        pages = {"Change": "members-portfolio", "Remove": "members-portfolio-remove"}
        offers = [
            {verb: address(page, party=one.party, id=each.id) for verb, page in pages.items()}
            for each in one.portfolios
        ]
        table.insert(4, "", map(_links, offers))
    return table


def _trader_table(context: PageContext, traders: list[AccountView]) -> Table:
    rows = [[one.name, badge("Enabled", "good") if one.enabled else badge("Disabled", "idle")] for one in traders]
    table = Table("Traders", ["Login", "State"], rows, "Nobody can log in for this member yet.")
    if context.caller.role == Role.EXCHANGE:
        table.insert(2, "", (_links(_trader_offers(one)) for one in traders))
    return table


def _trader_offers(trader: AccountView) -> dict[str, str]:
    verb = "disable" if trader.enabled else "enable"
    return {
        "Set a password": address("members-password", name=trader.name),
        "Issue a key": address("account-key", name=trader.name),
        verb.capitalize(): address(f"members-{verb}", name=trader.name),
    }
