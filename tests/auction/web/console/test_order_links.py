from urllib.parse import urlencode

from auction.usecases.intake.orders import submit_orders
from tests.auction.intake.test_order_ids import AWKWARD
from tests.market import ALPHA, order


def test_an_awkward_id_has_its_page(market, visit):
    submit_orders(ALPHA, market.id, {"orders": [order(name) for name in AWKWARD]})
    visitor = visit(ALPHA)
    for name in AWKWARD:
        query = urlencode({"id": name})
        assert f"withdraw/?{query}" in visitor.get(f"~/orders/one/?{query}").content.decode()
