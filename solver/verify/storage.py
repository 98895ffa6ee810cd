"""Storage orders: their power and their level, and that no other schedule would earn them more."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from solver.case import Floats, StorageOrder
from solver.verify.choice import Choice, largest_moves
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, Violation, number, where

RULE = "storage"


def check_storage_orders(outcome: Outcome) -> Iterator[Violation]:
    for order in outcome.case.storage_orders:
        store = _Store(outcome, order)
        faults = [*store.power_faults(), *store.level_faults()] or list(store.earning_faults())
        yield from (Violation(RULE, f"storage order {order.id!r} {fault}") for fault in faults)


class _Store:
    """Its tables are indexed [charge or discharge, period - 1]."""

    def __init__(self, outcome: Outcome, order: StorageOrder) -> None:
        case = outcome.case
        zone = case.zone_index[order.zone]
        self.order = order
        self.hours = case.period_hours
        self.prices = outcome.prices[zone]
        self.sees_a_limit = bool(outcome.at_limit[zone].any())
        self.power_mw = outcome.schedule_mw(order)
        self.limit_mw = np.array([case.series(order.charge_mw), case.series(order.discharge_mw)])
        self.margins = np.array([-self.prices, self.prices - order.cost])
        # bought / charge + sold / discharge <= 1, times the larger limit, so that the tolerance is in MW.
        self.larger_mw = self.limit_mw.max(axis=0)
        counts = self.limit_mw > TOLERANCE_MW / 1000  # a speck cannot be divided by
        self.weights = np.divide(self.larger_mw, self.limit_mw, np.zeros(self.limit_mw.shape), where=counts)
        self.shared_mw = (self.weights * self.power_mw).sum(axis=0)
        bought_mw, sold_mw = self.power_mw
        self.level_mwh = order.level_mwh + np.cumsum(order.efficiency * bought_mw - sold_mw) * self.hours

    def power_faults(self) -> Iterator[str]:
        outside = (self.power_mw < -TOLERANCE_MW) | (self.power_mw > self.limit_mw + TOLERANCE_MW)
        for way, t in where(outside):
            verb = ("buys", "sells")[way]
            limit = number(self.limit_mw[way, t])
            yield f"{verb} {number(self.power_mw[way, t])} MW in period {t + 1}, outside [0, {limit}]"
        for t in where((self.shared_mw > self.larger_mw + TOLERANCE_MW) & ~outside.any(axis=0)):
            used = number(self.shared_mw[t] / self.larger_mw[t])
            yield f"buys and sells for {used} times the length of period {t + 1}"

    def level_faults(self) -> Iterator[str]:
        order = self.order
        for t in where((self.level_mwh < -TOLERANCE_MW) | (self.level_mwh > order.energy_mwh + TOLERANCE_MW))[:1]:
            yield f"holds {number(self.level_mwh[t])} MWh after period {t + 1}, outside [0, {number(order.energy_mwh)}]"
        if abs(self.level_mwh[-1] - order.level_mwh) > TOLERANCE_MW:
            yield f"ends the day with {number(self.level_mwh[-1])} MWh, but began it with {number(order.level_mwh)}"

    def earning_faults(self) -> Iterator[str]:
        earned = (self.margins * self.power_mw).sum()
        if earned < -TOLERANCE_PRICE * (1 + np.abs(self.power_mw).sum()):
            yield f"makes a loss of {number(-earned * self.hours)} EUR"
            return
        move = None if self.sees_a_limit else self._choice().better_move()
        if move is not None:
            changes = (self._describe(column, move) for column in largest_moves(move[: self.power_mw.size]))
            yield f"would earn more if it {', '.join(changes)}"

    def _choice(self) -> Choice:
        """The decisions are the MW bought, the MW sold, and the level after each period but the last."""
        periods = len(self.prices)
        level_mwh = self.level_mwh[:-1]
        choice = Choice(
            gain=np.r_[self.margins.ravel(), np.zeros(periods - 1)],
            room_down=np.r_[self.power_mw.ravel(), level_mwh],
            room_up=np.r_[(self.limit_mw - self.power_mw).ravel(), self.order.energy_mwh - level_mwh],
            size_mw=np.r_[np.ones(2 * periods), np.zeros(periods - 1)],
        )
        worth = self._worth()
        t = np.arange(periods)
        factors = [self.order.efficiency * self.hours, -self.hours, -1.0, 1.0]
        rows = np.r_[t, t, t[:-1], t[1:]]
        columns = np.r_[np.arange(3 * periods - 1), 2 * periods + t[:-1]]
        values = np.repeat(factors, [periods, periods, periods - 1, periods - 1])
        shape = periods, len(choice.gain)
        choice.hold(sparse.csr_array((values, (rows, columns)), shape=shape), -worth / self.hours)
        shared = sparse.csr_array((self.weights.ravel(), (np.r_[t, t], np.arange(2 * periods))), shape=shape)
        gains = self.margins + np.array([self.order.efficiency * worth, -worth])
        rents = np.divide(gains, self.weights, np.zeros(gains.shape), where=self.weights > 0)
        choice.limit(shared, self.larger_mw - self.shared_mw, rents.max(axis=0))
        return choice

    def _worth(self) -> Floats:
        """By period: a worth of one stored MWh at which this schedule is best. It is a guess, which spares an LP."""
        lowest, highest = (side.tolist() for side in self._worth_ranges())
        # The worth can rise only after a period that leaves the store full, and fall only where it is empty.
        may_rise = (self.level_mwh >= self.order.energy_mwh - TOLERANCE_MW).tolist()
        may_fall = (self.level_mwh <= TOLERANCE_MW).tolist()
        for t in range(len(lowest) - 1):
            if not may_fall[t]:
                lowest[t + 1] = max(lowest[t + 1], lowest[t])
            if not may_rise[t]:
                highest[t + 1] = min(highest[t + 1], highest[t])
        worth = [min(max(0.0, lowest[-1]), highest[-1])]
        for t in reversed(range(len(lowest) - 1)):
            worth.append(min(max(worth[-1], lowest[t]), highest[t]))
        return np.array(worth[::-1])

    def _worth_ranges(self) -> tuple[Floats, Floats]:
        """By period: the worths at which its use for buying, selling or neither earns as much as any other."""
        charge_mw, discharge_mw = self.limit_mw
        buys, sells = self.power_mw > TOLERANCE_MW
        rests = self.shared_mw < self.larger_mw - TOLERANCE_MW
        can_buy, can_sell = self.limit_mw > TOLERANCE_MW
        buying_pays = self.prices / max(self.order.efficiency, 1e-3)  # above this worth
        selling_pays = self.margins[1]  # below this one
        both_mw = np.maximum(charge_mw * self.order.efficiency + discharge_mw, TOLERANCE_MW)
        both_pay_alike = (charge_mw * self.prices + discharge_mw * selling_pays) / both_mw
        lowest = np.maximum(
            np.where(buys, np.maximum(buying_pays, both_pay_alike), -np.inf),
            np.where(rests & can_sell, selling_pays, -np.inf),
        )
        highest = np.minimum(
            np.where(sells, np.minimum(selling_pays, both_pay_alike), np.inf),
            np.where(rests & can_buy, buying_pays, np.inf),
        )
        return lowest, highest

    def _describe(self, column: int, move: Floats) -> str:
        way, t = divmod(column, len(self.prices))
        amount = "more" if move[column] > 0 else "less"
        return f"{('bought', 'sold')[way]} {amount} in period {t + 1} (price {number(self.prices[t])})"
