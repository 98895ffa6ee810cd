"""A flow-based domain as tables: its constraints, and how far it lets each zone go."""

from collections.abc import Sequence

from django.utils.html import format_html

from auction.domain.network.flow_based import Compared, Reach, reach_of
from auction.domain.network.limits import Domain
from auction.web.console.widgets.tables import Number, Table, Tone, badge, figure, prose

STATES: dict[str, Tone] = {"new": "busy", "changed": "warn", "same": "idle", "gone": "bad"}
REACH_DECIMALS = 1


def constraint_table(rows: Sequence[Compared], zones: Sequence[str], starts: Sequence[str], has_changes: bool) -> Table:
    columns = ["Constraint", "Start", Number("RAM", "MW", None), *(Number(f"PTDF {zone}", "", None) for zone in zones)]
    body = []
    for one in rows:
        shifts = one.ptdf_changes or {}
        cells = [prose(one.row.id), starts[one.row.period - 1], _with_change(one.row.ram_mw, one.ram_change_mw)]
        cells += [_with_change(one.row.ptdf.get(zone, 0.0), shifts.get(zone)) for zone in zones]
        if has_changes:
            cells.insert(2, badge(one.state.capitalize(), STATES[one.state]))
        body.append(cells)
    if has_changes:
        columns.insert(2, "Change")
    return Table("Constraints", columns, body, "No constraint matches.")


def reach_table(domain: Domain, earlier: Domain | None, zones: Sequence[str], period: int) -> Table:
    if period not in domain.covered:
        return Table("Reach", [], [], "There is no domain for this period.")
    reach = _reach(domain, zones, period)
    if reach is None:
        return Table("Reach", [], [], "No net positions meet this period's constraints.")
    before = _reach(earlier, zones, period) if earlier and period in earlier.covered else None
    rows = [[zone, *map(_reach_cell, reach[zone], before[zone] if before else (None, None))] for zone in zones]
    return Table("Reach", ["Zone", Number("Largest import", "MW"), Number("Largest export", "MW")], rows)


def _reach(domain: Domain, zones: Sequence[str], period: int) -> dict[str, Reach] | None:
    return reach_of([row for row in domain.constraints if row.period == period], zones)


def _reach_cell(now_mw: float | None, before_mw: float | None) -> str:
    if now_mw is None:
        return "No limit"
    change_mw = None if before_mw is None else round(now_mw - before_mw, REACH_DECIMALS)
    return _with_change(now_mw, change_mw, REACH_DECIMALS)


def _with_change(value: float, change: float | None, decimals: int | None = None) -> str:
    if not change:
        return figure(value, decimals)
    return format_html("{} <small>({})</small>", figure(value, decimals), figure(change, decimals, True))
