"""What the platform refuses or holds back under default settings, so that no party bends the day."""

import random
from decimal import Decimal

import msgspec
import pytest

from auction.demo import cast
from auction.domain.documents import read_document
from auction.domain.errors import Conflict
from auction.domain.market.setup import RunSettings
from auction.domain.market.setup_checks import read_setup
from auction.domain.orders.order_rules import OrderRules, is_multiple
from auction.domain.results.review import breaches
from auction.eventlog.reading import read_blob
from auction.order_types import FEATURES
from auction.order_types.batch import Batch
from auction.projections import auctions
from auction.queries.market.auctions import publications_of
from auction.usecases.gate import closure
from auction.usecases.intake.network import upload_network
from auction.usecases.intake.orders import declare_book, submit_orders
from auction.usecases.results import publication
from auction.workers.tasks.day import advance
from ops.demo import play
from solver import InputError
from solver.io.case_file import CaseFile
from tests.market import ALPHA, BETA, GAMMA, NORTH, OPERATOR, SETUP, book, order
from tests.quick_market import QuickMarket, assert_log_proves_its_seals, with_party

HEAD = {"id": "o", "zone": "N", "side": "sell"}


def block(**more):
    return {"blocks": [HEAD | {"price": 50, "quantities": {"1": 10, "2": 10}} | more]}


def flexible(**more):
    return {"flexible_orders": [HEAD | {"price": 50, "quantity": 10} | more]}


def plant(price=50, quantity=10, **more):
    return {
        "complex_orders": [HEAD | {"orders": [{"id": "s", "period": 1, "quantity": quantity, "price": price}]} | more]
    }


def plain(**more):
    return {"orders": [order(**more)]}


def with_north(**fields):
    return SETUP | {"zones": [SETUP["zones"][0] | fields, SETUP["zones"][1]]}


def refusal(market, batch, mode="add", caller=ALPHA):
    before = market.state.head
    with pytest.raises(InputError) as error:
        submit_orders(caller, market.id, batch, mode)
    assert market.state.head == before
    return "; ".join(map(str, error.value.problems))


def test_every_price_and_quantity_lies_on_the_zones_tick_and_lot(market):
    for price in (49.9999, 50.004, 60.30000000000001, 1e-9):
        for batch in (
            *(kind(price=price) for kind in (plain, block, flexible, plant)),
            plain(price=0, price_full=price),
            plant(variable_term=price),
        ):
            assert "no multiple of the tick of 0.01 in zone N" in refusal(market, batch)
    for batch in (
        *(kind(quantity=10.05) for kind in (plain, flexible, plant)),
        block(quantities={"1": 10, "2": 1e-7}),
        plant(scalable=True, min_power={"1": 0.25}),
        plant(ramp_up=0.25),
        plant(ramp_down=[1] * 23 + [0.25]),
    ):
        assert "no multiple of the lot of 0.1 in zone N" in refusal(market, batch)
    assert refusal(market, {"orders": [order("fair", price=50), order("sly", price=49.9999)]}) == (
        "orders[1] ('sly'): `price` is 49.9999 EUR/MWh, which is no multiple of the tick of 0.01 in zone N"
    )
    submit_orders(ALPHA, market.id, plain(price=-499.99, price_full=3999.07, quantity=9_999_999.9))


def test_a_zone_may_set_its_own_tick_and_lot(installation, clock):
    market = QuickMarket(clock, with_north(price_tick=0.05, lot=0, price_max=3999.99))
    assert "tick of 0.05" in refusal(market, plain(price=50.01))
    submit_orders(ALPHA, market.id, {"orders": [order("a", price=50.15, quantity=1 / 3), order("b", price=3999.99)]})


def test_a_multiple_is_judged_as_the_decimal_that_was_written():
    draw = random.Random(1)
    for _ in range(5000):
        step = Decimal(draw.choice(["0.000001", "0.001", "0.01", "0.05", "0.1", "0.25", "1", "5"]))
        value = Decimal(draw.randint(-(10**9), 10**9)).scaleb(-draw.randint(2, 8))
        for each in (value, value - value % step):
            assert is_multiple(float(each), float(step)) == (each % step == 0)


