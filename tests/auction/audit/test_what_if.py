"""By hand: each of the 24 periods sends 80 MW from N at 10 to S at 50, where gamma sells the other 120 MW."""

import json
from datetime import timedelta

import msgspec
import pytest

from auction.analysis.studies.scenarios import what_if
from auction.analysis.studies.tasks import work_off
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from auction.domain.studies.scenario import Scenario
from auction.eventlog import reading
from auction.projections import auctions
from solver import InputError, solve
from tests.auction.audit import day
from tests.journeys.deployment import Deployment
from tests.market import AUDITOR, DAY, Market
from tests.services import wait_for
from tests.solver.known import known


def plain_days(market, count):
    markets = [market, *(Market(market.clock, day=DAY + timedelta(days=n)) for n in range(1, count))]
    for one in markets:
        one.deliver()
        day.clear(one)
        one.confirm()
    return [one.id for one in markets]


def compared(example, **changes):
    book = known(example)[0]
    return what_if(msgspec.json.encode(book), solve(book), RunSettings(), read_document(changes, Scenario, "scenario"))


@pytest.mark.parametrize(
    ("example", "changes", "becomes"),
    [
        ("6-plain", {"intuitive": True}, "6-intuitive"),
        ("6-intuitive", {"intuitive": False}, "6-plain"),
        ("7-table-1-ratio", {"curtailment_penalty": "quadratic"}, "7-table-1-quadratic"),
        ("7-local-matching", {"local_matching": False}, "7-local-matching-off"),
        ("2-published-prices-free", {"check_published_prices": True}, "2-published-prices-checked"),
    ],
)
def test_other_rules_give_the_answer_that_is_known_for_them(example, changes, becomes):
    comparison, expected = compared(example, **changes), solve(known(becomes)[0])
    assert (comparison.after.prices, comparison.after.welfare_eur) == (expected.published.prices, expected.welfare_eur)
    assert comparison.after != comparison.before


def test_a_block_takes_its_children_with_it_and_a_sub_order_leaves_alone():
    assert compared("2-linked", without_orders=["p1"]).summary.welfare_change_eur == -1000
    assert compared("3-minimum-income", without_orders=["m2"]).details[-1] == "complex orders no longer accepted: 'm'"


def test_a_margin_is_worth_its_shadow_price():
    book = known("6-plain")[0]
    (region,) = book["flow_based"]
    row, (shadow_price, *_) = region["constraints"][0], solve(book).shadow_prices[region["id"]]
    margin = {"region": region["id"], "constraint": row["id"], "ram": row["ram"] + 1}
    assert compared("6-plain", margins=[margin]).summary.welfare_change_eur == pytest.approx(shadow_price)
    with pytest.raises(InputError, match="has no constraint 'other'"):
        compared("6-plain", margins=[margin | {"constraint": "other"}])


def test_a_day_that_becomes_infeasible_says_why():
    summary = compared("5-congested", capacities=[{"line": "AB", "forward": 9000, "backward": -9000}]).summary
    assert (summary.welfare_change_eur, "would be infeasible" in summary.headline) == (None, True)


