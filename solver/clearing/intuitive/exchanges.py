"""Rule 6, intuitive mode: the regional positions must split into exchanges that each go to a zone no cheaper.

They do exactly when, at every price, the zones at or below it do not import in total.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.minimise import minimise
from solver.backends.problem import entries
from solver.case import Bools, Floats, Ints
from solver.clearing.allocation import Allocation
from solver.clearing.intuitive.holds import hold_back
from solver.clearing.intuitive.reliefs import Reliefs
from solver.clearing.prices.face import optimal_face
from solver.model.market import Market
from solver.model.network.regions import FlowRegion
from solver.model.program import Box
from solver.tolerances import SAFE_MW, SAME_PRICE
from solver.work import Work


def _no_dearer(region: FlowRegion, prices: Floats) -> Bools:
    """By zone z, zone y and period: is y no dearer than z?"""
    price = prices[region.cells]
    return np.asarray(price[None, :, :] <= price[:, None, :] + SAME_PRICE)


def _cheap_exports_mw(region: FlowRegion, prices: Floats, x: Floats) -> Floats:
    return np.asarray((_no_dearer(region, prices) * x[region.positions]).sum(axis=1))


def is_intuitive(market: Market, prices: Floats, x: Floats) -> bool:
    prices = stretched(market, prices, x)
    return all((_cheap_exports_mw(region, prices, x) >= -SAFE_MW).all() for region in market.intuitive)


def stretched(market: Market, prices: Floats, x: Floats) -> Floats:
    """With an importer's price at its maximum, and an exporter's at its minimum, standing for any beyond."""
    grid = market.grid
    prices = prices.copy()
    for region in market.intuitive:
        cells = region.cells
        position_mw = x[region.positions]
        prices[cells[(prices >= grid.ceiling)[cells] & (position_mw < 0)]] = grid.highest_price
        prices[cells[(prices <= grid.floor)[cells] & (position_mw > 0)]] = grid.lowest_price
    return prices


def rerouted(market: Market, allocation: Allocation, prices: Floats, work: Work) -> Allocation | None:
    """The same fills with other flows that are intuitive at some prices. A line inside a region may allow them."""
    face = optimal_face(allocation, market.network)
    rows = cheap_export_rows(market, prices, allocation.x)
    problem = face.problem.with_bounds(np.flatnonzero(face.columns < market.order_columns), 0.0, 0.0)
    change = minimise(problem.with_rows(face.restricted(rows), -(rows @ allocation.x), np.inf), work)
    return None if change is None else replace(allocation, x=face.moved(allocation.x, change))


def remove_causes(
    market: Market, allocation: Allocation, box: Box, work: Work, reliefs: Reliefs, refused: bool
) -> bool:
    """Tighten the box in each period that is not intuitive. False if nothing is to blame.

    Blunter means are used only once the allocation has been `refused`, as other prices than its duals may mend it.
    """
    if not market.intuitive:
        return False
    grid = market.grid
    x = allocation.x
    terminal = market.network.terminal
    prices = stretched(market, allocation.duals[: grid.cells].clip(grid.floor, grid.ceiling), x)
    seen = np.where(terminal < grid.cells, prices, allocation.duals[terminal])
    offending = {region: offenders(market, region, x, allocation.duals) for region in market.intuitive}
    reliefs.troubled = [
        (region, period)
        for region, (senders, _) in offending.items()
        for period in np.flatnonzero(senders.any(axis=0)).tolist()
    ]
    changed = False
    for region, (senders, receivers) in offending.items():
        beyond = (seen - prices)[region.cells]
        held = (receivers & (beyond > SAME_PRICE)) | (senders & (beyond < -SAME_PRICE))
        if hold_back(market, allocation, box, region.cells[held], region.positions[held], work):
            return True
        senders_left = senders & [(region, period) not in reliefs.decided for period in range(grid.periods)]
        causes = _causes(region, -allocation.duals[region.rows], senders_left, receivers)
        if refused and not len(causes):  # a constraint that shapes only the curtailment has no shadow price
            full = box.row_high[region.rows] - allocation.activity[region.rows] <= SAFE_MW
            causes = _causes(region, full.astype(np.float64), senders_left, receivers)
        if len(causes):
            region.drop_relief(box, causes)
        elif refused:
            box.low[region.positions[held & receivers]] = box.high[region.positions[held & senders]] = 0.0
        changed |= bool(len(causes) or (refused and held.any()))
    return changed


def offenders(market: Market, region: FlowRegion, x: Floats, duals: Floats) -> tuple[Bools, Bools]:
    """By zone and period: who sends and who receives across the price at which the cheaper zones import most."""
    grid = market.grid
    prices = stretched(market, duals[: grid.cells].clip(grid.floor, grid.ceiling), x)
    exports_mw = _cheap_exports_mw(region, prices, x)
    position_mw = x[region.positions]
    cheap = _no_dearer(region, prices)[exports_mw.argmin(axis=0), :, np.arange(position_mw.shape[1])].T
    broken = exports_mw.min(axis=0) < -SAFE_MW
    return broken & ~cheap & (position_mw > 0), broken & cheap & (position_mw < 0)


def _causes(region: FlowRegion, shadow: Floats, senders: Bools, receivers: Bools) -> Ints:
    """In each period, the constraint whose relief does most to draw power from the senders to the receivers."""
    causes = []
    for period in np.flatnonzero(senders.any(axis=0)).tolist():
        blame = blames(region, period, shadow, senders, receivers)
        if blame.any():
            causes.append(np.argmax(blame))
    return np.array(causes, dtype=np.int64)


def blames(region: FlowRegion, period: int, shadow: Floats, senders: Bools, receivers: Bools) -> Floats:
    """By constraint: its shadow price x its relief from the exchanges between a period's senders and receivers."""
    rows = np.flatnonzero((region.period == period) & (shadow > 0) & (region.ram_mw >= 0))
    relief = region.ptdf[rows][:, None, receivers[:, period]] - region.ptdf[rows][:, senders[:, period], None]
    blame = np.zeros(len(shadow))
    blame[rows] = shadow[rows] * relief.clip(0).sum(axis=(1, 2))
    return blame


