"""Which binaries could mend a selection whose accepted blocks lose, in any network.

Valid prices leave nobody a better choice. So a selection is not valid if taking less of its accepted blocks would gain
welfare. That gain outlasts a change of other blocks, so long as each zone's own curve could absorb the change for less.
"""

import numpy as np
from scipy import sparse

from solver.case import Bools, Floats
from solver.clearing.allocation import Allocation, allocate
from solver.model.market import Market
from solver.model.relaxation import Point, Relaxation
from solver.model.states import ON, States
from solver.tolerances import EXACT_RATIO, SURE_LOSS

MOVES = np.cumprod(np.full(48, 1.25)) / 10  # EUR/MWh


def holds_in_a_loser(market: Market, point: Point) -> bool:
    columns = market.blocks.columns
    return bool(((point.x[columns] > EXACT_RATIO) & (point.reduced[columns] > SURE_LOSS * market.blocks.size_mw)).any())


def menders(
    market: Market, relaxation: Relaxation, exact: Allocation, selection: States, is_open: Bools, room: float
) -> Bools | None:
    """A valid selection of the node differs from this one in one of these, unless it lies `room` below the bound.

    `exact` is the node's optimum without curtailment, and shows `selection`. None where nothing can be said.
    """
    blocks = market.blocks
    if not market.preserved.best_choices or exact.duals[len(market.program.lazy) :].any():
        return None
    accepted = selection[market.of_blocks] == ON
    ratio = exact.x[blocks.columns]
    if not _all_follow_prices(market, exact, room):
        return None
    family = np.where(blocks.group >= 0, blocks.count + blocks.group, np.arange(blocks.count))
    is_tied = blocks.min_ratio < 1
    is_tied[blocks.child] = is_tied[blocks.parent] = True
    is_simple = ~np.isin(family, family[is_tied])
    loose = is_simple & is_open[market.of_blocks] & ~np.isin(family, family[accepted & ~is_open[market.of_blocks]])

    box = market.box(selection, market.scarcity.calm)
    box.low[blocks.columns] = ratio * loose
    box.high[blocks.columns[loose]] = ratio[loose]
    box.low[market.pun.curves] = box.high[market.pun.curves] = exact.x[market.pun.curves]
    box.high[market.network.lossy_forward] = exact.box.high[market.network.lossy_forward]
    box.high[market.network.lossy_backward] = exact.box.high[market.network.lossy_backward]
    if (better := allocate(relaxation, relaxation.program.padded(box))) is None:
        return None
    moved_mw = (np.abs(better.x - exact.x) * market.program.size_mw).sum()
    gain = better.welfare - exact.bound - SURE_LOSS * (1 + moved_mw)
    if gain <= 0:
        return None

    leaving, coming = _costs_of_absorbing(market, exact, better, np.array([-ratio, 1 - ratio]) * loose)
    weight = np.zeros(2 * blocks.count)
    np.maximum.at(weight, family, coming)  # of a group, at most one block comes in
    weight += np.bincount(family, leaving, len(weight))
    lightest = np.argsort(weight, kind="stable")
    is_harmless = np.isin(family, lightest[np.cumsum(weight[lightest]) < gain])
    if (loose & accepted & ~is_harmless & (ratio < 1 - EXACT_RATIO)).any():
        return None
    is_barred = ~accepted & np.isin(family, family[accepted])  # until the accepted one of its group leaves
    relevant = np.arange(market.binary_count) < market.order_binary_count
    relevant[market.of_blocks] = ~(loose & is_harmless) & ~(is_simple & is_barred)
    return relevant


def _all_follow_prices(market: Market, exact: Allocation, room: float) -> bool:
    """Within the room no price can reach a limit, change a PUN volume or make burning power pay."""
    grid = market.grid
    prices = exact.duals[: grid.cells]
    lowest = prices - _farthest_move(market, prices, -1, room)
    highest = prices + _farthest_move(market, prices, 1, room)
    if (~grid.is_hub & (grid.at_limit(lowest) | grid.at_limit(highest))).any():
        return False
    if not _keeps_pun_volumes(market, lowest, highest, room):
        return False
    # Beside a ramp or a limit on a position, a line sees another price than the zone's.
    lowest[market.network.terminal != np.arange(grid.cells)] = -np.inf
    return bool((market.network.burn_cost(lowest) > 0).all())


def _keeps_pun_volumes(market: Market, lowest: Floats, highest: Floats, room: float) -> bool:
    """Does the PUN judge each bid as its zone's price does? But for the tolerance, it is a mean of those prices."""
    pun = market.pun
    tolerance = np.abs(market.rules.pun_range_eur).max() / market.hours
    for queue in range(pun.count):
        cells = pun.cells[pun.curve_queue == queue]
        bids = pun.queue == queue
        above = pun.price[bids] - highest[cells].max()
        below = lowest[cells].min() - pun.price[bids]
        distance = np.maximum(above, below).min()
        volume_mw = pun.quantity_mw[bids][above > 0].sum()
        # The room pays for rejecting at most room / distance. Over the rest, the tolerance cannot span the distance.
        if distance * volume_mw <= room + tolerance:
            return False
    return True


def _farthest_move(market: Market, prices: Floats, way: int, room: float) -> Floats:
    """By cell: a move of its price at which its own curve alone loses more than the room."""
    curves = market.plain.curves
    cells = np.arange(len(prices))
    moves = way * np.tile(MOVES, len(prices))
    each = np.repeat(cells, len(MOVES))
    surplus, least_mw, most_mw = curves.at(each, prices[each] + moves)
    loss = curves.at(cells, prices)[0][each] - surplus + moves * (least_mw if way > 0 else most_mw)
    return np.asarray(np.where(loss > room, np.abs(moves), np.inf).reshape(-1, len(MOVES)).min(axis=1))


def _costs_of_absorbing(market: Market, exact: Allocation, better: Allocation, changes: Floats) -> Floats:
    """For some changes of each block's ratio: what the curves lose by making up for it, at the rate of all together."""
    curves = market.plain.curves
    cells = np.arange(market.grid.cells)
    supply_mw = better.x[cells]
    added_mw = sparse.hstack([market.blocks.delivery_mw @ sparse.diags(change) for change in changes], format="csr")
    cost = np.zeros(changes.size)
    for way in (-1, 1):
        each_mw = (-way * added_mw).maximum(0)
        total_mw = each_mw @ np.ones(changes.size)
        loss = curves.price_for(cells, supply_mw + way * total_mw)[1] - curves.price_for(cells, supply_mw)[1]
        loss -= exact.duals[cells] * way * total_mw
        cost += each_mw.T @ (loss.clip(0) / np.where(total_mw > 0, total_mw, 1.0))
    return cost.reshape(changes.shape)
