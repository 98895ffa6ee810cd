"""What the parties have delivered. Each sees its own; operators and auditors name the party."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter

from msgspec import Struct

from auction.domain.accounts.callers import BIDDERS, STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.members.names import exchange_of, is_member
from auction.domain.network.events import NetworkUploaded
from auction.domain.network.limits import CAPACITIES, RAMPS, LineLimits, Network, given, lowest
from auction.domain.orders.books import Book
from auction.domain.state import AuctionState, BookState
from auction.eventlog.reading import records
from auction.order_types import OrderKind, handler_of
from auction.order_types.batch import Batch
from auction.projections import auctions, books, members, setups
from solver.order_types import ORDER_TYPES, AnyOrder


class NetworkVersion(Struct, kw_only=True):
    party: str
    version: int
    network: Network
    flags: list[str]


def party_named(caller: Caller, state: AuctionState, role: Role, asked: str | None) -> str:
    """A member stands where an exchange may: each has a book."""
    caller.require(*(BIDDERS if role == Role.EXCHANGE else [role]), *STAFF, Role.SYSTEM)
    name = caller.own_party(asked)
    party = setups.setup_of(state).party(exchange_of(name) if role == Role.EXCHANGE else name)
    if party is None or party.role != role:
        raise NotFound("unknown_party", f"Auction {state.id} has no {role} {name[:80]!r}.")
    return members.known_member(name).party if is_member(name) else name


@contextmanager
def _book(caller: Caller, state: AuctionState, party: str | None) -> Iterator[Book]:
    """With a member's prices as it entered them."""
    with books.held_still(state, party_named(caller, state, Role.EXCHANGE, party)) as book:
        yield book.in_own_currency


def book_state_of(caller: Caller, state: AuctionState, party: str | None = None) -> BookState:
    return books.state_of(state, party_named(caller, state, Role.EXCHANGE, party))


def portfolios_of(caller: Caller, state: AuctionState, party: str | None = None) -> dict[str, str]:
    """By order id. An exchange's own book has none."""
    with _book(caller, state, party) as book:
        return dict(book.portfolios)


def batch_of(caller: Caller, auction_id: str, party: str | None = None) -> Batch:
    """The whole book, in the order of its ids."""
    with _book(caller, auctions.load(auction_id), party) as book:
        if book.portfolios:
            return book.batch_of(sorted(book.portfolios))
        orders = book.as_entered()
    return Batch.of(sorted(orders, key=attrgetter("id")))


def orders_of(
    caller: Caller,
    auction_id: str,
    party: str | None = None,
    *,
    zone: str | None = None,
    side: str | None = None,
    period: int | None = None,
    kind: OrderKind | None = None,
    search: str | None = None,
    portfolio: str | None = None,
) -> list[AnyOrder]:
    """In the order of their ids. `search` is a part of the id, or of a sub-order's, in either case."""
    with _book(caller, auctions.load(auction_id), party) as book:
        orders = book.as_entered()
        if portfolio:
            orders = [order for order in orders if book.portfolios.get(order.id) == portfolio]
    return sorted(matching(orders, zone, side, period, kind, search), key=attrgetter("id"))


def orders_as_entered(caller: Caller, state: AuctionState, party: str | None) -> list[AnyOrder]:
    """The latest first. Sorting a large book would take longer than a page should."""
    with _book(caller, state, party) as book:
        return book.as_entered()[::-1]


def matching(
    orders: list[AnyOrder], zone: str | None, side: str | None, period: int | None, kind: str | None, search: str | None
) -> list[AnyOrder]:
    if zone:
        orders = [order for order in orders if order.zone == zone]
    if kind:
        structs = {order_type.struct for order_type in ORDER_TYPES if order_type.kind == kind}
        orders = [order for order in orders if type(order) in structs]
    if period:
        orders = [order for order in orders if period in handler_of(order).periods(order, period)]
    if side:
        orders = [order for order in orders if side in handler_of(order).sides(order)]
    if search:
        part = search.casefold()
        orders = [order for order in orders if part in order.id.casefold() or _has_sub_order_like(order, part)]
    return orders


def order_of(caller: Caller, auction_id: str, order_id: str, party: str | None = None) -> AnyOrder:
    state = auctions.load(auction_id)
    with _book(caller, state, party) as book:
        if order_id not in book.by_id:
            raise NotFound("unknown_order", f"The book has no order {order_id[:80]!r}.")
        return book.by_id[order_id]


def holder_of(caller: Caller, state: AuctionState, party: str | None, sub_order_id: str) -> str | None:
    """The complex order in which this sub-order stands."""
    with _book(caller, state, party) as book:
        return book.indexed().sub_order_owners.get(sub_order_id)


def loop_of(caller: Caller, state: AuctionState, party: str | None, order_id: str) -> list[str]:
    """The ids of the blocks in this order's loop, with its own. Empty where it is in none."""
    with _book(caller, state, party) as book:
        links = book.indexed().links
        block = links.blocks.get(order_id)
        return sorted(links.loops[block.loop]) if block and block.loop else []


def network_of(caller: Caller, auction_id: str, party: str | None = None, version: int | None = None) -> NetworkVersion:
    """An earlier version has the flags of its time. The latest has today's, which the other side's uploads change."""
    state = auctions.load(auction_id)
    tso = party_named(caller, state, Role.TSO, party)
    if version is None:
        if tso not in state.networks:
            return NetworkVersion(party=tso, version=0, network=Network(), flags=[])
        networks = setups.networks_of(state)
        found = setups.flags_of(state, tso)
        return NetworkVersion(party=tso, version=state.networks[tso].version, network=networks[tso], flags=found)
    for record in records(auction=state.id, party=tso, kind=NetworkUploaded.KIND):
        if isinstance(event := record.event, NetworkUploaded) and event.version == version:
            network = setups.network_in(event.network_blob)
            return NetworkVersion(party=tso, version=version, network=network, flags=event.flags)
    raise NotFound("unknown_version", f"{tso} has no version {version} in auction {state.id}.")


def capacities_of(caller: Caller, auction_id: str) -> list[LineLimits]:
    """What holds on each line: the lowest value that any TSO gives, or null. A TSO gets its own lines."""
    caller.require(Role.TSO, *STAFF, Role.SYSTEM)
    state = auctions.load(auction_id)
    own = own_lines(caller, state)
    uploads = given(setups.networks_of(state), "lines")
    return [
        LineLimits(
            line.id,
            **{name: lowest(uploads.get(line.id, ()), name, state.periods) for name in CAPACITIES},
            **{name: lowest([line, *uploads.get(line.id, ())], name, state.periods) for name in RAMPS},
        )
        for line in setups.setup_of(state).lines
        if line.id in own
    ]


def own_lines(caller: Caller, state: AuctionState) -> set[str]:
    setup = setups.setup_of(state)
    if caller.is_staff:
        return {line.id for line in setup.lines}
    party = setup.party(caller.party)
    return set(setup.lines_of(party)) if party and party.role == "tso" else set()


def _has_sub_order_like(order: AnyOrder, part: str) -> bool:
    subs = handler_of(order).sub_orders(order)
    return bool(subs) and any(part in sub.id.casefold() for sub in subs)
