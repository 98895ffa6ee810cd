"""Sub-orders that share a column in the model still get their own fills."""

import pytest

from solver import solve


def book(variable_term):
    def sub(name, quantity, price, **more):
        return {"id": name, "period": 1, "quantity": quantity, "price": price, **more}

    subs = [sub("stop", 10, 20, scheduled_stop=True), sub("small", 30, 20), sub("large", 60, 20), sub("dear", 5, 21)]
    return {
        "format": 1,
        "periods": 1,
        "zones": [{"id": "A", "price_min": -500, "price_max": 4000}],
        "orders": [
            {"id": "buy", "zone": "A", "period": 1, "side": "buy", "quantity": 50, "price": 100},
            {"id": "sell", "zone": "A", "period": 1, "side": "sell", "quantity": 90, "price": 40},
        ],
        "complex_orders": [{"id": "c", "zone": "A", "variable_term": variable_term, "orders": subs}],
    }


@pytest.mark.parametrize(
    ("variable_term", "fills_mw"),
    [(15, {"buy": 50, "stop": 5, "small": 15, "large": 30}), (25, {"buy": 50, "stop": 10, "sell": 40})],
)
def test_equal_sub_orders_are_filled_pro_rata_and_a_scheduled_stop_stays_apart(variable_term, fills_mw):
    assert solve(book(variable_term)).orders_mw == pytest.approx(fills_mw)
