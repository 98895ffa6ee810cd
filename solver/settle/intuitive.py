"""Rule 6, intuitive mode: the regional positions must split into exchanges that each go to a zone no cheaper.

They do exactly when, at every price, the zones at or below it do not import in total.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.minimise import minimise
from solver.backends.problem import entries
from solver.case import Bools, Floats, Ints
from solver.model.market import Market
from solver.model.program import Box
from solver.model.regions import FlowRegion
from solver.settle.allocation import Allocation
from solver.settle.face import optimal_face
from solver.work import Work

SAME_PRICE = 1e-6
NOTHING_MW = 1e-5


def _no_dearer(region: FlowRegion, prices: Floats) -> Bools:
    """By zone z, zone y and period: is y no dearer than z?"""
    price = prices[region.nodes]
    return np.asarray(price[None, :, :] <= price[:, None, :] + SAME_PRICE)


def _cheap_exports_mw(region: FlowRegion, prices: Floats, x: Floats) -> Floats:
    return np.asarray((_no_dearer(region, prices) * x[region.positions]).sum(axis=1))


def is_intuitive(market: Market, prices: Floats, x: Floats) -> bool:
    return all((_cheap_exports_mw(region, prices, x) >= -NOTHING_MW).all() for region in market.intuitive)


def stretched(market: Market, prices: Floats, x: Floats) -> Floats:
    """With an importer's price at its maximum, and an exporter's at its minimum, standing for any beyond."""
    grid, prices = market.grid, prices.copy()
    for region in market.intuitive:
        nodes, position_mw = region.nodes, x[region.positions]
        prices[nodes[(prices >= grid.ceiling)[nodes] & (position_mw < 0)]] = grid.ceiling.max()
        prices[nodes[(prices <= grid.floor)[nodes] & (position_mw > 0)]] = grid.floor.min()
    return prices


def rerouted(market: Market, allocation: Allocation, prices: Floats, work: Work) -> Allocation | None:
    """The same fills with other flows that are intuitive at some prices. A line inside a region may allow them."""
    face, rows = optimal_face(allocation, market.network), cheap_export_rows(market, prices)
    problem = face.problem.with_bounds(np.flatnonzero(face.columns < market.order_columns), 0.0, 0.0)
    change = minimise(problem.with_rows(face.restricted(rows), -(rows @ allocation.x), np.inf), work)
    return None if change is None else replace(allocation, x=face.moved(allocation.x, change))


def drop_causes(market: Market, allocation: Allocation, box: Box, stretch: bool) -> bool:
    """In each period that is not intuitive, drop the relief of the constraint that does most to cause it."""
    grid, dropped = market.grid, False
    prices = allocation.duals[: grid.nodes].clip(grid.floor, grid.ceiling)
    prices = stretched(market, prices, allocation.x) if stretch else prices
    for region in market.intuitive:
        exports_mw, position_mw = _cheap_exports_mw(region, prices, allocation.x), allocation.x[region.positions]
        no_dearer, shadow, causes = _no_dearer(region, prices), -allocation.duals[region.rows], []
        for period in np.flatnonzero(exports_mw.min(axis=0, initial=0.0) < -NOTHING_MW):
            cheap = no_dearer[np.argmin(exports_mw[:, period]), :, period]
            senders, receivers = ~cheap & (position_mw[:, period] > 0), cheap & (position_mw[:, period] < 0)
            rows = np.flatnonzero((region.period == period) & (shadow > 0) & (region.ram_mw >= 0))
            relief = region.ptdf[rows][:, None, receivers] - region.ptdf[rows][:, senders, None]
            blame = shadow[rows] * relief.clip(0).sum(axis=(1, 2))
            if blame.any():
                causes.append(rows[np.argmax(blame)])
                continue
            # No constraint is to blame where a narrow price limit makes a short zone look cheap, or a long one dear.
            nodes, positions = region.nodes[:, period], region.positions[:, period]
            short, long = receivers & (prices >= grid.ceiling)[nodes], senders & (prices <= grid.floor)[nodes]
            box.low[positions[short]] = box.high[positions[long]] = 0.0
            dropped |= bool(short.any() or long.any())
        if causes:
            region.drop_relief(box, np.array(causes))
            dropped = True
    return dropped


def cheap_export_rows(market: Market, prices: Floats) -> sparse.csr_matrix:
    """Sums of the program's columns that must not be negative, for positions to stay intuitive at some prices."""
    parts = [sparse.csr_matrix((0, len(market.program.cost)))]
    for region in market.intuitive:
        no_dearer = _no_dearer(region, prices)
        zone, period = np.nonzero(~no_dearer.all(axis=1))
        row, member = np.nonzero(no_dearer[zone, :, period])
        parts.append(entries(row, region.positions[member, period[row]], 1.0, (len(zone), parts[0].shape[1])))
    return sparse.vstack(parts, format="csr")


def rising_rows(market: Market, allocation: Allocation) -> sparse.csr_matrix:
    """Receiver's price less sender's, for exchanges that pair the cheapest exports with the cheapest imports."""
    pairs: list[Ints] = [np.zeros((2, 0), dtype=np.int64)]
    for region in market.intuitive:
        for nodes, position_mw in zip(region.nodes.T, allocation.x[region.positions].T, strict=True):
            order = np.argsort(allocation.duals[nodes], kind="stable")
            sent_mw, received_mw = (np.cumsum((way * position_mw[order]).clip(0)) for way in (1, -1))
            edges = np.unique(np.concatenate([[0.0], sent_mw, received_mw]).clip(max=min(sent_mw[-1], received_mw[-1])))
            middles = ((edges[1:] + edges[:-1]) / 2)[np.diff(edges) > NOTHING_MW / 10]
            pairs.append(nodes[order][np.array([sent_mw.searchsorted(middles), received_mw.searchsorted(middles)])])
    ends = np.hstack(pairs)
    return entries(np.arange(ends.shape[1]), ends, [[-1.0], [1.0]], (ends.shape[1], market.grid.nodes))
