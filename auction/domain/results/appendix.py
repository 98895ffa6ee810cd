"""What a result's pages and downloads need of its case. It is worked out once, so that no reader loads the case."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import Literal

import numpy as np
from msgspec import Struct

from auction.domain.results.anonymity import ThinCurves, thin_curves
from auction.domain.results.binding import Binding, binding_limits
from auction.domain.results.fills import Fills
from auction.domain.results.stores import StoreSchedule, store_schedules
from auction.order_types import OrderKind, handler_of
from solver import Case, Result
from solver.case import sign_of
from solver.order_types import STRUCTURED_TYPES, orders_in


class Rejected(Struct, kw_only=True):
    """An order that is in the money and yet not accepted, under its id in the case."""

    id: str
    kind: OrderKind
    depth: float | None  # EUR/MWh; None where it rests on a period without a market price
    reason: Literal["paradoxically_rejected", "sibling_won", "no_market_price"]


class Appendix(Struct, kw_only=True, omit_defaults=True):
    binding: list[Binding]
    thin_curves: ThinCurves
    rejected: list[Rejected]  # the deepest first
    pun_prices: list[float | None] | None
    pun_orders: list[str]  # the accepted ones
    stores: list[StoreSchedule] = []


def appendix_of(case: Case, result: Result, *, may_publish: bool = True, unrounded: Fills | None = None) -> Appendix:
    """Unless it `may_publish`, no curve counts as thin, and the case need not be a sealed one."""
    pun_orders = (case.orders.ids[row] for row in np.flatnonzero(case.orders.pun).tolist())
    return Appendix(
        binding=binding_limits(case, result),
        thin_curves=thin_curves(case, result, unrounded) if may_publish else {},
        rejected=_rejected(case, result),
        pun_prices=_pun_prices(case, result),
        pun_orders=[name for name in pun_orders if name in result.orders_mw],
        stores=store_schedules(case, result),
    )


def _pun_prices(case: Case, result: Result) -> list[float | None] | None:
    """There is none in a period in which no zone with a PUN order has a market price."""
    if result.pun_prices is None:
        return None
    orders = case.orders
    places = set(zip(orders.zone[orders.pun].tolist(), orders.period[orders.pun].tolist(), strict=True))
    priced = {period for zone, period in places if period not in result.unpriced.get(case.zones[zone].id, ())}
    return [price if period in priced else None for period, price in enumerate(result.pun_prices, 1)]


def _rejected(case: Case, result: Result) -> list[Rejected]:
    found = [
        Rejected(id=one.id, kind=one.kind, depth=one.depth, reason="paradoxically_rejected")
        for one in result.paradoxically_rejected or ()
    ]
    found += _group_losers(case, result, {one.id for one in found})
    unpriced = set(_touching_unpriced(case, result))
    for blocks in case.loops.values():  # a loop has one depth
        if any(block.id in unpriced for block in blocks):
            unpriced.update(block.id for block in blocks)
    for one in found:
        if one.id in unpriced:
            one.depth = None
            if one.kind == "block":  # the other kinds can do without such a period
                one.reason = "no_market_price"
    return sorted(found, key=lambda one: (-(one.depth or 0), one.id))


def _group_losers(case: Case, result: Result, paradoxical: set[str]) -> Iterator[Rejected]:
    """The result itself leaves these out, because losing to a sibling is no paradox."""
    taken: dict[str | None, float] = defaultdict(float)
    for block in case.blocks:
        taken[block.exclusive_group] += result.block_ratios.get(block.id, 0.0)
    for block in case.blocks:
        has_lost = block.exclusive_group is not None and taken[block.exclusive_group] > 0
        if has_lost and not result.block_ratios.get(block.id) and block.id not in paradoxical:
            prices = [result.prices[block.zone][period - 1] for period in block.quantities_mw]
            mean = fmean(prices, list(block.quantities_mw.values()))
            depth = round(sign_of(block.side) * (mean - block.price), 6)
            if depth > 0:
                yield Rejected(id=block.id, kind="block", depth=depth, reason="sibling_won")


def _touching_unpriced(case: Case, result: Result) -> Iterator[str]:
    for order in orders_in(case, STRUCTURED_TYPES):
        if order.zone in result.unpriced:
            handler = handler_of(order)
            empty = {leg.period for leg in handler.legs(order) if not leg.quantity_mw}
            if set(result.unpriced[order.zone]).intersection(handler.periods(order, case.periods)) - empty:
                yield order.id
