"""`kill -9` of every part at every stage. The day still ends with one publication, and loses no acknowledged write."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.journeys.deployment import is_running, noonbell
from tests.market import ALPHA, BETA, CAPACITIES, EXCHANGES, GAMMA, OPERATOR, SETUP, TSOS, book, order
from tests.services import wait_for

PROCESSES_OF_EACH_KIND = 1
DAY = "2091-06-10"


def crash_everything(deployment):
    """Without a broker of its own, the worker holds the queue."""
    deployment.kill_workers()
    deployment.kill_webs()
    if deployment.broker:
        deployment.broker.kill()
        deployment.broker.start()
    deployment.start_workers(1)
    deployment.start_webs()


def frozen_solver(deployment, attempt):
    """The attempt's child, stopped while it still loads, so that the run stays under way."""
    pid = wait_for(lambda: deployment.logged("run started")[attempt - 1 :], f"attempt {attempt}")[0]["pid"]
    os.kill(pid, signal.SIGSTOP)
    return pid


def keep_submitting(client, name, stop):
    receipts = []
    while not stop.wait(0.05):
        receipts.append(client("POST", "~/orders/", {"orders": [order(f"{name}-{len(receipts)}", price=3000)]}))
    return receipts


@pytest.mark.both_databases
def test_the_day_survives_a_crash_at_every_stage(deployment):
    operator = deployment.client(OPERATOR, DAY)
    by_hand = {"auto_open": False, "auto_run": False, "auto_publish": False}
    receipts = [operator("PUT", f"setup/?valid_from={DAY}", SETUP | {"timetable": by_hand})]
    parties = {caller.name: deployment.client(caller, DAY) for caller in (*EXCHANGES, *TSOS)}
    receipts.append(operator("POST", "auctions/", {"day": DAY}))
    receipts += [parties[tso]("POST", "~/network/", CAPACITIES[tso]) for tso in CAPACITIES]
    receipts += [parties[name]("PUT", "~/orders/", book(name)) for name in ("alpha", "beta")]

    stop = threading.Event()
    with ThreadPoolExecutor(4) as pool:
        senders = [deployment.client(caller, DAY) for caller in (ALPHA, BETA) * 2]
        streams = [pool.submit(keep_submitting, client, f"s{n}", stop) for n, client in enumerate(senders)]
        try:
            wait_for(lambda: operator.get("~/")["books"]["alpha"]["version"] > 5)
            crash_everything(deployment)
        finally:
            stop.set()
    streamed = [receipt for stream in streams for receipt in stream.result()]

    receipts.append(operator("POST", "~/close/", {"reason": "Without gamma."}))
    crash_everything(deployment)
    assert "'gamma' has no orders" in wait_for(lambda: operator.get("~/")["seal_problems"])[0]
    receipts.append(operator("POST", "~/reopen/", {"gate_closes_at": f"{DAY}T00:00:00Z", "reason": "For gamma."}))
    receipts.append(parties[GAMMA.name]("PUT", "~/orders/", book("gamma")))
    receipts.append(operator("POST", "~/close/", {"reason": "All is in."}))
    operator.wait_for_stage("sealed")
    crash_everything(deployment)

    receipts.append(operator("POST", "~/runs/"))
    os.kill(frozen_solver(deployment, 1), signal.SIGKILL)
    orphan = frozen_solver(deployment, 2)
    try:
        crash_everything(deployment)
    finally:
        os.kill(orphan, signal.SIGCONT)
    wait_for(lambda: not is_running(orphan), "the solver to follow its worker")
    operator.wait_for_stage("verified")
    crash_everything(deployment)

    receipts.append(operator("POST", "~/publications/"))
    receipts.append(parties.pop("alpha")("POST", "~/publications/1/confirm/"))
    crash_everything(deployment)
    receipts += [party("POST", "~/publications/1/confirm/") for party in parties.values()]

    assert [one["status"] for one in operator.get("~/publications/")["results"]] == ["final"]
    assert operator.get("~/result/")["prices"] == {"N": [10] * 24, "S": [50] * 24}
    (run,) = operator.get("~/runs/")["results"]
    assert run["losses"] == ["the solver was killed by signal 9", "its worker fell silent"]
    logged = {event["number"]: event["hash"] for event in operator.get("events/?limit=10000")["results"]}
    assert all(logged[receipt["number"]] == receipt["hash"] for receipt in receipts + streamed)
    assert sum(one["price"] == 3000 for one in operator.get("~/case/")["orders"]) == len(streamed)
    assert noonbell("audit", "log").stdout.startswith("intact")


@pytest.mark.parametrize("backend", ["postgresql"])
def test_the_day_ends_without_the_broker_and_after_a_crash_of_the_database(deployment, postgres):
    operator = deployment.client(OPERATOR, DAY)
    operator("PUT", f"setup/?valid_from={DAY}", SETUP)
    parties = {caller.name: deployment.client(caller, DAY) for caller in (*EXCHANGES, *TSOS)}
    operator("POST", "auctions/", {"day": DAY})
    for exchange in EXCHANGES:
        parties[exchange.name]("PUT", "~/orders/", book(exchange.name))
    wait_for(deployment.worker_pids)
    deployment.broker.kill()
    postgres.stop()
    try:
        assert operator.session.get(f"{operator.url}/healthz").status_code == 503
    finally:
        postgres.start()
    for tso in CAPACITIES:
        parties[tso]("POST", "~/network/", CAPACITIES[tso])
    operator("POST", "~/options/")
    (option,) = wait_for(lambda: [one for one in operator.get("~/options/")["results"] if one["status"] == "priced"])
    assert option["lost_welfare_eur"] == 3200 * 24
    operator("POST", "~/close/", {"reason": "All is in."})
    operator.wait_for_stage("preliminary")
    assert operator.get("~/result/")["prices"] == {"N": [10] * 24, "S": [50] * 24}
    assert deployment.logged("no worker took execute_run")
