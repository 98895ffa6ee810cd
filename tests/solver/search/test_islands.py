"""Zones that nothing ties to the rest are searched alone, which must lose no result and hide no gap."""

import numpy as np
import pytest

from solver import parse_case, reference
from solver.model.market import Market
from solver.search import phases
from solver.search.islands import islands_of
from tests.solver.known import THOROUGH
from tests.solver.properties import invalidity, solved

ZONES = ["A", "B", "isle"]


def book_with_an_island(seed):
    rng = np.random.default_rng(seed)
    steps = [("buy", 90), ("buy", 35), ("buy", 10), ("sell", 70)]
    orders = [
        {"id": f"{zone}{price}", "zone": zone, "period": 1, "side": side, "price": price}
        | {"quantity": int(rng.integers(20, 60))}
        for zone in ZONES
        for side, price in steps
    ]
    blocks = [
        {"id": f"b{number}", "zone": zone, "side": "sell", "price": int(rng.integers(20, 60))}
        | {"quantities": {"1": int(rng.integers(20, 60))}}
        for number, zone in enumerate(["isle", "A", "isle", "B", "isle"])
    ]
    return {
        "format": 1,
        "periods": 1,
        "zones": [{"id": zone, "price_min": -500, "price_max": 3000} for zone in ZONES],
        "lines": [{"id": "AB", "from": "A", "to": "B", "capacity_forward": 20, "capacity_backward": 20}],
        "orders": orders,
        "blocks": blocks,
    }


def test_an_island_takes_its_own_orders():
    market = Market(parse_case(book_with_an_island(0)))
    (island,) = islands_of(market)
    assert [zone.id for zone in island.case.zones] == ["isle"]
    assert [market.blocks.ids[binary] for binary in island.binaries] == Market(island.case).blocks.ids
    assert (len(island.case.orders), len(island.case.lines)) == (4, 0)


@pytest.mark.parametrize("tie", [{"parents": ["b1"]}, {"exclusive_group": "plant"}])
def test_a_link_or_a_group_across_zones_leaves_no_island(tie):
    book = book_with_an_island(0)
    book["blocks"][0] |= tie
    book["blocks"][1]["exclusive_group"] = "plant"
    assert islands_of(Market(parse_case(book))) == []


@pytest.mark.parametrize("seed", range(40 if THOROUGH else 3))
def test_the_gap_covers_what_an_islands_search_has_left(monkeypatch, seed):
    book = book_with_an_island(seed)
    best_eur = reference.solve(parse_case(book)).welfare_eur
    monkeypatch.setattr(phases, "LARGE_GRID", len(ZONES))
    result = solved(book)
    assert invalidity(book, result) == []
    assert (result.status, result.welfare_eur) == ("optimal", pytest.approx(best_eur, abs=0.01))

    monkeypatch.setattr(phases, "ISLAND_NODES", 1)
    hasty = solved(book)
    assert all(found.welfare_eur + found.gap_eur >= best_eur - 0.01 for found in hasty.incumbents)
    assert (hasty.status, hasty.welfare_eur) == ("optimal", pytest.approx(best_eur, abs=0.01))
