import random
from datetime import timedelta

import msgspec
import pytest

from auction.domain.errors import Conflict
from auction.domain.orders.books import Book
from auction.domain.orders.tally import tally_of
from auction.order_types.batch import Batch
from auction.queries.intake.warnings import warnings_of
from auction.queries.log.events import events_after
from auction.queries.market.auctions import auction_detail
from auction.usecases.intake.network import upload_network
from auction.usecases.intake.orders import declare_book, submit_orders
from auction.usecases.intake.plausibility import confirm_warning
from auction.usecases.intake.uploads import upload_files
from auction.usecases.market.setups import configure_market
from auction.usecases.results.publication import release_result
from solver import InputError
from tests.market import ALPHA, BETA, DAY, GAMMA, NORTH, OPERATOR, SETUP, book, order, store
from tests.quick_market import assert_log_proves_its_seals, market_after, with_party

pytestmark = pytest.mark.quick_market

FAT_FINGER = {"orders": [order("slip", "N", "sell", 5787, -500)]}


def checks(market, caller=OPERATOR):
    return {(one.check, one.place, one.side) for warning in warnings_of(caller, market.id) for one in warning.findings}


def capacities(forward, backward=60):
    return {"lines": [{"id": "N-S", "capacity_forward": forward, "capacity_backward": backward}]}


def test_a_store_is_judged_by_its_power_alone(installation, clock):
    market = market_after(3, clock)
    market.deliver()
    submit_orders(GAMMA, market.id, {"storage_orders": [store(zone="S", cost=900)]})
    assert checks(market) == set()
    submit_orders(GAMMA, market.id, {"storage_orders": [store(zone="S", charge=51, discharge=601)]}, "amend")
    assert checks(market) == {("side", "S", "buy"), ("volume", "S", "sell")}


def test_each_check_against_the_recent_days(installation, clock):
    market = market_after(3, clock)
    market.deliver()
    assert checks(market) == set()
    sells = [one for one in book("alpha")["orders"] if one["side"] == "sell"]
    for caller, more, expected in (
        (ALPHA, order(quantity=600), set()),  # 900 MW is three times the usual, and no more
        (ALPHA, order(quantity=601), {("volume", "N", "sell")}),
        (ALPHA, order(price=-290), set()),
        (ALPHA, order(price=-291), {("low_price", "N", "sell")}),
        (ALPHA, order(side="buy", price=200, price_full=150), set()),
        (ALPHA, order(side="buy", price=501), {("high_price", "N", "buy")}),
        (GAMMA, order(zone="S", side="buy", quantity=50), set()),
        (GAMMA, order(zone="S", side="buy", quantity=51), {("side", "S", "buy")}),
    ):
        receipt = submit_orders(caller, market.id, {"orders": [more]})
        assert checks(market) == expected and len(receipt.event.warnings) == len(expected)
        submit_orders(caller, market.id, {"withdraw": ["o"]}, "amend")
        assert checks(market) == set()
    submit_orders(ALPHA, market.id, {"orders": sells}, "replace")
    assert checks(market) == {("low_volume", "N", "buy")}
    receipt = submit_orders(ALPHA, market.id, book("alpha", 22), "replace")
    assert receipt.event.warnings == ["zone N has no order in periods 23-24 of the day's 24"]
    submit_orders(ALPHA, market.id, book("alpha"), "merge")
    for document, expected in (
        (capacities(300), set()),
        (capacities([100] * 23 + [1000]), {("high_capacity", "N-S", "forward")}),
        (capacities(100, 0), {("low_capacity", "N-S", "backward")}),
        (capacities([100] * 23 + [None]), {("missing_periods", "N-S", "")}),
    ):
        upload_network(NORTH, market.id, document, "replace")
        assert checks(market) == expected


def test_a_book_in_pieces_is_judged_as_a_whole(installation, clock):
    market = market_after(3, clock)
    submit_orders(ALPHA, market.id, {"orders": [order("first", quantity=500)]})
    assert checks(market) == set()
    submit_orders(ALPHA, market.id, {"orders": [order("second", quantity=500)]})
    assert checks(market) == {("volume", "N", "sell")}
    declare_book(ALPHA, market.id, "complete")
    assert checks(market) == {("volume", "N", "sell"), ("low_volume", "N", "buy"), ("missing_periods", "N", "")}


