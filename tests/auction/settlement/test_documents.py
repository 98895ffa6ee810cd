"""Nominations and REMIT reports, against their schemas and against the day that they speak of."""

import io
import zipfile
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from lxml import etree

from auction.queries.reports import Asked, report_content
from auction.queries.settlement import remit
from auction.usecases.intake.orders import submit_orders
from auction.usecases.market.setups import configure_market
from tests.auction.formats.schemas import assert_valid
from tests.market import ALPHA, AUDITOR, BETA, DAY, NORTH, OPERATOR, SETUP, loop_block, order, store
from tests.quick_market import QuickMarket, with_party

pytestmark = pytest.mark.quick_market
ODD_ID = "<é & 'x'>" + "y" * 200


def block(name, **more):
    return {"id": name, "zone": "N", "side": "sell", "price": 1, "quantities": {3: 5, 4: 5}} | more


EVERY_TYPE = {
    "orders": [
        order(ODD_ID, price=-5, period=3, span=2),
        order("slope", price=0, price_full=20),
        order("pun", side="buy", price=90, merit=1, pun=True),
    ],
    "blocks": [
        block("child", parents=["flat"]),
        block("flat"),
        block("shaped", quantities={1: 4, 2: 8}, min_ratio=0.5),
        block("either", exclusive_group="g"),
        loop_block("in", "buy"),
        loop_block("out", "sell", period=2, price=1),
    ],
    "flexible_orders": [{"id": "any", "zone": "N", "side": "sell", "price": 1, "quantity": 5}],
    "complex_orders": [
        {"id": "plant", "zone": "N", "fixed_term": 1, "orders": [{"id": "s", "period": 5, "quantity": 5, "price": 1}]}
    ],
    "storage_orders": [store()],
}


def documents(caller, name, **asked):
    """By name. Each is valid, and has lost its namespace for easier paths."""
    found = {}
    with zipfile.ZipFile(io.BytesIO(report_content(caller, Asked(name, **asked)))) as archive:
        for file in archive.namelist():
            assert file not in found
            assert_valid(archive.read(file))
            found[file] = etree.fromstring(archive.read(file).replace(b"xmlns=", b"was=", 1))
    return found


def reports(found, kind):
    return [report for root in found.values() for report in root.iter(kind)]


def order_id(report):
    return report.findtext("orderId/uniqueOrderIdentifier")


def name_of(report):
    return order_id(report)[11:-21]


@pytest.mark.parametrize(("day", "hours"), [(date(2032, 3, 28), 23), (date(2031, 10, 26), 25)])
def test_every_order_type_is_reported_and_nominated_when_the_clock_changes(installation, clock, day, hours):
    clock.advance(days=(day - DAY).days)
    market = QuickMarket(clock, SETUP | {"merit_exchange": "alpha"}, day)
    market.deliver()
    submit_orders(ALPHA, market.id, EVERY_TYPE, "add")
    market.close()
    market.confirm()

    found = documents(AUDITOR, "remit")
    orders = {name_of(report)[:6]: report for report in reports(found, "OrderReport")}
    types = {name: report.findtext("orderType") for name, report in orders.items() if "-" not in name}
    assert types == {
        "______": "LIM", "slope": "LIS", "pun": "LIM", "child": "LIN", "flat": "BLO", "shaped": "VBL", "either": "EXC",
        "in": "LIN", "out": "LIN", "any": "FHR", "plant": "OTH", "batter": "OTH",
    }  # fmt: skip
    assert orders["child"].findtext("linkedOrderId") == order_id(orders["flat"])
    assert orders["in"].findtext("linkedOrderId") == orders["out"].findtext("linkedOrderId")
    assert orders["shaped"].findtext("minimumExecuteVolume/value") == "4"
    starts = orders["any"].xpath("*/intervalStartTime/text()")
    assert (len(starts), starts.count("02:00:00")) == (hours, hours - 23)
    assert orders["any"].xpath("*/intervalEndTime/text()")[-1] == "24:00:00"

    trades = reports(found, "TradeReport")
    assert {trade.findtext("linkedOrderId") for trade in trades} <= set(map(order_id, reports(found, "OrderReport")))
    assert len({trade.findtext("*/uniqueTransactionIdentifier") for trade in trades}) == len(trades)
    values = Counter()
    for trade in trades:
        values[trade.findtext("buySellIndicator")] += Decimal(trade.findtext("*/notionalAmount"))
    assert values["B"] - values["S"] == 3200 * hours
    for root in found.values():
        assert set(root.xpath("//contractInfo/contractId/text()")) == set(root.xpath("*/contract/contractId/text()"))

    positions_mw = Counter()
    for root in documents(AUDITOR, "nominations").values():
        for series in root.iter("TimeSeries"):
            sells = series.findtext("out_MarketParticipant.mRID") == root.findtext("subject_MarketParticipant.mRID")
            for period, mw in enumerate(series.xpath("Period/Point/quantity/text()"), 1):
                positions_mw[root.findtext("domain.mRID"), period] += Decimal(mw) if sells else -Decimal(mw)
    areas = {"10YNO-2--------T": 80, "10YDK-1--------W": -80}
    assert positions_mw == {(area, period): mw for area, mw in areas.items() for period in range(1, hours + 1)}


