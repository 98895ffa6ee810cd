"""A refusal that is said to outlast some changes, against all selections of small books."""

import itertools
import random

import pytest

from solver.clearing.allocation import allocate
from solver.model.states import ON, OPEN
from solver.search.binaries import Binaries
from solver.search.bounds.lasting_refusals import menders
from tests.solver.known import THOROUGH
from tests.solver.properties import solved
from tests.solver.search.books import KINDS, all_solutions, relaxation_of, tight_book

NETWORKS = (), (True,), (False, KINDS, True)


def flexible_book(seed):
    rng = random.Random(seed)
    book = tight_book(seed, 3, int(seed % 5 == 0), *NETWORKS[seed % 3])
    zone = book["blocks"][0]["zone"]
    side = rng.choice(("buy", "sell"))
    order = {"id": "f", "zone": zone, "side": side, "price": rng.randint(35, 65), "quantity": rng.choice((1, 5, 25))}
    book["flexible_orders"] = [order | {"periods": [1, 2]}]
    if seed % 4 == 0:
        bid = {"id": "pun", "zone": zone, "period": 1, "side": "buy", "quantity": 10, "price": rng.choice((60, 400))}
        book["orders"].append(bid | {"pun": True, "merit": 1})
    return book


def held_in(market, relaxation):
    """Each node that holds one or two blocks in, with its optimum and the selection that this shows."""
    binaries = Binaries(market)
    for held in itertools.combinations_with_replacement(range(market.blocks.count), 2):
        states = market.open_states()
        states[list(held)] = ON
        exact = allocate(relaxation, market.box(states, market.scarcity.calm))
        if exact is not None:
            yield states, exact, binaries.as_they_stand(exact.x, states)


def test_every_valid_selection_within_the_room_differs_in_a_mender():
    spared = mended = 0
    for seed in range(100 if THOROUGH else 4):
        market, solutions = all_solutions(flexible_book(seed))
        relaxation = relaxation_of(market)
        for (states, exact, shown), room in itertools.product(held_in(market, relaxation), (200, 1500)):
            relevant = menders(market, relaxation, exact, shown, states == OPEN, room)
            if relevant is None:
                continue
            spared += (~relevant & (states == OPEN)).sum()
            for solution in solutions:
                if ((states == OPEN) | (states == solution.states)).all() and solution.welfare > exact.bound - room:
                    mended += 1
                    assert (solution.states != shown)[relevant].any()
    assert min(spared, mended) > 10


def test_a_block_is_saved_by_a_bid_that_the_pun_rejects():
    """The dear south lifts the PUN over a northern bid of 70. Without that bid, the north falls from 50 to 48."""
    supply = {"period": 1, "side": "sell", "quantity": 1000}
    bid = {"period": 1, "side": "buy", "pun": True}
    book = {
        "format": 1,
        "periods": 1,
        "zones": [{"id": zone, "price_min": -500, "price_max": 4000} for zone in "NS"],
        "orders": [
            supply | {"id": "north", "zone": "N", "price": 0, "price_full": 100},
            supply | {"id": "south", "zone": "S", "price": 160, "price_full": 260},
            bid | {"id": "a", "zone": "N", "quantity": 380, "price": 3000, "merit": 1},
            bid | {"id": "b", "zone": "S", "quantity": 400, "price": 3000, "merit": 2},
            bid | {"id": "c", "zone": "N", "quantity": 20, "price": 70, "merit": 3},
        ],
        "blocks": [{"id": "works", "zone": "N", "side": "buy", "price": 49.5, "quantities": {"1": 100}}],
    }
    assert solved(book).welfare_eur == pytest.approx(780 * 3000 + 100 * 49.5 - 480 * 24 - 400 * 180, abs=0.01)
