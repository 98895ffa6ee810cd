"""A second upload does what its sender means, through the API."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connections

from auction.usecases.intake.uploads import upload_files
from tests.auction.formats.files import ORDERS_HEADER, cab, det
from tests.market import ALPHA, NORTH, SETUP, Market
from tests.shared import shared_path

ZONES = ["NO1", "NO2", "ES"]
NORDIC = SETUP | {
    "zones": [{"id": name, "price_min": -500, "price_max": 4000} for name in ZONES],
    "lines": [],
    "flow_based": [{"id": "nordic", "zones": ["NO1", "NO2"]}],
    "parties": [{"id": "alpha", "role": "exchange", "zones": ZONES}, {"id": "north", "role": "tso", "zones": ZONES}],
    "period_minutes": 15,
}


@pytest.fixture
def market(installation, clock):
    return Market(clock, NORDIC)


def send(market, *contents, caller=ALPHA, query=""):
    texts = [each if isinstance(each, str) else json.dumps(each) for each in contents]
    form = {"file": [SimpleUploadedFile(f"f{number}", text.encode()) for number, text in enumerate(texts)]}
    return market.api(caller).client.post(f"/api/v1/auctions/{market.id}/files/{query}", form).json()


def pair(name):
    """Moved to the test market's day, which is in summer time."""
    text = shared_path(f"misread/pairs/{name}.json").read_text()
    return json.loads(text.replace("20270115", "20310610").replace("2027-01-14T23", "2031-06-09T22"))


def book(market, field="price"):
    found = market.api(ALPHA).get("~/book/")
    return {bid["id"]: bid.get(field) for name in ("orders", "blocks") for bid in found.get(name, [])}


def constraints(market):
    (domain,) = market.api(NORTH).get("~/network/")["network"]["flow_based"]
    return [(row["period"], row["ram"]) for row in domain["constraints"]]


def block(name, price=10, volume=-5, **more):
    return {"name": name, "price": price, "periods": [{"contractId": "N_QH_1-20310610-01", "volume": volume}], **more}


def blocks(*items, portfolio="P", **more):
    return {"portfolio": portfolio, "areaCode": "NO1", "blocks": list(items), **more}


def curves(*contracts, **more):
    own = [{"contractId": contract, "curvePoints": [{"price": 9, "volume": 1}]} for contract in contracts]
    return {"portfolio": "P", "areaCode": "NO1", "curves": own, **more}


@pytest.mark.parametrize("alone", [False, True])
def test_a_cancelled_curve_leaves_the_book(market, alone):
    send(market, pair("curve-1-live"))
    second = pair("curve-2-cancelled")
    second = second["curveOrders"][1] if alone else second
    preview = send(market, second, query="?dry_run=true")
    assert preview["warnings"] == ["this upload withdraws 2 orders ('Mill-NO1-1-1', 'Mill-NO1-2-1')"]
    assert len(book(market)) == 4
    assert send(market, second)["warnings"] == preview["warnings"]
    assert list(book(market)) == ["Town-NO1-1-1", "Town-NO1-2-1"]


@pytest.mark.both_databases
def test_each_portfolio_has_its_own_blocks(market):
    for name in ("portfolio-1", "portfolio-2", "portfolio-2", "portfolio-1"):
        assert send(market, pair(name))["warnings"] == []
    assert book(market) == {"Block 1": 10, "Smelter-NO1-Block 1": 30}
    cancelled = pair("portfolio-2")
    cancelled["blocks"][0]["state"] = 2
    send(market, cancelled)
    assert book(market) == {"Block 1": 10}


def test_each_portfolio_has_its_own_groups(market):
    for name in ("group-1", "group-2", "group-1"):
        send(market, pair(name))
    assert book(market, "exclusive_group") == {"a1": "EG1", "a2": "EG1", "b1": "Gale-NO1-EG1", "b2": "Gale-NO1-EG1"}


def test_pages_make_a_domain_only_together(market):
    first, second = pair("page-1"), pair("page-2")
    for pages in ([first], [second], [first, first]):
        assert "2 of a download's 4 rows" in send(market, *pages, caller=NORTH)["error"]["message"]
    assert send(market, second, first, caller=NORTH)["receipt"]
    assert set(constraints(market)) == {(period, 300) for period in range(1, 5)}


@pytest.mark.parametrize("total", [1, 4])
def test_quarters_in_four_files_hold_for_a_quarter_each(market, total):
    send(market, *(pair(f"quarter-{n}") | {"totalRowsWithFilter": total} for n in range(1, 5)), caller=NORTH)
    assert constraints(market) == [(1, 100), (2, 400), (3, 200), (4, 500)]


@pytest.mark.parametrize("order", [(4, 3, 2, 1), (1, 2, 4, 3, 1)])
def test_quarters_in_separate_uploads_hold_for_a_quarter_each(market, order):
    for number in order:
        send(market, pair(f"quarter-{number}") | {"totalRowsWithFilter": 1}, caller=NORTH)
    assert sorted(constraints(market)) == [(1, 100), (2, 400), (3, 200), (4, 500)]


def test_an_hour_sent_again_holds_for_the_whole_hour(market):
    row = {"dateTimeUtc": "2031-06-09T22:00:00Z", "cneName": "c", "ptdf_NO1": 1, "ptdf_NO2": 0}
    for ram in (100, 70):
        send(market, [row | {"ram": ram}], caller=NORTH)
    assert sorted(constraints(market)) == [(1, 70), (2, 70), (3, 70), (4, 70)]


