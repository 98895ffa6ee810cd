"""Complex orders and their sub-orders."""

from collections import defaultdict

import numpy as np

from solver.case import ComplexOrder, SubOrder, sign_of
from solver.explain.answer import Draft, Explanation, eur, fate_of, moneyness, mw, per_mwh, periods_text, reason_of
from solver.explain.blocks import PARADOX
from solver.explain.facts import Facts
from solver.explain.forced_in import tell_forced_in
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE

Schedule = dict[SubOrder, float]  # MW


def explain_complex(facts: Facts, order: ComplexOrder, draft: Draft) -> Explanation:
    when = periods_text({sub.period for sub in order.orders}) if order.orders else "no period"
    draft.say(f"It {order.side}s in {order.zone} in {when}, and its sub-orders number {len(order.orders)}.")
    if not facts.outcome.is_active(order):
        return draft.done("rejected", *_inactive(facts, order, draft))
    schedule = _accepted(facts, order)
    limited = _periods_at_gradient(facts, order)
    if limited:
        draft.say(f"Its load gradient limits the change into {periods_text(limited)}.")
    if not order.optional:
        draft.say(f"{mw(_energy_mwh(facts, schedule), 'MWh')} are accepted.", energy_mwh=_energy_mwh(facts, schedule))
        return draft.done("accepted", "always_active", "it has no income condition, and so is always active")
    excess_eur = _tell_income(facts, order, schedule, "It", draft)
    return draft.done("accepted", "income_met", f"it is active, and meets its condition by {eur(max(excess_eur, 0))}")


def _inactive(facts: Facts, order: ComplexOrder, draft: Draft) -> tuple[str, str]:
    stops = [sub.id for sub, power_mw in _accepted(facts, order).items() if power_mw]
    if stops:
        draft.say(f"Of its scheduled stops, which stay plain orders, these trade: {draft.names(stops)}.")
    schedule = _wanted(facts, order)
    if not any(schedule.values()):
        nearest = max((_margin(facts, order, sub) for sub in order.orders), default=0.0)
        draft.say(margin=nearest)
        return "out_of_the_money", f"even its best sub-order is {moneyness(nearest)}"
    aside = ", and without its load gradient" if order.has_gradient else ""
    excess_eur = _tell_income(facts, order, schedule, f"If it were active at these prices{aside}, it", draft)
    if excess_eur < -0.005:
        return "income_short", f"its income falls short by {eur(-excess_eur)}"
    profile_mw: dict[int, float] = defaultdict(float)
    for sub, power_mw in schedule.items():
        profile_mw[sub.period] += power_mw
    tell_forced_in(facts, draft, [order.id], order.zone, profile_mw)
    return PARADOX, f"paradoxically, since at these prices it would meet its condition by {eur(excess_eur)}"


def _tell_income(facts: Facts, order: ComplexOrder, schedule: Schedule, subject: str, draft: Draft) -> float:
    """Returns what is left beyond the condition."""
    hours = facts.case.period_hours
    energy_mwh = _energy_mwh(facts, schedule)
    prices = facts.result.prices[order.zone]
    if order.scalable:
        income_eur = sum(_margin(facts, order, sub) * power_mw for sub, power_mw in schedule.items()) * hours
        needed_eur = order.fixed_term_eur
        terms = "its fixed term"
    else:
        income_eur = sum(prices[sub.period - 1] * power_mw for sub, power_mw in schedule.items()) * hours
        needed_eur = order.fixed_term_eur + order.variable_term * energy_mwh
        terms = f"{eur(order.fixed_term_eur)} fixed, and {per_mwh(order.variable_term)}"
    draft.say(
        f"{subject} {'trades' if subject == 'It' else 'would trade'} {mw(energy_mwh, 'MWh')} for "
        f"{'a surplus' if order.scalable else 'an income'} of {eur(income_eur)}. It needs {eur(needed_eur)}: {terms}.",
        energy_mwh=energy_mwh,
        income_eur=income_eur,
        needed_eur=needed_eur,
        excess_eur=income_eur - needed_eur,
    )
    return income_eur - needed_eur


