"""The test market, with its runs solved in this process, and with days behind it."""

from datetime import timedelta

from auction.domain.accounts.callers import Caller, Role
from auction.domain.sealing.seal import case_from_events
from auction.eventlog.reading import read_blob, records
from auction.queries.log.log_audit import audit_log
from auction.queries.results.publications import find_result, market_result
from auction.usecases.gate import closure
from auction.usecases.intake import network, orders
from auction.usecases.results import publication
from auction.workers.tasks.inline import execute_here, take_due_steps
from tests.market import CAPACITIES, DAY, EXCHANGES, OPERATOR, SETUP, TSOS, Market, book

DEPUTY = Caller("deputy", Role.OPERATOR)


class QuickMarket(Market):
    def deliver(self, but=()):
        for tso in (tso for tso in TSOS if tso not in but):
            network.upload_network(tso, self.id, CAPACITIES[tso.party])
        for exchange in (exchange for exchange in EXCHANGES if exchange not in but):
            orders.submit_orders(exchange, self.id, book(exchange.party, self.state.periods), "replace")
        return self.state

    def take_due_steps(self, auction_id=None):
        return take_due_steps(auction_id or self.id, execute_here)

    def close(self):
        closure.close_gate(OPERATOR, self.id, "All is in.")
        return self.take_due_steps()

    def confirm(self):
        standing = self.state.publication
        for party in (party for party in (*EXCHANGES, *TSOS) if party.name in standing.awaited):
            publication.confirm_result(party, self.id, standing.number)
        return self.state

    def result(self, auction_id=None):
        return market_result(find_result(OPERATOR, auction_id or self.id))

    def prices(self, auction_id=None):
        return {zone: sorted(set(prices)) for zone, prices in self.result(auction_id).prices.items()}

    def kinds(self, after=0):
        return [record.envelope.kind for record in records(after=after)]

    def soon(self, minutes=15):
        return self.clock.now + timedelta(minutes=minutes)


def market_after(days, clock, setup=SETUP):
    """With that many ordinary days final before it."""
    for back in range(days, 0, -1):
        clock.advance(days=-back)
        QuickMarket(clock, setup, DAY - timedelta(days=back)).finish()
        clock.advance(days=back)
    return QuickMarket(clock, setup)


def with_party(party_id, **fields):
    return SETUP | {"parties": [party | fields if party["id"] == party_id else party for party in SETUP["parties"]]}


def assert_log_proves_its_seals():
    assert audit_log().faults == []
    seals = list(records(kind="case_sealed"))
    assert seals
    for seal in seals:
        own = list(records(auction=seal.envelope.auction, number__lte=seal.number))
        assert case_from_events(seal.envelope.auction, own, read_blob) == read_blob(seal.event.case_blob)
