"""Income bounds in any network, from small subnetworks of plain lines around the zones that have such orders.

Whatever else flows into a subnetwork's zone lies between two bounds, and counts like a divisible block at its worst.
Subnetworks share no zone, so their costs add up.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace as changed

from solver.backends.linear import solve_linear
from solver.backends.problem import Problem
from solver.case import Bools, Case, Floats, Ints, Zone
from solver.model.market import Market
from solver.model.network.regions import FlowRegion
from solver.model.states import States
from solver.search.bounds.min_income.income_bounds import IncomeBounds
from solver.search.bounds.price_response import FEW_ZONES, PriceResponse, has_plain_network
from solver.search.islands import case_within
from solver.tolerances import CLEAR_MW
from solver.work import Work

UNBOUNDED_MW = 1e6
KNOTS = 64
FINE_KNOTS = 192  # where the market has `LARGER` times the zones of a subnetwork, so that its LP is the dearer part
LARGER = 6
ROUNDS = 5  # of the search for a budget. They pay where the whole market's LP is far larger than a subnetwork


class Subnetwork(NamedTuple):
    bounds: IncomeBounds
    cells: Ints
    blocks: Ints
    orders: Ints


class Subnetworks:
    def __init__(self, market: Market, work: Work) -> None:
        self.market = market
        orders = market.complex
        self.judged = np.zeros(orders.count, dtype=bool)
        self._subnetworks: list[Subnetwork] = []
        for zones, response in _responses(market, work):
            knot_count = FINE_KNOTS if len(zones) >= LARGER * zones.sum() else KNOTS
            members = np.repeat(zones, market.grid.periods), zones[market.blocks.zone], zones[orders.zone]
            subnetwork = Subnetwork(IncomeBounds(response, knot_count), *map(np.flatnonzero, members))
            self._subnetworks.append(subnetwork)
            self.judged[subnetwork.orders] = subnetwork.bounds.judged

    def costs(
        self, states: States, prices: Floats, asked: Bools, by_state: Floats, budget: float
    ) -> tuple[Floats, float]:
        """What activating each order costs against the dual bound, and what the best choice among them still costs.

        Costs beyond the `budget` are of no interest.
        """
        market = self.market
        least = 0.0
        whole = np.zeros(market.complex.count)
        found = []
        for bounds, cells, blocks, orders in self._subnetworks:
            binaries = np.append(blocks, market.blocks.count + orders)
            costs = bounds.costs(states[binaries], prices[cells], asked[orders], by_state[:, binaries])
            whole[orders], own = costs.within(budget, ROUNDS if len(cells) < len(prices) else 1)
            found.append((orders, costs, own))
            least += own
        # What the other subnetworks cost comes on top, and leaves less of the budget.
        for orders, costs, own in found:
            if own < least < budget:
                elsewhere = least - own
                whole[orders] = elsewhere + np.maximum(whole[orders], costs.within(budget - elsewhere, 1)[0])
        return whole, least


def _responses(market: Market, work: Work) -> Iterator[tuple[Bools, PriceResponse]]:
    """Each subnetwork's zones, and how their prices respond. A plain network is one subnetwork as it stands."""
    orders = market.complex
    count = len(market.grid.zones)
    hosted = np.bincount(orders.zone[orders.optional & (orders.sign > 0)], minlength=count)
    if hosted.any() and has_plain_network(market):
        yield np.ones(count, dtype=bool), PriceResponse(market)
        return
    for zones in _grown(market, hosted):
        yield zones, PriceResponse(Market(_case_of(market, zones), work.check), _inflow_mw(market, zones, work))


def _full_lines(market: Market) -> Bools:
    return np.broadcast_to(market.preserved.full_lines, len(market.network.lines))


def _inner_lines(market: Market, zones: Bools) -> Ints:
    return np.flatnonzero(_full_lines(market) & zones[market.network.end_zones].all(axis=0))


def _grown(market: Market, hosted: Ints) -> list[Bools]:
    """From the zone with the most such orders, along the widest lines."""
    free = np.full(len(hosted), market.preserved.own_prices)
    ends = market.network.end_zones
    width_mw = (market.network.most_mw - market.network.least_mw).sum(axis=1) * _full_lines(market)
    subnetworks = []
    while (hosted * free).any():
        zones = np.zeros(len(free), dtype=bool)
        newest = int(np.argmax(hosted * free))
        for _ in range(FEW_ZONES):
            zones[newest] = True
            free[newest] = False
            pull_mw = np.bincount(ends.ravel(), (width_mw * zones[ends[::-1]]).ravel(), len(free)) * free
            newest = int(np.argmax(pull_mw))
            if not pull_mw[newest]:
                break
        subnetworks.append(zones)
    return subnetworks


def _case_of(market: Market, zones: Bools) -> Case:
    """The subnetwork alone. Its blocks and complex orders sort as they do in the whole market."""
    case = case_within(market, zones)
    return replace(
        case,
        zones=tuple(Zone(zone.id, zone.price_min, zone.price_max) for zone in case.zones),
        blocks=tuple(changed(block, parents=()) for block in case.blocks),
        lines=tuple(market.network.lines[line] for line in _inner_lines(market, zones)),
        line_sets=(),
        regions=(),
    )


def _inflow_mw(market: Market, zones: Bools, work: Work) -> tuple[Floats, Floats]:
    """By the subnetwork's cell: the least and the most that enters it other than over the subnetwork's own lines."""
    program = market.program
    cells = np.flatnonzero(np.repeat(zones, market.grid.periods))
    low = program.box.low.copy()
    high = program.box.high.copy()
    for region in market.regions:
        for positions in region.positions[zones[region.cells[:, 0] // market.grid.periods]]:
            low[positions], high[positions] = (_farthest_mw(market, region, positions, way, work) for way in (-1, 1))
    outer = np.arange(len(low)) >= market.order_columns
    outer[market.network.forward[_inner_lines(market, zones)]] = False
    matrix = program.matrix[cells].tocoo()
    least, most = np.sort(matrix.data * [low[matrix.col], high[matrix.col]], axis=0)
    inner = ~outer[matrix.col]
    sums = [[np.bincount(matrix.row[part], end[part], len(cells)) for end in (least, most)] for part in (~inner, inner)]
    # No more enters or leaves than the cell itself can take or give, which keeps both bounds finite.
    demand_mw = program.box.row_low[cells]
    return np.maximum(sums[0][0], demand_mw - sums[1][1] - 1), np.minimum(sums[0][1], demand_mw - sums[1][0] + 1)


def _farthest_mw(market: Market, region: FlowRegion, positions: Ints, way: int, work: Work) -> Floats:
    """By period: how far a zone's regional position can go one way."""
    program = market.program
    rows = np.append(region.sum_rows, region.rows)
    columns = region.positions.ravel()
    reach_mw = np.full(len(columns), UNBOUNDED_MW)
    limits = program.box.row_low[rows], program.box.row_high[rows]
    problem = Problem.of(program.matrix[rows][:, columns], *limits, -reach_mw, reach_mw)
    own = columns.searchsorted(positions)
    if (solution := solve_linear(problem.cheapest(own, -way), work)) is None:
        return np.full(len(own), way * np.inf)
    held = (np.abs(solution[0]) > UNBOUNDED_MW / 2).reshape(region.positions.shape).any(axis=0)
    return np.where(held, way * np.inf, solution[0][own] + way * CLEAR_MW)
