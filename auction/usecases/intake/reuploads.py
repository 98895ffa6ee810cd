"""What a party's earlier uploads mean for its next one, and what its sender is told about that."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import msgspec

from auction.domain.accounts.callers import Caller
from auction.domain.network.limits import CAPACITIES, POSITION_LIMITS, Network, spread
from auction.domain.orders.events import OrdersChanged, kind_of_changes
from auction.domain.state import AuctionState
from auction.eventlog.reading import read_blob, records
from auction.formats.days import Day, date_of
from auction.formats.lists import Holders
from auction.formats.model import Kind, OrderList, Reading
from auction.formats.readers import jao
from auction.formats.wording import listed, shown
from auction.order_types.batch import Batch, read_batch
from auction.projections import auctions, books
from auction.projections.setups import networks_of
from solver.order_types import AnyOrder

# What each kind of file gives, by the list of a delivery.
SERIES_OF_KIND: dict[Kind, dict[str, tuple[str, ...]]] = {
    "capacities": {"lines": CAPACITIES, "long_term_rights": ("capacity_mw",)},
    "limits": {"zones": POSITION_LIMITS, "line_sets": CAPACITIES},
}


class Overtaken(Exception):
    """The book changed while an upload that builds on it was being read."""


def while_unchanged(caller: Caller, seen: AuctionState, party: str, head: str) -> Caller:
    """`head` is the last change of the book that the upload builds on."""

    def check() -> None:
        if caller.precondition:
            caller.precondition()
        if books.state_of(auctions.load(seen.id), party).head != head:
            raise Overtaken

    return replace(caller, precondition=check)


def holders(state: AuctionState, party: str) -> Holders:
    blobs = (read_blob(event.lists_blob) for event in _uploads(state, party) if event.lists_blob)
    return Holders(one for blob in blobs for one in msgspec.json.decode(blob, type=list[OrderList]))


def _uploads(state: AuctionState, party: str) -> Iterator[OrdersChanged]:
    """Since the book was last replaced."""
    if (book := books.state_of(state, party)).version:
        for record in records(auction=state.id, party=party, kind=kind_of_changes(party), after=book.base_event - 1):
            if isinstance(record.event, OrdersChanged) and record.event.sources:
                yield record.event


def with_withdrawals(batch: Batch, readings: Sequence[Reading], book: Mapping[str, AnyOrder]) -> Batch:
    """Take out what the files cancel or replace. A curve is several orders: sent again, it replaces them all."""
    curves = {curve for reading in readings for curve in reading.curves}
    gone = {name for reading in readings for name in (*reading.withdrawn, *reading.replaced) if name in book}
    gone.update(name for name in (book if curves else ()) if name.rpartition("-")[0] in curves)
    return msgspec.structs.replace(batch, withdraw=sorted(gone.difference(batch.named()))) if gone else batch


def dropped(ids: Collection[str]) -> list[str]:
    return [f"this upload withdraws {_named(ids)}"] if ids else []


def missed_withdrawals(readings: Sequence[Reading], book: Mapping[str, AnyOrder]) -> list[str]:
    ids = {name for reading in readings for name in reading.withdrawn if name not in book}
    return [f"the book does not have what is cancelled or has a quantity of 0, {_named(ids)}"] if ids else []


def staying(state: AuctionState, party: str, readings: Sequence[Reading], unnamed: set[str]) -> list[str]:
    """Orders of the last upload that this one no longer lists. Those of other lists were never its business."""
    uploads = list(_uploads(state, party)) if unnamed else []
    if not uploads:
        return []
    ids = unnamed.intersection(order.id for order in read_batch(read_blob(uploads[-1].batch_blob)).all_orders())
    own = {reading.order_list.key for reading in readings if reading.order_list}
    if own or uploads[-1].lists_blob:
        held = holders(state, party)
        lists = {name: held.ids.get(name) or held.curves.get(name.rpartition("-")[0]) for name in ids}
        ids = {name for name, one in lists.items() if one is None or one.key in own}
    said = f"{_named(ids)} of the last upload, which this one lacks, will stay in the book"
    advice = "to withdraw an order, cancel it, give it a quantity of 0, or replace the whole book (mode=replace)"
    return [f"{said}; {advice}"] if ids else []


def continue_quarters(readings: Sequence[Reading], state: AuctionState, tso: str, day: Day) -> bool:
    """A file with one start is one more quarter, not its hour, if the TSO has sent that hour's quarters apart.

    Shortens such readings, and tells whether there were any.
    """
    current = networks_of(state).get(tso, Network())
    each = 60 // day.minutes
    found = False
    for reading in readings:
        start = jao.lone_start(reading)
        if start and day.start <= start < day.end:
            first = (start - day.start) // timedelta(hours=1) * each
            if _varies(current, reading.kind, range(first, first + each), day.periods):
                jao.shorten(reading, {date_of(start, day.timezone): day.minutes}, day.timezone)
                found = True
    return found


def _varies(network: Network, kind: Kind, indexes: range, periods: int) -> bool:
    """Whether any of its values differs between these periods, counted from 0. A missing one differs from others."""
    by_period: list[list[object]] = [[] for _ in range(periods)]
    for domain in network.flow_based if kind == "flow_based" else ():
        for row in domain.constraints:
            by_period[row.period - 1].append((row.ram_mw, row.ptdf))
    for collection, names in SERIES_OF_KIND.get(kind, {}).items():
        for series in (getattr(entry, name) for entry in getattr(network, collection) for name in names):
            for values, value in zip(by_period, spread(series, periods), strict=True):
                values.append(value)
    return any(by_period[index] != by_period[indexes[0]] for index in indexes)


def _named(ids: Collection[str]) -> str:
    return f"{len(ids):,} order{'s' * (len(ids) != 1)} ({listed(map(shown, sorted(ids)))})"
