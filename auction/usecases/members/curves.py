"""A trader enters a grid of curves, or copies orders from another day."""

from collections.abc import Mapping
from typing import Any

from auction.domain.accounts.callers import BIDDERS, Caller
from auction.domain.documents import Draft, read_document
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.market.setup import Setup
from auction.domain.members.curves import CurveGrid, curve_batch, portfolio_of_curve
from auction.domain.members.member import Member
from auction.domain.members.other_days import moved_batch, period_map
from auction.projections import auctions, books, members
from auction.projections.setups import day_of, setup_of
from auction.usecases.intake import member_batches, member_orders
from auction.usecases.intake.member_batches import Submission
from auction.usecases.writing import use_case
from solver import InputError


@use_case(*BIDDERS)
def submit_curves(
    caller: Caller, auction_id: str, document: bytes | Mapping[str, Any] | CurveGrid, party: str | None = None
) -> Record:
    """It replaces the portfolio's grid. The portfolio's other orders stand."""
    member = members.member_for(caller, party)
    state = auctions.load(auction_id)
    grid = read_document(document, CurveGrid, "curves")
    return member_orders.submit(caller, state.id, of_curves(member, grid, setup_of(state), state.periods))


def of_curves(member: Member, grid: CurveGrid, setup: Setup, periods: int) -> Submission:
    member_batches.exchange_in(setup, member)
    return Submission(
        member.party,
        Draft(curve_batch(grid, member, setup, periods), [], {}),
        "merge",
        grid.portfolio,
        sweeps=lambda order_id, place: portfolio_of_curve(order_id) == place == grid.portfolio,
        curves=Blob.of_json(grid),
    )


@use_case(*BIDDERS)
def copy_orders(
    caller: Caller, auction_id: str, from_auction: str, party: str | None = None, portfolio: str | None = None
) -> Record:
    """As they were entered, by the clock. They replace the orders with their ids, and a grid replaces a grid."""
    member = members.member_for(caller, party)
    state = auctions.load(auction_id)
    source = auctions.load(from_auction)
    with books.held_still(source, member.party) as book:
        ids = [name for name, place in book.portfolios.items() if portfolio in (None, place)]
        batch = moved_batch(book.in_own_currency.batch_of(ids), period_map(day_of(source), day_of(state)))
    if not batch.size:
        raise InputError.at("from_auction", f"{member.id} has no orders in auction {source.id} to copy")
    grids = {portfolio_of_curve(name) for name in ids} - {None}
    submission = Submission(
        member.party, Draft(batch, [], {}), "merge", sweeps=lambda order_id, _: portfolio_of_curve(order_id) in grids
    )
    return member_orders.submit(caller, state.id, submission)
