"""Orders in the auction's zones and periods. An hourly order in a day of quarters spans four of them."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

from msgspec.structs import replace

from auction.formats.align.target import Target
from auction.formats.faults import Code
from auction.formats.model import Book, Reading
from solver.case import Block, ComplexOrder, FlexibleOrder, Order


def fit_orders(readings: Iterable[Reading], target: Target) -> Book:
    book = Book()
    fits = []
    for reading in readings:
        with target.faults.gathering():
            target.check_day(reading)
        target.check_numbering(reading)
        minutes = reading.minutes or target.day.minutes
        fit = _Fit(reading, minutes, target, 60 / minutes if reading.in_mwh else 1)
        fits.append(fit)
        if fit.to_mw != 1:
            target.warn(f"{reading.name}: its MWh in {minutes} minutes were multiplied by {fit.to_mw:g} to give MW")
        book.orders += fit.each(reading.book.orders, fit.order)
        book.blocks += fit.each(reading.book.blocks, fit.block)
        book.flexible_orders += fit.each(reading.book.flexible_orders, fit.flexible)
        book.complex_orders += fit.each(reading.book.complex_orders, fit.complex)
    target.faults.refuse_if_any(fit.sound_part() for fit in fits)
    return book


@dataclasses.dataclass
class _Fit:
    reading: Reading
    minutes: int
    target: Target
    to_mw: float
    unfit_ids: set[str] = dataclasses.field(default_factory=set)

    def sound_part(self) -> Reading:
        astray = {bid.id for bid in self.reading.book.entries() if not self.target.zones.find(bid.zone)}
        return dataclasses.replace(self.reading, day=None, book=self.reading.book.without(self.unfit_ids | astray))

    def each(self, bids: list[Any], rescale: Callable[[Any], Any]) -> list[Any]:
        firsts = {bid.zone: bid.id for bid in reversed(bids)}
        find, place_of = self.target.zones.find, self.reading.place_of
        zones = {name: find(name) or self.target.zone(name, place_of(first)) for name, first in firsts.items()}
        bids = [bid if zones[bid.zone] == bid.zone else replace(bid, zone=zones[bid.zone]) for bid in bids]
        return bids if self.minutes == self.target.day.minutes and self.to_mw == 1 else list(map(rescale, bids))

    def fault(self, identifier: str, cause: str) -> None:
        self.unfit_ids.add(identifier)
        lengths = f"the file has periods of {self.minutes} minutes, and the auction of {self.target.day.minutes}"
        self.target.faults.add(self.reading.place_of(identifier), f"{cause}: {lengths}", Code.RESOLUTION)

    def order(self, order: Order) -> Order:
        first, early = divmod((order.period - 1) * self.minutes, self.target.day.minutes)
        span, late = divmod(order.span * self.minutes, self.target.day.minutes)
        if early or late:
            self.fault(order.id, "covers only part of a period")
        return replace(order, period=first + 1, span=span, quantity_mw=order.quantity_mw * self.to_mw)

    def block(self, block: Block) -> Block:
        length, step = self.target.day.minutes, math.gcd(self.minutes, self.target.day.minutes)
        parts: dict[int, list[float]] = {}
        for period, quantity in block.quantities_mw.items():
            for minute in range((period - 1) * self.minutes, period * self.minutes, step):
                parts.setdefault(minute // length + 1, []).append(quantity * self.to_mw)
        if any(values != values[:1] * (length // step) for values in parts.values()):
            self.fault(block.id, "changes its quantity within a period")
        return replace(block, quantities_mw={period: values[0] for period, values in parts.items()})

    def flexible(self, order: FlexibleOrder) -> FlexibleOrder:
        if self.minutes != self.target.day.minutes:
            self.fault(order.id, "a flexible order lasts one of the auction's periods")
        return replace(order, quantity_mw=order.quantity_mw * self.to_mw)

    def complex(self, order: ComplexOrder) -> ComplexOrder:
        if self.minutes != self.target.day.minutes:
            self.fault(order.id, "a complex order's steps last one of the auction's periods")
        return replace(order, orders=tuple(replace(s, quantity_mw=s.quantity_mw * self.to_mw) for s in order.orders))
