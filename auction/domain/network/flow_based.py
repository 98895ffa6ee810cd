"""Reading a flow-based domain: how far it lets each zone go, and how it differs from another day's."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from auction.domain.network.checks import LP_INFEASIBLE
from solver.case import Constraint


class Reach(NamedTuple):
    """None where no constraint limits it."""

    import_mw: float | None
    export_mw: float | None


class Compared(NamedTuple):
    """A constraint beside its counterpart. One that is gone is given as it was, in today's period."""

    row: Constraint
    state: Literal["new", "changed", "same", "gone"]
    ram_change_mw: float | None = None
    ptdf_changes: dict[str, float] | None = None


def reach_of(rows: Sequence[Constraint], zones: Sequence[str]) -> dict[str, Reach] | None:
    """Each zone's extreme net positions under one period's constraints. None if no positions meet them."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    factors = np.array([[row.ptdf.get(zone, 0.0) for zone in zones] for row in rows]).reshape(len(rows), len(zones))
    margins_mw = [row.ram_mw for row in rows]
    balance = np.ones((1, len(zones)))

    def lowest(costs: np.ndarray) -> Any:
        return linprog(costs, factors, margins_mw, balance, [0], bounds=(None, None))

    if lowest(np.zeros(len(zones))).status == LP_INFEASIBLE:
        return None
    reach = {}
    for zone, unit in zip(zones, np.eye(len(zones)), strict=True):
        ends = (lowest(unit), lowest(-unit))
        reach[zone] = Reach(*(-end.fun + 0.0 if end.success else None for end in ends))
    return reach


def compared(rows: Sequence[Constraint], earlier: Sequence[Constraint]) -> Iterator[Compared]:
    """Counterparts have the same name and period."""
    old = dict(_keyed(earlier))
    for key, row in _keyed(rows):
        was = old.pop(key, None)
        if was is None:
            yield Compared(row, "new")
        elif was == row:
            yield Compared(row, "same")
        else:
            shifts = {zone: row.ptdf.get(zone, 0) - was.ptdf.get(zone, 0) for zone in row.ptdf | was.ptdf}
            shifts = {zone: shift for zone, shift in shifts.items() if shift}
            is_changed = bool(shifts) or row.ram_mw != was.ram_mw
            yield Compared(row, "changed" if is_changed else "same", row.ram_mw - was.ram_mw or None, shifts)
    yield from (Compared(row, "gone") for row in old.values())


def _keyed(rows: Sequence[Constraint]) -> Iterator[tuple[tuple[str, int, int], Constraint]]:
    """Several TSOs may use one name, so its repetitions are counted."""
    seen: Counter[tuple[str, int]] = Counter()
    for row in rows:
        seen[row.id, row.period] += 1
        yield (row.id, row.period, seen[row.id, row.period]), row