def test_a_file_for_each_quarter_of_several_hours(market):
    def rows(minute):
        row = {"cneName": "c", "ram": minute, "ptdf_NO1": 1, "ptdf_NO2": 0}
        return [row | {"dateTimeUtc": f"2031-06-09T{hour}:{minute:02}:00Z"} for hour in (22, 23)]

    send(market, *map(rows, (0, 15, 30, 45)), caller=NORTH)
    assert sorted(constraints(market)) == list(enumerate([0, 15, 30, 45] * 2, 1))


def test_names_keep_their_ids_whether_lists_come_together_or_apart(market):
    send(market, blocks(block("a", 1)), blocks(block("a", 2), portfolio="Q"))
    send(market, blocks(block("a", 3), portfolio="Q", orderId="q1"))
    send(market, blocks(block("a", 4), portfolio="Q", orderId="q2"))
    send(market, blocks(block("a", 5), portfolio="Q", orderId="q3"))
    send(market, blocks(block("a", 6), portfolio="R", orderId="r", state="Cancelled"), blocks(block("a", 7)))
    assert book(market) == {"P-NO1-a": 7, "Q-NO1-a": 3, "a": 4, "Q-NO1-q3-a": 5}


def test_a_new_version_of_a_list_replaces_it_and_an_old_one_is_refused(market):
    first = blocks(block("a"), block("b"), block("c"), orderId="x", version=1)
    send(market, first, blocks(block("other"), orderId="y"))
    found = send(market, blocks(block("a", 11), block("c", volume=0), orderId="x", version=2))
    assert (found["warnings"], book(market)) == (["this upload withdraws 2 orders ('b', 'c')"], {"other": 10, "a": 11})
    assert "version 2 was already accepted" in send(market, first)["error"]["message"]
    send(market, blocks(orderId="x", version=3))
    assert book(market) == {"other": 10}


def test_a_cancellation_spares_the_order_that_took_its_place(market):
    send(market, curves("N_QH_1-20310610-01", "N_QH_1-20310610-02", orderId="old"))
    send(market, curves("N_QH_1-20310610-01", orderId="new"))
    send(market, curves("N_QH_1-20310610-01", orderId="old", state="Cancelled"))
    assert list(book(market)) == ["P-NO1-1-1"]
    send(market, curves(orderId="new", state="Cancelled"))
    assert book(market) == {}


def test_the_third_hour_does_not_replace_the_third_quarter(market):
    send(market, curves("N_QH_1-20310610-03"))
    send(market, curves("N_H_1-20310610-03"))
    assert sorted(book(market, "period").values()) == [3, 9]


def test_a_curve_that_crosses_zero_between_two_ticks_is_taken(market):
    sent = curves("N_QH_1-20310610-01")
    sent["curves"][0]["curvePoints"] = [{"price": 10, "volume": 1}, {"price": 20, "volume": -2}]
    send(market, sent)
    assert list(book(market).values()) == [13.33, 13.33]


def test_a_new_omie_book_replaces_the_old_one_and_nothing_else(market):
    send(market, cab(1) + cab(2, "GONE"), det(1, 1) + det(2, 1, block=1))
    send(market, ORDERS_HEADER + "own,ES,1,buy,1,5")
    found = send(market, cab(3), det(3, 1, price=31))
    assert "this upload withdraws 2 orders ('1-1-1', 'GONE-B1')" in found["warnings"]
    assert book(market) == {"own": 5, "3-1-1": 31}


def test_the_answer_says_what_becomes_of_the_orders_that_a_table_drops(market):
    send(market, ORDERS_HEADER + "a,ES,1,buy,1,5\nb,ES,1,buy,1,5\nc,ES,1,buy,1,5")
    second = ORDERS_HEADER + "a,ES,1,buy,1,5"
    (kept,) = send(market, second, query="?dry_run=true")["warnings"]
    assert kept.startswith("2 orders ('b', 'c') of the last upload, which this one lacks, will stay in the book")
    assert send(market, second)["warnings"] == [kept]
    assert send(market, second, query="?mode=replace")["warnings"] == ["this upload withdraws 2 orders ('b', 'c')"]


def test_a_file_may_hold_only_withdrawals(market):
    send(market, ORDERS_HEADER + "a,ES,1,buy,1,5\nb,ES,1,buy,1,5")
    send(market, ORDERS_HEADER + "a,ES,1,buy,0,5")
    assert list(book(market)) == ["b"]
    assert "'a'" in send(market, {"orders": [], "withdrawn": ["a"]})["error"]["message"]


@pytest.mark.both_databases
def test_portfolios_that_upload_at_once_keep_their_blocks(market):
    def upload(number):
        try:
            text = json.dumps(blocks(block("a", number), portfolio=f"P{number}"))
            upload_files(ALPHA, market.id, [("list.json", text.encode())])
        finally:
            connections.close_all()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(upload, range(6)))
    assert sorted(book(market).values()) == list(range(6))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"ptdf_NO1": 1}], "has no PTDF for NO2 in period 1-4"),
        ([{"ptdf_NO1": 1, "ptdf_NO2": None}], "has no PTDF for NO2"),
        ([{"ptdf_NO1": 1, "ptdf_NO2": 0, "ptdf_NO2_SK": 0.3}], "unknown hub 'NO2_SK'"),
        ([{"ptdf_NO1": 1, "ptdf_NO2": 0, "ptdf_ES": 0.3}], "unknown hub 'ES'"),
        ([{"ptdf_NO1": 1, "ptdf_NO2": 0}, {"ptdf_NO1": None}], "has no PTDF at all"),
    ],
)
def test_a_domain_that_is_not_whole_is_refused(market, rows, words):
    data = [{"dateTimeUtc": "2031-06-09T22:00:00Z", "cneName": "c", "ram": 9} | row for row in rows]
    assert words in send(market, data, caller=NORTH)["error"]["message"]
    assert market.state.networks == {}
