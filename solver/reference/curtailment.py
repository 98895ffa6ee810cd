"""Rule 7 as columns: the price-taking MW that are served, what that misses of local matching, and the penalty."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solver.case import Case, Floats
from solver.reference.program import Program, Terms

SPAN_YIELD_WEIGHT = 0.01  # local matching that rests on a span yields first

Place = tuple[int, int]  # a cell, and 1 for its sells or -1 for its buys
Window = tuple[int, int]  # a span, and its first cell


class Curtailment:
    def __init__(self, case: Case, program: Program) -> None:
        orders = case.orders
        self.case = case
        self.program = program
        self._cell = orders.zone * case.periods + orders.period - 1
        floor = np.array([zone.price_min for zone in case.zones])[orders.zone]
        ceiling = np.array([zone.price_max for zone in case.zones])[orders.zone]
        limit = np.where(orders.sign > 0, floor, ceiling)
        self.price_taking = (orders.price == limit) & (orders.price_full == limit) & ~orders.pun
        takers: dict[Place, dict[int, float]] = defaultdict(dict)
        for k in np.flatnonzero(self.price_taking).tolist():
            for cell in range(self._cell[k], self._cell[k] + orders.span[k]):
                takers[cell, int(orders.sign[k])][k] = 1.0
        self.places = sorted(takers)
        self.served = [program.total(takers[place]) for place in self.places]
        self.wanted_mw = np.array([orders.quantity_mw[list(takers[place])].sum() for place in self.places])
        self.all_served = program.total(dict.fromkeys(self.served, 1))
        matching = list(self._local_matching()) if case.rules.local_matching else []
        self.missed = {column: place for column, place, _ in matching}
        self.all_missed = program.total({column: weight for column, _, weight in matching})
        self.largest_shares = program.total(self._largest_shares())

    def penalty(self, x: Floats) -> float:
        """In MW, or as the root of a sum of squares. Shares count as MW of the largest price-taking volume."""
        curtailed_mw = self.wanted_mw - x[self.served]
        match self.case.rules.curtailment_penalty:
            case "linear":
                return float(curtailed_mw.sum())
            case "quadratic":
                return float(np.sqrt((curtailed_mw**2).sum()))
            case "ratio":
                return float(np.sqrt((curtailed_mw**2 / self.wanted_mw).sum()))
            case "max_ratio":
                return float(self.program.completed(x)[self.largest_shares])
        return 0.0

    def _largest_shares(self) -> Terms:
        """For each period and side, a column that is at least each zone's curtailed share."""
        if self.case.rules.curtailment_penalty != "max_ratio":
            return {}
        whole_mw = self.wanted_mw.max(initial=0)
        shares = defaultdict(list)
        for (cell, sign), served, wanted_mw in zip(self.places, self.served, self.wanted_mw, strict=True):
            shares[cell % self.case.periods, sign].append(({served: -whole_mw / wanted_mw}, -whole_mw))
        return {self.program.excess(*sums): 1 for sums in shares.values()}

    def _local_matching(self) -> Iterator[tuple[int, Place, float]]:
        """Columns for the MW by which the price takers miss what local orders could match, each with its weight."""
        orders = self.case.orders
        tiers = [(1, 1.0)]
        if (orders.span > 1).any():
            tiers.append((self.case.periods, SPAN_YIELD_WEIGHT))
        for sign in (1, -1):
            takers: dict[Window, dict[int, float]] = defaultdict(dict)
            for k in np.flatnonzero(self.price_taking & (orders.sign == sign)).tolist():
                takers[orders.span[k], self._cell[k]][k] = -1.0
            for longest, weight in tiers:
                for (span, cell), matched_mw in self._matched_mw(sign, longest).items():
                    yield self.program.excess((takers[span, cell], -matched_mw)), (cell, sign), weight * span

    def _matched_mw(self, sign: int, longest: int) -> dict[Window, float]:
        """Orders over the same periods meet first, and then spans meet single periods."""
        orders = self.case.orders
        wanted_mw = defaultdict[Window, float](float)
        offered_mw = defaultdict[Window, float](float)
        counts = np.where(orders.sign == sign, self.price_taking, ~orders.pun) & (orders.span <= longest)
        for k in np.flatnonzero(counts):
            side = wanted_mw if orders.sign[k] == sign else offered_mw
            side[orders.span[k], self._cell[k]] += orders.quantity_mw[k]
        total_mw = dict(wanted_mw)
        windows = sorted({*wanted_mw, *offered_mw})
        meetings = [([window], [window]) for window in windows]
        for span, cell in windows:
            singles = [(1, cell + t) for t in range(span)]
            meetings += [([(span, cell)], singles), (singles, [(span, cell)])]
        for takers, offers in meetings:
            power_mw = min(*(wanted_mw[window] for window in takers), *(offered_mw[window] for window in offers))
            wanted_mw.update({window: wanted_mw[window] - power_mw for window in takers})
            offered_mw.update({window: offered_mw[window] - power_mw for window in offers})
        return {window: power_mw - wanted_mw[window] for window, power_mw in total_mw.items()}
