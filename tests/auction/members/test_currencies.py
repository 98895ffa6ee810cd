"""Orders in another currency."""

import random
from datetime import timedelta
from decimal import Decimal

import msgspec
import pytest

from auction.domain.errors import Conflict
from auction.domain.market.setup import ZoneSetup
from auction.domain.members.currencies import ToEur
from auction.domain.orders.order_rules import off_tick
from auction.domain.sealing.seal import roster_of
from auction.eventlog.reading import read_blob
from auction.projections import books
from auction.queries.intake import inputs
from auction.queries.log.history import order_history
from auction.usecases.intake.orders import submit_orders
from auction.usecases.members.admission import fix_rate
from solver import InputError
from solver.rounding import one_half_up
from tests.market import ALPHA, DAY, order, store
from tests.members import ACME, admit, assert_bundle_verifies, change
from tests.quick_market import QuickMarket

pytestmark = pytest.mark.quick_market


def exact(value):
    return Decimal(repr(value))


def test_no_price_that_fills_an_order_lies_beyond_its_limit():
    draw = random.Random(1)
    for _ in range(3000):
        shape = {
            "price_tick": draw.choice([None, 0, 0.001, 0.025, 0.1, 5]),
            "price_decimals": draw.choice([0, 1, 2, 3]),
        }
        zone = msgspec.convert({"id": "N", "price_min": -500, "price_max": 4000} | shape, ZoneSetup)
        per_eur = Decimal(draw.randrange(10_000, 400_000_000)).scaleb(-6)
        side, sign = draw.choice([("buy", 1), ("sell", -1)])
        limit = round(draw.uniform(-600, 4100) * float(per_eur), draw.choice([0, 2]))
        converted = ToEur(zone, per_eur).price(limit, side)
        assert off_tick(zone, converted) is None
        clears_at = converted - sign * draw.choice([0, 1e-9, draw.random()])
        published = one_half_up(clears_at, zone.price_decimals)
        assert sign * (exact(limit) - exact(published) * per_eur) >= 0
        if zone.price_min < converted < zone.price_max:
            assert abs(exact(limit) / per_eur - exact(converted)) < 5


def test_a_member_bids_and_reads_in_its_currency_and_the_case_is_in_eur(market):
    day = DAY + timedelta(days=1)
    admit(currency="NOK")
    with pytest.raises(Conflict, match="no rate of NOK"):
        submit_orders(ACME, market.id, {"orders": [order()]})
    with pytest.raises(Conflict, match="has opened"):
        fix_rate(ALPHA, {"day": DAY, "currency": "NOK", "per_eur": "11"})
    for per_eur in ("1.17", "11.7"):
        fix_rate(ALPHA, {"day": day, "currency": "NOK", "per_eur": per_eur})
    market = QuickMarket(market.clock, day=day)
    plant = {"id": "plant", "zone": "N", "fixed_term": 1000, "variable_term": 100}
    batch = {
        "orders": [order("b", "N", "buy", 1, 100), order("s", price=100), order("any", "N", "buy", 1, 99999)],
        "complex_orders": [plant | {"orders": [{"id": "unit", "period": 1, "quantity": 5, "price": 200}]}],
        "storage_orders": [store(cost=100, charge=1, discharge=1)],
    }
    submit_orders(ACME, market.id, batch)
    submit_orders(ACME, market.id, {"orders": [order("gone")]})
    submit_orders(ACME, market.id, {"withdraw": ["gone"]})
    books.forget()

    in_eur = books.book_of(market.state, ACME.party).by_id
    assert [in_eur[name].price for name in ("b", "s", "any")] == [8.54, 8.55, 4000]
    assert (in_eur["plant"].fixed_term_eur, in_eur["plant"].variable_term, in_eur["battery"].cost) == (
        85.48,
        8.55,
        8.55,
    )
    assert [one.price for one in inputs.orders_of(ACME, market.id, kind="order")] == [99999, 100, 100]
    assert order_history(ACME, market.id, "b")[0].order.price == 100
    with pytest.raises(InputError, match="cannot change"):
        change(currency="SEK")
    assert roster_of(market.finish().seal, read_blob).per_eur(ACME.party) == Decimal("11.7")
    assert_bundle_verifies(market.id)
