"""Orders in the auction's zones and periods. An hourly order in a day of quarters spans four of them."""

import dataclasses
from collections.abc import Iterable

from msgspec.structs import replace

from auction.formats.align.target import Target
from auction.formats.faults import Code
from auction.formats.model import Reading
from auction.order_types import handler_of
from auction.order_types.batch import Batch
from auction.order_types.handler import DoesNotFit, Rescaling
from solver.case import Series
from solver.order_types import AnyOrder


def align_orders(readings: Iterable[Reading], target: Target) -> Batch:
    orders: list[AnyOrder] = []
    unfit: list[tuple[Reading, set[str]]] = []
    for reading in readings:
        with target.faults.gathering():
            target.check_day(reading)
        target.check_numbering(reading)
        unfit_ids: set[str] = set()
        own = _in_known_zones(_for_whole_day(reading, target), reading, target)
        orders += _rescaled(own, reading, target, unfit_ids)
        unfit.append((reading, unfit_ids))
    target.faults.refuse_if_any(_sound_part(reading, target, ids) for reading, ids in unfit)
    return Batch.of(orders)


def _for_whole_day(reading: Reading, target: Target) -> list[AnyOrder]:
    periods = target.day.periods * target.day.minutes // (reading.minutes or target.day.minutes)

    def padded(series: Series) -> Series:
        return series + (0.0,) * (periods - len(series)) if isinstance(series, tuple) else series

    batch = reading.batch
    if reading.has_short_series:
        stores = [
            replace(store, charge_mw=padded(store.charge_mw), discharge_mw=padded(store.discharge_mw))
            for store in batch.storage_orders
        ]
        batch = replace(batch, storage_orders=stores)
    return list(batch.all_orders())


def _in_known_zones(orders: list[AnyOrder], reading: Reading, target: Target) -> list[AnyOrder]:
    firsts = {order.zone: order.id for order in reversed(orders)}
    zones = {
        name: target.zones.find(name) or target.zone(name, reading.place_of(first)) for name, first in firsts.items()
    }
    return [order if zones[order.zone] == order.zone else replace(order, zone=zones[order.zone]) for order in orders]


def _rescaled(orders: list[AnyOrder], reading: Reading, target: Target, unfit_ids: set[str]) -> list[AnyOrder]:
    minutes = reading.minutes or target.day.minutes
    rescaling = Rescaling(minutes, target.day.minutes, 60 / minutes if reading.in_mwh else 1)
    if rescaling.to_mw != 1:
        target.warn(f"{reading.name}: its MWh in {minutes} minutes were multiplied by {rescaling.to_mw:g} to give MW")
    elif minutes == target.day.minutes:
        return orders
    aligned = []
    for order in orders:
        try:
            aligned.append(handler_of(order).rescaled(order, rescaling))
        except DoesNotFit as cause:
            unfit_ids.add(order.id)
            lengths = f"the file has periods of {minutes} minutes, and the auction of {target.day.minutes}"
            target.faults.add(reading.place_of(order.id), f"{cause}: {lengths}", Code.RESOLUTION)
    return aligned


def _sound_part(reading: Reading, target: Target, unfit_ids: set[str]) -> Reading:
    astray = {order.id for order in reading.batch.all_orders() if not target.zones.find(order.zone)}
    return dataclasses.replace(reading, day=None, batch=reading.batch.without(unfit_ids | astray))
