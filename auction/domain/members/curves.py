"""A portfolio's curves as traders write them, prices across and periods down, and the orders that they stand for."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from auction.domain.market.setup import PartyId, Setup, ZoneSetup
from auction.domain.members.member import EUR, Member
from auction.domain.orders.order_rules import nearest_multiple, off_lot, off_tick
from auction.order_types.batch import Batch
from auction.order_types.curves import Piece, Point, sloped_pieces, step_pieces
from auction.order_types.handler import PeriodMap, written
from solver import InputError, Problem
from solver.case import Entry, Order, Period, Price
from solver.errors import MAX_PROBLEMS
from solver.order_types import AnyOrder

MAX_PRICES = 200
CURVE_ID = re.compile(r"curve/([^/]+)/\d+/\d+")
Volume = Annotated[float, Meta(ge=-5e6, le=5e6)]


class CurveGrid(Entry, frozen=True, kw_only=True, omit_defaults=False):
    """A row has the MW at each price, or null for no point there. A positive volume buys, and a negative one sells.

    In steps, a volume is bought up to its price, or sold from its price on. A `linear` curve runs from point to point.
    """

    portfolio: PartyId
    prices: Annotated[list[Price], Meta(max_length=MAX_PRICES)] = []
    volumes: dict[Period, Annotated[list[Volume | None], Meta(max_length=MAX_PRICES)]] = {}
    linear: bool = False

    def moved(self, periods: PeriodMap) -> "CurveGrid":
        return replace(self, volumes=periods.profile(self.volumes))


def portfolio_of_curve(order_id: str) -> str | None:
    """The portfolio of whose grid this order is a part."""
    found = CURVE_ID.fullmatch(order_id)
    return found[1] if found else None


def curve_batch(grid: CurveGrid, member: Member, setup: Setup, periods: int) -> Batch:
    """Raises `InputError`, with each fault at its cell."""
    portfolio = member.portfolio(grid.portfolio)
    if portfolio is None:
        raise InputError.at("portfolio", f"{member.id} has no portfolio {grid.portfolio!r}")
    zone = next((zone for zone in setup.zones if zone.id == portfolio.zone), None)
    if zone is None:
        raise InputError.at("portfolio", f"its zone, {portfolio.zone}, is no part of this auction")
    if problems := list(islice(_grid_problems(grid, zone, periods, is_in_eur=member.currency == EUR), MAX_PROBLEMS)):
        raise InputError(problems)
    return Batch(orders=_curve_orders(grid, zone))


def _grid_problems(grid: CurveGrid, zone: ZoneSetup, periods: int, *, is_in_eur: bool) -> Iterator[Problem]:
    """Prices in another currency meet the tick once they are converted."""
    for column, price in enumerate(grid.prices):
        place = f"prices[{column}]"
        if column and price <= grid.prices[column - 1]:
            yield Problem(place, f"{written(price)} is not above the price before it")
        elif is_in_eur and not zone.price_min <= price <= zone.price_max:
            limits = f"{written(zone.price_min)} to {written(zone.price_max)}"
            yield Problem(place, f"{written(price)} lies beyond the limits of zone {zone.id}, {limits}")
        elif is_in_eur and (cause := off_tick(zone, price)):
            yield Problem(place, f"is {written(price)}, {cause}")
    for period, row in grid.volumes.items():
        if period > periods:
            yield Problem(f"volumes[{period}]", f"the day has {periods} periods")
        elif len(row) != len(grid.prices):
            yield Problem(f"volumes[{period}]", f"has {len(row)} values for {len(grid.prices)} prices")
        else:
            yield from _row_problems(period, row, zone)


def _row_problems(period: int, row: list[float | None], zone: ZoneSetup) -> Iterator[Problem]:
    given = [(column, mw) for column, mw in enumerate(row) if mw is not None]
    for column, mw in given:
        if cause := off_lot(zone, abs(mw)):
            yield Problem(f"volumes[{period}][{column}]", f"is {written(mw)} MW, {cause}")
    for (_, before_mw), (column, mw) in pairwise(given):
        if mw > before_mw:
            rise = f"rises from {written(before_mw)} to {written(mw)} MW as the price rises"
            yield Problem(f"volumes[{period}][{column}]", f"{rise}; a positive volume buys, so it must fall")


def _curve_orders(grid: CurveGrid, zone: ZoneSetup) -> list[Order]:
    orders = []
    for period, row in sorted(grid.volumes.items()):
        points = [(price, mw) for price, mw in zip(grid.prices, row, strict=True) if mw is not None]
        pieces = _on_tick(points, zone.tick_in_force) if grid.linear else step_pieces(points)
        for number, piece in enumerate(pieces, 1):
            orders.append(Order(f"curve/{grid.portfolio}/{period}/{number}", zone.id, period, *piece))
    return orders


def _on_tick(points: list[Point], tick: float) -> Iterator[Piece]:
    """Where a curve crosses 0 MW between two points, it does so at the nearest tick."""
    for (side, mw, price, price_full), crosses in sloped_pieces(points):
        if not crosses or price_full is None:
            yield side, mw, price, price_full
            continue
        nearest = nearest_multiple(price, tick)
        is_sloped = nearest > price_full if side == "buy" else nearest < price_full
        yield (side, mw, nearest, price_full) if is_sloped else (side, mw, price_full, None)


def grid_of(portfolio: str, orders: Iterable[AnyOrder]) -> CurveGrid:
    """What these orders trade at each of their prices."""
    plain = [order for order in orders if isinstance(order, Order)]
    volumes: dict[int, list[float | None]] = {}
    prices = sorted({price for order in plain for price in (order.price, order.price_full) if price is not None})
    for period in sorted({order.period for order in plain}):
        own = [order for order in plain if order.period == period]
        corners = {price for order in own for price in (order.price, order.price_full)}
        volumes[period] = [_bought_mw(own, price) if price in corners else None for price in prices]
    is_linear = any(order.price_full is not None for order in plain)
    return CurveGrid(portfolio=portfolio, prices=prices, volumes=volumes, linear=is_linear)


def _bought_mw(orders: list[Order], price: float) -> float:
    total_mw = 0.0
    for order in orders:
        sign = 1 if order.side == "buy" else -1
        margin = sign * (order.price - price)
        width = 0 if order.price_full is None else abs(order.price_full - order.price)
        share = min(max(margin / width, 0), 1) if width else float(margin >= 0)
        total_mw += sign * share * order.quantity_mw
    return round(total_mw, 6) + 0.0
