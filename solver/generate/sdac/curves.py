"""The plain orders: for each zone and product, price takers, renewables, plants and flexible demand."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

from solver.generate.books import PRICE_MAX, PRICE_MIN, Document
from solver.generate.sdac.day import HOURS, PERIODS, Day
from solver.generate.sdac.europe import ITALY, QUARTERS_ONLY, STEP_CURVES

ORDERS = 1_200_000


def plain_orders(day: Day) -> list[Document]:
    orders: list[Document] = []
    merits = Counter[tuple[int, str]]()
    for curve in _curves(day):
        for order in curve.orders():
            if curve.zone in ITALY:
                queue = (order["period"], order["side"])
                merits[queue] += 1
                order["merit"] = merits[queue]
            orders.append({"id": f"o{len(orders)}"} | order)
    return orders


def _products(zone: str) -> dict[int, float]:
    """The share of the zone's volume, by span."""
    if zone in QUARTERS_ONLY:
        return {1: 1.0}
    return {2: 1.0} if zone == "IE_SEM" else {1: 0.7, 4: 0.3}


def _curves(day: Day) -> Iterator["_Curve"]:
    all_weights = sum(math.sqrt(peak_mw) for peak_mw in day.peak_mw.values())
    for zone, peak_mw in day.peak_mw.items():
        products = _products(zone)
        count = ORDERS * day.scale / PERIODS * math.sqrt(peak_mw) / all_weights
        if len(products) > 1:
            count *= 0.8
        for span, share in products.items():
            for period in range(1, PERIODS + 1, span):
                yield _Curve(day, zone, period, span, share, count)


class _Curve:
    def __init__(self, day: Day, zone: str, period: int, span: int, share: float, count: float) -> None:
        self.day = day
        self.zone = zone
        self.share = share
        self.count = count
        self.hour = (period - 1 + span / 2) * HOURS / PERIODS
        self.place: Document = {"zone": zone, "period": period}
        if span > 1:
            self.place["span"] = span

    def orders(self) -> Iterator[Document]:
        day = self.day
        rng = day.rng
        cost = day.cost[self.zone]
        size_mw = day.peak_mw[self.zone] * self.share
        must_buy_mw = 0.85 * self.share * day.demand_mw(self.zone, self.hour) * rng.uniform(0.99, 1.01)
        yield self.place | {"side": "buy", "quantity": round(must_buy_mw, 1), "price": PRICE_MAX}
        yield self.place | {"side": "sell", "quantity": round(0.2 * size_mw, 1), "price": PRICE_MIN}
        renewables_mw = self.share * day.renewables_mw(self.zone, self.hour)
        yield from self._priced("sell", 0.2, renewables_mw, self._subsidised_price)
        yield from self._priced("sell", 0.4, 0.6 * size_mw, lambda: abs(rng.gauss(cost, 0.4 * cost)))
        yield from self._priced("sell", 0.08, 0.16 * size_mw, lambda: cost * 1.5 + rng.expovariate(1 / 350))
        yield from self._priced("buy", 0.32, 0.24 * size_mw, lambda: rng.gauss(0.7 * cost, 0.8 * cost))

    def _subsidised_price(self) -> float:
        subsidy = self.day.rng.expovariate(1 / 30)
        return -subsidy * self.day.rng.choice((0, 0.01, 0.3, 1, 1))

    def _priced(self, side: str, part: float, total_mw: float, draw_price: Callable[[], float]) -> Iterator[Document]:
        """`part` is their share of the curve's number of orders."""
        rng = self.day.rng
        count = max(2, round(self.count * part))
        for _ in range(count):
            exact = draw_price()
            rounded = round(exact, rng.choice((0, 1, 1, 2)))
            price = min(3900, max(-480, rounded))
            quantity_mw = round(total_mw / count * rng.lognormvariate(-0.32, 0.8), 1)
            order = self.place | {"side": side, "quantity": max(0.1, quantity_mw), "price": price}
            if self.zone not in STEP_CURVES:
                width = rng.choice((0.01, 0.1, 0.1, 0.5, 2, 10))
                order["price_full"] = round(price + width if side == "sell" else price - width, 2)
            yield order
