"""The short cuts through a large book give what the long way gives."""

import random

import msgspec
import pytest

from auction.domain.orders.books import FEW_BATCHES, Book
from auction.order_types.batch import Batch, read_batch_around
from tests.market import order

AWKWARD = ["a", "a.", "ab", '{"id":"a",', '"},{"id":', "}]", "\\", "é\n(", "%b"]


def test_a_book_lists_the_same_with_and_without_its_index():
    draw, lazy, indexed = random.Random(1), Book(), Book()
    for step in range(3 * FEW_BATCHES):
        gone, block, *names = draw.sample("abcdefgh", 4)
        document = {
            "orders": [order(name, price=step) for name in names],
            "blocks": [{"id": block, "zone": "N", "side": "buy", "price": step, "quantities": {1: 1}}],
            "withdraw": [gone],
        }
        for book in (lazy, indexed):
            book.apply_batch(msgspec.convert(document, Batch), "replace" if step in (5, 6, 40) else "merge")
        assert lazy.as_entered() == list(indexed.by_id.values())
    assert vars(lazy.indexed()) == vars(indexed.indexed())


@pytest.mark.parametrize("name", [*AWKWARD, "block", "absent"])
def test_one_order_is_found_without_parsing_the_others(name):
    block = {"id": "block", "zone": "N", "side": "buy", "price": 1, "quantities": {1: 1}}
    orders = [order(one, zone, price_full=30) for one, zone in zip(AWKWARD, reversed(AWKWARD), strict=True)]
    batch = msgspec.convert({"orders": orders, "blocks": [block], "withdraw": ["gone"]}, Batch)
    expected = msgspec.structs.replace(batch, orders=[one for one in batch.orders if one.id == name])
    assert read_batch_around(msgspec.json.encode(batch), {name}) == expected
