"""Members' money and documents. N clears at 10 in every period, whatever they add."""

from decimal import Decimal

import pytest

from auction.domain.fallbacks.kinds import Decoupling
from auction.projections import auctions
from auction.projections.settlement import lines_of, owed_by_members
from auction.queries.results.publications import find_result
from auction.queries.settlement.statements import statement_of
from auction.usecases.fallbacks.decoupling import decouple
from auction.usecases.gate import closure
from auction.usecases.intake.orders import submit_orders
from auction.usecases.members.admission import fix_rate
from auction.usecases.members.curves import submit_curves
from auction.usecases.results.publication import finalise_result
from tests.auction.settlement.days import amounts_in
from tests.auction.settlement.test_documents import documents, name_of, order_id, reports
from tests.auction.settlement.test_reports import rows_of
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, BETA, DAY, NORTH, OPERATOR, order
from tests.members import ACME, BRP, RIVAL, STRANGER, admit, assert_bundle_verifies, change, portfolio
from tests.quick_market import QuickMarket


@pytest.fixture
def market(installation, clock):
    fix_rate(ALPHA, {"day": str(DAY), "currency": "NOK", "per_eur": "11.4567"})
    market = QuickMarket(clock)
    admit(ACME, fee_eur_per_mwh="0.035", currency="NOK")
    admit(RIVAL, acer_code="R0000002B.NO", fee_eur_per_mwh="0.1")
    admit(STRANGER, acer_code="S0000003C.NO")
    market.deliver()
    submit_orders(ACME, market.id, {"orders": [order("o", side="buy", quantity=12.3, price=500, span=2)]}, "add")
    submit_orders(ALPHA, market.id, {"orders": [order("o", quantity=7, price=1)]}, "add", party=RIVAL.party)
    submit_orders(STRANGER, market.id, {"orders": [order("gone")]}, "add")
    submit_orders(STRANGER, market.id, {"withdraw": ["gone"]}, "amend")
    market.close()
    change(ACME, fee_eur_per_mwh="9", currency="NOK")  # after the seal, and so too late for this day
    market.confirm()
    return market


def test_a_member_pays_for_its_trades_and_a_fee_and_sees_no_rival_s_money(market):
    own = amounts_in(line for line in lines_of(market.state) if "/" in line.party or line.item == "fees")
    assert own == {
        "alpha fees alpha/acme": "0.86",  # twice 12.3 x 0.035, each rounded
        "alpha fees alpha/rival": "0.70",
        "alpha/acme purchases N": "-246.00",
        "alpha/acme fees": "-0.86",
        "alpha/rival sales N": "70.00",
        "alpha/rival fees": "-0.70",
    }
    assert owed_by_members(market.state) == {ACME.party: Decimal("246.86"), RIVAL.party: Decimal("-69.30")}
    assert statement_of(find_result(STRANGER, market.id)).lines == []
    assert statement_of(find_result(BETA, market.id), STRANGER.party).lines == []
    assert_bundle_verifies(market.id)

    page = Visitor(market, ACME).text("~/statement/")
    assert "To pay246.86 EUR" in page
    assert "2,828.20 NOK" in page  # 2,818.35 and 9.85
    assert "rival" not in page + Visitor(market, ACME).text("~/statement/trades/")
    assert "69.30" in Visitor(market, ALPHA).text("~/statement/")
    for report in ("statements", "trades"):
        for caller, parties in ((ACME, {ACME.party}), (ALPHA, {"alpha", ACME.party, RIVAL.party}), (STRANGER, set())):
            assert {row["party"] for row in rows_of(market.api(caller)("GET", f"reports/{report}").content)} == parties
    paths = (
        "~/statements/",
        "~/trades/",
        "reports/statements",
        "reports/trades",
        "reports/remit",
        "reports/nominations",
    )
    for caller, other in ((ACME, RIVAL.party), (ACME, "alpha"), (ALPHA, STRANGER.party), (NORTH, ACME.party)):
        assert {market.api(caller)("GET", f"{path}?party={other}").status_code for path in paths} == {403}


def test_a_member_s_documents_hold_its_own_orders_and_its_own_part_of_a_nomination(market):
    def orders(caller):
        fields = (
            "idOfMarketParticipant/ace",
            "*/traderIdForOrganisedMarket",
            "*/price",
            "*/priceCurrency",
            "actionType",
        )
        found = reports(documents(caller, "remit"), "OrderReport")
        return [tuple(map(one.findtext, fields)) for one in found if name_of(one) in ("o", "gone")]

    acme = ("A0000001A.NO", "ann", "500", "NOK", "N")
    assert orders(ACME) == [acme]
    assert orders(ALPHA) == [acme, ("R0000002B.NO", "alpha", "1", "EUR", "N")]
    assert orders(STRANGER) == [("S0000003C.NO", "sam", "20", "EUR", action) for action in "NC"]
    assert [one.findtext("*/notionalAmount") for one in reports(documents(ACME, "remit"), "TradeReport")] == ["123"] * 2

    def first_period_mw(caller):
        (root,) = (root for name, root in documents(caller, "nominations").items() if BRP in name)
        return root.xpath("TimeSeries/Period/Point[1]/quantity/text()")

    assert first_period_mw(NORTH) == first_period_mw(ALPHA) == ["7", "12.3"]
    assert first_period_mw(ACME) == ["0", "12.3"]
    assert len(documents(ACME, "nominations")) == 1


def test_a_member_s_grid_and_its_decoupled_orders_are_reported_in_its_currency(installation, clock):
    fix_rate(BETA, {"day": str(DAY), "currency": "DKK", "per_eur": "7.46"})
    market = QuickMarket(clock)
    admit(STRANGER, currency="DKK", portfolios=[portfolio(zone="S")], fee_eur_per_mwh="1")
    market.deliver()
    for volumes in ({1: [9, 4], 2: [9, 4]}, {1: [8, 4]}):
        submit_curves(STRANGER, market.id, {"portfolio": "main", "prices": [100, 900], "volumes": volumes})
    decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Cut off.")
    for auction_id in (market.id, f"{market.id}-local-1"):
        closure.close_gate(OPERATOR, auction_id, "All is in.")
        market.take_due_steps(auction_id)
        finalise_result(OPERATOR, auction_id, 1, "No time to wait.")
    found = documents(STRANGER, "remit")
    standing = set()
    for report in reports(found, "OrderReport"):
        assert report.findtext("*/priceCurrency") == "DKK"
        assert (order_id(report) in standing) == (report.findtext("actionType") != "N")
        standing.add(order_id(report))
        if report.findtext("actionType") == "C":
            standing.remove(order_id(report))
    assert ["local" in name for name in standing] == [True, True]
    (trade,) = reports(found, "TradeReport")
    assert trade.findtext("linkedOrderId") in standing
    assert owed_by_members(auctions.load(f"{market.id}-local-1")) == {STRANGER.party: 4 * 50 + 4}
