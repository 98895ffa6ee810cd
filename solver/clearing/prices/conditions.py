"""What blocks, incomes, orders with a span, stores and the PUN ask of the prices."""

import numpy as np
from scipy import sparse

from solver.backends.problem import entries, widened
from solver.case import Floats, Ints
from solver.clearing.prices.face import Face, optimal_face
from solver.clearing.prices.price_problem import NO_BINARY, PriceProblem
from solver.model.states import ON, States
from solver.model.sums import ranges
from solver.tolerances import EXACT_RATIO, SAME_MW, SAME_PRICE


def add_blocks(prices: PriceProblem, seen: sparse.csr_matrix, published: bool = False) -> None:
    """No other ratios for the accepted blocks, within links and groups, would earn more at the prices `seen`."""
    blocks = prices.market.blocks
    ratio = prices.allocation.x[blocks.columns]
    is_accepted = ratio > EXACT_RATIO
    accepted = np.flatnonzero(is_accepted)
    whole = ratio >= 1 - EXACT_RATIO
    counted = blocks.sign * (1.0 * whole if published else 1.0)  # rounding is held against whole blocks only
    margins = sparse.diags(counted) @ blocks.weights @ seen
    offset = counted * blocks.price

    links = np.flatnonzero(is_accepted[blocks.child] & (ratio[blocks.parent] - ratio[blocks.child] <= EXACT_RATIO))
    grouped = np.flatnonzero(is_accepted & (blocks.group >= 0) & ~whole)
    filled = np.bincount(blocks.group[grouped], ratio[grouped], len(blocks.group_rows)) >= 1 - EXACT_RATIO
    grouped = grouped[filled[blocks.group[grouped]]]
    groups, group = np.unique(blocks.group[grouped], return_inverse=True)
    count = len(links) + len(groups)
    transfers = prices.add_variables(np.zeros(count), np.full(count, np.inf))
    payers = np.concatenate([blocks.child[links], grouped, blocks.parent[links]])
    amounts = np.concatenate([transfers[: len(links)], transfers[len(links) + group], transfers[: len(links)]])
    way = np.repeat([-1.0, 1.0], [len(links) + len(grouped), len(links)])
    # A transfer is stated per MW of one who pays it, which keeps every factor near 1.
    unit_mw = np.ones(prices.problem.width)
    unit_mw[amounts[way < 0]] = blocks.size_mw[payers[way < 0]]
    shape = blocks.count, prices.problem.width
    net = widened(margins, shape[1]) + entries(payers, amounts, way * unit_mw[amounts] / blocks.size_mw[payers], shape)
    prices.add_conditions(net[accepted], offset[accepted], np.where(whole, np.inf, offset)[accepted], accepted)
    if published:
        return

    at_the_money = is_accepted & ~whole & ~blocks.alone
    at_the_money[blocks.parent[is_accepted[blocks.child]]] = False
    prices.add_conditions(
        margins[at_the_money], offset[at_the_money], offset[at_the_money], np.flatnonzero(at_the_money)
    )
    depth = prices.market.rules.max_delta_p
    if depth is not None:
        rejected = np.flatnonzero(~is_accepted & blocks.alone & ~blocks.is_loop)
        prices.add_conditions(margins[rejected], -np.inf, offset[rejected] + depth, rejected)


def add_incomes(prices: PriceProblem, states: States) -> tuple[Face, Ints] | None:
    """Active orders meet their income conditions. Gives the face and its variables, if volumes may have to change.

    An order's surplus at given prices is the same all over the optimal face. So its income is that surplus, linear
    in the prices, plus its volume at its own prices, linear in the volumes: both are chosen in one linear program.
    """
    market = prices.market
    allocation = prices.allocation
    orders = prices.market.complex
    active = np.flatnonzero((states[market.of_complex] == ON) & orders.optional)
    if not len(active):
        return None
    power_mw = allocation.x[orders.columns]
    income = entries(orders.owner, orders.cell, orders.sub_sign * power_mw, (orders.count, prices.cells))
    needed = orders.fixed_cost + orders.total(orders.sub_sign * orders.unit_cost * power_mw)
    markup = orders.sub_sign * (orders.price - orders.unit_cost)
    indifferent = np.abs(allocation.reduced[orders.columns]) <= SAME_PRICE
    joint = None
    if (indifferent & (markup != 0) & np.isin(orders.owner, active)).any():
        face = optimal_face(allocation, market.network)
        start = prices.problem.width
        variables = prices.add_variables(face.problem.low, face.problem.high)
        blank = sparse.csr_matrix((len(face.rows), start))
        rows = sparse.hstack([blank, face.problem.matrix])
        prices.problem = prices.problem.with_rows(rows, face.problem.row_low, face.problem.row_high)
        by_volume = entries(orders.owner, orders.columns, markup, (orders.count, len(allocation.x)))
        income = sparse.hstack([widened(income, start), face.restricted(by_volume)], format="csr")
        joint = face, variables
    scale = 1 / np.maximum(orders.total(power_mw), 1.0)[active]
    prices.add_conditions(
        sparse.diags(scale) @ income[active], scale * needed[active], np.inf, market.blocks.count + active
    )
    return joint


