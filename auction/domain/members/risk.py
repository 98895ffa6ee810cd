"""The most that a member's orders can cost it. What an order may earn never offsets what another may cost."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import ROUND_CEILING, Decimal
from typing import Literal

from msgspec import Struct

from auction.domain.market.setup import Setup
from auction.domain.merging import version_of
from auction.domain.orders.books import Index
from auction.order_types import handler_of
from auction.order_types.batch import Batch
from auction.order_types.handler import ANY_PERIOD
from solver.case import Block, StorageOrder
from solver.order_types import AnyOrder

ZERO = Decimal(0)
CENT = Decimal("0.01")
FINEST_EUR = Decimal("0.000001")  # each order's cost is rounded up to this, so that sums are exact in any order


class DayAtRisk(Struct, kw_only=True):
    auction: str
    day: date
    basis: Literal["orders", "statement"]  # their worst case, or what a final day's statement asks
    amount_eur: Decimal


class WorstCase:
    """Buys count at their own prices and sells at negative ones, with the fee.

    That bounds linked blocks, loops and load gradients too: a part may trade beyond its price, but never the whole.
    """

    def __init__(self, setup: Setup, periods: int, fee_eur_per_mwh: Decimal) -> None:
        self._limits = {zone.id: {"buy": zone.price_max, "sell": zone.price_min} for zone in setup.zones}
        self._minutes = setup.period_minutes
        self._periods = periods
        self._fee = fee_eur_per_mwh

    @property
    def basis(self) -> str:
        """It changes with all that could give the same orders another worst case."""
        return version_of([self._limits, self._minutes, self._periods, str(self._fee)])

    def of(self, orders: Iterable[AnyOrder]) -> Decimal:
        """Of an exclusive group, the dearest block counts."""
        total_eur = ZERO
        dearest_eur: dict[str, Decimal] = {}
        for order in orders:
            if group := _group_of(order):
                dearest_eur[group] = max(dearest_eur.get(group, ZERO), self._cost_eur(order))
            else:
                total_eur += self._cost_eur(order)
        return total_eur + sum(dearest_eur.values())

    def change(self, book: Index, batch: Batch) -> Decimal:
        """What the batch adds to the book's worst case, without reading the orders that it leaves alone."""
        named = set(batch.named())
        leaving = [book.by_id[name] for name in named if name in book.by_id]
        groups = {_group_of(order) for order in (*leaving, *batch.blocks)} - {None}
        blocks = book.links.blocks.values() if groups else ()
        siblings = [block for block in blocks if block.exclusive_group in groups and block.id not in named]
        return self.of([*batch.all_orders(), *siblings]) - self.of([*leaving, *siblings])

    def _cost_eur(self, order: AnyOrder) -> Decimal:
        """A store names no price, so its buys count at the zone's highest and its sells at the lowest."""
        hourly_eur = ZERO
        for leg in handler_of(order).legs(order):
            price = _exact(self._limits[order.zone][leg.side] if leg.price is None else leg.price)
            paid_per_mwh = self._fee + (price if leg.side == "buy" else -price)
            periods = self._periods if leg.period == ANY_PERIOD and isinstance(order, StorageOrder) else 1
            hourly_eur += max(paid_per_mwh, ZERO) * _exact(leg.quantity_mw) * periods
        return (hourly_eur * self._minutes / 60).quantize(FINEST_EUR, ROUND_CEILING)


def used_eur(days: Sequence[DayAtRisk]) -> Decimal:
    return sum((day.amount_eur for day in days), ZERO)


def in_cents(amount_eur: Decimal) -> Decimal:
    return amount_eur.quantize(CENT, ROUND_CEILING)


def _group_of(order: AnyOrder) -> str | None:
    return order.exclusive_group if isinstance(order, Block) else None


def _exact(value: float) -> Decimal:
    return Decimal(repr(value))
