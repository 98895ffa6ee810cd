"""The auditor must not object to anything that the platform itself allows."""

from auction.audit.conduct import conduct_faults
from auction.domain.accounts.callers import SYSTEM
from auction.projections.auctions import logged_ids
from auction.queries.log.evidence import evidence_of
from tests.simulation.world import simulate


def test_no_simulated_day_is_objected_to(installation, four_eyes):
    rare = ("orders_removed", "local_auction_opened", "gate_reopened", "result_withdrawn")
    counts = simulate(seed=2, steps=5000, until=rare)
    assert all(counts[kind] for kind in rare)
    assert [fault for day in logged_ids() for fault in conduct_faults(evidence_of(SYSTEM, day))] == []