def span_means(first: Ints, span: Ints, cells: int) -> sparse.csr_matrix:
    covered, owner = ranges(first, first + span)
    return entries(owner, covered, 1 / span[owner], (len(first), cells))


def add_spans(prices: PriceProblem) -> None:
    """An order with a span makes no loss. In the money, only a price at a limit excuses its rejection."""
    market = prices.market
    allocation = prices.allocation
    plain = prices.market.plain
    curves = plain.span_curves
    takers = np.flatnonzero((plain.taker_span > 1) & (allocation.x[market.scarcity.columns] > SAME_MW))
    if not len(curves) + len(takers):
        return
    first = np.concatenate([plain.cell[curves], plain.taker_cell[takers]])
    means = span_means(first, np.concatenate([plain.span[curves], plain.taker_span[takers]]), prices.cells)
    sign = np.concatenate([plain.sign[curves], plain.taker_sign[takers]])
    low, high = (np.concatenate([ends[curves], plain.taker_price[takers]]) for ends in allocation.curve_ranges)
    dual = means @ allocation.duals[: prices.cells]
    low = np.where(np.abs(low - dual) < SAME_PRICE, dual, low)
    high = np.where(np.abs(high - dual) < SAME_PRICE, dual, high)
    signed = sparse.diags(sign.astype(float)) @ means
    last_accepted = np.where(sign > 0, low, -high)
    first_rejected = np.where(sign > 0, high, -low)
    paid = np.flatnonzero(np.isfinite(last_accepted[: len(curves)]))
    prices.add_conditions(signed[paid], last_accepted[paid], np.inf, NO_BINARY)
    waiting = np.flatnonzero(np.isfinite(first_rejected) & (means @ prices.at_limit == 0))
    # An excess at either limit puts its price at that limit, and so excuses a buy and a sell alike.
    clipped = prices.to_clipped[: prices.cells]
    excess = abs(prices.to_unclipped - prices.to_clipped)[: prices.cells]
    prices.add_conditions(
        signed[waiting] @ clipped - means[waiting] @ excess, -np.inf, first_rejected[waiting], NO_BINARY
    )


def add_storage(prices: PriceProblem) -> None:
    """A store makes no loss. Only one that may see a price limit needs this said, as any other earns the most."""
    storage = prices.market.storage
    x = prices.allocation.x
    traded_mw = (x[storage.charge] + x[storage.discharge]).sum(axis=1)
    exposed = np.flatnonzero(
        storage.sees(np.isin(np.arange(prices.cells), prices.excess_cells)) & (traded_mw > SAME_MW)
    )
    bought, sold = (
        x[columns[exposed]] / traded_mw[exposed, None].clip(1.0) for columns in (storage.charge, storage.discharge)
    )
    income = entries(
        np.arange(len(exposed))[:, None], storage.cell[exposed], sold - bought, (len(exposed), prices.cells)
    )
    prices.add_conditions(income, (storage.cost[exposed] * sold).sum(axis=1), np.inf, NO_BINARY)


def add_pun(prices: PriceProblem, volume_mw: Floats) -> tuple[Ints, Ints]:
    """PUN - mean zonal price of the accepted volume = imbalance per MWh. Gives those two variables of each queue."""
    market = prices.market
    pun = prices.market.pun
    some = volume_mw > SAME_MW
    national = prices.add_variables(*np.where(some, pun.price_range(volume_mw), pun.price[pun.first]))
    per_mw = some / np.where(some, volume_mw, 1.0)
    lowest, highest = (np.multiply(limit, per_mw) / market.hours for limit in market.rules.pun_range_eur)
    imbalance = prices.add_variables(lowest, highest)
    shape = pun.count, prices.problem.width
    zonal = entries(pun.curve_queue, pun.cells, pun.zonal_mw(volume_mw) * per_mw[pun.curve_queue], shape)
    matrix = entries(np.arange(pun.count), [national, imbalance], [[1.0], [-1.0]], shape) - zonal
    prices.add_conditions(matrix[some], 0.0, 0.0, NO_BINARY)
    return national, imbalance
