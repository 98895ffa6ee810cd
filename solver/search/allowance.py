"""How much counted work the root and the first dive get, before the cheapest selection is offered ahead of them."""

from solver.model.market import Market

# A few times what ordinary books of each size need.
BASE = 3e7
AN_ORDER = 200
A_CURVE = 8e5
A_PAIR_OF_CURVES = 300
WITH_RELIEFS = 5  # an intuitive region makes each clearing dear, that of the cheapest selection too


def allowance_for(market: Market) -> float:
    curves = len(market.plain.curves)
    granted = BASE + AN_ORDER * len(market.plain.orders) + (A_CURVE + A_PAIR_OF_CURVES * curves) * curves
    foreseen = len(market.blocks.group_rows) * market.blocks.count  # a pivot for each group, among all the blocks
    return granted * (WITH_RELIEFS if market.intuitive else 1) - foreseen
