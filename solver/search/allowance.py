"""How much counted work the root and the first dive get, before the cheapest selection is offered ahead of them."""

from solver.model.market import Market

# A few times what ordinary books of each size need.
BASE = 3e7
AN_ORDER = 200
A_CURVE = 8e5
A_PAIR_OF_CURVES = 300


def allowance_for(market: Market) -> float:
    curves = len(market.plain.curves)
    granted = BASE + AN_ORDER * len(market.plain.orders) + (A_CURVE + A_PAIR_OF_CURVES * curves) * curves
    foreseen = len(market.blocks.group_rows) * market.blocks.count  # a pivot for each group, among all the blocks
    return granted - foreseen
