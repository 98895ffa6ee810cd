import pytest

from solver import parse_case
from solver.model.market import Market


@pytest.mark.parametrize(("width", "steep", "delicate"), [(1, 0, False), (0.01, 1, False), (1e-5, 1, True)])
def test_a_large_order_on_a_slope_of_one_cent_is_steep_but_not_delicate(width, steep, delicate):
    zone = {"id": "A", "price_min": -500, "price_max": 4000}
    order = {"id": "o", "zone": "A", "period": 1, "side": "sell", "quantity": 900, "price": 2500}
    book = {"format": 1, "periods": 1, "zones": [zone], "orders": [order | {"price_full": 2500 + width}]}
    market = Market(parse_case(book))
    assert (len(market.plain.steep), market.is_delicate) == (steep, delicate)