def explain_sub_order(facts: Facts, order: ComplexOrder, sub: SubOrder, draft: Draft) -> Explanation:
    margin = _margin(facts, order, sub)
    taken_mw = facts.result.orders_mw.get(sub.id, 0.0)
    price = facts.result.prices[order.zone][sub.period - 1]
    whole = draft.names([order.id])
    fate = fate_of(taken_mw, sub.quantity_mw)
    draft.say(
        f"As part of the complex order {whole}, it {order.side}s {mw(sub.quantity_mw)} in {order.zone} "
        f"in period {sub.period} at {per_mwh(sub.price)}."
    )
    draft.say(f"The price is {per_mwh(price)}, so it is {moneyness(margin)}. {mw(taken_mw)} are accepted.")
    answer = reason_of(margin), f"it is {moneyness(margin)}"
    if not facts.outcome.is_active(order):
        if sub.scheduled_stop:
            draft.say("The complex order is inactive, but a scheduled stop stays a plain order.")
        else:
            answer = "order_inactive", f"{whole} is inactive: {_inactive(facts, order, draft)[1]}"
    elif (margin > TOLERANCE_PRICE and fate != "accepted") or (margin < -TOLERANCE_PRICE and fate != "rejected"):
        least_mw = order.min_power_mw.get(sub.period, 0.0)
        power_mw = _power_mw(facts, order)[sub.period - 1]
        if margin < 0 and power_mw <= least_mw + TOLERANCE_MW:
            answer = "minimum_power", f"{answer[1]}, but {whole} must trade {mw(least_mw)} while it is active"
        else:
            way = "holds it back" if margin > 0 else "forces it in"
            answer = "load_gradient", f"{answer[1]}, but the load gradient of {whole} {way}"
    draft.say(price=price, order_price=sub.price, margin=margin, accepted_mw=taken_mw)
    return draft.done(fate, *answer)


def _margin(facts: Facts, order: ComplexOrder, sub: SubOrder) -> float:
    return sign_of(order.side) * (facts.result.prices[order.zone][sub.period - 1] - sub.price)


def _accepted(facts: Facts, order: ComplexOrder) -> Schedule:
    return {sub: facts.result.orders_mw.get(sub.id, 0.0) for sub in order.orders}


def _wanted(facts: Facts, order: ComplexOrder) -> Schedule:
    """All that is not out of the money, and the best of the rest up to the minimum power."""
    schedule = {}
    taken_mw = defaultdict[int, float](float)
    for sub in sorted(order.orders, key=lambda sub: -_margin(facts, order, sub)):
        lacking_mw = max(order.min_power_mw.get(sub.period, 0.0) - taken_mw[sub.period], 0.0)
        schedule[sub] = sub.quantity_mw if _margin(facts, order, sub) >= 0 else min(sub.quantity_mw, lacking_mw)
        taken_mw[sub.period] += schedule[sub]
    return schedule


def _energy_mwh(facts: Facts, schedule: Schedule) -> float:
    return sum(schedule.values()) * facts.case.period_hours


def _power_mw(facts: Facts, order: ComplexOrder) -> np.ndarray:
    periods = np.array([sub.period - 1 for sub in order.orders], dtype=int)
    return np.bincount(periods, [facts.result.orders_mw.get(sub.id, 0.0) for sub in order.orders], facts.case.periods)


def _periods_at_gradient(facts: Facts, order: ComplexOrder) -> list[int]:
    change_mw = np.diff(_power_mw(facts, order))
    up_mw = facts.case.series(order.ramp_up_mw)[1:]
    down_mw = facts.case.series(order.ramp_down_mw)[1:]
    return list(
        (np.flatnonzero((change_mw >= up_mw - TOLERANCE_MW) | (-change_mw >= down_mw - TOLERANCE_MW)) + 2).tolist()
    )
