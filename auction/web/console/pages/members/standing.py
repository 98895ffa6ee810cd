"""Standing orders: a member's list of them, starting one from what stands on a day, and ending one."""

from calendar import day_abbr
from datetime import timedelta

import msgspec
from django.http import HttpResponse
from django.utils.text import capfirst
from msgspec.structs import replace

from auction.domain.accounts.callers import BIDDERS
from auction.domain.errors import NotFound
from auction.domain.log.records import Record
from auction.domain.members.member import Member
from auction.domain.members.other_days import ordinary_day, period_map
from auction.domain.members.standing import StandingOrder
from auction.domain.merging import version_of
from auction.order_types.batch import Batch
from auction.queries.intake.inputs import loop_of, orders_as_entered, portfolios_of
from auction.queries.market.uncut import state_of
from auction.queries.members.curves import curves_of
from auction.queries.members.register import standing_orders_of
from auction.usecases.members.standing import end_standing_order, start_standing_order
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values, ask
from auction.web.console.pages.members.register import member_asked
from auction.web.console.responses import render
from auction.web.console.widgets.bidders import for_another
from auction.web.console.widgets.order_rows import cells_of, columns_in
from auction.web.console.widgets.tables import PAGE_ROWS, Number, Table, counted, figure, link, prose

WEEKDAYS = list(enumerate(day_abbr, 1))
EMPTY = "There is none. On any day, a curve grid, an order or the whole book can be repeated daily."


def standing(context: PageContext) -> HttpResponse:
    member = member_asked(context)
    party = for_another(context, member.party)
    orders = standing_orders_of(context.caller, member.party)
    may_end = context.caller.role in BIDDERS
    rows = [
        [
            link(one.id, address("standing", party=party, id=one.id)),
            prose(capfirst(_content(one))),
            one.first_day,
            one.last_day,
            "Every day" if len(one.weekdays) == len(WEEKDAYS) else ", ".join(day_abbr[at - 1] for at in one.weekdays),
            link("End it", address("standing-end", party=party, id=one.id)) if may_end else "",
        ]
        for one in orders
    ]
    chosen = next((one for one in orders if one.id == context.text("id")), next(iter(orders), None))
    return render(
        context,
        "members/standing",
        f"Standing orders of {member.name or member.id}",
        table=Table("Standing orders", ["Name", "Places", "First day", "Last day", "On", ""], rows, EMPTY),
        chosen=chosen and _content_table(context, member, chosen),
    )


def _content(order: StandingOrder) -> str:
    if order.curves:
        return f"the curve grid of {order.curves.portfolio} ({counted(len(order.curves.volumes), 'period')})"
    return counted(order.batch.size if order.batch else 0, "order")


def _fact(order: StandingOrder) -> str:
    return f"{_content(order)}, in version {version_of(msgspec.to_builtins(order, str_keys=True))[:8]}"


def _content_table(context: PageContext, member: Member, order: StandingOrder) -> Table:
    assert context.market
    day = ordinary_day(context.market.period_minutes)
    labels = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, day.periods * day.minutes, day.minutes)]
    caption = f"What {order.id} places"
    if order.curves:
        prices = [Number(figure(price, None), f"{member.currency}/MWh", None) for price in order.curves.prices]
        volumes = sorted(order.curves.volumes.items())
        rows = [[labels[period - 1], *row] for period, row in volumes if period <= day.periods]
        return Table(f"{caption}, in MW", ["Start", *prices], rows)
    assert order.batch
    if max(order.batch.periods(day.periods), default=0) > day.periods:
        return Table(caption, [], [], "It was written for shorter periods than the market has now.")
    orders = list(order.batch.all_orders())
    rows = [[one.id, *cells_of(one, labels, member.currency)] for one in orders[:PAGE_ROWS]]
    return Table(caption + f": the first {PAGE_ROWS}" * (len(orders) > PAGE_ROWS), columns_in(member.currency), rows)


def _repeated(context: PageContext, member: Member) -> StandingOrder:
    """What the address names, as it stands: a portfolio's grid, one order with its loop, or else the whole book."""
    caller = context.caller
    if context.text("portfolio"):
        grid = curves_of(caller, context.auction_id, context.text("portfolio"), member.party)
        if not grid.volumes:
            raise NotFound("no_orders", "This grid is empty. Submit one first, and then repeat it.")
        return StandingOrder(id="new", curves=grid)
    state = state_of(context.auction_id)
    orders = orders_as_entered(caller, state, member.party)[::-1]
    name = context.request.GET.get("id")
    if name:
        wanted = {name, *loop_of(caller, state, member.party, name)}
        orders = [one for one in orders if one.id in wanted]
    if not orders:
        raise NotFound("no_orders", "There is no order to repeat. Enter it on this day first.")
    places = portfolios_of(caller, state, member.party)
    portfolios: dict[str, list[str]] = {}
    for one in orders:
        portfolios.setdefault(places[one.id], []).append(one.id)
    return StandingOrder(id="new", batch=replace(Batch.of(orders), portfolios=portfolios))


def repeat(context: PageContext) -> HttpResponse:
    member = member_asked(context)
    order = _repeated(context, member)
    usual_day = ordinary_day(context.day.minutes)

    def perform(given: Values) -> Record:
        daily = order.moved(period_map(context.day, usual_day))
        given["weekdays"] = tuple(given["weekdays"])
        return start_standing_order(context.writer, replace(daily, **given), member.party)

    def facts() -> dict[str, str]:
        return {"What is repeated": _fact(_repeated(context, member))}

    lacks_an_hour = context.day.periods < usual_day.periods
    return ask(
        context,
        "Start a standing order",
        perform,
        "The standing order is started.",
        says=[
            f"As each gate opens, it places {_content(order)}, at the same times of day and the same prices.",
            "It never replaces an order, and never passes the cash limit. A notice tells when it could not be placed.",
        ],
        warnings=["This day lacks an hour, so the standing order will have nothing in that hour."] * lacks_an_hour,
        fields={
            "id": fields.identifier("Name", "Your own name for it."),
            "first_day": fields.day("First day", "Of delivery."),
            "last_day": fields.day("Last day", "Empty: until it is ended.", required=False),
            "weekdays": fields.some_of("On", WEEKDAYS, required=True),
        },
        initial={"first_day": context.state.day + timedelta(days=1), "weekdays": [number for number, _ in WEEKDAYS]},
        rests_on=facts,
        submit="Start it",
        back=context.url("orders", party=for_another(context, member.party)),
        then=lambda _: address("standing", party=for_another(context, member.party)),
    )


def end(context: PageContext) -> HttpResponse:
    member = member_asked(context)
    name = context.text("id")

    def facts() -> dict[str, str]:
        found = [one for one in standing_orders_of(context.caller, member.party) if one.id == name]
        return {one.id: _fact(one) for one in found}

    if context.request.method != "POST" and not facts():
        raise NotFound("unknown_standing_order", f"{member.id} has no standing order {name[:80]!r}.")
    return ask(
        context,
        "End the standing order",
        lambda _: end_standing_order(context.writer, name, member.party),
        "The standing order is ended.",
        says=[
            f"“{name[:80]}” places nothing more. Where a gate is open, what it placed is withdrawn, "
            "but for the orders that someone has changed since."
        ],
        rests_on=facts,
        is_grave=True,
        back=address("standing", party=for_another(context, member.party)),
    )
