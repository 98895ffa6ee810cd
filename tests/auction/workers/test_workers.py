import signal

import pytest

from auction.analysis.studies import store
from auction.analysis.studies.usecases import request_what_if
from auction.domain.accounts.callers import SYSTEM
from auction.eventlog.reading import records
from auction.models import AuctionRow, Lease
from tests.journeys.deployment import Deployment
from tests.quick_market import market_after
from tests.services import wait_for

DAYS = 8


@pytest.mark.parametrize("backend", ["postgresql"])
def test_two_workers_share_a_batch_and_one_takes_over_from_the_other(installation, clock, redis, tmp_path):
    market_after(DAYS, clock)
    days = sorted(AuctionRow.objects.filter(stage="final").values_list("id", flat=True))
    deployment = Deployment(tmp_path, redis)
    doomed, survivor = deployment.workers = [deployment.spawn("worker", "--threads", "1") for _ in range(2)]

    def answers():
        return {r.event.auction: int(r.event.worker.rpartition(":")[2]) for r in records(kind="what_if_finished")}

    def days_in_hand():
        """With one thread each, two days in hand mean that the doomed worker has one."""
        doomed.send_signal(signal.SIGSTOP)
        held = set(Lease.objects.values_list("name", flat=True))
        found = [day for day in days if store.lease_name(study, day) in held]
        if len(found) == 2 and doomed.pid in answers().values():
            return found
        doomed.send_signal(signal.SIGCONT)
        return None

    try:
        wait_for(lambda: len(deployment.worker_pids()) == 2, "the workers")
        study = request_what_if(SYSTEM, days, {"capacities": [{"line": "N-S", "forward": 0}]}).number
        in_hand = wait_for(days_in_hand, "both workers to be busy")
        doomed.kill()
        wait_for(lambda: len(answers()) == DAYS, "the batch")
    finally:
        doomed.kill()
        deployment.stop()
    assert set(answers().values()) == {doomed.pid, survivor.pid}
    assert {answers()[day] for day in in_hand} == {survivor.pid}
    assert [r.event.summary.welfare_change_eur for r in records(kind="what_if_finished")] == [-3200 * 24] * DAYS
