import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pytest

from auction.order_types.batch import read_batch
from auction.runtime.caching import MIB, cached, weight_bytes


def test_a_cache_drops_the_least_recent_beyond_its_bytes():
    calls = []

    @cached(max_mib=1)
    def content(name, size):
        calls.append(name)
        return bytes(size)

    for name in "abacab":
        content(name, 400_000)
    content("huge", 2 * MIB)
    content("huge", 2 * MIB)
    assert calls == ["a", "b", "c", "b", "huge", "huge"]
    assert content.cache.currsize <= MIB


def test_long_keys_count_too():
    length = cached(max_mib=1)(len)
    for number in range(100):
        length(str(number) * 100_000)
    assert len(length.cache) <= 10


def test_threads_that_ask_together_share_one_call():
    calls = []
    together = threading.Barrier(4)

    @cached(max_mib=1)
    def slow():
        calls.append(1)
        threading.Event().wait(0.02)
        return 7

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: (together.wait(), slow())[1], range(4)))
    assert (answers, calls) == ([7] * 4, [1])


def test_the_weight_of_a_book_is_near_its_real_memory():
    order = {"zone": "DE-LU", "period": 1, "side": "buy", "quantity": 5.5, "price": 40.5}
    text = msgspec.json.encode({"orders": [{"id": f"order-{number}", **order} for number in range(5000)]})
    tracemalloc.start()
    batch = read_batch(text)
    real_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert weight_bytes(batch) == pytest.approx(real_bytes, rel=0.25)
