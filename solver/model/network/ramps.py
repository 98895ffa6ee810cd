"""Rule 5: the ramps of lines, line sets and net positions, and a zone's daily reserve."""

import numpy as np

from solver.case import Ints, Line, LineSet, Zone
from solver.model.builder import Builder
from solver.model.network.lines import Network, Terms, put_position
from solver.model.preserves import Preserves


def add_position_ramps(builder: Builder, network: Network) -> Preserves:
    grid = network.grid
    for zone in grid.zones:
        if not zone.has_ramp:
            continue
        position = builder.columns(np.full(grid.periods, -np.inf), np.inf)
        put_position(builder, network, zone.id, position)
        name = f"the net position of {zone.id}"
        _add_ramp(builder, network, name, zone, [(position, 1.0)], zone.previous_position_mw)
        daily = zone.daily_ramp
        if daily is not None:
            for way, threshold_mw, reserve_mw in (
                (1.0, daily.threshold_up_mw, daily.reserve_up_mw),
                (-1.0, daily.threshold_down_mw, daily.reserve_down_mw),
            ):
                rows = _add_reserve(builder, zone, position, way, threshold_mw, reserve_mw)
                network.reserve_rows[zone.id, way] = rows
    ramped = [zone.has_ramp for zone in grid.zones]
    return Preserves(best_choices=True, own_prices=True, full_lines=network.away_from(ramped))


def add_line_ramps(builder: Builder, network: Network) -> Preserves:
    for line in network.lines:
        _add_ramp(builder, network, f"line {line.id}", line, network.flow_terms(line.id), line.previous_flow_mw)
    return Preserves(
        best_choices=True, own_prices=True, full_lines=np.array([not _has_ramp(line) for line in network.lines])
    )


def add_line_set_ramps(builder: Builder, network: Network) -> Preserves:
    ramped = list(filter(_has_ramp, network.line_sets))
    for line_set in ramped:
        terms = network.summed_terms(line_set)
        _add_ramp(builder, network, f"line set {line_set.id}", line_set, terms, line_set.previous_flow_mw)
    return Preserves(best_choices=True, own_prices=True, full_lines=network.outside(ramped))


def _has_ramp(item: Line | LineSet | Zone) -> bool:
    return item.ramp_up_mw is not None or item.ramp_down_mw is not None


def _add_ramp(
    builder: Builder, network: Network, name: str, item: Line | LineSet | Zone, terms: Terms, previous_mw: float | None
) -> None:
    """-ramp_down <= value in a period - value in the one before <= ramp_up"""
    if not _has_ramp(item):
        return
    up_mw = network.case.series(item.ramp_up_mw)
    down_mw = network.case.series(item.ramp_down_mw)
    low = -down_mw
    high = up_mw.copy()
    low[0] = -np.inf if previous_mw is None else previous_mw - down_mw[0]
    high[0] = np.inf if previous_mw is None else previous_mw + up_mw[0]

    def label(t: int, _: float, upper: bool) -> str:
        change = f"rise by at most {up_mw[t]:g}" if upper else f"fall by at most {down_mw[t]:g}"
        return f"{name} may {change} MW into period {t + 1}" + ("" if t else f", from {previous_mw:g} MW")

    network.ramp_rows[item] = builder.lazy_rows(low, high, label)
    _put_changes(builder, network.ramp_rows[item], terms)


def _add_reserve(
    builder: Builder, zone: Zone, position: Ints, way: float, threshold_mw: float, reserve_mw: float
) -> Ints:
    """change in one direction - excess <= threshold, and the day's sum of excesses <= reserve"""
    limit_mw = np.full(len(position), float(threshold_mw))
    limit_mw[0] = np.inf if zone.previous_position_mw is None else threshold_mw + way * zone.previous_position_mw
    rows = builder.rows(-np.inf, limit_mw)
    excess = builder.columns(0.0, np.full(len(position), reserve_mw + 1.0))
    _put_changes(builder, rows, [(position, way)])
    builder.put(rows, excess, -1.0)
    direction = "upward" if way > 0 else "downward"
    text = f"{zone.id} has a daily {direction} reserve of {reserve_mw:g} MW beyond {threshold_mw:g} MW a period"
    builder.put(builder.rows(-np.inf, reserve_mw, lambda *_: text), excess, 1.0)
    return rows


def _put_changes(builder: Builder, rows: Ints, terms: Terms) -> None:
    for columns, factor in terms:
        builder.put(rows, columns, factor)
        builder.put(rows[1:], columns[:-1], -factor)