def cheap_export_rows(market: Market, prices: Floats, x: Floats) -> sparse.csr_matrix:
    """Sums of the program's columns that must not be negative, for positions to stay intuitive at some prices."""
    prices = stretched(market, prices, x)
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
    duals = allocation.duals[: market.grid.cells]
    prices = stretched(market, duals.clip(market.grid.floor, market.grid.ceiling), allocation.x)
    for region in market.intuitive:
        for cells, position_mw in zip(region.cells.T, allocation.x[region.positions].T, strict=True):
            order = np.lexsort((duals[cells], prices[cells]))
            sent_mw, received_mw = (np.cumsum((way * position_mw[order]).clip(0)) for way in (1, -1))
            edges = np.unique(np.concatenate([[0.0], sent_mw, received_mw]).clip(max=min(sent_mw[-1], received_mw[-1])))
            middles = ((edges[1:] + edges[:-1]) / 2)[np.diff(edges) > SAFE_MW / 10]
            pairs.append(cells[order][np.array([sent_mw.searchsorted(middles), received_mw.searchsorted(middles)])])
    ends = np.hstack(pairs)
    beyond = market.grid.beyond_limit(duals)  # such a price stays at its limit, and stands for any beyond
    ends = ends[:, ~(beyond[ends[0]] & (duals[ends[0]] < prices[ends[1]]))]
    ends = ends[:, ~(beyond[ends[1]] & (duals[ends[1]] > prices[ends[0]]))]
    return entries(np.arange(ends.shape[1]), ends, [[-1.0], [1.0]], (ends.shape[1], market.grid.cells))
