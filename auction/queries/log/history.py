"""An auction as it stood at an earlier moment, and an order's way through it. Both come from the events alone."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from operator import attrgetter
from typing import Any, Literal

import msgspec
from msgspec import Struct

from auction.domain.accounts.callers import ACCOUNT_ROLES, STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.fallbacks.events import MarketDecoupled, OrdersRemoved
from auction.domain.gate.events import CaseSealed
from auction.domain.log.records import Record, fold
from auction.domain.members.names import exchange_of, is_member
from auction.domain.network.limits import SERIES, LineLimits, Network, given, lowest
from auction.domain.orders.books import fold_books
from auction.domain.orders.events import MemberOrdersChanged, OrdersChanged
from auction.domain.orders.particulars import SHOWN_DIFFERENCES, differences
from auction.domain.results.events import ResultPublished
from auction.domain.state import AuctionState, BookState, Stage
from auction.domain.wording import listed
from auction.eventlog.reading import read_blob, records
from auction.order_types import handler_of
from auction.order_types.batch import read_batch_around
from auction.projections import auctions, setups
from auction.queries.audience import owner_and_id
from auction.queries.intake.inputs import own_lines, party_named
from auction.queries.results import publications
from auction.queries.results.fills import fills_of
from solver import InputError
from solver.order_types import AnyOrder

Action = Literal["added", "amended", "withdrawn", "removed", "decoupled", "sealed", "published"]


@dataclass(frozen=True)
class Moment:
    """From `moment`. The functions below cut it to what its caller gets."""

    caller: Caller
    records: list[Record]
    state: AuctionState

    @property
    def event(self) -> int:
        return self.records[-1].number

    @property
    def at(self) -> datetime:
        return self.records[-1].at


class Delivered(Struct, kw_only=True):
    party: str
    version: int
    changed_at: datetime | None
    orders: int | None = None  # None for a TSO


class Overview(Struct, kw_only=True):
    """`event` is the auction's last by then. A party is not told of it, since it may be a rival's."""

    auction: str
    event: int | None
    at: datetime | None
    stage: Stage
    gate_closes_at: datetime
    delivered: list[Delivered]


class Step(Struct, kw_only=True):
    event: int
    at: datetime
    actor: str
    action: Action
    order: Any  # as it stood afterwards, or None
    text: str


def moment(caller: Caller, auction_id: str, event: int | None = None, at: datetime | None = None) -> Moment:
    """Just after the given event of the log, or at the given time, or else now."""
    caller.require(*ACCOUNT_ROLES, Role.SYSTEM)
    if event is not None and at is not None:
        raise InputError.at("at", "cannot be given together with an event")
    if at is not None and at.tzinfo is None:
        raise InputError.at("at", "needs its offset from UTC, as in 2031-06-09T11:55+02:00")
    state = auctions.load(auction_id)
    found = records(auction=state.id, number__lte=state.last_event if event is None else min(event, state.last_event))
    if not (before := list(takewhile(lambda record: at is None or record.at <= at, found))):
        raise NotFound("not_yet_open", f"Auction {state.id} was not open yet by then.")
    return Moment(caller, before, fold(state.id, before))


def overview(then: Moment) -> Overview:
    state = then.state
    is_staff = then.caller.is_staff
    delivered = [
        *(
            Delivered(party=p, version=b.version, changed_at=b.changed_at, orders=b.size)
            for p, b in (state.books | _member_books(then)).items()
        ),
        *(Delivered(party=p, version=n.version, changed_at=n.changed_at) for p, n in state.networks.items()),
    ]
    return Overview(
        auction=state.id,
        event=then.event if is_staff else None,
        at=then.at if is_staff else None,
        stage=state.stage,
        gate_closes_at=state.gate_closes_at,
        delivered=[one for one in delivered if then.caller.may_see(one.party)],
    )


def _member_books(then: Moment) -> dict[str, BookState]:
    found: dict[str, BookState] = {}
    for record in then.records:
        if isinstance(event := record.event, MemberOrdersChanged):
            found[event.party] = BookState(version=event.version, size=event.size, changed_at=record.at)
    return found


def orders_at(then: Moment, party: str | None = None) -> list[AnyOrder]:
    """An exchange's or a member's book, in the order of its ids."""
    name = party_named(then.caller, then.state, Role.EXCHANGE, party)
    base = then.state.books[name].base_event if name in then.state.books else 0
    books = fold_books((one for one in then.records if one.envelope.party == name and one.number >= base), read_blob)
    return sorted(books[name].in_own_currency.as_entered(), key=attrgetter("id")) if books else []


def capacities_at(then: Moment) -> list[LineLimits]:
    """The lowest that any TSO had given, or null. A TSO gets its own lines."""
    then.caller.require(Role.TSO, *STAFF, Role.SYSTEM)
    uploads = given(setups.networks_of(then.state), "lines")
    periods = then.state.periods
    return [
        LineLimits(line, **{name: lowest(uploads.get(line, ()), name, periods) for name in SERIES["lines"]})
        for line in sorted(own_lines(then.caller, then.state))
    ]


def network_at(then: Moment, party: str | None = None) -> Network:
    """All that one TSO had given, flow-based domains included."""
    return setups.networks_of(then.state).get(party_named(then.caller, then.state, Role.TSO, party), Network())


def order_history(caller: Caller, auction_id: str, order_id: str, party: str | None = None) -> list[Step]:
    """A sub-order's history is that of its entry in the complex order."""
    party, order_id = owner_and_id(caller, order_id, party)
    state = auctions.load(auction_id)
    steps = []
    order: Any = None
    holder = order_id  # the entry of the book in which the order stands
    for record in records(auction=state.id, number__lte=state.last_event):
        event = record.event
        found = None
        if isinstance(event, OrdersChanged) and event.party == party:
            before = order
            (holder, order) = _after(event, order_id, holder, order)
            found = _change(event, before, order)
        elif isinstance(event, OrdersRemoved) and event.party == party and holder in event.ids:
            found = "removed", f"an operator removes it: {event.reason}"
        elif isinstance(event, MarketDecoupled) and order and _is_cut_off(event, party, order):
            elsewhere = f". Decoupled zones clear in auction {event.local_auction}" if event.local_auction else ""
            found = ("decoupled", f"a decoupling leaves it out of this auction{elsewhere}")
            order = None
        elif isinstance(event, CaseSealed) and order:
            found = "sealed", f"it stood in the book when the case {event.case_blob[:16]} was sealed"
        elif isinstance(event, ResultPublished) and order:
            found = "published", _fate(caller, state, event, party, order)
        if found:
            facts: dict[str, Any] = {"event": record.number, "at": record.at, "actor": record.envelope.actor}
            steps.append(Step(**facts, action=found[0], order=order, text=found[1]))
    if not steps:
        raise NotFound("unknown_order", f"{party[:80]} never had an order {order_id[:80]!r} in auction {state.id}.")
    return steps


