"""What an auction's money follows from, read from its events' blobs."""

from datetime import datetime
from decimal import Decimal
from functools import cached_property

import msgspec

from auction.domain.log.blobs import ReadBlob
from auction.domain.results.appendix import Appendix
from auction.domain.results.fills import Fills
from auction.domain.sealing.cases import read_sealed
from auction.domain.sealing.network import bare_case
from auction.domain.sealing.seal import networks_of, read_stored_setup, roster_of, split_id
from auction.domain.settlement.amounts import ZERO, Series, exact, exact_series
from auction.domain.state import AuctionState
from auction.formats.days import Day
from solver import parse_result
from solver.case import Region
from solver.rounding import one_half_up

MINUTES_AN_HOUR = 60


class Basis:
    """Of the publication that stands."""

    def __init__(self, state: AuctionState, read_blob: ReadBlob) -> None:
        assert state.publication
        self.state = state
        self.publication = state.publication
        self.read_blob = read_blob
        self.run = state.run(state.publication.run)
        assert self.run.outcome
        self.outcome = self.run.outcome
        self.setup = read_stored_setup(read_blob(state.setup_blob))
        self.summary = parse_result(read_blob(self.outcome.summary_blob))
        self.roster = roster_of(state.seal, read_blob)
        self.day = Day(state.day, state.period_minutes, state.periods, self.setup.timezone)

    @property
    def final_at(self) -> datetime:
        assert self.publication.final_at
        return self.publication.final_at

    def over_a_period(self, hourly: Decimal) -> Decimal:
        """From MW to MWh, or from EUR an hour to EUR."""
        return hourly * self.day.minutes / MINUTES_AN_HOUR

    def fills_of(self, exchange: str) -> Fills:
        blob_hash = self.outcome.fills_blobs.get(exchange)
        return msgspec.json.decode(self.read_blob(blob_hash), type=Fills) if blob_hash else Fills()

    @cached_property
    def prices(self) -> dict[str, Series]:
        """As published. A hub, and a zone without a market price, trade nothing: theirs only part two borders."""
        prices = {zone: exact_series(values) for zone, values in self.summary.published.prices.items()}
        decimals = {zone.id: zone.price_decimals for zone in self.setup.zones}
        for hub in self.setup.hubs:
            prices[hub.id] = [exact(one_half_up(price, decimals[hub.zone])) for price in self.summary.prices[hub.id]]
        return prices

    @cached_property
    def positions_mw(self) -> dict[str, Series]:
        published = self.summary.published.net_positions_mw
        hubs = {hub.id: [ZERO] * self.day.periods for hub in self.setup.hubs}
        return {zone: exact_series(values) for zone, values in published.items()} | hubs

    @cached_property
    def regions(self) -> list[Region]:
        """As in the case, with their borders and their rights' capacities."""
        networks = networks_of(self.state, self.read_blob) if self.setup.long_term_rights else None
        return bare_case(self.setup, self.day.periods, networks).flow_based

    @cached_property
    def pun_orders(self) -> set[tuple[str, str]]:
        """Each with the party in whose book it stands."""
        if self.summary.pun_prices is None:
            return set()
        if self.outcome.appendix_blob:
            names = msgspec.json.decode(self.read_blob(self.outcome.appendix_blob), type=Appendix).pun_orders
        else:  # the result was stored without one
            orders = read_sealed(self.read_blob(self.run.case_blob)).orders
            names = [name for name, is_pun in zip(orders.ids, orders.pun, strict=True) if is_pun]
        return set(map(split_id, names))
