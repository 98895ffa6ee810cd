"""Move orders to another day by the clock. An hour that the day lacks is left out, and a doubled one repeats."""

from datetime import time
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from auction.domain.members.curves import portfolio_of_curve
from auction.formats.days import Day
from auction.order_types import handler_of
from auction.order_types.batch import Batch, orders_without
from auction.order_types.handler import PeriodMap
from solver import InputError
from solver.case import Order
from solver.order_types import AnyOrder

MINUTES_A_DAY = 24 * 60


def ordinary_day(period_minutes: int) -> Day:
    return Day(None, period_minutes, MINUTES_A_DAY // period_minutes)


def period_map(source: Day, target: Day) -> PeriodMap:
    if source.minutes != target.minutes:
        cause = f"are written for periods of {source.minutes} minutes, and this day's last {target.minutes}"
        raise InputError.at("orders", cause)
    first: dict[time, int] = {}
    last: dict[time, int] = {}
    for period, start in enumerate(_starts(source), 1):
        first.setdefault(start, period)
        last[start] = period
    return PeriodMap([(last if start.fold else first).get(start) for start in _starts(target)])


def _starts(day: Day) -> list[time]:
    if day.date is None:
        return [time(*divmod(index * day.minutes, 60)) for index in range(day.periods)]
    return [day.start_of(period).astimezone(ZoneInfo(day.timezone)).time() for period in range(1, day.periods + 1)]


def moved_batch(batch: Batch, periods: PeriodMap) -> Batch:
    """An order with no period left goes, and so do the blocks that cannot stand without it."""
    portfolio_of = {order_id: name for name, ids in batch.portfolios.items() for order_id in ids}
    moved = {order.id: handler_of(order).moved(order, periods) for order in batch.all_orders()}
    orders: list[AnyOrder] = []
    portfolios: dict[str, list[str]] = {}
    for order in orders_without(batch.all_orders(), {name for name, copies in moved.items() if not copies}):
        copies = [_in_its_row(copy, order.id) for copy in moved[order.id]]
        orders += copies
        if order.id in portfolio_of:
            portfolios.setdefault(portfolio_of[order.id], []).extend(copy.id for copy in copies)
    return replace(Batch.of(orders), portfolios=portfolios)


def _in_its_row(order: AnyOrder, old_id: str) -> AnyOrder:
    """The id of a grid's order names its period."""
    portfolio = portfolio_of_curve(old_id)
    if portfolio and isinstance(order, Order):
        return replace(order, id=f"curve/{portfolio}/{order.period}/{old_id.rpartition('/')[2]}")
    return order
