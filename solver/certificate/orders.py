"""The most that each order could gain at given prices, if it alone could choose."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from solver.case import Case, ComplexOrder, Floats, SubOrder, sign_of
from solver.certificate.document import Certificate, values_of
from solver.certificate.tally import Tally, charge_ramps
from solver.verify.violation import TOLERANCE_MW


def add_plain_orders(case: Case, prices: Floats, tally: Tally) -> None:
    """A PUN order counts like any other: what it pays moves money between buyers, and is no part of the welfare."""
    orders = case.orders
    mean = prices[orders.zone, orders.period - 1]
    for later in range(1, int(orders.span.max(initial=1))):
        longer = np.flatnonzero(orders.span > later)
        mean[longer] += prices[orders.zone[longer], orders.period[longer] - 1 + later]
    margin = orders.sign * (mean / orders.span - orders.price)
    width = np.abs(orders.price_full - orders.price)
    share = np.divide(margin.clip(0, width), width, out=(margin > 0) * 1.0, where=width > 0)
    taken_mw = share * orders.quantity_mw * orders.span
    tally.add(taken_mw * (margin - width * share / 2), taken_mw * orders.price)


def add_blocks(case: Case, certificate: Certificate, prices: Floats, tally: Tally) -> None:
    """A child pays each parent for its link, and a group rents out its one place. A loop counts as one block."""
    gains: dict[str, float] = defaultdict(float)
    for block in case.blocks:
        own = prices[case.zone_index[block.zone]]
        profile = block.quantities_mw.items()
        gains[block.id] += sign_of(block.side) * sum((own[t - 1] - block.price) * power_mw for t, power_mw in profile)
        tally.add(0.0, block.price * sum(block.quantities_mw.values()))
        for parent in dict.fromkeys(block.parents):
            paid = max(certificate.links.get(block.id, {}).get(parent, 0.0), 0.0)
            gains[block.id] -= paid
            gains[parent] += paid
            tally.add(0.0, paid)
    groups = {block.exclusive_group for block in case.blocks}
    rents = {group: 0.0 if group is None else max(certificate.groups.get(group, 0.0), 0.0) for group in groups}
    single = (block for block in case.blocks if block.loop is None)
    tally.add([max(gains[block.id] - rents[block.exclusive_group], 0.0) for block in single])
    tally.add([max(sum(gains[block.id] for block in loop), 0.0) for loop in case.loops.values()])
    tally.add(sorted(rents.values()))


def add_flexible_orders(case: Case, prices: Floats, tally: Tally) -> None:
    for order in case.flexible_orders:
        allowed = range(1, case.periods + 1) if order.periods is None else order.periods
        own = prices[case.zone_index[order.zone]]
        margin = max([0.0, *(sign_of(order.side) * (own[t - 1] - order.price) for t in allowed)])
        tally.add(margin * order.quantity_mw, order.price * order.quantity_mw)


def add_complex_orders(case: Case, certificate: Certificate, prices: Floats, tally: Tally) -> None:
    """The better of being active and being inactive. A minimum income only forbids, and is left out."""
    for order in case.complex_orders:
        own = prices[case.zone_index[order.zone]]
        active = Tally()
        inactive = Tally()
        charge = charge_ramps(case, order, values_of(certificate.gradients, order.id, case.periods), None, active)
        owed_mw = dict(order.min_power_mw)
        _add_sub_orders(order, order.orders, own - sign_of(order.side) * charge, owed_mw, active)
        active.add(-order.fixed_term_eur / case.period_hours * order.scalable)
        _add_sub_orders(order, (sub for sub in order.orders if sub.scheduled_stop), own, {}, inactive)
        if order.scalable and max(owed_mw.values(), default=0.0) > TOLERANCE_MW:  # it lacks its own minimum power
            tally.add(inactive.total)
        else:
            tally.add(max(active.total, inactive.total) if order.optional else active.total)


def _add_sub_orders(
    order: ComplexOrder, subs: Iterable[SubOrder], prices: Floats, owed_mw: dict[int, float], tally: Tally
) -> None:
    sign = sign_of(order.side)
    gains = []
    values = []
    for sub in sorted(subs, key=lambda sub: sign * sub.price):
        margin = sign * (prices[sub.period - 1] - sub.price)
        owed = owed_mw.get(sub.period, 0.0)
        power_mw = sub.quantity_mw if margin > 0 else min(sub.quantity_mw, max(owed, 0.0))
        owed_mw[sub.period] = owed - power_mw
        gains.append(margin * power_mw)
        values.append(sub.price * power_mw)
    tally.add(gains, values)


def add_storage_orders(case: Case, certificate: Certificate, prices: Floats, tally: Tally) -> None:
    """Each period trades with the store at the value of its energy. The store gains where that value rises."""
    for order in case.storage_orders:
        own = prices[case.zone_index[order.zone]]
        value = values_of(certificate.storage, order.id, case.periods)
        charge_mw = case.series(order.charge_mw)
        discharge_mw = case.series(order.discharge_mw)
        buying = charge_mw * (order.efficiency * value - own)
        selling = discharge_mw * (own - order.cost - value)
        tally.add(np.maximum(buying, selling).clip(0), (charge_mw + discharge_mw) * (abs(value) + order.cost))
        held = np.append(order.energy_mwh * np.diff(value).clip(0), order.level_mwh * (value[0] - value[-1]))
        tally.add(held / case.period_hours, order.energy_mwh * abs(value) / case.period_hours)


def total_mw(case: Case) -> float:
    """Of all orders in all periods. No zone's position can be larger."""
    return float(
        (case.orders.quantity_mw * case.orders.span).sum()
        + sum(sum(block.quantities_mw.values()) for block in case.blocks)
        + sum(order.quantity_mw for order in case.flexible_orders)
        + sum(sub.quantity_mw for order in case.complex_orders for sub in order.orders)
        + sum((case.series(order.charge_mw) + case.series(order.discharge_mw)).sum() for order in case.storage_orders)
    )
