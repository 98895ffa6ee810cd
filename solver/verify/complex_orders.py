"""Rule 3: minimum income, scheduled stops, load gradients and scalable orders."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from solver.case import ComplexOrder, sign_of
from solver.verify.choice import Choice, largest_moves
from solver.verify.outcome import Outcome
from solver.verify.ramps import Changes, check_ramps
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, Violation, number, where

RULE = "3-complex"


def check_complex_orders(outcome: Outcome) -> Iterator[Violation]:
    active = []
    for order in outcome.case.complex_orders:
        if outcome.is_active(order):
            active.append(order)
            yield from _income(outcome, order)
        else:
            yield from _inactive(outcome, order)
    if active:
        yield from _schedules(outcome, active)


def _inactive(outcome: Outcome, order: ComplexOrder) -> Iterator[Violation]:
    for sub in order.orders:
        taken_mw = outcome.result.orders_mw.get(sub.id, 0)
        price = outcome.result.prices[order.zone][sub.period - 1]
        margin = sign_of(order.side) * (price - sub.price)
        least_mw = sub.quantity_mw * (sub.scheduled_stop and margin > TOLERANCE_PRICE)
        most_mw = sub.quantity_mw * (sub.scheduled_stop and margin >= -TOLERANCE_PRICE)
        if not least_mw - TOLERANCE_MW <= taken_mw <= most_mw + TOLERANCE_MW:
            text = f"sub-order {sub.id!r} of inactive order {order.id!r} has {number(taken_mw)} MW accepted"
            if sub.scheduled_stop:
                text += f" of {number(sub.quantity_mw)}, though a scheduled stop {number(margin)} EUR/MWh in the money"
            yield Violation(RULE, text)


def _income(outcome: Outcome, order: ComplexOrder) -> Iterator[Violation]:
    if not order.optional:
        return
    prices = outcome.result.prices[order.zone]
    energy_mwh = 0.0
    left_eur = -order.fixed_term_eur
    for sub in order.orders:
        sold_mwh = outcome.result.orders_mw.get(sub.id, 0) * outcome.case.period_hours
        own_price = sub.price if order.scalable else order.variable_term
        energy_mwh += sold_mwh
        left_eur += sold_mwh * sign_of(order.side) * (prices[sub.period - 1] - own_price)
    if left_eur < -TOLERANCE_PRICE * (1 + energy_mwh):
        need = "fixed term" if order.scalable else "minimum income"
        yield Violation(RULE, f"complex order {order.id!r} is active but {number(-left_eur)} EUR short of its {need}")


def _schedules(outcome: Outcome, active: list[ComplexOrder]) -> Iterator[Violation]:
    """Each active order has the schedule that earns it most, within its gradients and its minimum power."""
    case = outcome.case
    subs = [sub for order in active for sub in order.orders]
    owner = np.repeat(np.arange(len(active)), [len(order.orders) for order in active])
    zone = np.array([case.zone_index[order.zone] for order in active])[owner]
    sign = np.array([sign_of(order.side) for order in active])[owner]
    graded = np.array([order.has_gradient for order in active])[owner]
    t = np.array([sub.period - 1 for sub in subs])
    quantity_mw = np.array([sub.quantity_mw for sub in subs])
    taken_mw = np.array([outcome.result.orders_mw.get(sub.id, 0.0) for sub in subs], dtype=float)
    margin = sign * (outcome.prices[zone, t] - [sub.price for sub in subs])
    # For a gradient, a price at a limit stands for any price beyond it.
    floor = graded & outcome.at_floor[zone, t]
    ceiling = graded & outcome.at_ceiling[zone, t]
    no_less = np.where(sign > 0, ceiling, floor)
    no_more = np.where(sign > 0, floor, ceiling)
    choice = Choice(margin, np.where(no_less, 0, taken_mw), np.where(no_more, 0, quantity_mw - taken_mw))
    broken = [
        Violation(RULE, f"sub-order {subs[i].id!r} has {number(taken_mw[i])} MW accepted of {number(quantity_mw[i])}")
        for i in where((taken_mw < -TOLERANCE_MW) | (taken_mw > quantity_mw + TOLERANCE_MW))
    ]
    places = (owner * case.periods + t, np.arange(len(subs)))
    power = sparse.csr_array((np.ones(len(subs)), places), shape=(len(active) * case.periods, len(subs)))
    power_mw = (power @ taken_mw).reshape(len(active), case.periods)
    least_mw = np.full(power_mw.shape, -np.inf)
    for k, order in enumerate(active):
        for period, minimum_mw in order.min_power_mw.items():
            least_mw[k, period - 1] = minimum_mw
        if order.has_gradient:
            changes = Changes.of(power_mw[k], power[k * case.periods : (k + 1) * case.periods], None)
            broken += check_ramps(case, order, changes, choice, RULE, f"the power of complex order {order.id!r}")
    for k, at in where(power_mw < least_mw - TOLERANCE_MW):
        text = (
            f"has {number(power_mw[k, at])} MW in period {at + 1}, below its `min_power` of {number(least_mw[k, at])}"
        )
        broken.append(Violation(RULE, f"complex order {active[k].id!r} {text}"))
    choice.limit(-power, (power_mw - least_mw).ravel())
    yield from broken
    move = None if broken else choice.better_move()
    if move is not None:
        changed = (
            f"{'more' if move[i] > 0 else 'less'} of {subs[i].id!r} of {active[owner[i]].id!r} "
            f"({number(taken_mw[i])} MW accepted, {number(margin[i])} EUR/MWh in the money)"
            for i in largest_moves(move)
        )
        yield Violation(RULE, f"at these prices an active order would earn more with {', '.join(changed)}")
