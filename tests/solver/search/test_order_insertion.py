"""A rejected order gets in where rejecting another is the cheaper way, without a search."""

import numpy as np
import pytest

from solver import Limits, parse_case, solve
from solver.model.market import Market
from solver.search.heuristics.sensitivity import Sensitivity
from tests.solver.search.books import relaxation_of


def sloped_book(zones, **rest):
    """Each zone alone clears at 50 EUR/MWh, and 10 MW more supply take 1 EUR/MWh off that."""
    orders = []
    for zone in zones:
        here = {"zone": zone, "period": 1}
        orders.append(here | {"id": f"s{zone}", "side": "sell", "quantity": 1000, "price": 0, "price_full": 100})
        orders.append(here | {"id": f"b{zone}", "side": "buy", "quantity": 500, "price": 400})
    limits = [{"id": zone, "price_min": -100, "price_max": 500} for zone in zones]
    return {"format": 1, "periods": 1, "zones": limits, "orders": orders, **rest}


def block(name, zone, power_mw, price):
    return {"id": name, "zone": zone, "side": "sell", "price": price, "quantities": {"1": power_mw}}


@pytest.mark.parametrize(("capacity_mw", "own", "other"), [(1000, 50 * 50 / 20, 50 * 20 / 20), (1, 50 * 50 / 10, 0)])
def test_an_order_moves_the_prices_of_its_own_price_area(capacity_mw, own, other):
    line = {"id": "AB", "from": "A", "to": "B", "capacity_forward": capacity_mw, "capacity_backward": capacity_mw}
    market = Market(
        parse_case(sloped_book("AB", lines=[line], blocks=[block("x", "A", 50, 1), block("y", "B", 20, 1)]))
    )
    point = relaxation_of(market).solve_closely(market.box(market.open_states(), market.scarcity.calm), 1e-3)
    assert Sensitivity(market, point).effects_on(0) == pytest.approx(np.array([own, other]), abs=0.5)


def test_a_small_block_gives_way_to_a_large_one():
    # With both, the price of 29 is below the large one's. Alone, that gains 200 x (40 - 29.5), and the small 10 x 24.5.
    book = sloped_book("A", blocks=[block("large", "A", 200, 29.5), block("small", "A", 10, 25)])
    result = solve(book, Limits(node_limit=2))
    first, second = result.incumbents
    assert result.block_ratios == {"large": 1}
    assert second.welfare_eur - first.welfare_eur == pytest.approx(2100 - 245)


def test_a_block_gives_way_to_an_income():
    sub = {"id": "c1", "period": 1, "quantity": 200, "price": 10}
    order = {"id": "c", "zone": "A", "variable_term": 29.5, "orders": [sub]}
    result = solve(sloped_book("A", blocks=[block("small", "A", 10, 25)], complex_orders=[order]), Limits(node_limit=3))
    assert (result.active_complex_orders, result.block_ratios, result.prices) == (["c"], {}, {"A": [30]})
