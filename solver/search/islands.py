"""Zones that nothing ties to the rest, such as Ireland, are an auction of their own."""

from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from solver.backends.problem import entries
from solver.case import Bools, Case, Ints, OrderTable
from solver.model.market import Market
from solver.order_types import STRUCTURED_TYPES


class Island(NamedTuple):
    case: Case
    binaries: Ints  # of its orders in the whole market, in the order that they have in its own


def islands_of(market: Market) -> list[Island]:
    """Those with a choice to make, but for the largest part of the market. The PUN would tie all its zones."""
    if market.pun.count:
        return []
    part = _parts(market)
    part_of_binary = part[np.append(market.blocks.zone, market.complex.zone)]
    with_choices = np.setdiff1d(part_of_binary, np.argmax(np.bincount(part)))
    return [
        Island(case_within(market, part == number), np.flatnonzero(part_of_binary == number))
        for number in with_choices.tolist()
    ]


def case_within(market: Market, zones: Bools) -> Case:
    """Some zones with their orders, and with the lines, sets and regions that lie wholly among them."""
    case = market.case
    kept = tuple(zone for zone, is_kept in zip(market.grid.zones, zones, strict=True) if is_kept)
    names = {zone.id for zone in kept}
    zone = market.grid.from_case[case.orders.zone]
    rows = np.flatnonzero(zones[zone])
    columns = {field.name: getattr(case.orders, field.name)[rows] for field in fields(OrderTable)[2:]}
    orders: dict[str, Any] = {
        order_type.field: tuple(order for order in getattr(case, order_type.field) if order.zone in names)
        for order_type in STRUCTURED_TYPES
    }
    lines = {line.id: line for line in case.lines if names >= {line.from_zone, line.to_zone}}
    return replace(
        case,
        zones=kept,
        orders=OrderTable([""] * len(rows), (np.cumsum(zones) - 1)[zone[rows]], **columns),
        lines=tuple(lines.values()),
        line_sets=tuple(line_set for line_set in case.line_sets if lines.keys() >= set(line_set.lines)),
        regions=tuple(region for region in case.regions if names >= set(region.zones)),
        **orders,
    )


def _parts(market: Market) -> Ints:
    """By zone: the number of the part that the program's rows tie it to. Only curtailment's rows do not count."""
    from scipy.sparse.csgraph import connected_components  # slow to load

    grid = market.grid
    height, width = market.program.matrix.shape
    matrix = market.program.matrix.tocoo()
    ties = ~np.isin(matrix.row, market.scarcity.rows)
    node = np.where(matrix.row < grid.cells, matrix.row // grid.periods, matrix.row)
    links = entries(node[ties], height + matrix.col[ties], 1.0, (height + width,) * 2)
    return np.asarray(connected_components(links, directed=False)[1][: len(grid.zones)])
