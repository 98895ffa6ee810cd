"""How prices would answer small changes of the selection. These are estimates, and never enter a bound."""

import numpy as np
from scipy import sparse

from solver.backends.factor import Factor
from solver.backends.problem import entries
from solver.case import Floats
from solver.clearing.allocation import Allocation
from solver.model.market import Market
from solver.model.relaxation import Point
from solver.tolerances import SAME_MW, SAME_RATIO

SMOOTHING = 2.0  # EUR/MWh on each side of a price, over which a curve's steps count as a slope
YIELDING_MW = 1e6  # for each EUR/MWh, in a flow that has room


class Sensitivity:
    """Values are by block and then by complex order, as it runs or else as it would at these prices."""

    def __init__(self, market: Market, point: Point | Allocation) -> None:
        program = market.program
        blocks = market.blocks
        orders = market.complex
        cells = market.grid.cells
        self.market = market
        x = point.x
        curves = program.curves
        prices = point.duals[:cells]
        price = program.curve_prices(point.reduced)
        rise_mw = curves.at(curves.all, price + SMOOTHING)[2] - curves.at(curves.all, price - SMOOTHING)[1]
        give = YIELDING_MW * ((x > program.box.low + SAME_MW) & (x < program.box.high - SAME_MW))
        give[: market.order_columns] = 0.0
        give[: len(curves)] = rise_mw / (2 * SMOOTHING) / program.span
        matrix = program.matrix[np.flatnonzero(program.equalities | (point.duals[: len(program.lazy)] != 0))]
        system = matrix @ sparse.diags(give) @ matrix.T + 0.01 * sparse.identity(matrix.shape[0])
        self._factor = Factor(sparse.csc_matrix(system))

        ratio = x[blocks.columns]
        running = orders.total(x[orders.columns] * ~orders.stop) > SAME_MW
        power_mw = np.where(running[orders.owner], x[orders.columns], orders.power_at(prices))
        self.accepted = np.append(ratio > SAME_RATIO, running)
        signed_mw = blocks.sign * blocks.size_mw * np.where(ratio > SAME_RATIO, ratio, blocks.min_ratio)
        by_order = entries(orders.owner, orders.cell, orders.sub_sign * power_mw, (orders.count, cells))
        self._delivery_mw = sparse.vstack([sparse.diags(signed_mw) @ blocks.weights, by_order], format="csr")
        self.size_mw = np.append(np.abs(signed_mw), orders.total(power_mw))
        earned = np.abs(signed_mw) * blocks.margins(prices)
        self.surplus = np.append(
            earned, orders.total(orders.sub_sign * (prices[orders.cell] - orders.price) * power_mw)
        )
        self.surplus[blocks.count :] -= orders.fixed_cost * orders.scalable
        self.excess = np.append(earned, orders.excess_income(prices, power_mw))  # beyond what its condition asks

    def effects_on(self, binary: int) -> Floats:
        """The income that each order, this one too, takes from this one while it is accepted."""
        delivery_mw = self._delivery_mw
        weights = np.zeros(self._factor.size)
        own = slice(*delivery_mw.indptr[binary : binary + 2])
        weights[delivery_mw.indices[own]] = delivery_mw.data[own]
        return np.asarray(delivery_mw @ self._factor.solve(weights)[: delivery_mw.shape[1]])