def test_the_quick_check_of_a_book_misses_no_fault():
    draw = random.Random(2)
    for _ in range(500):
        limited = with_party("alpha", limits={"price_min": 10, "price_max": 60})
        zones = with_north(order_types=draw.sample(list(FEATURES), 10))["zones"]
        setup = read_setup(limited | {"zones": zones, "merit_exchange": draw.choice(["alpha", "beta"])})
        oddities = [{"price": 9}, {"price_full": 61}, {"price": 20.001}, {"quantity": 0.01}, {"span": 2}, {"merit": 0}]
        oddities += [{"price_full": 20}, {"price_full": 30}, {"merit": 1, "pun": True}, *[{}] * 12]
        orders = msgspec.convert({"orders": [order() | draw.choice(oddities) for _ in range(3)]}, Batch).orders
        rules = OrderRules(setup, setup.party("alpha"))
        assert rules.surely_allow(orders) == (not any(list(rules.faults(one)) for one in orders))


def test_a_zone_takes_only_the_order_types_that_it_allows(installation, clock):
    market = QuickMarket(clock, with_north(order_types=["step", "block"]) | {"merit_exchange": "alpha"})
    submit_orders(ALPHA, market.id, {"orders": [order("step")], **block(id="parent")})
    for name, batch in {
        "interpolated": plain(price_full=30),
        "span": plain(span=2),
        "merit": plain(merit=1),
        "pun": plain(side="buy", merit=1, pun=True),
        "divisible_block": block(min_ratio=0.5),
        "linked_block": block(parents=["parent"]),
        "exclusive_block": block(exclusive_group="g"),
        "flexible": flexible(),
        "complex": plant(),
        "scalable_complex": plant(scalable=True),
    }.items():
        assert f"zone N allows no {FEATURES[name]}" in refusal(market, batch)
    submit_orders(BETA, market.id, flexible(zone="S"))


def test_merit_numbers_come_from_one_exchange_and_no_rival_can_probe_them(installation, clock):
    market = QuickMarket(clock, SETUP | {"merit_exchange": "alpha"})
    submit_orders(ALPHA, market.id, plain(merit=7))
    taken, free = (refusal(market, plain(merit=number), caller=BETA) for number in (7, 8))
    assert taken == free == "orders[0] ('o'): merit numbers and PUN orders come only from alpha"
    assert "only from alpha" in refusal(market, plain(side="buy", merit=1, pun=True), caller=BETA)


def test_by_default_no_exchange_gives_merit_numbers(market):
    assert "names no exchange for them" in refusal(market, plain(merit=7))


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        (SETUP | {"merit_exchange": "north"}, "no exchange 'north'"),
        (with_north(price_tick=1e-7), "at most 6 decimals"),
        (with_north(lot=-1), "lot"),
        (with_north(order_types=[]), "at least one type"),
        (with_north(order_types=["iceberg"]), "iceberg"),
    ],
)
def test_trading_rules_that_make_no_sense_are_refused(setup, cause):
    with pytest.raises(InputError, match=cause):
        read_setup(setup)


def test_a_partys_limits_are_hard(installation, clock):
    market = QuickMarket(clock, with_party("alpha", limits={"sell_mw": 10, "price_min": 10, "price_max": 100}))
    assert refusal(market, plain(quantity=50_000)) == (
        "book: it offers up to 50,000 MW in zone N, in period 1, above the limit of 10 MW that is set for alpha"
    )
    submit_orders(ALPHA, market.id, {"orders": [order("first", quantity=6), order("buy", side="buy", quantity=99)]})
    for batch in (plain(quantity=4.1), block(), flexible(quantity=5), plant(quantity=5)):
        assert "above the limit of 10 MW" in refusal(market, batch)
    assert "above the limit of 10 MW" in refusal(market, plain(quantity=11), "replace")
    for kind in (plain, block, flexible, plant):
        assert "below the limit of 10 that" in refusal(market, kind(price=9.99))
        assert "above the limit of 100 that" in refusal(market, kind(price=100.01))
    submit_orders(ALPHA, market.id, plant(quantity=4))
    assert submit_orders(ALPHA, market.id, plain(id="first", period=2), "amend").event.warnings == []


def test_a_party_that_must_fill_every_period(installation, clock):
    market = QuickMarket(clock, with_party("alpha", limits={"every_period": True}))
    declare_book(ALPHA, market.id, "empty")
    assert "no order in periods 23-24" in refusal(market, book("alpha", 22), "replace")
    submit_orders(ALPHA, market.id, book("alpha", 22))
    with pytest.raises(InputError, match="alpha must fill every period"):
        declare_book(ALPHA, market.id, "complete")
    submit_orders(ALPHA, market.id, book("alpha"), "merge")
    assert declare_book(ALPHA, market.id, "complete").event.warnings == []


