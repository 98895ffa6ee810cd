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
        each = sparse.eye_array(periods)
        rise = sparse.eye_array(periods, periods - 1) - sparse.eye_array(periods, periods - 1, k=-1)
        kept = sparse.hstack([self.order.efficiency * self.hours * each, -self.hours * each, -rise], format="csr")
        choice.hold(kept)
        shared = sparse.hstack([*map(sparse.diags_array, self.weights), 0 * rise], format="csr")
        choice.limit(shared, self.larger_mw - self.shared_mw)
        return choice

    def _describe(self, column: int, move: Floats) -> str:
        way, t = divmod(column, len(self.prices))
        amount = "more" if move[column] > 0 else "less"
        return f"{('bought', 'sold')[way]} {amount} in period {t + 1} (price {number(self.prices[t])})"