def test_an_order_is_followed_from_its_entry_to_its_withdrawal(market, monkeypatch):
    monkeypatch.setattr(remit, "MAX_RECORDS", 7)
    steps = [
        ({"orders": [order("x"), order("same")]}, "add"),
        ({"orders": [order("x", price=21), order("same")]}, "replace"),
        ({"withdraw": ["x"]}, "amend"),
        ({"orders": [order("x")]}, "add"),
        ({"orders": [order("x", period=2)]}, "amend"),
    ]
    for batch, mode in steps:
        submit_orders(ALPHA, market.id, batch, mode)
        market.clock.advance(minutes=1)
    market.finish()
    own = [one for one in reports(documents(ALPHA, "remit"), "OrderReport") if name_of(one) in ("x", "same")]
    ids = list(dict.fromkeys(map(order_id, own)))
    fields = ("actionType", "orderStatus", "priceDetails/price")
    assert [
        (ids.index(order_id(one)), one.findtext("transactionTime")[15], *map(one.findtext, fields)) for one in own
    ] == [
        (0, "0", "N", "ACT", "20"),
        (1, "0", "N", "ACT", "20"),
        (0, "1", "M", "ACT", "21"),
        (0, "2", "C", "WIT", "21"),
        (2, "3", "N", "ACT", "20"),
        (2, "4", "C", "WIT", "20"),
        (3, "4", "N", "ACT", "20"),
        (1, "5", "C", "WIT", "20"),
        (3, "5", "C", "WIT", "20"),
    ]


def test_each_party_gets_its_own_documents_and_a_later_set_up_supplies_missing_codes(market):
    market.finish()
    assert list(documents(BETA, "remit")) == [
        f"{DAY}_beta_{part}_001_made-up-codes.xml" for part in ("orders", "trades")
    ]
    assert [name.split("_")[1] for name in documents(NORTH, "nominations")] == ["alpha"]
    assert [name.split("_")[1] for name in documents(BETA, "nominations")] == ["beta"]
    assert list(documents(AUDITOR, "nominations", party="north")) == list(documents(NORTH, "nominations"))

    configure_market(OPERATOR, with_party("beta", acer_code="B0000001X.DE"), date(2031, 7, 1))
    found = documents(BETA, "remit")
    assert list(found) == [f"{DAY}_beta_orders_001.xml", f"{DAY}_beta_trades_001.xml"]
    assert {code for root in found.values() for code in root.xpath("//ace/text()")} == {"B0000001X.DE"}
