"""Limits on a zone's net position, and on the summed flow of a set of lines."""

from solver.model.builder import Builder
from solver.model.network.lines import Network, put_position
from solver.model.preserves import Preserves
from solver.model.program import Label


def add_position_limits(builder: Builder, network: Network) -> Preserves:
    """-max_import <= net position <= max_export"""
    case = network.case
    for zone in network.grid.zones:
        if zone.has_position_limit:
            label = _label(zone.id, "export", "import")
            position = builder.columns(-case.series(zone.max_import_mw), case.series(zone.max_export_mw), 0.0, label)
            put_position(builder, network, zone.id, position)
            network.limited_positions[zone.id] = position
    limited = [zone.has_position_limit for zone in network.grid.zones]
    return Preserves(best_choices=True, separate_periods=True, own_prices=True, full_lines=network.away_from(limited))


def add_line_set_capacities(builder: Builder, network: Network) -> Preserves:
    """-capacity_backward <= summed flow <= capacity_forward"""
    case = network.case
    limited = [line_set for line_set in network.line_sets if line_set.has_capacity]
    for line_set in limited:
        label = _label(f"line set {line_set.id}", "send forward", "send backward")
        least_mw = -case.series(line_set.capacity_backward_mw)
        rows = builder.lazy_rows(least_mw, case.series(line_set.capacity_forward_mw), label)
        for columns, factor in network.summed_terms(line_set):
            builder.put(rows, columns, factor)
        network.set_capacity_rows[line_set.id] = rows
    return Preserves(best_choices=True, separate_periods=True, own_prices=True, full_lines=network.outside(limited))


def _label(name: str, positive: str, negative: str) -> Label:
    """The last two are the verbs for a positive and a negative value."""

    def label(t: int, bound: float, upper: bool) -> str:
        allowed, opposed = (positive, negative) if upper else (negative, positive)
        room_mw = bound if upper else -bound
        demand = f"can {allowed} at most" if room_mw >= 0 else f"must {opposed} at least"
        return f"{name} {demand} {abs(bound):g} MW in period {t + 1}"

    return label
