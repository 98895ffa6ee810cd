"""Grids of curves, copies from other days, and standing orders."""

from datetime import date, timedelta

import pytest

from auction.domain.errors import Conflict
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.members.other_days import moved_batch, ordinary_day, period_map
from auction.formats.days import Day
from auction.order_types.batch import Batch
from auction.queries.intake import inputs
from auction.queries.members.curves import curves_of
from auction.queries.notices import latest_notices
from auction.usecases.fallbacks.decoupling import decouple
from auction.usecases.gate.closure import close_gate
from auction.usecases.intake.orders import submit_orders
from auction.usecases.market.setups import open_auction
from auction.usecases.members import admission
from auction.usecases.members.curves import copy_orders, submit_curves
from auction.usecases.members.standing import end_standing_order, start_standing_order
from auction.workers.scheduler import Scheduler
from auction.workers.tasks.members import PlacingStandingOrders
from solver import InputError
from solver.case import Order
from tests.market import ALPHA, DAY, OPERATOR, loop_block, order, store
from tests.members import ACME, RIVAL, STRANGER, admit, assert_bundle_verifies, change, ids_of, portfolio

pytestmark = pytest.mark.quick_market
LONG_DAY, SHORT_DAY = date(2031, 10, 26), date(2032, 3, 28)
GRID = {"portfolio": "main", "prices": [0, 20, 40, 60], "volumes": {1: [50, 50, 20, -10], 2: [None, -5, None, -8]}}
NIGHT = {
    "orders": [order(f"h{period}", period=period) for period in (2, 3, 4)] + [order("span", period=2, span=3)],
    "blocks": [loop_block("in", "buy", period=3), loop_block("out", "sell", period=24)],
    "complex_orders": [{"id": "plant", "zone": "N", "orders": [{"id": "u", "period": 3, "quantity": 5, "price": 1}]}],
    "storage_orders": [store(charge=[0, 0, 1] + [0] * 21, discharge=[0] * 23 + [1])],
}


def opened(day):
    return open_auction(OPERATOR, day).envelope.auction


def plain(auction_id):
    found = inputs.orders_of(ACME, auction_id, kind="order")
    return [(one.period, one.side, one.quantity_mw, one.price, one.price_full) for one in found]


def test_a_grid_becomes_orders_and_reads_back(market):
    submit_orders(admit(), market.id, {"orders": [order("other", period=9)]})
    submit_curves(ACME, market.id, GRID)
    assert plain(market.id)[:-1] == [
        (1, "buy", 30, 20, None),
        (1, "buy", 20, 40, None),
        (1, "sell", 10, 60, None),
        (2, "sell", 5, 20, None),
        (2, "sell", 3, 60, None),
    ]
    assert curves_of(ACME, market.id, "main").volumes == GRID["volumes"]
    submit_orders(ACME, market.id, {"withdraw": ["curve/main/1/1"]})
    edited = curves_of(ACME, market.id, "main")
    assert (edited.prices, edited.volumes) == ([20, 40, 60], {1: [None, 20, -10], 2: [-5, None, -8]})

    linear = {"portfolio": "main", "prices": [40, 60], "volumes": {"1": [20, -10]}, "linear": True}
    assert market.api(ACME)("PUT", "~/curves/", linear).status_code == 200
    assert plain(market.id) == [(1, "buy", 20, 53.33, 40), (1, "sell", 10, 53.33, 60), (9, "sell", 10, 20, None)]
    assert market.api(ALPHA).get("~/curves/?portfolio=main&party=alpha/acme") == linear


def test_a_grids_faults_name_their_cells(market):
    grid = {"portfolio": "main", "prices": [5, 5, 5.001, 9999], "volumes": {1: [1, 2, 0.01, None], 2: [1], 25: []}}
    with pytest.raises(InputError) as refusal:
        submit_curves(admit(), market.id, grid)
    cells = ["prices[1]", "prices[2]", "prices[3]", "volumes[1][2]", "volumes[1][1]", "volumes[2]", "volumes[25]"]
    assert [problem.place for problem in refusal.value.problems] == cells


