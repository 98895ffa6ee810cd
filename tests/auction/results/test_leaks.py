"""Nothing that a party or the public is given tells another party's bids."""

import json
import re
import stat

import pytest
from msgspec.structs import replace

import solver
from auction.domain.accounts.callers import PUBLIC
from auction.domain.results.anonymity import RULE, thin_curves
from auction.queries.results.publications import curves_of, find_result
from auction.usecases.gate import closure
from auction.usecases.intake import orders
from ops.cli.main import main
from solver.explain import Explainer
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, AUDITOR, BETA, EXCHANGES, GAMMA, NORTH, OPERATOR, order
from tests.quick_market import QuickMarket, with_party
from tests.solver.known import known

ZONE = {"id": "N", "price_min": -500, "price_max": 4000}
SHARED = {
    "zones": [ZONE],
    "parties": [{"id": exchange.party, "role": "exchange", "zones": ["N"]} for exchange in EXCHANGES],
    "timetable": {"auto_open": False},
}


@pytest.mark.parametrize(
    ("sells", "is_thin"),
    [
        ([("a", 10, price) for price in range(20)], True),  # however many steps a lone seller has
        ([("a", 10, 1), ("b", 10, 2)], True),
        ([("a", 10, 1), ("b", 10, 2), ("c", 10, 3)], False),
        ([("a", 86, 1), ("b", 7, 2), ("c", 7, 3)], True),
        ([("a", 84, 1), ("b", 8, 2), ("c", 8, 3)], False),
        ([("a", 10, 1), ("b", 10, -500), ("c", 10, -500)], True),  # volume at any price hides no step
        ([("a", 10, -500), ("b", 10, -500), ("c", 10, -500)], False),
        ([("a", 10, -500)], True),
        ([], False),
    ],
)
def test_a_curve_is_thin_unless_three_exchanges_share_it(sells, is_thin):
    bids = [order(f"{name}:{at}", "N", "sell", mw, price) for at, (name, mw, price) in enumerate(sells)]
    bids.append(order("a:buy", "N", "buy", 1000, 100))
    case = solver.parse_case({"format": 1, "periods": 1, "zones": [ZONE], "orders": bids})
    assert thin_curves(case, solver.solve(case)) == {"N": {"sell": [1] if is_thin else [], "buy": [1]}}


@pytest.fixture
def preliminary(installation, clock):
    """All three buy. Only alpha sells, in two steps and with a block at 12.34."""
    market = QuickMarket(clock, SHARED)
    block = {"id": "block", "zone": "N", "side": "sell", "price": 12.34, "quantities": {"1": 40}}
    sells = [order("low", "N", "sell", 37.7, 21.37), order("high", "N", "sell", 55.5, 77.77)]
    for exchange, price in zip(EXCHANGES, (90, 80, 70), strict=True):
        book = {"orders": [order("buy", "N", "buy", 25, price)]}
        if exchange is ALPHA:
            book = {"orders": book["orders"] + sells, "blocks": [block]}
        orders.submit_orders(exchange, market.id, book, "replace")
    market.close()
    return market


def sides(market, caller, query=""):
    (first,) = market.api(caller).get(f"~/result/curves/?zone=N&period=1{query}")["results"]
    return {side: bool(first[side]["prices"]) for side in ("sell", "buy")}


def test_only_staff_get_a_lone_sellers_steps_or_the_welfare(preliminary):
    market = preliminary
    market.confirm()
    welfare_eur = market.api(AUDITOR).get("~/result/")["welfare_eur"]
    assert welfare_eur == pytest.approx(25 * 240 - 40 * 12.34 - 35 * 21.37)
    assert sides(market, AUDITOR) == {"sell": True, "buy": True}
    for caller in (PUBLIC, BETA):
        api, visitor = market.api(caller), Visitor(market, caller)
        assert sides(market, caller) == {"sell": False, "buy": True}
        assert api.get("~/result/")["welfare_eur"] is None
        assert RULE in visitor.text("~/results/curves/") and "Supply is not published" in visitor.text(
            "~/results/curves/"
        )
        tables = [one["name"] for one in api.get("~/result/tables/")["results"] if "json" in one["formats"]]
        paths = ["~/result/", "~/result/why-price/?zone=N&period=1", "~/result/curves/?zone=N", "~/"]
        paths += [f"~/result/tables/{name}.json" for name in tables]
        if caller is BETA:
            paths += ["events/?limit=1000", "notices/", "~/publications/", "~/as-of/", "~/result/why-order/?order=buy"]
        given = [json.dumps(api.get(path)) for path in paths]
        given += [visitor.get(f"~/results/{page}").content.decode() for page in ("", "network/", "curves/?whole=on")]
        assert re.findall(r"12\.34\b|77\.77\b|\b37\.7\b|\b55\.5\b|4,?758\.", " ".join(given)) == []


