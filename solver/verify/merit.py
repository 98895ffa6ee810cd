"""Rule 4: merit numbers and the PUN."""

from collections.abc import Iterator

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, Violation, number, where

NO_VOLUME_MW = 1e-5

ROOM_MW = 10 * TOLERANCE_MW  # the least transfer between zones that counts as possible


def check_merit_queues(outcome: Outcome) -> Iterator[Violation]:
    """At one price in one zone, or among all PUN orders, no order is served while a lower number is short."""
    orders = outcome.case.orders
    rows = np.flatnonzero(orders.merit >= 0)
    rows, queue = _queues(outcome, rows, np.where(orders.pun, -1, orders.zone)[rows])
    taken_mw = outcome.taken_mw[rows]
    short = np.where(taken_mw < orders.quantity_mw[rows] - TOLERANCE_MW, np.arange(len(rows)), -1)
    last_short = np.r_[-1, np.maximum.accumulate(short)][:-1]
    for at in where((taken_mw > TOLERANCE_MW) & (last_short >= 0) & (queue[last_short] == queue)):
        yield _overtaken(outcome, rows[at], rows[last_short[at]], "")


def check_merit_across_zones(outcome: Outcome) -> Iterator[Violation]:
    """The same between zones, where lines that cost nothing have room for the swap.

    Price-taking orders are left out: local matching and sharing decide between their zones.
    """
    orders = outcome.case.orders
    rows = np.flatnonzero(orders.merit >= 0)
    rows = rows[
        ~orders.pun[rows] & (orders.span[rows] == 1) & ~outcome.may_part[orders.zone[rows], orders.period[rows] - 1]
    ]
    rows = rows[outcome.position_room_mw[orders.zone[rows], orders.period[rows] - 1] > ROOM_MW]
    margin = outcome.prices[orders.zone[rows], orders.period[rows] - 1] - orders.price[rows]
    rows = rows[(np.abs(margin) <= TOLERANCE_PRICE) & ~outcome.price_taking[rows]]
    rows, queue = _queues(outcome, rows, np.zeros(len(rows), dtype=np.int64))
    for members in np.split(rows, np.flatnonzero(np.diff(queue)) + 1):
        first_short: dict[int, tuple[int, Bools]] = {}  # by zone, with the zones that it could relieve
        for row in members.tolist():
            zone = int(orders.zone[row])
            taken_mw = outcome.taken_mw[row]
            ahead = [short for home, (short, reach) in first_short.items() if home != zone and reach[zone]]
            if ahead and taken_mw > ROOM_MW:
                yield _overtaken(outcome, row, ahead[0], ", and no congestion parts their zones")
                break
            if zone not in first_short and taken_mw < orders.quantity_mw[row] - ROOM_MW:
                first_short[zone] = row, _reachable(outcome, zone, int(orders.period[row]) - 1, int(orders.sign[row]))


def _queues(outcome: Outcome, rows: Ints, place: Ints) -> tuple[Ints, Ints]:
    """Sort orders into queues by merit number, and number the queues."""
    orders = outcome.case.orders
    keys = (orders.price[rows], orders.sign[rows], orders.period[rows], place)
    order = np.lexsort((orders.merit[rows], *keys))
    starts = np.zeros(len(rows), dtype=bool)
    for key in keys:
        starts[1:] |= np.diff(key[order]) != 0
    return rows[order], np.cumsum(starts)


def _reachable(outcome: Outcome, zone: int, t: int, sign: int) -> Bools:
    """The zones to which `zone` could send more (sign 1), or from which it could take more (sign -1)."""
    free = (outcome.kept[:, 0] == 1) & (outcome.tariff[:, t] == 0) & ~outcome.tied_lines
    free &= np.abs(outcome.forward_rent[:, t]) <= TOLERANCE_PRICE
    forward = free & (outcome.flows_mw[:, t] < outcome.highest_flow_mw[:, t] - ROOM_MW)
    backward = free & (outcome.flows_mw[:, t] > outcome.lowest_flow_mw[:, t] + ROOM_MW)
    senders = np.r_[outcome.source[forward], outcome.sink[backward]]
    receivers = np.r_[outcome.sink[forward], outcome.source[backward]]
    near, far = (senders, receivers) if sign > 0 else (receivers, senders)
    reached = np.arange(len(outcome.zone_ids)) == zone
    while (reached[near] & ~reached[far]).any():
        reached[far[reached[near]]] = True
    return np.asarray(reached)


def _overtaken(outcome: Outcome, served: int, short: int, ending: str) -> Violation:
    orders = outcome.case.orders
    taken_mw = outcome.taken_mw
    return Violation(
        "4-merit",
        f"order {orders.ids[served]!r} (merit {orders.merit[served]}) has {number(taken_mw[served])} MW in period "
        f"{orders.period[served]}, while {orders.ids[short]!r} (merit {orders.merit[short]}) at the same price has "
        f"only {number(taken_mw[short])} of {number(orders.quantity_mw[short])} MW{ending}",
    )


def check_pun(outcome: Outcome) -> Iterator[Violation]:
    case = outcome.case
    orders = outcome.case.orders
    pun = outcome.pun_prices
    rows = np.flatnonzero(orders.pun)
    t = orders.period[rows] - 1

    def by_period(values: Floats) -> Floats:
        return np.bincount(t, values, case.periods).astype(float)

    energy_mwh = outcome.taken_mw[rows] * case.period_hours
    imbalance_eur = by_period(energy_mwh * (pun[t] - outcome.prices[orders.zone[rows], t]))
    excuse_eur = TOLERANCE_PRICE * by_period(energy_mwh)
    lowest_eur, highest_eur = case.rules.pun_range_eur
    outside = (imbalance_eur < lowest_eur - excuse_eur) | (imbalance_eur > highest_eur + excuse_eur)
    highest_bid = np.full(case.periods, -np.inf)
    np.maximum.at(highest_bid, t, orders.price[rows])
    # Rules hold to 1e-5, so less than that may be priced as no volume at all.
    as_none = (by_period(np.abs(outcome.taken_mw[rows])) < NO_VOLUME_MW) & (
        np.abs(pun - highest_bid) <= TOLERANCE_PRICE
    )
    for at in where(outside & ~as_none & ~np.isnan(pun)):
        yield Violation(
            "4-pun",
            f"in period {at + 1} the PUN of {number(pun[at])} leaves an imbalance of {number(imbalance_eur[at])} EUR, "
            f"outside [{number(lowest_eur)}, {number(highest_eur)}]",
        )
    for at in where((by_period(np.abs(energy_mwh)) == 0) & (np.abs(pun - highest_bid) > TOLERANCE_PRICE)):
        text = f"must be the highest bid, {number(highest_bid[at])}, not {number(pun[at])}"
        yield Violation("4-pun", f"no PUN order is accepted in period {at + 1}, so the PUN {text}")
