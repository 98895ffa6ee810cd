"""What orders do to each other's surplus, to first order. These are estimates, and never enter a bound."""

import numpy as np
import qdldl
from scipy import sparse

from solver.backends.problem import entries
from solver.case import Floats, Ints
from solver.model.market import Market
from solver.model.relaxation import Point
from solver.tolerances import CLEAR_MW, SURE_LOSS
from solver.work import NumericalFailure, Work

SMOOTHING = 1.0  # EUR/MWh on each side of a price, over which steps count as a slope
YIELDING_MW = 1e5  # for each EUR/MWh, in a flow or a store's level that has room
LEAST_YIELD_MW = 0.01


class Effects:
    """Orders are numbered as their binaries are: the blocks, and then the complex orders."""

    def __init__(self, market: Market, point: Point) -> None:
        program = market.program
        orders = market.complex
        self.market = market
        cells = market.grid.cells
        power_mw = orders.sub_sign * orders.power_at(point.duals[:cells])
        by_order = entries(orders.owner, orders.cell, power_mw, (orders.count, cells))
        self._delivery_mw = sparse.vstack([market.blocks.delivery_mw.T, by_order], format="csr")
        self._price_falls: dict[int, Floats] = {}

        binding = program.equalities | (np.abs(point.duals) > SURE_LOSS)
        binding[market.blocks.link_rows] = binding[market.blocks.group_rows] = False
        binding[orders.tie_rows[orders.tie_rows >= 0]] = binding[orders.minimum_rows[orders.minimum_rows >= 0]] = False
        matrix = program.matrix[np.flatnonzero(binding)]
        self._height = matrix.shape[0]
        system = matrix @ sparse.diags(_yields(market, point)) @ matrix.T + LEAST_YIELD_MW * sparse.identity(
            self._height
        )
        try:
            self._factor = qdldl.Solver(sparse.csc_matrix(system))
        except (RuntimeError, ValueError) as error:
            raise NumericalFailure("the market's response to small changes is singular") from error

    def among(self, binaries: Ints, work: Work) -> Floats:
        """Entry (i, j) is the surplus that order j, once accepted, takes from order i."""
        delivery_mw = self._delivery_mw[binaries]
        effects = np.zeros((len(binaries), len(binaries)))
        for row, binary in zip(effects, binaries.tolist(), strict=True):
            work.check()
            row[:] = delivery_mw @ self._price_fall(binary)
        return (effects + effects.T) / 2

    def _price_fall(self, binary: int) -> Floats:
        if binary not in self._price_falls:
            delivery_mw = self._delivery_mw
            own = slice(*delivery_mw.indptr[binary : binary + 2])
            supply_mw = np.bincount(delivery_mw.indices[own], delivery_mw.data[own], self._height).astype(float)
            self._price_falls[binary] = self._factor.solve(supply_mw)[: delivery_mw.shape[1]].copy()
        return self._price_falls[binary]


def surpluses(market: Market, prices: Floats) -> Floats:
    """Of each order, were it accepted whole at these prices, in EUR an hour."""
    orders = market.complex
    of_blocks = market.blocks.size_mw * market.blocks.margins(prices)
    return np.append(of_blocks, orders.excess_income(prices, orders.power_at(prices)))


def _yields(market: Market, point: Point) -> Floats:
    """The MW by which each column moves for each EUR/MWh, with all blocks held."""
    program = market.program
    box = program.box
    curves = program.curves
    has_room = (point.x > box.low + CLEAR_MW) & (point.x < box.high - CLEAR_MW)
    yields = YIELDING_MW * has_room
    yields[: market.order_columns] = 0.0
    yields[market.storage.level] = YIELDING_MW * has_room[market.storage.level]
    stored = np.append(market.storage.charge, market.storage.discharge)
    yields[stored] = has_room[stored] * box.high[stored] / (2 * SMOOTHING)
    price = program.curve_prices(point.reduced)
    rise_mw = curves.at(curves.all, price + SMOOTHING)[2] - curves.at(curves.all, price - SMOOTHING)[1]
    yields[: len(curves)] = rise_mw / (2 * SMOOTHING) / program.span
    return np.asarray(yields)
