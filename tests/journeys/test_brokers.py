"""Work travels through the broker while that answers, and gets done all the same while it is dead or frozen."""

import os
import signal
from datetime import date, timedelta

import pytest

from tests.market import CAPACITIES, EXCHANGES, OPERATOR, SETUP, TSOS, book
from tests.services import Redis, wait_for

pytestmark = pytest.mark.parametrize("backend", ["postgresql"])
PROCESSES_OF_EACH_KIND = 1


class Days:
    """One auction after another. The operator's client follows the latest."""

    def __init__(self, deployment):
        self.deployment, self.operator, self.day = deployment, deployment.client(OPERATOR), date(2091, 6, 10)
        self.operator("PUT", f"setup/?valid_from={self.day}", SETUP)

    def open(self):
        self.day += timedelta(days=1)
        day = self.operator.auction_id = str(self.day)
        self.operator("POST", "auctions/", {"day": day})
        for exchange in EXCHANGES:
            self.deployment.client(exchange, day)("PUT", "~/orders/", book(exchange.name))
        for tso in TSOS:
            self.deployment.client(tso, day)("POST", "~/network/", CAPACITIES[tso.party])

    def close(self):
        self.operator("POST", "~/close/", {"reason": "All is in."})

    def wait_for_prices(self):
        self.operator.wait_for_stage("preliminary")
        assert self.operator.get("~/result/")["prices"] == {"N": [10] * 24, "S": [50] * 24}

    def play(self):
        """Who started the day's run."""
        self.open()
        self.close()
        self.wait_for_prices()
        return "scheduler" if self.deployment.logged(f"no worker took execute_run('{self.day}'") else "broker"

    def play_until_the_broker_carries_one(self):
        """The scheduler stands in while a worker still connects, or if the machine is busy."""
        wait_for(lambda: self.play() == "broker", "a run to come through the broker")


@pytest.fixture
def broker(broker):
    if isinstance(broker, Redis):
        broker.url += "?socket_timeout=3600"  # so that whatever waits for a frozen Redis fails, and is not just slow
    return broker


@pytest.mark.parametrize("broker", ["rabbitmq"], indirect=True)
def test_days_end_before_during_and_after_a_crash_of_the_broker(deployment, broker):
    days = Days(deployment)
    days.play_until_the_broker_carries_one()
    broker.kill()
    assert days.play() == "scheduler"
    broker.start()
    days.play_until_the_broker_carries_one()


@pytest.mark.parametrize("broker", ["redis", "rabbitmq"], indirect=True)
def test_a_frozen_broker_holds_up_neither_the_day_nor_a_change_of_workers(deployment, broker):
    days = Days(deployment)
    operator, (worker,) = days.operator, deployment.workers
    days.play_until_the_broker_carries_one()  # an open connection hangs in other ways than a new one
    broker.process.send_signal(signal.SIGSTOP)

    days.open()
    operator("POST", "~/options/")  # unlike a run, it is done here only if the broker is known not to have it
    wait_for(lambda: [one for one in operator.get("~/options/")["results"] if one["status"] == "priced"], "an option")

    days.close()
    (run,) = wait_for(lambda: [one for one in deployment.logged("run started") if one["auction"] == str(days.day)])
    os.kill(run["pid"], signal.SIGSTOP)  # while it still loads, so that the worker has a run to hand back
    worker.terminate()
    assert worker.wait(45) == 0  # it only keeps a broken test from hanging, and is less than RabbitMQ's heartbeat

    deployment.start_workers(1)
    days.wait_for_prices()
    assert operator.get("~/runs/")["results"][0]["losses"] == ["its worker was shut down"]

    broker.process.send_signal(signal.SIGCONT)
    days.play_until_the_broker_carries_one()
