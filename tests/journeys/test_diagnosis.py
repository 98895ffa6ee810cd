"""Real workers look for the cause of a run without a result by themselves."""

from tests.auction.runs.test_diagnosis import STUBBORN
from tests.market import BETA, CAPACITIES, EXCHANGES, OPERATOR, SETUP, TSOS, book
from tests.services import wait_for

DAY = "2091-06-10"


def test_a_worker_names_the_order_that_leaves_no_result(deployment):
    operator = deployment.client(OPERATOR, DAY)
    operator("PUT", f"setup/?valid_from={DAY}", SETUP | {"rules": {"max_delta_p": 1}})
    operator("POST", "auctions/", {"day": DAY})
    for exchange in EXCHANGES:
        blocks = [STUBBORN] if exchange is BETA else []
        deployment.client(exchange, DAY)("PUT", "~/orders/", book(exchange.name) | {"blocks": blocks})
    for tso in TSOS:
        deployment.client(tso, DAY)("POST", "~/network/", CAPACITIES[tso.party])
    operator("POST", "~/close/", {"reason": "All is in."})

    diagnosis = wait_for(lambda: operator.send("GET", "~/runs/1/").json().get("diagnosis"), "the diagnosis")
    assert [(cause["party"], cause["orders"]) for cause in diagnosis["causes"]] == [("beta", ["stubborn"])]
