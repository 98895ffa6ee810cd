"""A price: the orders that set it, and the constraints that part it from its neighbours."""

import numpy as np

from solver.case import Bools
from solver.explain.answer import LISTED, Draft, Explanation, listed, mw, per_mwh
from solver.explain.facts import Facts
from solver.explain.links import price_area, tell_borders
from solver.explain.storage import ties_to_another_period
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE

AREA_LISTED = 8


def explain_price(facts: Facts, zone: str, period: int, draft: Draft) -> Explanation:
    case = facts.case
    t = period - 1
    price = facts.result.prices[zone][period - 1]
    area = price_area(facts, zone, t)
    position_mw = facts.result.net_positions_mw[zone][t]
    trade = f"{'exports' if position_mw > 0 else 'imports'} {mw(abs(position_mw))}"
    draft.say(f"{zone} {trade if abs(position_mw) > TOLERANCE_MW else 'is in balance'}.", price=price, period=period)
    _tell_area(facts, area, draft)
    here = np.isin(case.orders.zone, [case.zone_index[name] for name in area]) & ~case.orders.pun
    here &= (case.orders.period <= period) & (period < case.orders.period + case.orders.span)
    limit = _at_limit(facts, zone, period, draft)
    is_curtailed = _curtailed_mw(facts, zone, period) > TOLERANCE_MW
    marginal = None if is_curtailed else _marginal(facts, area, period, here, draft)
    reason, cause = marginal or limit or _within_range(facts, zone, here, draft)
    tell_borders(facts, zone, area, t, draft)
    return draft.done(None, reason, f"The price of {zone} in period {period} is {per_mwh(price)}: {cause}")


def explain_hub_price(facts: Facts, hub: str, period: int, draft: Draft) -> Explanation:
    price = facts.result.prices[hub][period - 1]
    area = price_area(facts, hub, period - 1)
    draft.say(f"{hub} is a virtual hub. It has no orders, and passes on all that it gets.", price=price, period=period)
    _tell_area(facts, area, draft)
    tell_borders(facts, hub, area, period - 1, draft)
    cause = "it is the smallest that fits the zones' prices and the grid, and is not published"
    return draft.done(None, "hub", f"The price of {hub} in period {period} is {per_mwh(price)}: {cause}")


def _tell_area(facts: Facts, area: list[str], draft: Draft) -> None:
    others = [zone for zone in area[1:] if not facts.is_hub(zone)]
    more = [f"{len(others) - AREA_LISTED} more"] if len(others) > AREA_LISTED else []
    if others:
        draft.say(f"No congestion parts it from {listed(others[:AREA_LISTED] + more)}, so they clear together.")


def _curtailed_mw(facts: Facts, zone: str, period: int) -> float:
    """On the side that holds the price at its limit."""
    place = facts.case.zone_index[zone], period - 1
    if not facts.outcome.at_limit[place]:
        return 0.0
    return facts.curtailed_mw(zone, period, -1 if facts.outcome.at_ceiling[place] else 1)


def _at_limit(facts: Facts, zone: str, period: int, draft: Draft) -> tuple[str, str] | None:
    place = facts.case.zone_index[zone], period - 1
    if not facts.outcome.at_limit[place]:
        return None
    is_top = facts.outcome.at_ceiling[place]
    short_mw = _curtailed_mw(facts, zone, period)
    if short_mw > TOLERANCE_MW:
        what = f"price-taking {'buys' if is_top else 'sells'} are curtailed."
        draft.confide(f"{mw(short_mw)} of {what}", instead=what.capitalize(), curtailed_mw=short_mw)
    return "price_limit", f"it stands at the zone's {'maximum' if is_top else 'minimum'}"