def test_a_capacity_beyond_its_set_limit_is_refused(installation, clock):
    market = QuickMarket(clock, with_party("north", limits={"capacity_mw": 99}))
    for mw in (100, -100):
        with pytest.raises(InputError, match="beyond the limit of 99 MW that is set for north, in period 24"):
            upload_network(NORTH, market.id, {"lines": [{"id": "N-S", "capacity_backward": [99] * 23 + [mw]}]})
    assert market.state.networks == {}


def test_an_empty_document_does_not_empty_a_book(market):
    api = market.api(ALPHA)
    api("PUT", "~/orders/", book("alpha"))
    for body in (b"{}", b"\xef\xbb\xbf { }\n", b'{"withdraw": []}', b""):
        for answer in (api("PUT", "~/orders/", body), api("POST", "~/files/?mode=replace", body)):
            assert answer.status_code in (400, 422) and market.state.books["alpha"].size == 48
    assert api("PUT", "~/orders/", {"orders": []}).status_code == 200 and market.state.books["alpha"].size == 0


def test_a_price_at_its_limit_is_held_for_review(installation, clock):
    market = QuickMarket(clock)
    market.deliver()
    submit_orders(GAMMA, market.id, plain(zone="S", side="buy", quantity=5000, price=4000, period=3))
    state = market.close()
    assert state.stage == "verified"
    assert state.runs[0].held == ["the price in zone S rises to its limit of 4,000 EUR/MWh in period 3"]
    publication.release_result(OPERATOR, market.id, 1, "It is real scarcity.")
    assert market.state.stage == "preliminary"


def test_an_unpriced_period_counts_for_no_threshold():
    setup = read_setup(SETUP | {"safeguards": {"review_above": 1500}})
    assert breaches(setup, {"N": [10, None, None], "S": [None] * 3}) == []
    assert len(breaches(setup, {"N": [10, 1750, -500], "S": [None] * 3})) == 2


def test_a_repeated_rejection_forces_no_further_run(installation, clock):
    market = QuickMarket(clock)
    market.deliver()
    market.close()
    publication.reject_result(ALPHA, market.id, 1, "Too low.")
    assert market.take_due_steps().publication.number == 2
    publication.confirm_result(BETA, market.id, 2)
    for party in (ALPHA, BETA):
        assert publication.reject_result(party, market.id, 2, f"No, says {party.name}.").event.repeated
    with pytest.raises(Conflict, match="An operator decides"):
        publication.reject_result(ALPHA, market.id, 2, "No.")
    state = market.take_due_steps()
    assert (state.stage, len(state.runs), state.publication.confirmed) == ("preliminary", 2, [])
    assert publications_of(BETA, market.id)[1].disputes == {"beta": "No, says beta."}
    publication.confirm_result(BETA, market.id, 2)
    assert list(market.state.publication.disputes) == ["alpha"]

    closure.reopen_gate(OPERATOR, market.id, market.soon(), "Alpha has a point.")
    submit_orders(ALPHA, market.id, plain())
    market.close()
    assert not publication.reject_result(ALPHA, market.id, 3, "Another case.").event.repeated
    market.take_due_steps()
    publication.reject_result(ALPHA, market.id, 4, "Again.")
    publication.finalise_result(OPERATOR, market.id, 4, "It is right.")
    assert market.state.stage == "final"
    assert_log_proves_its_seals()


def test_the_demo_sets_up_the_ticks_that_its_case_needs(installation):
    zones = [{"id": zone, "price_min": -500, "price_max": 4000} for zone in "NSW"]
    orders = [order("a", price=50.004), order("b", "S", quantity=1 / 3, merit=1), order("c", "W", merit=2)]
    file = read_document({"format": 1, "periods": 1, "zones": zones, "orders": orders}, CaseFile, "case")
    shared = cast.cast_of(file, "Fine", RunSettings())
    assert [(zone.price_tick, zone.lot_mw) for zone in shared.setup.zones] == [(0.001, None), (None, 0), (None, None)]
    auction_id = play.open_day(shared, play.free_day("UTC"))
    play.deliver(shared, auction_id, print)
    play.close(auction_id, print)
    advance(auctions.load(auction_id))
    assert read_document(read_blob(auctions.load(auction_id).seal.case_blob), CaseFile, "case").zones == file.zones
