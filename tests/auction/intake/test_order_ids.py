"""Every id that a book accepts can be fetched again."""

from urllib.parse import quote

import pytest

from auction.usecases.intake.orders import submit_orders
from solver import InputError
from tests.market import ALPHA, order

AWKWARD = [
    "a/b",
    "/a",
    "a/",
    "a",
    "a//b",
    "/",
    "...",
    "a.",
    "?x=1#y",
    "%2F",
    "50%",
    " a ",
    "a+b",
    "a\\b",
    "Zürich\u2028",
]


def test_an_awkward_id_is_fetched_and_withdrawn_by_its_route(market):
    submit_orders(ALPHA, market.id, {"orders": [order(name) for name in AWKWARD]})
    api = market.api(ALPHA)
    for name in AWKWARD:
        route = f"~/orders/{quote(name, safe='')}/"
        assert api.get(route)["order"]["id"] == name
        assert api("DELETE", route).status_code == 200
        assert api("GET", route).status_code == 404


@pytest.mark.parametrize("name", [".", "..", "a/../b", "./a", "a/.", "a\nb", "a\x00"])
def test_an_id_that_no_address_can_hold_is_refused(market, name):
    with pytest.raises(InputError, match="could not stand in an address"):
        submit_orders(ALPHA, market.id, {"orders": [order("fine"), order(name)]})
