"""Blocks: one ratio for a profile of periods."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set

from msgspec.structs import replace

from auction.order_types.handler import (
    DoesNotFit,
    Feature,
    Figure,
    Handler,
    Leg,
    PeriodMap,
    Rename,
    Repricing,
    Rescaling,
    written,
)
from solver.case import Block
from solver.order_types import BLOCK


class BlockHandler(Handler[Block]):
    order_type = BLOCK
    features = {
        "block": Feature("blocks"),
        "divisible_block": Feature("divisible blocks", lambda order: order.min_ratio < 1),
        "linked_block": Feature("linked blocks", lambda order: bool(order.parents)),
        "exclusive_block": Feature("blocks in an exclusive group", lambda order: order.exclusive_group is not None),
        "loop_block": Feature("loop blocks", lambda order: order.loop is not None),
    }

    def legs(self, order: Block) -> Iterator[Leg]:
        for period, quantity_mw in sorted(order.quantities_mw.items()):
            yield Leg(order.id, order.side, period, quantity_mw, order.price)

    def prices(self, order: Block) -> Iterator[Figure]:
        yield "`price`", order.price

    def quantities(self, order: Block) -> Iterator[Figure]:
        for period, quantity_mw in order.quantities_mw.items():
            yield f"`quantities` in period {period}", quantity_mw

    def renamed(self, order: Block, rename: Rename) -> Block:
        return replace(
            order,
            id=rename(order.id),
            parents=tuple(map(rename, order.parents)),
            exclusive_group=order.exclusive_group and rename(order.exclusive_group),
            loop=order.loop and rename(order.loop),
        )

    def rescaled(self, order: Block, rescaling: Rescaling) -> Block:
        return replace(order, quantities_mw=rescaled_profile(order.quantities_mw, rescaling))

    def repriced(self, order: Block, repricing: Repricing) -> Block:
        return replace(order, price=repricing.price(order.price, order.side))

    def moved(self, order: Block, periods: PeriodMap) -> Sequence[Block]:
        quantities_mw = periods.profile(order.quantities_mw)
        return [replace(order, quantities_mw=quantities_mw)] if any(quantities_mw.values()) else []

    def conditions(self, order: Block, day_periods: int) -> Iterator[str]:
        yield "all or nothing" if order.min_ratio == 1 else f"at least {written(round(100 * order.min_ratio, 9))} %"
        if order.parents:
            yield f"child of {', '.join(order.parents)}"
        if order.exclusive_group is not None:
            yield f"group {order.exclusive_group}"
        if order.loop is not None:
            yield f"loop {order.loop}"


def rescaled_profile(profile: Mapping[int, float], rescaling: Rescaling) -> dict[int, float]:
    """MW by the auction's periods."""
    file_minutes, auction_minutes, to_mw = rescaling
    step_minutes = math.gcd(file_minutes, auction_minutes)
    parts_mw: dict[int, list[float]] = {}
    for period, quantity in profile.items():
        for minute in range((period - 1) * file_minutes, period * file_minutes, step_minutes):
            parts_mw.setdefault(minute // auction_minutes + 1, []).append(quantity * to_mw)
    if any(values != values[:1] * (auction_minutes // step_minutes) for values in parts_mw.values()):
        raise DoesNotFit("changes its quantity within a period")
    return {period: values[0] for period, values in parts_mw.items()}


def with_dependants(ids: Set[str], blocks: Sequence[Block]) -> set[str]:
    """These ids, and those of the blocks that cannot stand without them: their loops and their descendants."""
    loops = {block.loop for block in blocks if block.loop is not None and block.id in ids}
    gone = {*ids, *(block.id for block in blocks if block.loop in loops)}
    while True:
        orphans = {block.id for block in blocks if block.id not in gone and not gone.isdisjoint(block.parents)}
        if not orphans:
            return gone
        gone |= orphans
