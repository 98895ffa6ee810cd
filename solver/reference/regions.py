"""Rule 6 as columns: a flow-based region, plain or intuitive, and its long-term rights."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from solver.case import Case, Constraint, LongTermRight, Region
from solver.reference.program import Column, Program, cells_of, combine


class FlowBased:
    """Its lists of columns go by period, except for `loads`."""

    def __init__(self, case: Case, program: Program, region: Region) -> None:
        self.case = case
        self.program = program
        self.region = region
        self.cells = [[cells_of(case, zone)[t] for zone in region.zones] for t in range(case.periods)]
        first = len(program.columns)
        self.positions: list[list[int]] = []  # plain: each zone's position in the flow-based domain
        self.exchanges: list[dict[tuple[int, int], int]] = []  # intuitive: by the sending and the receiving cell
        if region.intuitive:
            self._add_exchanges()
        else:
            self._add_positions()
        self.rights_shares = [self._rights_share(t) for t in range(case.periods) if region.long_term_rights]
        self.rights = {right.id: self._right(right) for right in region.long_term_rights}
        # By constraint: its load with relief, and in an intuitive region also without.
        self.loads = [self._intuitive_loads(row) if region.intuitive else self._load(row) for row in region.constraints]
        self.columns = range(first, len(program.columns))

    def _add_positions(self) -> None:
        most_mw = self._most_mw()
        for cells in self.cells:
            columns = [
                self.program.add(Column(-most_mw, most_mw, injects={cell: -1}, unclipped=True)) for cell in cells
            ]
            self.program.total(dict.fromkeys(columns, 1), 0, 0)
            self.positions.append(columns)

    def _most_mw(self) -> float:
        """More than any position or exchange needs. Both solvers do badly with columns that have no bound."""
        injected_mw = np.zeros(self.program.cells)
        for column in self.program.columns:
            for cell, power_mw in column.injects.items():
                injected_mw[cell] += column.high * abs(power_mw) if power_mw else 0
        rights_mw = sum(self.case.series(right.capacity_mw).max() for right in self.region.long_term_rights)
        return float(1 + injected_mw[self.cells].sum(axis=1).max() + rights_mw)

    def _add_exchanges(self) -> None:
        most_mw = self._most_mw()
        for cells in self.cells:
            self.exchanges.append({(i, j): self._transfer(i, j, most_mw) for i, j in permutations(cells, 2)})

    def _transfer(self, sender: int, receiver: int, most_mw: float) -> int:
        return self.program.add(Column(0, most_mw, injects={sender: -1, receiver: 1}, unclipped=True))

    def _rights_share(self, t: int) -> int:
        """1 - a, where a is the share of the flow-based domain."""
        capacity_mw = sum(self.case.series(right.capacity_mw)[t] for right in self.region.long_term_rights)
        return self.program.add(Column(0, 1, size_mw=capacity_mw))

    def _right(self, right: LongTermRight) -> list[int]:
        """0 <= flow <= (1 - a) capacity"""
        senders = cells_of(self.case, right.from_zone)
        receivers = cells_of(self.case, right.to_zone)
        flows = []
        for t, capacity_mw in enumerate(self.case.series(right.capacity_mw)):
            flows.append(self._transfer(senders[t], receivers[t], capacity_mw + 1))
            self.program.total({flows[t]: 1, self.rights_shares[t]: -capacity_mw}, high=0)
        return flows

    def _factors(self, row: Constraint, places: list[int]) -> Mapping[int, float]:
        return {place: row.ptdf.get(zone, 0.0) for zone, place in zip(self.region.zones, places, strict=True)}

    def _load(self, row: Constraint) -> list[int]:
        """PTDF x positions <= a RAM"""
        t = row.period - 1
        yielded = {self.rights_shares[t]: row.ram_mw} if self.rights_shares else {}
        load = combine((1, self._factors(row, self.positions[t])), (1, yielded))
        return [self.program.total(load, high=row.ram_mw)]

    def _intuitive_loads(self, row: Constraint) -> list[int]:
        """An exchange from i to j loads a constraint by PTDF_i - PTDF_j, or by no less than 0 without its relief."""
        ptdf = self._factors(row, self.cells[row.period - 1])
        load = {column: ptdf[i] - ptdf[j] for (i, j), column in self.exchanges[row.period - 1].items()}
        with_relief = self.program.total(load, high=row.ram_mw)
        without = self.program.total({column: max(factor, 0) for column, factor in load.items()})
        # A negative RAM is still met, by the first sum. Without its relief, no exchange may load it.
        self.program.decisions.append([{}, {without: (-np.inf, max(row.ram_mw, 0))}])
        return [with_relief, without]
