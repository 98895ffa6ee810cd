"""Periods in which a zone trades nothing, and has no market price."""

from collections.abc import Iterable

from solver.explain.answer import Draft, Explanation, periods_text
from solver.explain.facts import Facts

REASON = "no_market_price"


def explain_no_price(zone: str, period: int, draft: Draft) -> Explanation:
    draft.say("No line with room and no flow-based region ties it to a zone that trades.", period=period)
    return draft.done(None, REASON, f"{zone} has no market price in period {period}: nothing trades there")


def explain_unpriced_order(facts: Facts, order_id: str, draft: Draft) -> Explanation | None:
    """The answer, where the usual one would present the solver's stand-in as a price."""
    zone, periods = _place_of(facts, order_id, draft)
    unpriced = {period for period in periods if not facts.is_priced(zone, period)}
    has_choice = draft.kind in ("flexible", "complex", "storage")  # these can do without some of their periods
    if not unpriced or (has_choice and unpriced != set(periods)):
        return None
    draft.say("A price arises only from a trade in the zone, or in one that a line with room or a region ties it to.")
    when = periods_text(unpriced)
    return draft.done("rejected", REASON, f"nothing trades in {zone} in {when}, so there is no market price")


def _place_of(facts: Facts, order_id: str, draft: Draft) -> tuple[str, Iterable[int]]:
    match draft.kind:
        case "block":
            block = facts.blocks[order_id]
            profiles = (member.quantities_mw for member in facts.loop_of(block))
            return block.zone, [period for profile in profiles for period, power_mw in profile.items() if power_mw]
        case "storage":
            return facts.storage[order_id].zone, range(1, facts.case.periods + 1)
        case "flexible":
            flexible = facts.flexible[order_id]
            return flexible.zone, flexible.periods or range(1, facts.case.periods + 1)
        case "complex":
            order = facts.complex[order_id]
            return order.zone, [sub.period for sub in order.orders]
        case "sub_order":
            order, sub = facts.subs[order_id]
            return order.zone, [sub.period]
    orders = facts.case.orders
    row = orders.ids.index(order_id)
    first = int(orders.period[row])
    return facts.case.zones[orders.zone[row]].id, range(first, first + orders.span[row])
