"""What a book takes of loop blocks and storage orders."""

import random
from collections import Counter

import msgspec
import pytest

from auction.domain.documents import Draft
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup import Setup
from auction.domain.orders.book_checks import BatchCheck
from auction.domain.orders.books import Book, Index
from auction.domain.orders.tally import tally_of
from auction.domain.plausibility.profiles import book_profile
from auction.domain.sealing.cases import case_problems
from auction.domain.sealing.network import bare_case
from auction.domain.sealing.seal import case_under
from auction.order_types import HANDLERS
from auction.order_types.batch import Batch, orders_without
from auction.projections import auctions, books
from auction.usecases.fallbacks import decoupling
from auction.usecases.intake import orders
from solver import InputError
from solver.order_types import ORDER_TYPES
from tests.market import ALPHA, BETA, OPERATOR, SETUP, Market, loop_block, order, store

PAIR = [loop_block("fill", "buy"), loop_block("empty", "sell", period=2)]
MARKET = msgspec.convert(SETUP, Setup)


def batch(**lists):
    return msgspec.convert(lists, Batch)


def faults(change, mode="merge", book=(), setup=MARKET):
    index = Index()
    index.apply(batch(blocks=list(book)))
    check = BatchCheck(Draft(change, [], {}), mode, setup.party("beta"), setup, 24)
    check.alone()
    try:
        check.against(index, ())
    except InputError as error:
        return "; ".join(map(str, error.problems))
    return ""


def test_every_order_type_has_its_handler_and_its_list():
    assert [handler.order_type for handler in HANDLERS] == list(ORDER_TYPES)
    assert [*Batch().lists, "withdraw", "portfolios"] == list(Batch.__struct_fields__)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"withdraw": ["fill"]}, "'empty' would trade without it"),
        ({"blocks": [loop_block("fill", "buy", None)]}, "'empty' would trade without it"),
        ({"orders": [order("fill")]}, "'empty' would trade without it"),
        ({"blocks": [PAIR[1]], "withdraw": ["fill"]}, "would have no other block"),
        ({"blocks": [loop_block("new", "buy", "other")]}, "would have no other block"),
        ({"blocks": [loop_block("new", "buy", zone="S")]}, "must lie in one zone"),
        ({"blocks": [loop_block("new", "buy", None, parents=["fill"])]}, "has no children"),
        ({"blocks": [loop_block("new", "buy", parents=["base"])]}, "has no `parents`"),
        ({"blocks": [loop_block("base", "buy")]}, "'child' in the book is one"),
        ({"blocks": [loop_block("new", "buy", exclusive_group="g")]}, "has no `exclusive_group`"),
        ({"blocks": [one | {"loop": "x" * 361} for one in PAIR]}, "longer than the limit"),
        ({"withdraw": ["fill", "empty"]}, None),
        ({"blocks": [loop_block("fill", "buy", price=5)]}, None),
        ({"blocks": [one | {"zone": "S"} for one in PAIR]}, None),
        ({"blocks": [loop_block("third", "sell")]}, None),
    ],
)
def test_a_loop_stays_whole_and_legal(change, words):
    family = [loop_block("base", "sell", None), loop_block("child", "sell", None, parents=["base"])]
    found = faults(batch(**change), book=PAIR + family)
    assert words in found if words else not found


def test_a_change_is_taken_just_when_the_whole_book_is_sound_and_no_loop_is_left_behind():
    draw, blocks, verdicts = random.Random(1), {}, Counter()
    for _ in range(1200):
        names = draw.sample("abcde", draw.randint(1, 4))
        gone = [name for name in names if name in blocks and draw.random() < 0.3]
        given = {
            name: loop_block(
                name,
                "buy",
                draw.choice(["x", "x", "y", None, None]),
                draw.choice("NNNNNNS"),
                parents=draw.sample("abcde", draw.random() < 0.15),
            )
            for name in names
            if name not in gone
        }
        after = {name: one for name, one in (blocks | given).items() if name not in gone}
        left = {one["loop"] for name, one in blocks.items() if after.get(name, {}).get("loop") != one["loop"]}
        whole = batch(blocks=list(after.values())).blocks
        is_sound = (
            not case_problems(msgspec.structs.replace(bare_case(MARKET, 24), blocks=whole))
            and 1 not in Counter(one.loop for one in whole if one.loop).values()
            and not any(one.loop and one.loop in left and one.id not in names for one in whole)
        )
        assert is_sound == (not faults(batch(blocks=list(given.values()), withdraw=gone), book=blocks.values()))
        verdicts[is_sound, any(one.loop for one in whole)] += 1
        blocks = after if is_sound else blocks
    assert min(verdicts[True, True], verdicts[False, True]) > 50


