"""The welfare problem as a textbook writes it: a variable for each order, block and flow."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.case import Case, Floats, sign_of


class Textbook(NamedTuple):
    """Minimise cost x + curvature x^2 / 2, where balance x = 0 and low <= x <= high."""

    cost: Floats
    curvature: Floats
    low: Floats
    high: Floats
    balance: sparse.csc_matrix  # a row for each zone and period
    blocks: slice  # their columns


def textbook(case: Case) -> Textbook:
    """For plain orders, unlinked blocks and lossless lines, as in `small`, `steps` and `cosmos`."""
    orders = case.orders
    periods = case.periods
    shape = len(case.zones) * periods, len(orders)
    places = orders.zone * periods + orders.period - 1, np.arange(len(orders))
    parts = [sparse.csc_matrix((orders.sign.astype(float), places), shape)]

    profiles = sparse.lil_matrix((shape[0], len(case.blocks)))
    for column, block in enumerate(case.blocks):
        for period, quantity_mw in block.quantities_mw.items():
            profiles[case.zone_index[block.zone] * periods + period - 1, column] = sign_of(block.side) * quantity_mw
    block_cost = np.asarray(profiles.sum(axis=0)).ravel() * [block.price for block in case.blocks]

    ends = np.zeros((len(case.zones), len(case.lines)))
    for column, line in enumerate(case.lines):
        ends[[case.zone_index[line.from_zone], case.zone_index[line.to_zone]], column] = -1, 1
    forward_mw = np.ravel([case.series(line.capacity_forward_mw) for line in case.lines])
    backward_mw = np.ravel([case.series(line.capacity_backward_mw) for line in case.lines])
    parts += [profiles, sparse.kron(sparse.csr_matrix(ends), sparse.eye(periods), format="csc")]

    slopes = np.abs(orders.price_full - orders.price) / orders.quantity_mw
    blocks = slice(len(orders), len(orders) + len(case.blocks))
    return Textbook(
        cost=np.r_[orders.sign * orders.price, block_cost, np.zeros(len(forward_mw))],
        curvature=np.r_[slopes, np.zeros(len(case.blocks) + len(forward_mw))],
        low=np.r_[np.zeros(blocks.stop), -backward_mw],
        high=np.r_[orders.quantity_mw, np.ones(len(case.blocks)), forward_mw],
        balance=sparse.hstack(parts, format="csc"),
        blocks=blocks,
    )
