"""What an auction has acknowledged must stay valid under a new set-up."""

from collections.abc import Iterator
from itertools import islice

from msgspec.structs import replace

from auction.domain.documents import Draft
from auction.domain.gate import calendar
from auction.domain.market.setup import Party, PartyLimits, Setup
from auction.domain.members.names import exchange_of
from auction.domain.network.checks import upload_problems
from auction.domain.orders.book_checks import BatchCheck
from auction.domain.orders.books import Index
from auction.domain.orders.order_rules import OrderRules
from auction.domain.orders.party_limits import excess_volumes
from auction.domain.state import AuctionState
from auction.order_types.batch import Batch
from auction.projections import books, setups
from solver import InputError
from solver.errors import MAX_PROBLEMS


def misfits(state: AuctionState, setup: Setup) -> Iterator[str]:
    """A fault that a delivery has under its own set-up too, as it was taken under older checks, is none."""
    own = setups.setup_of(state)
    networks = setups.networks_of(state)
    delivered = {party: "exchange" for party, book in books.all_states(state).items() if book.size}
    delivered |= {party: "tso" for party, network in networks.items() if not network.is_empty}
    if delivered and (cause := _moved_periods(state, own, setup)):
        yield cause
        return
    for party_id, role in delivered.items():
        before = own.party(exchange_of(party_id))
        party = setup.party(exchange_of(party_id))
        if before is None or party is None or party.role != role:
            yield f"{exchange_of(party_id)} has delivered as {role}, and must stay one"
        elif role == "tso":
            known = set(upload_problems(networks[party_id], before, own, state.periods))
            problems = upload_problems(networks[party_id], party, setup, state.periods)
            yield from (f"the data of {party_id} would not fit: {one}" for one in problems if one not in known)
        elif (before, own.zones, own.merit_exchange) != (party, setup.zones, setup.merit_exchange):
            faults = islice(_book_faults(state, party_id, before, party, setup), MAX_PROBLEMS)
            yield from (f"the book of {party_id} would not fit: {fault}" for fault in faults)
    for exchange in setup.exchanges:
        excesses = _excesses(state, own.party(exchange.id), exchange)
        yield from (f"the book of {exchange.id} would not fit: {excess}" for excess in excesses)


def _moved_periods(state: AuctionState, own: Setup, setup: Setup) -> str | None:
    if calendar.day_starts_at(own, state.day) != calendar.day_starts_at(setup, state.day):
        return "its time zone cannot change, because what parties have delivered would shift to other hours"
    if (calendar.delivery_day(setup, state.day).periods, setup.period_minutes) != (state.periods, state.period_minutes):
        return "its periods cannot change, because parties have delivered for them"
    return None


def _book_faults(state: AuctionState, holder: str, before: Party, party: Party, setup: Setup) -> Iterator[str]:
    batch = Batch.of(books.orders_of(state, holder))
    yield from _unsealable(batch, party, setup, state.periods)
    old_rules = OrderRules(setups.setup_of(state), before)
    rules = OrderRules(setup, party)
    for order in batch.structured_orders() if rules.surely_allow(batch.orders) else batch.all_orders():
        if (faults := list(rules.faults(order))) and not any(old_rules.faults(order)):
            yield f"order {order.id!r}: {faults[0]}"


def _excesses(state: AuctionState, before: Party | None, party: Party) -> Iterator[str]:
    """Of an exchange's own book and its members' together."""
    if before and party.limits != before.limits:
        tally = books.exchange_tally(state, party.id)
        known = set(excess_volumes(tally, {}, before, state.periods))
        yield from (one.cause for one in excess_volumes(tally, {}, party, state.periods) if one not in known)


def _unsealable(batch: Batch, party: Party, setup: Setup, periods: int) -> Iterator[str]:
    """The faults that remain with every rule of fair trading lifted."""
    zones = tuple(replace(zone, price_tick=0, lot_mw=0, order_types=None) for zone in setup.zones)
    lenient = replace(setup, zones=zones, merit_exchange=party.id)
    check = BatchCheck(Draft(batch, [], {}), "replace", replace(party, limits=PartyLimits()), lenient, periods)
    check.alone()
    try:
        check.against(Index(), ())
    except InputError as error:
        yield from map(str, error.problems)
