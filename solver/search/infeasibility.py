"""Why a case has no solution: a small set of limits that cannot hold together."""

import numpy as np

from solver.backends.linear import solve_linear
from solver.backends.problem import entries
from solver.model.market import Market
from solver.model.program import Box
from solver.tolerances import EXACT_MW, NOISE_DUAL
from solver.work import Work

SHOWN = 8
NO_SELECTION = (
    "no selection of the blocks, complex orders and line directions has valid prices within the network's limits"
)


def explain(market: Market, work: Work) -> str:
    """Let the balances give way as little as possible. The duals then combine the limits that are to blame."""
    program = market.program
    cells = market.grid.cells
    box = market.box(market.open_states(), market.scarcity.unlimited)
    problem = program.constraints(box)
    for rows in (np.arange(cells), np.arange(len(box.row_low))):
        count = 2 * len(rows)
        slack = entries(
            np.tile(rows, 2), np.arange(count), np.repeat([1.0, -1.0], len(rows)), (len(box.row_low), count)
        )
        solution = solve_linear(problem.with_columns(np.zeros(count), np.full(count, np.inf), 1.0, slack), work)
        if solution is not None:
            break
    if solution is None or solution[0][problem.width :].sum() < EXACT_MW:
        return NO_SELECTION
    limits = _limits(market, box, np.where(np.abs(solution[1]) > NOISE_DUAL, solution[1], 0.0))
    more = [f"{len(limits) - SHOWN} more limits"] if len(limits) > SHOWN else []
    return ", and ".join(limits[:SHOWN] + more)


def _limits(market: Market, box: Box, duals: np.ndarray) -> list[str]:
    program = market.program
    grid = market.grid
    reduced = -(program.transposed @ duals)
    found = []
    for column in market.order_columns + np.flatnonzero(np.abs(reduced[market.order_columns :]) > NOISE_DUAL):
        upper = bool(reduced[column] < 0)
        found.append(program.describe(False, int(column), (box.high if upper else box.low)[column], upper))
    for row in grid.cells + np.flatnonzero(duals[grid.cells :]):
        upper = bool(duals[row] < 0)
        found.append(program.describe(True, int(row), (box.row_high if upper else box.row_low)[row], upper))
    own = program.matrix[: grid.cells, : market.order_columns]
    low = box.low[: market.order_columns]
    high = box.high[: market.order_columns]
    gives_mw = own.maximum(0) @ high + own.minimum(0) @ low - box.row_low[: grid.cells]
    takes_mw = box.row_low[: grid.cells] - own.maximum(0) @ low - own.minimum(0) @ high
    for cell in np.flatnonzero(duals[: grid.cells]):
        zone, period = grid.name(int(cell))
        verb, power_mw = ("give", gives_mw[cell]) if duals[cell] > 0 else ("take", takes_mw[cell])
        found.append(f"{zone} can {verb} at most {round(power_mw, 6) + 0.0:g} MW in period {period}")
    return [text for text in dict.fromkeys(found) if text]