def test_a_copy_follows_the_clock(market):
    submit_orders(admit(), market.id, NIGHT)
    submit_curves(ACME, market.id, GRID | {"prices": [9], "volumes": {3: [1], 24: [2]}})
    long_day, short_day = opened(LONG_DAY), opened(SHORT_DAY)
    submit_curves(ACME, long_day, GRID)
    for auction_id in (long_day, short_day):
        copy_orders(ACME, auction_id, market.id)

    longer = {one.id: one for one in inputs.orders_of(ACME, long_day)}
    assert [longer[name].period for name in ("h2", "h3", "h3-repeated", "h4")] == [2, 3, 4, 5]
    assert (longer["span"].span, longer["in"].quantities_mw, longer["out"].quantities_mw) == (
        4,
        {3: 10, 4: 10},
        {25: 10},
    )
    assert [sub.period for sub in longer["plant"].orders] == [3, 4]
    assert curves_of(ACME, long_day, "main").volumes == {3: [1], 4: [1], 25: [2]}
    assert curves_of(ACME, long_day, "main", for_auction=market.id).volumes == {3: [1], 24: [2]}
    assert ids_of(ACME, short_day) == ["battery", "curve/main/23/1", "h2", "h4", "span"]  # half a loop would trade


@pytest.mark.parametrize(("period", "span", "moved"), [(11, 10, (15, 10)), (5, 6, (5, 6)), (5, 16, (5, 20))])
def test_a_span_that_the_doubled_hour_parts_keeps_its_longer_part(period, span, moved):
    batch = Batch(orders=[Order("o", "N", period, "sell", 10, 20, span=span)])
    (found,) = moved_batch(batch, period_map(ordinary_day(15), Day(LONG_DAY, 15, 100))).orders
    assert (found.period, found.span) == moved


def test_an_ended_standing_order_leaves_a_local_auction_too(market):
    admit(STRANGER, portfolios=[portfolio("north"), portfolio("south", "S")])
    start_standing_order(STRANGER, {"id": "base", "batch": {"orders": [order("n"), order("s", "S")]}})
    local = decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Its grid is late.").event.local_auction
    assert ids_of(STRANGER, local) == ["s"]
    end_standing_order(STRANGER, "base")
    assert ids_of(STRANGER, market.id) == ids_of(STRANGER, local) == []


def test_a_standing_order_repeats_until_it_is_ended(market):
    worker = PlacingStandingOrders()
    start_standing_order(admit(), {"id": "night", "batch": NIGHT})
    start_standing_order(ACME, {"id": "sundays", "curves": GRID, "weekdays": [7], "last_day": LONG_DAY})
    assert len(ids_of(ACME, market.id)) == 8
    market.finish()
    long_day, short_day = opened(LONG_DAY), opened(SHORT_DAY)
    for _ in range(6):
        worker.tick(Scheduler())
    assert (len(ids_of(ACME, long_day)), len(ids_of(ACME, short_day))) == (9 + 5, 4)

    submit_orders(ACME, short_day, {"orders": [order("h2", price=33)]}, "amend")
    end_standing_order(ALPHA, "night", ACME.party)
    later = opened(SHORT_DAY + timedelta(days=1))
    worker.tick(Scheduler())
    assert [len(ids_of(ACME, one)) for one in (market.id, long_day, short_day, later)] == [8, 5, 1, 0]
    assert_bundle_verifies(market.id)


def test_a_standing_order_that_cannot_be_placed_leaves_one_notice(market):
    admit(RIVAL)
    admit(cash_limit_eur="1500")
    with pytest.raises(InputError, match="tick"):
        start_standing_order(ACME, {"id": "base", "batch": {"orders": [order(price=0.001)]}})
    standing = {"id": "base", "batch": {"orders": [order(side="buy", price=100)]}}
    start_standing_order(ACME, standing)
    with pytest.raises(Conflict, match="already has"):
        start_standing_order(ACME, standing)
    days = [opened(DAY + timedelta(days=1))]
    PlacingStandingOrders().tick(Scheduler())
    change()
    days.append(opened(DAY + timedelta(days=2)))
    market.clock.advance(seconds=1)
    close_gate(OPERATOR, days[-1], "Before any worker came.")
    PlacingStandingOrders().tick(Scheduler())
    admission.suspend_member(ALPHA, ACME.party, "Unpaid.")
    days.append(opened(DAY + timedelta(days=3)))
    PlacingStandingOrders().tick(Scheduler())

    for auction_id, cause in zip(days, ("cash limit", "closed at", "suspended"), strict=True):
        for caller, count in ((ACME, 1), (ALPHA, 1), (RIVAL, 0)):
            notices = [one for one in latest_notices(caller, auction_id) if one.topic == "standing_order"]
            assert [cause in one.text for one in notices] == [True] * count
        assert ids_of(ACME, auction_id) == []