def test_a_result_that_was_stored_without_an_appendix_is_cut_alike(preliminary):
    preliminary.confirm()
    shown = find_result(PUBLIC, preliminary.id)
    bare = type(shown)(PUBLIC, shown.state, shown.run, replace(shown.outcome, appendix_blob=None), shown.publication)
    assert shown.outcome.appendix_blob and bare.appendix == shown.appendix
    assert curves_of(bare, "N")[0].sell.prices == []


def test_no_party_gets_curves_while_the_gate_can_open_again(preliminary):
    market = preliminary
    assert sides(market, GAMMA) == {"sell": False, "buy": False}
    closure.reopen_gate(OPERATOR, market.id, market.soon(), "A mistake.", ["gamma"])
    assert sides(market, GAMMA, "&publication=1") == {"sell": False, "buy": False}
    assert market.api(GAMMA).get("~/result/tables/curves.json?publication=1") == []
    assert market.api(GAMMA)("GET", "~/result/why-price/?zone=N&period=1&publication=1").status_code == 404
    assert sides(market, OPERATOR, "&publication=1") == {"sell": True, "buy": True}


def test_the_range_of_a_price_and_the_curtailed_volume_are_for_staff():
    for example, figure in (("8-mid-point", "lowest"), ("7-local-matching-off", "curtailed_mw")):
        case = solver.parse_case(known(example)[0])
        explainer = Explainer(case, solver.solve(case))
        assert any(figure in explainer.price(zone.id, 1).figures for zone in case.zones)
        for zone in case.zones:
            answer = explainer.price(zone.id, 1, lambda _: None)
            assert {name for name in answer.figures if not name.startswith("difference:")} == {"price", "period"}
            assert not re.search("clear alike|middle|MW of price-taking", str(answer))


def test_a_party_reads_only_its_own_limits_and_addresses(installation, clock):
    market = QuickMarket(clock, with_party("alpha", limits={"sell_mw": 4321}, emails=["desk@alpha.example"]))
    for caller, sees in ((OPERATOR, True), (ALPHA, True), (BETA, False), (NORTH, False)):
        given = [json.dumps(market.api(caller).get(path)) for path in ("setup/", "~/setup/")]
        given.append(Visitor(market, caller).get("/setup/?download=1").content.decode())
        assert [("4321" in one, "desk@" in one) for one in given] == [(sees, sees)] * 3
    assert not re.search("4,?321|desk@", Visitor(market, BETA).text("/setup/"))
    for event in market.api(BETA).get("events/")["results"]:
        if blob := event["body"].get("setup_blob"):
            assert market.api(BETA)("GET", f"events/{event['number']}/blobs/{blob}/").status_code == 404


def test_files_that_hold_orders_are_for_their_owner_only(preliminary, tmp_path):
    preliminary.confirm()
    (tmp_path / "book.csv").write_text("id,zone,period,side,quantity,price\na,N,1,sell,1,1\nb,N,1,buy,1,2\n")
    (tmp_path / "old").touch(0o644)
    (tmp_path / "link").symlink_to(tmp_path / "old")
    commands = {
        "bundle.zip": ["audit", "export"],
        "then.json": ["audit", "as-of"],
        "link": ["audit", "as-of"],
        "case.json": ["convert", str(tmp_path / "book.csv")],
        "result.json": ["solve", str(tmp_path / "case.json")],
    }
    for name, command in commands.items():
        assert main([*command, "-o", str(tmp_path / name)]) == 0
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600, name