def _marginal(facts: Facts, area: list[str], period: int, here: Bools, draft: Draft) -> tuple[str, str] | None:
    """Orders at the money, those that are partly accepted first."""
    orders = facts.case.orders
    result = facts.result
    found = []
    rows = np.flatnonzero(here)
    sums = np.pad(facts.outcome.prices.cumsum(axis=1), ((0, 0), (1, 0)))
    zone = orders.zone[rows]
    first = orders.period[rows] - 1
    span = orders.span[rows]
    margin = orders.sign[rows] * ((sums[zone, first + span] - sums[zone, first]) / span - orders.price[rows])
    width = np.abs(orders.price_full[rows] - orders.price[rows])
    for row in rows[(margin >= -TOLERANCE_PRICE) & (margin <= width + TOLERANCE_PRICE)].tolist():
        share = facts.outcome.taken_mw[row] / orders.quantity_mw[row]
        found.append((orders.ids[row], facts.case.zones[orders.zone[row]].id, share))
    for order, sub in facts.subs.values():
        is_live = order.zone in area and sub.period == period and (sub.scheduled_stop or facts.outcome.is_active(order))
        if is_live and abs(result.prices[order.zone][period - 1] - sub.price) <= TOLERANCE_PRICE:
            found.append((sub.id, order.zone, result.orders_mw.get(sub.id, 0.0) / sub.quantity_mw))
    for block in facts.case.blocks:
        is_live = block.zone in area and block.quantities_mw.get(period, 0) > 0 and facts.ratio(block.id) > 0
        if is_live and abs(facts.loop_margin(block)) <= TOLERANCE_PRICE:
            found.append((block.id, block.zone, facts.ratio(block.id)))
    if not found:
        return _marginal_storage(facts, area, period, draft)
    found.sort(key=lambda entry: (not 1e-6 < entry[2] < 1 - 1e-6, entry[0]))
    names = draft.names(name for name, _, _ in found)
    for name, zone_id, share in [entry for entry in found if draft.sees(entry[0])][:LISTED]:
        draft.say(f"{draft.names([name])} in {zone_id} is at the money, and {share:.1%} of it is accepted.")
    return "marginal_orders", f"it is set at the margin by {names}"


def _marginal_storage(facts: Facts, area: list[str], period: int, draft: Draft) -> tuple[str, str] | None:
    nearby = (order for order in facts.case.storage_orders if order.zone in area)
    found = [order for order in nearby if ties_to_another_period(facts, order, period - 1)]
    if not found:
        return None
    names = draft.names(order.id for order in found)
    for order in [order for order in found if draft.sees(order.id)][:LISTED]:
        text = "runs in part, which ties this price to another period's by its efficiency and its cost"
        draft.say(f"The storage order {draft.names([order.id])} in {order.zone} {text}.")
    return "marginal_orders", f"it is set at the margin by {names}"


def _within_range(facts: Facts, zone: str, here: Bools, draft: Draft) -> tuple[str, str]:
    """Each end of the range is one order's price."""
    orders = facts.case.orders
    outcome = facts.outcome
    index = facts.case.zone_index[zone]
    own = here & (orders.zone == index) & (orders.span == 1)
    is_taken = outcome.taken_mw > orders.quantity_mw / 2
    edge = np.where(is_taken, orders.price_full, orders.price)
    is_floor = is_taken == (orders.sign > 0)
    low = edge[own & is_floor].max(initial=outcome.price_min[index])
    high = edge[own & ~is_floor].min(initial=outcome.price_max[index])
    draft.confide(f"Its own plain orders clear alike from {per_mwh(low)} to {per_mwh(high)}.", lowest=low, highest=high)
    if not draft.sees_all:  # whoever knew one end, and that this is the middle, would know the other
        return "within_range", "no order is at the money, so the rules choose it from the range that fits"
    if abs(draft.figures["price"] - (low + high) / 2) <= TOLERANCE_PRICE:
        return "mid_point", "no order is at the money, so it is the middle of the range that fits"
    draft.say(
        "The middle of that range does not fit its neighbours' prices, the grid or an accepted order's condition."
    )
    return "nearest_valid", "no order near it is at the money, so it is the valid price nearest to its range's middle"
