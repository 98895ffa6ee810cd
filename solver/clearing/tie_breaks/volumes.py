"""Rules 8.3 and 8.4: the volume at the money is made greatest and shared, and merit numbers redistribute it."""

from dataclasses import dataclass

import numpy as np

from solver.backends.problem import entries
from solver.case import Floats, Ints
from solver.clearing.tie_breaks.problem import TieBreakProblem
from solver.model.orders.plain import PlainOrders
from solver.model.sums import running_sum, sum_by

BUY = 0
SELL = 1


@dataclass(frozen=True, eq=False)
class Steps:
    """The step orders that stand exactly at a price of each curve."""

    price: Floats
    orders: Ints
    size_mw: Floats  # by side, then by curve
    whole_mw: Floats  # the curve's net supply when all of them are accepted

    @classmethod
    def at(cls, plain: PlainOrders, price: Floats) -> "Steps":
        count = len(plain.curves)
        orders = plain.steps_at(price)
        slot = (plain.orders.sign[orders] > 0) * count + plain.order_curve[orders]
        size_mw = sum_by(slot, plain.orders.quantity_mw[orders], 2 * count).reshape(2, count)
        return cls(price, orders, size_mw, plain.curves.at(plain.curves.all, price)[2] - size_mw[BUY])

    def rejected_mw(self, supply_mw: Floats) -> Floats:
        """With the greatest volume, only one side of a curve is rejected at all."""
        return np.asarray(np.array([supply_mw - self.whole_mw, self.whole_mw - supply_mw]).clip(0, self.size_mw))

    def shares(self, supply_mw: Floats) -> Floats:
        return 1 - self.rejected_mw(supply_mw) / np.where(self.size_mw > 0, self.size_mw, 1.0)


def share_volume(ties: TieBreakProblem, steps: Steps) -> None:
    """Minimise the sum of MW x (rejected share)^2 over the orders at the money."""
    market = ties.market
    x = ties.x
    frozen = np.zeros(len(x), dtype=bool)
    frozen[market.scarcity.columns] = frozen[market.storage.charge] = frozen[market.storage.discharge] = True
    face = ties.face(frozen)
    side, curve = np.nonzero((steps.size_mw > 0) & (face.slot[: len(steps.price)] >= 0))
    subs, blocks = (np.flatnonzero(face.slot[kind.columns] >= 0) for kind in (market.complex, market.blocks))
    if not len(curve) + len(subs) + len(blocks):
        return
    size_mw = steps.size_mw[side, curve]
    rejected_mw = steps.rejected_mw(x[: len(steps.price)])[side, curve]
    problem = face.problem.with_columns(-rejected_mw, size_mw - rejected_mw)
    more_rejected = face.problem.width + np.arange(len(curve))
    curves, row = np.unique(curve, return_inverse=True)
    shape = len(curves), problem.width
    tie = entries(np.arange(len(curves)), face.slot[curves], 1.0, shape) + entries(
        row, more_rejected, 2 * side - 1, shape
    )
    sub_mw = market.complex.quantity_mw[subs]
    sub_columns = market.complex.columns[subs]
    block_columns = market.blocks.columns[blocks]
    weight = np.concatenate([market.plain.span[curve] / size_mw, 1 / sub_mw, market.blocks.size_mw[blocks]])
    problem = problem.with_rows(tie, 0.0, 0.0).nearest(
        np.concatenate([more_rejected, face.slot[sub_columns], face.slot[block_columns]]),
        np.concatenate([-rejected_mw, sub_mw - x[sub_columns], 1 - x[block_columns]]),
        weight / np.median(weight),
    )
    ties.move(face, problem)


def serve_by_merit(ties: TieBreakProblem, steps: Steps) -> tuple[Ints, Floats]:
    """The merit orders at the money, and their fills: lower numbers first, as far as the network lets volume move."""
    plain = ties.market.plain
    orders = ties.market.plain.orders
    queue = plain.by_merit(steps.orders[(orders.merit[steps.orders] >= 0) & ~orders.pun[steps.orders]])
    curve = plain.order_curve[queue]
    sign = orders.sign[queue]
    quantity_mw = orders.quantity_mw[queue]
    side = (sign > 0).astype(np.int64)
    fills_mw = quantity_mw * steps.shares(ties.x[: len(steps.price)])[side, curve]
    lines, line = np.unique(orders.period[queue] * 2 + side, return_inverse=True)
    if len(lines) == len(queue):
        return queue, fills_mw
    frozen = ties.orders_frozen()
    frozen[curve] = False
    face = ties.face(frozen)
    problem = face.problem.with_columns(-fills_mw, quantity_mw - fills_mw)
    gains = face.problem.width + np.arange(len(queue))
    curves, row = np.unique(curve, return_inverse=True)
    moving = np.flatnonzero(face.slot[curves] >= 0)
    shape = (len(curves), problem.width)
    tie = entries(row, gains, sign, shape) - entries(moving, face.slot[curves[moving]], 1.0, shape)
    problem = problem.with_rows(tie, 0.0, 0.0).with_rows(entries(line, gains, 1.0, (len(lines), shape[1])), 0.0, 0.0)
    rank = np.arange(len(queue)) - np.searchsorted(line, line)
    return queue, fills_mw + ties.move(face, problem.cheapest(gains, rank + 1.0))[gains]


def serve_takers_by_merit(plain: PlainOrders, accepted_share: Floats) -> tuple[Ints, Floats]:
    """The curtailed price takers that have merit numbers, and their fills. A zone's share stays in the zone."""
    orders = plain.orders
    numbered = np.flatnonzero((orders.merit[plain.taker_orders] >= 0) & (accepted_share[plain.taker_group] < 1))
    numbered = numbered[np.lexsort((orders.merit[plain.taker_orders[numbered]], plain.taker_group[numbered]))]
    queue = plain.taker_orders[numbered]
    groups, first, group = np.unique(plain.taker_group[numbered], return_index=True, return_inverse=True)
    quantity_mw = orders.quantity_mw[queue]
    served_mw = sum_by(group, quantity_mw, len(groups)) * accepted_share[groups]
    ahead_mw = running_sum(quantity_mw, first, group) - quantity_mw
    return queue, (served_mw[group] - ahead_mw).clip(0, quantity_mw)
