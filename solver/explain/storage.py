"""Storage orders. Each figure follows from the order itself and from published prices."""

from itertools import product
from typing import NamedTuple

import numpy as np

from solver.case import Floats, StorageOrder
from solver.explain.answer import Draft, Explanation, eur, moneyness, mw, per_mwh, periods_text, reason_of
from solver.explain.facts import Facts
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE


class Cycle(NamedTuple):
    """Buying in one period and selling in another. Periods count from 0."""

    margin: float  # EUR for each MWh sold
    buys_in: int
    sells_in: int


def explain_storage(facts: Facts, order: StorageOrder, draft: Draft) -> Explanation:
    draft.say(
        f"It stores up to {mw(order.energy_mwh, 'MWh')} in {order.zone}, and holds {mw(order.level_mwh, 'MWh')} at the "
        f"start and the end of the day. It keeps {order.efficiency:.1%} of what it buys, and selling costs it "
        f"{per_mwh(order.cost)}."
    )
    if facts.outcome.schedule_mw(order).max() <= TOLERANCE_MW:
        return draft.done("rejected", *_idle(facts, order, draft))
    surplus_eur = _tell_trades(facts, order, draft)
    _tell_limits(facts, order, draft)
    if _sees_a_limit(facts, order):
        draft.say("A price of its zone stands at a limit. It may then earn less than it could, but makes no loss.")
        return draft.done("accepted", "price_at_limit", f"it earns {eur(surplus_eur)}, beside a price at its limit")
    if abs(surplus_eur) <= TOLERANCE_PRICE * (draft.figures["bought_mwh"] + draft.figures["sold_mwh"]):
        draft.say("It has narrowed the spread to what its loss and its cost need. More would run at a loss.")
        return draft.done("accepted", "at_the_money", "it is at the money, and runs as far as the market needs")
    return draft.done("accepted", "best_schedule", f"it earns {eur(surplus_eur)}, and no other schedule earns more")


def _sees_a_limit(facts: Facts, order: StorageOrder) -> bool:
    return bool(facts.outcome.at_limit[facts.case.zone_index[order.zone]].any())


def _tell_trades(facts: Facts, order: StorageOrder, draft: Draft) -> float:
    """Returns its surplus in EUR."""
    prices = np.array(facts.result.prices[order.zone])
    bought_mwh, sold_mwh = facts.outcome.schedule_mw(order) * facts.case.period_hours
    for verb, energy_mwh in (("buys", bought_mwh), ("sells", sold_mwh)):
        if energy_mwh.any():
            when = periods_text((np.flatnonzero(energy_mwh) + 1).tolist())
            mean = (energy_mwh * prices).sum() / energy_mwh.sum()
            draft.say(f"It {verb} {mw(energy_mwh.sum(), 'MWh')} in {when}, at a mean price of {per_mwh(mean)}.")
    surplus_eur = float((sold_mwh * (prices - order.cost) - bought_mwh * prices).sum())
    draft.say(bought_mwh=bought_mwh.sum(), sold_mwh=sold_mwh.sum(), surplus_eur=surplus_eur)
    return surplus_eur


def _tell_limits(facts: Facts, order: StorageOrder, draft: Draft) -> None:
    case = facts.case
    bought_mw, sold_mw = facts.outcome.schedule_mw(order)
    level_mwh = order.level_mwh + np.cumsum(order.efficiency * bought_mw - sold_mw) * case.period_hours
    for words, holds in (
        ("buys at full power in", (bought_mw > 0) & (bought_mw >= case.series(order.charge_mw) - TOLERANCE_MW)),
        ("sells at full power in", (sold_mw > 0) & (sold_mw >= case.series(order.discharge_mw) - TOLERANCE_MW)),
        ("both buys and sells in", np.minimum(bought_mw, sold_mw) > TOLERANCE_MW),
        ("is full after", level_mwh[:-1] >= order.energy_mwh - TOLERANCE_MW),
        ("is empty after", level_mwh[:-1] <= TOLERANCE_MW),
    ):
        if holds.any():
            draft.say(f"It {words} {periods_text((np.flatnonzero(holds) + 1).tolist())}.")


def _idle(facts: Facts, order: StorageOrder, draft: Draft) -> tuple[str, str]:
    cycle = _best_cycle(facts, order)
    if cycle is None:
        return "no_cycle", "its limits and its level leave no priced periods in which to buy and to sell"
    prices = facts.result.prices[order.zone]
    needed = prices[cycle.buys_in] / order.efficiency + order.cost
    draft.say(
        f"Its best cycle buys in period {cycle.buys_in + 1} at {per_mwh(prices[cycle.buys_in])}, and sells in period "
        f"{cycle.sells_in + 1} at {per_mwh(prices[cycle.sells_in])}. To cover its loss and its cost, it would have to "
        f"sell at {per_mwh(needed)}.",
        margin=cycle.margin,
        needed_price=needed,
        price=prices[cycle.sells_in],
    )
    state = f"its best cycle is {moneyness(cycle.margin)}"
    if cycle.margin > TOLERANCE_PRICE:
        draft.say("A price of its zone stands at a limit. It may then stand idle though in the money.")
        return "price_at_limit", f"{state}, but a price is at its limit"
    if cycle.margin >= -TOLERANCE_PRICE:
        draft.say("Among equal results, storage runs least.")
    return reason_of(cycle.margin), state


def _best_cycle(facts: Facts, order: StorageOrder) -> Cycle | None:
    """From standing idle. A store that is full cannot buy first, and one that is empty cannot sell first."""
    case = facts.case
    prices = facts.result.prices[order.zone]
    priced = [t for t in range(case.periods) if facts.is_priced(order.zone, t + 1)]
    buying = [t for t in priced if case.series(order.charge_mw)[t] > 0]
    selling = [t for t in priced if case.series(order.discharge_mw)[t] > 0]
    has_room = order.level_mwh < order.energy_mwh - TOLERANCE_MW
    has_energy = order.level_mwh > TOLERANCE_MW
    cycles = (
        Cycle(prices[sell] - order.cost - prices[buy] / order.efficiency, buy, sell)
        for buy, sell in product(buying, selling)
        if (buy < sell and has_room) or (buy > sell and has_energy) or (buy == sell and _may_burn(order, prices[buy]))
    )
    return max(cycles, key=lambda cycle: cycle.margin, default=None)


def _may_burn(order: StorageOrder, price: float) -> bool:
    """Buying and selling in one period can only pay by wasting power at a negative price."""
    return order.efficiency < 1 and price < 0


def ties_to_another_period(facts: Facts, order: StorageOrder, t: int) -> bool:
    """Does it run in part in this period and in another, with the same value of its stored energy in both?"""
    values = _energy_values(facts, order)
    others = np.delete(values, t, axis=1)
    return bool((np.abs(values[:, t, None, None] - others) <= TOLERANCE_PRICE).any())


def _energy_values(facts: Facts, order: StorageOrder) -> Floats:
    """[buying or selling, period - 1]: what a stored MWh is worth where it runs in part, and else NaN."""
    prices = np.array(facts.result.prices[order.zone])
    power_mw = facts.outcome.schedule_mw(order)
    limit_mw = np.array([facts.case.series(order.charge_mw), facts.case.series(order.discharge_mw)])
    in_part = (power_mw > TOLERANCE_MW) & (power_mw < limit_mw - TOLERANCE_MW)
    return np.where(in_part, [prices / order.efficiency, prices - order.cost], np.nan)
