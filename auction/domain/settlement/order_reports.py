"""The life of each order in one book, as REMIT has it reported: entered, amended and withdrawn."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from auction.domain.log.blobs import ReadBlob, digest
from auction.domain.log.records import Record
from auction.domain.members.member import EUR
from auction.domain.orders.events import MemberOrdersChanged, OrdersChanged
from auction.domain.settlement.amounts import ZERO, exact
from auction.domain.settlement.codes import Codes
from auction.domain.state import AuctionState
from auction.formats.writers.remit import CURRENCIES, Contract, Offer, OrderReport, Step, id_text
from auction.order_types import handler_of
from auction.order_types.batch import read_batch
from solver.case import Block, FlexibleOrder, Order
from solver.order_types import AnyOrder

READABLE_LENGTH = 40  # of an id, which may have 100 characters


class Entered(NamedTuple):
    """An order that stands, with what was last reported of each of its sides."""

    order: AnyOrder
    reports: dict[str, OrderReport]


class ReportedBook:
    def __init__(self, state: AuctionState, party: str, codes: Codes, read_blob: ReadBlob) -> None:
        self._state = state
        self._party = party
        self._codes = codes
        self._read_blob = read_blob
        self._standing: dict[str, Entered] = {}

    def follow(self, record: Record, change: OrdersChanged) -> Iterator[OrderReport]:
        """An order that is sent again as it stands is not reported again."""
        blob_hash, currency = _as_entered(change)
        batch = read_batch(self._read_blob(blob_hash))
        given = {order.id: order for order in batch.all_orders()}
        gone = [name for name in self._standing if name not in given] if change.mode == "replace" else batch.withdraw
        ended = [report for name in gone for report in self._standing.pop(name).reports.values()]
        changed = [order for name, order in given.items() if self._order_named(name) != order]
        trader = _trader_id(record.envelope.actor)
        for order in changed:
            ended += self._enter(order, currency, trader, record)
        for last in ended:
            yield last._replace(action="C", trader=trader, at=record.at)
        for order in changed:  # only now has every parent its id
            yield from (self._with_parents(order, report) for report in self._standing[order.id].reports.values())

    def _order_named(self, name: str) -> AnyOrder | None:
        return self._standing[name].order if name in self._standing else None

    def _enter(self, order: AnyOrder, currency: str, trader: str, record: Record) -> list[OrderReport]:
        """It returns those that this ends: on another side or contract, an order counts as another."""
        earlier = self._standing[order.id].reports if order.id in self._standing else {}
        acer_code = self._codes.acer_code(self._party)
        reports = {}
        for offer in self._offers(order, currency):
            side = offer.side
            is_amended = side in earlier and earlier[side].contract == offer.contract
            report_id = earlier.pop(side).id if is_amended else self._id(order.id, side, record.number)
            reports[side] = OrderReport(report_id, acer_code, trader, "M" if is_amended else "N", record.at, offer)
        self._standing[order.id] = Entered(order, reports)
        return list(earlier.values())

    def _with_parents(self, order: AnyOrder, report: OrderReport) -> OrderReport:
        if not (isinstance(order, Block) and order.parents):
            return report
        parent_ids = [one.id for parent in order.parents for one in self._standing[parent].reports.values()]
        return report._replace(offer=report.offer._replace(linked_ids=[*parent_ids, *report.offer.linked_ids]))

    def reports_by_fill(self) -> dict[tuple[str, str], OrderReport]:
        """By the id and the side that a fill has."""
        return {
            (part.id, side): report
            for order, reports in self._standing.values()
            for part in (order, *handler_of(order).sub_orders(order))
            for side, report in reports.items()
        }

    def _id(self, name: str, *particulars: object) -> str:
        unique = digest(msgspec.json.encode([self._party, name, *particulars]))[:20]
        return f"{self._state.id}-{id_text(name[:READABLE_LENGTH])}-{unique}"

    def _offers(self, order: AnyOrder, currency: str) -> Iterator[Offer]:
        area_eic = self._codes.area_eic(order.zone)
        if isinstance(order, Order):
            yield _plain_offer(order, area_eic, currency)
            return
        handler = handler_of(order)
        periods = handler.periods(order, self._state.periods)
        for side in handler.sides(order):
            steps = [
                Step(period, period, exact(leg.quantity_mw), None if leg.price is None else exact(leg.price))
                for leg in handler.legs(order)
                if leg.side == side and leg.quantity_mw
                for period in ([leg.period] if leg.period else periods)
            ]
            if steps:
                steps.sort(key=lambda step: step.first_period)
                yield self._typed(
                    order, Offer(Contract(area_eic, 1, self._state.periods), side, "OTH", steps, currency)
                )

    def _typed(self, order: AnyOrder, offer: Offer) -> Offer:
        if isinstance(order, FlexibleOrder):
            return offer._replace(order_type="FHR", conditions=["AON"])
        if not isinstance(order, Block):
            return offer._replace(conditions=["OTH"])  # ACER has no code for an income, a gradient or a store
        quantities_mw = {step.quantity_mw for step in offer.steps}
        offer = offer._replace(order_type="BLO" if len(quantities_mw) == 1 else "VBL")
        if order.min_ratio == 1:
            offer = offer._replace(conditions=["AON"])
        elif order.min_ratio:
            offer = offer._replace(conditions=["MEV"], least_mw=exact(order.min_ratio) * max(quantities_mw))
        if order.parents or order.loop:
            offer = offer._replace(order_type="LIN")
        if order.exclusive_group:
            offer = offer._replace(order_type="EXC")
        baskets = {"group": order.exclusive_group, "loop": order.loop}
        return offer._replace(linked_ids=[self._id(name, kind) for kind, name in baskets.items() if name])


def _plain_offer(order: Order, area_eic: str, currency: str) -> Offer:
    """A slope is given by its two ends."""
    periods = order.period, order.period + order.span - 1
    contract = Contract(area_eic, *periods)
    whole = Step(*periods, exact(order.quantity_mw), exact(order.price))
    if order.price_full is None or order.price_full == order.price:
        return Offer(contract, order.side, "LIM", [whole], currency)
    ends = [whole._replace(quantity_mw=ZERO), whole._replace(price=exact(order.price_full))]
    return Offer(contract, order.side, "LIS", ends, currency)


def _as_entered(change: OrdersChanged) -> tuple[str, str]:
    """The batch's blob and its currency: the member's own, where the schema knows that."""
    if isinstance(change, MemberOrdersChanged) and change.entered_blob and change.currency in CURRENCIES:
        return change.entered_blob, change.currency
    return change.batch_blob, EUR


def _trader_id(account: str) -> str:
    """The schema takes no dot or at sign. Two names that differ only in those must stay apart."""
    plain = id_text(account[: 2 * READABLE_LENGTH])
    return plain if plain == account else f"{plain}-{digest(account.encode())[:8]}"