def _is_cut_off(event: MarketDecoupled, party: str, order: Any) -> bool:
    return exchange_of(party) in event.decoupling.exchanges or getattr(order, "zone", None) in event.decoupling.zones


def _after(event: OrdersChanged, order_id: str, holder: str, order: Any) -> tuple[str, Any]:
    text = read_blob(event.own_currency_blob or event.batch_blob)
    if any(msgspec.json.encode(name) in text for name in (order_id, holder)):  # most batches need no parsing
        batch = read_batch_around(text, {order_id, holder})
        for one in batch.all_orders():
            for entry in (one, *handler_of(one).sub_orders(one)):
                if entry.id == order_id:
                    return one.id, entry
        if holder in batch.withdraw or any(one.id == holder for one in batch.all_orders()):
            return order_id, None
    return (order_id, None) if event.mode == "replace" else (holder, order)


def _change(event: OrdersChanged, before: Any, after: Any) -> tuple[Action, str] | None:
    source = f"version {event.version} of the book" + "".join(f", from {name}" for name, _ in event.sources[:1])
    if before == after:
        return None
    if before is None or after is None:
        return ("added", f"added in {source}") if after else ("withdrawn", f"withdrawn in {source}")
    return "amended", f"{_amendments(before, after)}, in {source}"


def _amendments(before: Any, after: Any) -> str:
    found = [f"{one.name} changed from {one.before} to {one.after}" for one in differences(before, after)]
    return listed(found, "; ", SHOWN_DIFFERENCES) or "its parts changed their order"


def _fate(caller: Caller, state: AuctionState, event: ResultPublished, party: str, order: Any) -> str:
    shown = publications.find_result(caller, state.id, publication=event.publication)
    names = {order.id, *(sub.id for sub in getattr(order, "orders", ()))}
    fills = (
        fills_of(shown, party, zone=getattr(order, "zone", None))[1] if shown.setup.party(exchange_of(party)) else []
    )
    filled_mw: dict[str, float] = defaultdict(float)
    for fill in fills:
        if fill.id in names and is_member(party) == bool(fill.member):
            filled_mw[fill.side] += fill.quantity_mw
    amounts = {side: f"{round(mw * state.period_minutes / 60, 6):,} MWh" for side, mw in filled_mw.items() if mw}
    if len(amounts) > 1:
        fate = f"it buys {amounts['buy']} and sells {amounts['sell']}"
    else:
        fate = next((f"accepted with {amount}" for amount in amounts.values()), "not accepted")
    return f"{fate} in publication {event.publication}, which is {shown.status}"