def test_the_command_compares_days_and_touches_none(market, audit, tmp_path):
    ids = plain_days(market, 2)
    before = [auctions.load(one) for one in ids]
    status, text = audit("what-if", "--since", DAY, "--capacity", "N-S=100/0", "-o", output := tmp_path / "out.json")
    assert status == 0
    assert f"{ids[1]}: welfare +19,200.00 EUR, curtailment +0.0 MWh; 0 prices and 24 flows change" in text
    assert "the flow on N-S moves most in period 1: from 80.0 to 100.0 MW" in text
    assert "welfare +38,400.00 EUR" in text
    assert json.loads(output.read_text())[ids[0]]["after"]["flows_mw"] == {"N-S": [100] * 24}
    assert (
        "the price in S moves most in period 1: from 50.0 to 300.0"
        in audit("what-if", "--without-exchange", "gamma")[1]
    )
    text = audit("what-if", "--scenario", b'{"without_exchanges": ["gamma"]}', "--without-exchange", "alpha")[1]
    assert "without the exchange gamma; without the exchange alpha" in text
    additions = ["--add-line", "N:S=10", "--add-order", "S:sell=5@0", "--add-store", "S=10/5/0.9"]
    text = audit("what-if", "--capacity", "N-S=-10%", *additions, "-o", tmp_path / "study.zip")[1]
    assert f"1 of 1: welfare +{24 * (2 * 40 + 5 * 50):,}.00 EUR, consumers +0.00 EUR, producers +6,000.00" in text
    assert audit("what-if", "--ram", "nothing=5")[0] == 2
    status, text = audit("what-if", "--without-order", "gamma:nothing")
    assert (status, "FAILED: without_orders: this day has no order 'gamma:nothing'" in text) == (1, True)
    assert [auctions.load(one) for one in ids] == before


@pytest.mark.both_databases
def test_the_api_compares_a_day_without_an_order(market):
    (auction,), api = plain_days(market, 1), market.api(AUDITOR)
    question = {"auctions": [auction], "scenario": {"without_orders": ["gamma:sell-7"]}}
    number = api("POST", "what-ifs/", question).json()["number"]
    assert api("GET", f"what-ifs/{number}/{auction}/").status_code == 404
    work_off()
    (study,) = api.get("what-ifs/")["results"]
    assert (study["description"], study["days"][0]["summary"]["welfare_change_eur"]) == (
        "without the order gamma:sell-7",
        -120 * 250,
    )
    comparison = api.get(f"what-ifs/{number}/{auction}/")
    assert [comparison[side]["prices"]["S"][5:8] for side in ("before", "after")] == [[50, 50, 50], [50, 300, 50]]


def test_curtailment_is_compared():
    comparison = compared("7-local-matching", local_matching=False)
    assert comparison.summary.curtailment_change_mwh == 50


def test_a_scenario_that_makes_no_sense_is_refused_and_leaves_no_event(market):
    (auction,), api = plain_days(market, 1), market.api(AUDITOR)
    head = reading.head()
    for scenario, words in (
        ({}, "changes nothing"),
        ({"without_exchange": ["gamma"]}, "without_exchange"),
        ({"without_exchanges": ["north"]}, "has no exchange 'north'"),
        ({"capacities": [{"line": "S-N", "forward": 1}]}, "has no line 'S-N'"),
        ({"capacities": [{"line": "N-S"}]}, "needs `forward` or `backward`"),
        ({"capacities": [{"line": "N-S", "forward": 1, "periods": [25]}]}, "has no period 25"),
        ({"intuitive": True}, "has no flow-based region"),
    ):
        response = api("POST", "what-ifs/", {"auctions": [auction], "scenario": scenario})
        assert (response.status_code, words in response.json()["error"]["message"]) == (400, True), response.content
    assert reading.head() == head


@pytest.mark.parametrize("backend", ["postgresql"])
def test_two_workers_share_a_batch(market, redis, tmp_path, backend):
    ids, api = plain_days(market, 8), market.api(AUDITOR)
    deployment = Deployment(tmp_path, redis)
    try:
        deployment.start_workers(2)
        wait_for(lambda: len(deployment.worker_pids()) == 2, "both workers")
        question = {"auctions": ids, "scenario": {"capacities": [{"line": "N-S", "forward": 70, "periods": [1]}]}}
        path = f"what-ifs/{api('POST', 'what-ifs/', question).json()['number']}/"
        wait_for(lambda: all(one["summary"] or one["failure"] for one in api.get(path)["days"]), "the batch")
    finally:
        deployment.stop()
    days = api.get(path)["days"]
    assert [one["summary"]["welfare_change_eur"] for one in days] == [-400] * 8
    assert len({one["worker"] for one in days}) == 2
    assert len(list(reading.records(kind="what_if_finished"))) == 8
