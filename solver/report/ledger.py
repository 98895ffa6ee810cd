"""Who trades how much, and who gains what."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.case import Case, Floats, Line, Region, Zone
from solver.model.sums import ranges, sum_by
from solver.record import Record
from solver.report.deliveries import deliveries_in
from solver.report.fills import limit_prices
from solver.result import Surplus, Table, Volumes

DECIMALS = 6


class Ledger:
    """Its arrays go by side (buy, sell), then by zone and period."""

    def __init__(self, case: Case, record: Record, fills_mw: Floats) -> None:
        self.case = case
        self.record = record
        orders = case.orders
        self.shape = 2, len(case.zones), case.periods
        self.prices = np.array([record.prices[zone.id] for zone in case.zones])
        first = np.ravel_multi_index(((orders.sign + 1) // 2, orders.zone, orders.period - 1), self.shape)
        place, owner = ranges(first, first + orders.span)
        own_price = orders.price + (orders.price_full - orders.price) * fills_mw / orders.quantity_mw / 2
        limit = limit_prices(case)
        takers = (orders.price == limit) & (orders.price_full == limit) & ~orders.pun
        self.curtailed_mw = self._sum(place, ((orders.quantity_mw - fills_mw) * takers)[owner])

        others = np.array(list(self._other_deliveries()), dtype=float).reshape(-1, 3)
        place = np.concatenate([place, others[:, 0].astype(np.int64)])
        power_mw = np.concatenate([fills_mw[owner], others[:, 1]])
        self.traded_mw = self._sum(place, power_mw)
        self.bid_value = self._sum(place, power_mw * np.concatenate([own_price[owner], others[:, 2]]))

    def _sum(self, place: np.ndarray, values: Floats) -> Floats:
        return sum_by(place, values, int(np.prod(self.shape))).reshape(self.shape)

    def _other_deliveries(self) -> Iterator[tuple[int, float, float]]:
        """The place, power and price of all that is no plain order."""
        case = self.case
        for order, delivery in deliveries_in(case, self.record):
            row = (delivery.side == "sell") * len(case.zones) + case.zone_index[order.zone]
            yield row * case.periods + delivery.period - 1, delivery.power_mw, delivery.price

    def traded(self) -> Volumes:
        return Volumes(buy=_table(self.case.zones, self.traded_mw[0]), sell=_table(self.case.zones, self.traded_mw[1]))

    def curtailed(self) -> Volumes:
        buy, sell = (_table(self.case.zones, side) for side in self.curtailed_mw)
        return Volumes(buy=buy, sell=sell)

    def surplus(self) -> Surplus:
        case = self.case
        record = self.record
        hours = self.case.period_hours
        index = self.case.zone_index
        gains = (self.traded_mw * self.prices - self.bid_value) * np.array([-hours, hours])[:, None, None]
        active = set(record.active_complex_orders)
        for order in sorted(case.complex_orders, key=lambda order: order.id):
            if order.scalable and order.id in active:
                gains[int(order.side == "sell"), index[order.zone]] -= order.fixed_term_eur / case.periods
        # A store is a producer, and what it buys is a cost of that.
        for store in sorted(case.storage_orders, key=lambda order: order.id):
            if store.id in record.storage_schedules:
                paid_eur = self.prices[index[store.zone]] * record.storage_schedules[store.id].charge_mw * hours
                gains[:, index[store.zone]] += [paid_eur, -paid_eur]
        regional_mw = np.array([record.net_positions_mw[zone.id] for zone in case.zones])
        rents = {}
        for line in sorted(case.lines, key=lambda line: line.id):
            flow_mw = np.array(record.flows_mw[line.id])
            source = index[line.from_zone]
            sink = index[line.to_zone]
            leaving_mw = np.where(flow_mw > 0, flow_mw, flow_mw * (1 - line.loss))
            arriving_mw = np.where(flow_mw > 0, flow_mw * (1 - line.loss), flow_mw)
            regional_mw[source] -= leaving_mw
            regional_mw[sink] += arriving_mw
            earned = arriving_mw * self.prices[sink] - leaving_mw * self.prices[source]
            rents[line.id] = (earned - np.abs(flow_mw) * case.series(line.tariff)) * hours
        paid = regional_mw * self.prices * hours
        return Surplus(
            consumers=_table(case.zones, gains[0]),
            producers=_table(case.zones, gains[1]),
            lines=_table(case.lines, [rents[line.id] for line in case.lines]),
            regions=_table(
                case.regions, [-paid[[index[z] for z in sorted(r.zones)]].sum(axis=0) for r in case.regions]
            ),
        )


def _table(items: Sequence[Zone | Line | Region], values: Floats | list[Floats]) -> Table:
    return {item.id: (np.round(row, DECIMALS) + 0.0).tolist() for item, row in zip(items, values, strict=True)}
