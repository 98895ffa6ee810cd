"""Where nothing trades, the platform publishes no price. Here that is the third hour, and S in the fifth too."""

import io
from datetime import UTC, datetime

import openpyxl
import pytest
from lxml import etree

import solver
from auction.analysis.previews.trial import clear_on_trial
from auction.audit.comparison import compare
from auction.domain.results.appendix import appendix_of
from auction.formats.days import Day
from auction.formats.writers.entsoe import Publisher, write_prices
from auction.usecases.intake import network, orders
from auction.workers.tasks.inline import call_here
from solver.explain import Explainer
from tests.auction.formats.schemas import assert_valid
from tests.market import BETA, DAY, EXCHANGES, SETUP, TSOS, book, order
from tests.quick_market import QuickMarket

PRICES = {"N": [10, 10, None, *[10] * 21], "S": [50, 50, None, 50, None, *[50] * 19]}


@pytest.fixture
def market(installation, clock):
    """The solver's stand-in of 1,750 EUR/MWh would hold the result back."""
    market = QuickMarket(clock, SETUP | {"safeguards": {"review_above": 1000}})
    line = {"id": "N-S", "capacity_forward": [80] * 4 + [0] + [80] * 19, "capacity_backward": 0}
    for tso in TSOS:
        network.upload_network(tso, market.id, {"lines": [line]})
    for exchange in EXCHANGES:
        bids = book(exchange.party)["orders"]
        kept = [bid for bid in bids if bid["period"] != 3 and (bid["zone"], bid["period"]) != ("S", 5)]
        orders.submit_orders(exchange, market.id, {"orders": kept}, "replace")
    return market


def test_no_route_or_file_has_a_price_there(market):
    trial = clear_on_trial(market.state, call_here)
    assert (trial.prices, trial.findings) == (PRICES, [])
    market.close()
    market.confirm()
    api, flat = market.api(), PRICES["N"] + PRICES["S"]
    assert api.get("~/result/")["prices"] == PRICES
    assert [row["price_eur_mwh"] for row in api.get("~/result/tables/prices.json")] == flat
    assert api("GET", "~/result/tables/prices.csv").content.splitlines()[3] == b"N,3,2031-06-10T02:00:00+02:00,"
    sheet = openpyxl.load_workbook(io.BytesIO(api("GET", "~/result/tables/all.xlsx").content))["prices"]
    assert [row[3] for row in sheet.iter_rows(min_row=2, values_only=True)] == flat

    document = etree.fromstring(api("GET", "~/result/tables/prices.xml").content)
    runs = [(one.findtext(".//{*}start")[11:16], len(one.findall("{*}Point"))) for one in document.iter("{*}Period")]
    assert runs == [("22:00", 2), ("01:00", 21), ("22:00", 2), ("01:00", 1), ("03:00", 19)]

    answer = api.get("~/result/why-price/?zone=S&period=5")
    assert (answer["reason"], answer["figures"]) == ("no_market_price", {"period": 5})
    assert "S " not in str(market.api(BETA).get("~/result/why-price/?zone=N&period=5")["sentences"])


def test_a_document_with_holes_keeps_the_schema():
    publisher = Publisher(Day.on(DAY, 60, "Europe/Brussels"), datetime(2031, 6, 9, tzinfo=UTC))
    assert_valid(write_prices({**PRICES, "E": [None] * 24}, publisher))


def solved(*bids, **more):
    zone = {"id": "N", "price_min": -500, "price_max": 4000}
    case = solver.parse_case({"format": 1, "periods": 1, "zones": [zone], "orders": list(bids), **more})
    return case, solver.solve(case)


def test_an_order_that_found_nobody_is_not_judged_by_a_stand_in():
    answer = Explainer(*solved(order("lonely"))).order("lonely")
    assert (answer.fate, answer.reason, answer.figures) == ("rejected", "no_market_price", {})


def test_a_block_that_found_nobody_is_not_deep_in_the_money():
    block = {"id": "a:b", "zone": "N", "side": "sell", "price": 5, "quantities": {"1": 10}}
    (rejected,) = appendix_of(*solved(blocks=[block])).rejected
    assert (rejected.depth, rejected.reason) == (None, "no_market_price")


def test_a_study_sees_no_move_to_a_price_that_is_none():
    before = solved(order("sell", quantity=20), order("buy", side="buy", price=90))[1]
    comparison = compare(before, solved(order("sell"))[1], 1)
    assert (comparison.before.prices, comparison.after.prices) == ({"N": [20]}, {"N": [None]})
    assert comparison.summary.largest_price_change == 0
