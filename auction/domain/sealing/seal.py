"""From an auction's events to its case. The same events always give the same bytes, and so the same hash."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from operator import add, attrgetter
from typing import TYPE_CHECKING

import msgspec
from msgspec.structs import replace

from auction.domain.log.blobs import ReadBlob
from auction.domain.log.records import fold
from auction.domain.market.setup import Setup
from auction.domain.members.member import Roster
from auction.domain.members.names import SLASH, Owner, exchange_of, is_member
from auction.domain.network.limits import Network, read_network
from auction.domain.orders.books import Book, fold_books
from auction.domain.sealing.network import bare_case
from auction.domain.state import AuctionState, Opening, Seal
from auction.order_types import handler_of
from auction.order_types.batch import Batch, orders_within
from solver import Result
from solver.io.case_file import CaseFile
from solver.order_types import AnyOrder

if TYPE_CHECKING:
    from auction.domain.log.records import Record

SEPARATOR = ":"  # no party's id holds one
MAX_ORDER_ID_LENGTH = 360  # leaves room for the exchange's id within a case's limit
MAX_MEMBER_ORDER_ID_LENGTH = 300  # and for the member's and the portfolio's


def sealed_id(party: str, order_id: str) -> str:
    """An order's id in the case, where exchanges' ids must not clash."""
    return party + SEPARATOR + order_id


def split_id(case_id: str) -> tuple[str, str]:
    """The exchange or the member in whose book the order stands, and its id there."""
    return owner_of(case_id).party, case_id.partition(SEPARATOR)[2]


def owner_of(case_id: str) -> Owner:
    """From `EXCHANGE:ID` or `EXCHANGE/MEMBER/PORTFOLIO:ID`. No sender has a say in what stands before the colon."""
    return Owner(*case_id.partition(SEPARATOR)[0].split(SLASH, 2))


def roster_of(seal: Seal | None, read_blob: ReadBlob) -> Roster:
    return msgspec.json.decode(read_blob(seal.roster_blob), type=Roster) if seal and seal.roster_blob else Roster()


def read_stored_setup(content: bytes) -> Setup:
    return msgspec.json.decode(content, type=Setup)


def networks_of(state: AuctionState, read_blob: ReadBlob) -> dict[str, Network]:
    return {party: read_network(read_blob(network.blob)) for party, network in state.networks.items()}


def case_from_events(auction_id: str, records: Sequence["Record"], read_blob: ReadBlob) -> bytes:
    """The case after these records of the auction. Give them up to a seal's event to check its hash."""
    state = fold(auction_id, records)
    books = fold_books((record for record in records if record.envelope.auction == auction_id), read_blob)
    orders = {party: to_seal(book) for party, book in books.items()}
    return encode_case(build_case(state, orders, read_blob, state.seal.opening if state.seal else None))


def to_seal(book: Book) -> list[AnyOrder]:
    """Its orders for `case_under`. A member's ids get their portfolio in front, and its groups and loops none."""
    orders = book.as_entered()
    if not book.portfolios:
        return orders
    portfolios = dict(book.portfolios)
    for order in Batch.of(orders).structured_orders():
        portfolios.update((sub.id, portfolios[order.id]) for sub in handler_of(order).sub_orders(order))
    return [handler_of(one).renamed(one, lambda name: sealed_id(portfolios.get(name, ""), name)) for one in orders]


def encode_case(file: CaseFile) -> bytes:
    return msgspec.json.encode(file)


def build_case(
    state: AuctionState, orders: Mapping[str, Iterable[AnyOrder]], read_blob: ReadBlob, opening: Opening | None
) -> CaseFile:
    setup = read_stored_setup(read_blob(state.setup_blob))
    return case_under(setup, state.periods, orders, networks_of(state, read_blob), opening)


def case_under(
    setup: Setup,
    periods: int,
    orders: Mapping[str, Iterable[AnyOrder]],
    networks: Mapping[str, Network],
    opening: Opening | None,
) -> CaseFile:
    """What was delivered for an exchange, a zone or a border that has since been decoupled is left out."""
    sealed: list[AnyOrder] = []
    zones = {exchange.id: set(exchange.zones) for exchange in setup.exchanges}
    for party in sorted(party for party in orders if exchange_of(party) in zones):
        book = Batch.of(sorted(orders_within(orders[party], zones[exchange_of(party)]), key=attrgetter("id")))
        prefix = party + (SLASH if is_member(party) else SEPARATOR)
        sealed += [replace(order, id=prefix + order.id) for order in book.orders]  # the bulk, kept quick
        sealed += [handler_of(order).renamed(order, partial(add, prefix)) for order in book.structured_orders()]
    return replace(bare_case(setup, periods, networks, opening), **Batch.of(sealed).lists)


def opening_from(auction_id: str, publication: int, result: Result) -> Opening:
    return Opening(
        auction=auction_id,
        publication=publication,
        positions_mw={zone: values[-1] for zone, values in result.published.net_positions_mw.items()},
        flows_mw={line: values[-1] for line, values in result.published.flows_mw.items()},
    )