def test_a_dry_run_foretells_the_warnings(installation, clock):
    market = market_after(3, clock)
    for caller, table in (
        (ALPHA, b"id,zone,period,side,quantity,price\nslip,N,1,sell,5787,10\n"),
        (NORTH, b"from,to,period,capacity\nN,S,1,1000\n"),
    ):
        foretold = upload_files(caller, market.id, [("table.csv", table)], dry_run=True).warnings
        assert "in the last 3 auctions" in foretold[-1] and checks(market, caller) == set()
        assert upload_files(caller, market.id, [("table.csv", table)]).warnings == foretold


def test_two_days_make_no_baseline(installation, clock):
    market = market_after(2, clock)
    assert submit_orders(ALPHA, market.id, FAT_FINGER).event.warnings == []


@pytest.mark.both_databases
def test_the_seal_waits_for_the_sender(installation, clock):
    market = market_after(3, clock)
    market.deliver()
    answer = market.api(ALPHA)("POST", "~/orders/", FAT_FINGER).json()
    assert answer["body"]["warnings"] == [
        "the book offers up to 6,087 MW a period in zone N, against at most 300 MW in the last 3 auctions",
        "a sell order in zone N is priced at -500 EUR/MWh, against 10 in the last 3 auctions",
    ]
    assert checks(market, BETA) == set() and events_after(BETA, answer["number"] - 1) == []
    assert [gap.kind for gap in auction_detail(ALPHA, market.id).missing] == ["confirmation"]
    assert market.close().seal_problems == ["party 'alpha' has not confirmed a submission that looks implausible"]
    for caller, number in ((BETA, 1), (ALPHA, 2)):
        with pytest.raises(Conflict, match="is not open"):
            confirm_warning(caller, market.id, number)
    assert market.api(ALPHA).get("~/warnings/")["results"][0]["number"] == 1
    assert market.api(ALPHA)("POST", "~/warnings/1/confirm/").json()["kind"] == "warning_confirmed"
    assert market.take_due_steps().runs[0].is_held
    release_result(OPERATOR, market.id, 1, "Its sender means it.")
    assert market.prices()["N"] == [-500, 10]
    assert_log_proves_its_seals()


def test_a_confirmation_covers_only_what_was_seen(installation, clock):
    market = market_after(3, clock)
    submit_orders(ALPHA, market.id, {"orders": [order("a", quantity=2000)]})
    last = submit_orders(ALPHA, market.id, {"orders": [order("c", quantity=1)]})
    assert market.kinds(last.number) == []  # the open warning stands
    confirm_warning(ALPHA, market.id, 1)
    assert submit_orders(ALPHA, market.id, {"orders": [order("d", quantity=100)]}).event.warnings == []
    submit_orders(ALPHA, market.id, {"orders": [order("e", quantity=1000)]})
    assert checks(market) == {("volume", "N", "sell")}


@pytest.mark.parametrize(
    "setup",
    [
        with_party("alpha", limits={"price_min": 5, "price_max": 5}),
        with_party("alpha", emails=["a@example.org\nBcc: b@example.org"]),
        SETUP | {"safeguards": {"review_below": 100, "review_above": -100}},
        SETUP | {"safeguards": {"volume_factor": 1}},
    ],
)
def test_settings_that_make_no_sense_are_refused(installation, setup):
    with pytest.raises(InputError):
        configure_market(OPERATOR, setup, DAY + timedelta(days=1))


def test_a_running_tally_equals_a_fresh_one():
    draw, kept = random.Random(1), Book()

    def bid(name):
        common = {"id": name, "zone": draw.choice("NS"), "side": draw.choice(["buy", "sell"])}
        mw, price, period = draw.choice([0.1, 0.7, 1e-5, 33.3]), draw.randrange(5), draw.randint(1, 3)
        return draw.choice(
            [
                ("orders", common | {"quantity": mw, "price": price, "period": period, "span": draw.randint(1, 2)}),
                ("blocks", common | {"quantities": {period: mw, 4: 0}, "price": price}),
                ("flexible_orders", common | {"quantity": mw, "price": price}),
                (
                    "complex_orders",
                    common | {"orders": [{"id": name + "s", "period": period, "quantity": mw, "price": price}]},
                ),
            ]
        )

    for _ in range(500):
        first, *names = draw.sample("abcdefgh", 3)
        document = {"withdraw": [first]}
        for collection, entry in map(bid, names):
            document.setdefault(collection, []).append(entry)
        kept.apply_batch(msgspec.convert(document, Batch), draw.choices(["merge", "replace"], [20, 1])[0])
        assert kept.tally == tally_of(kept.by_id.values())
