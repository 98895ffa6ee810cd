"""A portfolio's grid of curves."""

from contextlib import suppress

import msgspec

from auction.domain.accounts.callers import Caller
from auction.domain.errors import NotFound
from auction.domain.members.curves import CurveGrid, curve_batch, grid_of, portfolio_of_curve
from auction.domain.members.member import Member
from auction.domain.members.other_days import period_map
from auction.domain.orders.events import MemberOrdersChanged
from auction.domain.state import AuctionState
from auction.eventlog.reading import read_blob, records
from auction.projections import auctions, books
from auction.projections.setups import day_of, setup_of
from auction.queries.members.register import member_named
from solver import InputError


def curves_of(
    caller: Caller, auction_id: str, portfolio: str, party: str | None = None, for_auction: str | None = None
) -> CurveGrid:
    """As it was entered, or else as its orders stand now. `for_auction` moves it to that day's periods."""
    member = member_named(caller, party)
    state = auctions.load(auction_id)
    if not member.portfolio(portfolio):
        raise NotFound("unknown_portfolio", f"{member.id} has no portfolio {portfolio[:80]!r}.")
    with books.held_still(state, member.party) as book:
        ids = (name for name, place in book.portfolios.items() if portfolio_of_curve(name) == place == portfolio)
        orders = {name: book.in_own_currency.by_id[name] for name in ids}
    grid = grid_of(portfolio, orders.values())
    with suppress(InputError):  # the set-up has changed, and the entered grid no longer fits it
        entered = _last_entered(state, member, portfolio)
        if (
            entered
            and {one.id: one for one in curve_batch(entered, member, setup_of(state), state.periods).orders} == orders
        ):
            grid = entered
    return grid.moved(period_map(day_of(state), day_of(auctions.load(for_auction)))) if for_auction else grid


def _last_entered(state: AuctionState, member: Member, portfolio: str) -> CurveGrid | None:
    for record in reversed(list(records(party=member.party, kind=MemberOrdersChanged.KIND, auction=state.id))):
        if isinstance(record.event, MemberOrdersChanged) and record.event.curves_blob:
            grid = msgspec.json.decode(read_blob(record.event.curves_blob), type=CurveGrid)
            if grid.portfolio == portfolio:
                return grid
    return None
