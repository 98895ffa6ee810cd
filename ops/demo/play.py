"""The steps of a day, as its parties would take them."""

import time
from collections.abc import Callable
from datetime import date, timedelta

from auction.demo.cast import Cast
from auction.domain.accounts.callers import Caller, Role
from auction.domain.market.setup import Party
from auction.domain.state import AuctionState, Stage
from auction.formats.days import date_of
from auction.models import AuctionRow
from auction.projections import auctions, setups
from auction.queries.intake.warnings import warnings_of
from auction.runtime import clock
from auction.usecases.gate import closure
from auction.usecases.intake import network, orders, plausibility
from auction.usecases.market import setups as market
from auction.usecases.results import publication

OPERATOR = Caller("operator", Role.OPERATOR)
Report = Callable[[str], object]


def caller_of(party: Party) -> Caller:
    return Caller(party.id, Role(party.role), party.id)


def holds_real_market() -> bool:
    return any(not setups.setup_in(entry.setup_blob).made_up for entry in setups.configurations())


def free_day(timezone: str) -> date:
    """Tomorrow, or a later day with none just before it, so that no earlier result sets this case's ramps."""
    latest = AuctionRow.objects.order_by("-day").values_list("day", flat=True).first()
    return max(date_of(clock.now(), timezone) + timedelta(days=1), latest + timedelta(days=2) if latest else date.min)


def open_day(cast: Cast, day: date) -> str:
    market.configure_market(OPERATOR, cast.setup, day)
    auction_id = market.open_auction(OPERATOR, day, clock.now() + timedelta(hours=1)).envelope.auction
    assert auction_id
    return auction_id


def deliver(cast: Cast, auction_id: str, report: Report) -> None:
    for tso in cast.setup.tsos:
        if not (data := cast.networks[tso.id]).is_empty:
            number = network.upload_network(caller_of(tso), auction_id, data).number
            report(f"event {number}: {tso.name} gave {len(data.lines)} lines and {len(data.flow_based)} domains")
    for exchange in (one for one in cast.setup.exchanges if one.id in cast.books):
        caller = caller_of(exchange)
        book = cast.books[exchange.id]
        if size := book.size:
            number = orders.submit_orders(caller, auction_id, book, "replace").number
            report(f"event {number}: {exchange.name} submitted {size:,} orders")
        orders.declare_book(caller, auction_id, "complete" if size else "empty")
    for warning in warnings_of(OPERATOR, auction_id):  # one case need not resemble the last
        party = cast.setup.party(warning.party)
        assert party
        plausibility.confirm_warning(caller_of(party), auction_id, warning.number)


def close(auction_id: str, report: Report) -> None:
    report(f"event {closure.close_gate(OPERATOR, auction_id, 'Every party has delivered.').number}: the gate closed")


def release_if_held(state: AuctionState, report: Report) -> bool:
    """A case's prices may well lie at their limits. The operator looks, and publishes them."""
    if state.stage != Stage.VERIFIED or not (run := state.publishable_runs[-1]).is_held:
        return False
    report(f"held for review: {run.held[0]}")
    number = publication.release_result(OPERATOR, state.id, run.number, "The case gives these prices.").number
    report(f"event {number}: the operator released the result")
    return True


class Watch:
    """Follows the workers, and reports each incumbent once."""

    def __init__(self, auction_id: str, report: Report) -> None:
        self.auction_id = auction_id
        self.report = report
        self.reported = 0

    def until_settled(self) -> AuctionState:
        """Until there is a preliminary result, or the auction waits for an operator."""
        while True:
            state = auctions.load(self.auction_id)
            for found in state.runs[-1].incumbents[self.reported :] if state.runs else ():
                self.report(
                    f"incumbent {found.number}: welfare {found.welfare_eur:,.2f} EUR, gap {found.gap_eur:,.2f} EUR"
                )
                self.reported = found.number
            if release_if_held(state, self.report):
                continue
            is_stuck = state.seal_problems or (state.stage == Stage.SEALED and not state.run_wanted)
            if is_stuck or state.publication or state.stage == Stage.CANCELLED:
                return state
            time.sleep(0.05)


def confirm(cast: Cast, auction_id: str, number: int) -> None:
    for party in cast.setup.parties:
        publication.confirm_result(caller_of(party), auction_id, number)