def test_a_loops_name_belongs_to_its_party_and_a_study_leaves_out_all_of_it():
    pair = batch(blocks=PAIR).blocks
    sealed = case_under(MARKET, 24, {"alpha": pair, "beta": pair}, {}, None).blocks
    assert Counter(one.loop for one in sealed) == {"alpha:pump": 2, "beta:pump": 2}
    assert [one.id for one in orders_without(sealed, {"alpha:fill"})] == ["beta:empty", "beta:fill"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"charge": 20.05}, "`charge` is 20.05 MW, which is no multiple of the lot"),
        ({"discharge": [1] * 23 + [0.01]}, "`discharge` is 0.01 MW"),
        ({"discharge": [1, 2]}, "2 values"),
        ({"cost": 0.001}, "`cost` is 0.001 EUR/MWh, which is no multiple of the tick"),
        ({"level": 41}, "above its `energy`"),
    ],
)
def test_a_store_meets_the_rules_of_its_zone(change, words):
    assert words in faults(batch(storage_orders=[store(**change)]))
    assert not faults(batch(storage_orders=[store(level=2.25, efficiency=0.873)]))


def test_a_zone_that_lists_its_types_allows_neither_until_it_names_them():
    zones = [zone | {"order_types": ["step", "block"]} for zone in SETUP["zones"]]
    found = faults(batch(blocks=PAIR, storage_orders=[store()]), setup=msgspec.convert(SETUP | {"zones": zones}, Setup))
    assert "zone N allows no loop blocks" in found and "zone N allows no storage orders" in found


def test_a_store_counts_on_both_sides_and_fills_no_period():
    book = Book()
    book.apply_batch(batch(storage_orders=[store(charge=[0, 30] + [0] * 22)], orders=[order()]), "add")
    profile = book_profile(book.tally, 24)
    assert [msgspec.structs.astuple(one) for one in profile.offers] == [
        ("N", "buy", 30, None, None),
        ("N", "sell", 30, 20, 20),
    ]
    assert profile.blank_periods == {"N": list(range(2, 25))}
    book.apply_batch(batch(withdraw=["battery"]), "amend")
    assert book.tally == tally_of(book.as_entered())


def test_limits_and_removals_hold_on_the_platform(installation, clock):
    limited = [party | {"limits": {"buy_mw": 25}} if party["id"] == "alpha" else party for party in SETUP["parties"]]
    market = Market(clock, SETUP | {"parties": limited})
    orders.submit_orders(ALPHA, market.id, {"blocks": PAIR})
    with pytest.raises(InputError, match="bids for up to 30 MW in zone N, in period 1,"):
        orders.submit_orders(ALPHA, market.id, {"storage_orders": [store()]})
    with pytest.raises(InputError, match="would trade without it"):
        decoupling.remove_orders(OPERATOR, market.id, "alpha", ["fill"], "It is corrupt.")
    decoupling.remove_orders(OPERATOR, market.id, "alpha", ["fill", "empty"], "It is corrupt.")
    assert market.state.books["alpha"].size == 0


def test_a_decoupled_zone_takes_its_loops_and_stores_along(market):
    south = {"blocks": [one | {"zone": "S"} for one in PAIR], "storage_orders": [store(zone="S")]}
    orders.submit_orders(BETA, market.id, south | {"orders": [order()]})
    local = decoupling.decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "It is cut off.").event.local_auction
    assert Batch.of(books.orders_of(auctions.load(local), "beta")) == batch(**south)
    assert [one.id for one in books.orders_of(market.state, "beta")] == ["o"]
