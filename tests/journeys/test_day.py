"""Whole days over HTTP, with three exchanges and two TSOs."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from solver import parse_case, parse_result
from solver.verify import verify
from tests.journeys.deployment import Client, noonbell
from tests.market import AUDITOR, CAPACITIES, EXCHANGES, OPERATOR, SETUP, TSOS, book, order
from tests.services import wait_for

pytestmark = pytest.mark.both_databases
RACERS = 12


def soon(**span):
    return (datetime.now(UTC) + timedelta(**span)).isoformat()


def enrol(deployment, operator, caller, auction_id):
    operator("POST", "accounts/", {"name": caller.name, "role": caller.role, "party": caller.party})
    return Client(deployment.client().url, operator("POST", "keys/", {"account": caller.name})["key"], auction_id)


def check_receipt(receipt, public_keys):
    assert hashlib.sha256(receipt["text"].encode()).hexdigest() == receipt["hash"]
    assert json.loads(receipt["text"])["number"] == receipt["number"]
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_keys[receipt["key_id"]]))
    key.verify(bytes.fromhex(receipt["signature"]), f"noonbell-event:{receipt['number']}:{receipt['hash']}".encode())


def test_an_ordinary_day_and_the_day_of_25_hours(deployment):
    operator, public = deployment.client(OPERATOR), deployment.client()
    operator("PUT", "setup/?valid_from=2091-01-01", SETUP)
    operator("PUT", "setup/?valid_from=2091-10-01", SETUP | {"period_minutes": 15})
    parties = {caller.name: enrol(deployment, operator, caller, "") for caller in (*EXCHANGES, *TSOS, AUDITOR)}
    auditor = parties.pop("auditor")
    for day, periods, hours in ((date(2091, 6, 10), 24, 1), (date(2091, 10, 28), 100, 0.25)):
        for client in (operator, public, auditor, *parties.values()):
            client.auction_id = str(day)
        operator("POST", "auctions/", {"day": str(day)})
        assert public.get("~/")["periods"] == periods
        receipts = [parties[tso]("POST", "~/network/", CAPACITIES[tso]) for tso in CAPACITIES]
        for name in ("alpha", "beta", "gamma"):
            receipts.append(parties[name]("PUT", "~/orders/", book(name, periods)))
            receipts.append(parties[name]("POST", "~/orders/", {"orders": [order("slip", "N" if name < "g" else "S")]}))
            receipts.append(parties[name]("DELETE", "~/orders/slip/"))
            receipts.append(parties[name]("POST", "~/declaration/", {"declared": "complete"}))
        for receipt in receipts:
            check_receipt(receipt, public.get("signing-keys/"))
        assert operator.get("~/")["missing"] == []
        operator("POST", "~/close/", {"reason": "All is in."})
        case_hash = operator.wait_for_stage("preliminary")["case_hash"]

        assert public.send("GET", "~/result/").status_code == 404
        assert parties["alpha"].get("~/result/positions/") == {"N": [80] * periods}
        assert parties["beta"].get("~/result/positions/") == {"N": [0] * periods, "S": [-200] * periods}
        fills = parties["gamma"].get("~/result/fills/")["results"]
        assert {(fill["id"], fill["quantity_mw"]) for fill in fills} == {(f"sell-{t + 1}", 120) for t in range(periods)}
        (line,) = parties["south"].get("~/result/grid/")["lines"]
        assert (line["flows_mw"], line["congestion_prices"]) == ([80] * periods, [40] * periods)
        assert line["congestion_income_eur"] == [3200 * hours] * periods
        for party in parties.values():
            party("POST", "~/publications/1/confirm/")

        result = public.get("~/result/")
        assert (result["status"], result["prices"]) == ("final", {"N": [10] * periods, "S": [50] * periods})
        assert len(set(result["period_starts"])) == periods
        case = auditor.send("GET", "~/case/").content
        assert hashlib.sha256(case).hexdigest() == case_hash
        assert verify(parse_case(case), parse_result(auditor.send("GET", "~/runs/1/result/").content)) == []
    assert result["period_starts"][8:13:4] == ["2091-10-28T02:00:00+02:00", "2091-10-28T02:00:00+01:00"]
    assert 'noonbell_auctions{stage="open"} 0.0' in auditor.send("GET", "/metrics").text
    assert deployment.logged("run started") and not deployment.logged("sending to the broker failed")
    wait_for(lambda: public.get("/healthz") == {"status": "ok", "problems": []}, "a worker's sign of life")
    assert noonbell("audit", "log").stdout.startswith("intact")


def test_clients_racing_the_gate(deployment):
    """First its deadline, and then an operator who closes it in the midst of the race."""
    day = "2091-03-01"
    operator, acknowledged = deployment.client(OPERATOR, day), {}
    operator("PUT", f"setup/?valid_from={day}", SETUP | {"timetable": {"auto_open": False, "auto_run": False}})
    operator("POST", "auctions/", {"day": day})
    for tso in TSOS:
        deployment.client(tso, day)("POST", "~/network/", CAPACITIES[tso.party])
    racers = [(caller, deployment.client(caller, day)) for caller in EXCHANGES * (RACERS // 3)]
    for _, client in racers[:3]:
        client("POST", "~/declaration/", {"declared": "empty"})
    operator("POST", "~/close/", {"reason": "So that a reopening can set a near deadline."})

    def run_race(window_s, close_after=None):
        operator("POST", "~/reopen/", {"gate_closes_at": soon(seconds=window_s), "reason": "The race."})
        with ThreadPoolExecutor(RACERS) as pool:
            races = [pool.submit(race, f"{window_s}-{number}", *racer) for number, racer in enumerate(racers)]
            if close_after:
                try:
                    wait_for(lambda: sum(one["size"] for one in operator.get("~/")["books"].values()) >= close_after)
                finally:
                    operator("POST", "~/close/", {"reason": "In the midst of the race."})
        receipts = {name: receipt for one in races for name, receipt in one.result().items()}
        acknowledged.update(receipts)
        closes_at = datetime.fromisoformat(operator.wait_for_stage("sealed")["gate_closes_at"])
        assert {one["id"] for one in operator.get("~/case/").get("orders", ())} == set(acknowledged)
        closure = operator.get("events/?kind=gate_closed")["results"][-1]
        for receipt in receipts.values():
            assert receipt["number"] < closure["number"] and datetime.fromisoformat(receipt["at"]) < closes_at
        return len(receipts)

    # A busy machine may need a longer window before there is a race at all.
    assert any(run_race(window_s) >= 2 * RACERS for window_s in (3, 10, 40))
    assert run_race(3600, close_after=len(acknowledged) + 50) >= 50
    assert noonbell("audit", "log").stdout.startswith("intact")


def race(label, caller, client):
    """Submit until refused, and then a little longer. The receipts, by the orders' ids in the case."""
    receipts, refusals = {}, 0
    while refusals < 3:
        name = f"{label}-{len(receipts) + refusals}"
        response = client.send("POST", "~/orders/", {"orders": [order(name, "S" if caller.party == "gamma" else "N")]})
        if response.ok:
            assert not refusals
            receipts[f"{caller.party}:{name}"] = response.json()
        else:
            assert (response.status_code, response.json()["error"]["code"]) == (409, "gate_closed")
            refusals += 1
    return receipts
