"""The range of each price, over all selections of minimum-income orders that beat a cutoff. Compiled by Numba.

To beat the cutoff, the open orders must bring a certain surplus. That takes a certain supply in every period, which
caps the prices, which rules out the orders that need higher ones. Prices are given as knots of a price grid.
"""

from typing import NamedTuple

import numpy as np

from solver.backends.compiled import compiled
from solver.case import Floats, Ints
from solver.model.states import OFF, ON, OPEN, States
from solver.tolerances import SAFE_MW

MOST_ROUNDS = 20
ROUNDS_OF_PRICES = 2  # further ones are taken only while orders are decided
LOWEST = 0
HIGHEST = 1
DUAL = 2


class Tables(NamedTuple):
    """Each begins with the axes period and knot, unless it says otherwise. A set of zones is given by its bits."""

    prices: Floats
    base_mw: Floats  # by zone: the net supply without the optional orders, just above the knot
    base_surplus: Floats  # by zone
    offer_mw: Floats  # by order
    surplus: Floats  # by order
    income: Floats  # by order, period and knot: the most, at any price above the knot before and up to this one
    needed: Floats  # by order alone
    zone: Ints  # by order alone
    import_mw: Floats  # by period and set
    export_mw: Floats
    line_ends: Ints  # by end and line
    line_limits_mw: Floats  # the least and the most flow, by line and period


@compiled
def tighten(tables: Tables, states: States, knots: Ints, cutoff: float, surplus: Floats) -> float:
    """Decide orders and narrow `knots`, by kind, zone and period, in place. Gives a bound, or the cutoff if less.

    `surplus` gets each order's at the dual prices.
    """
    for done in range(MOST_ROUNDS):
        _raise_lowest(tables, states, knots)
        bound = _dual_bound(tables, states, knots, surplus)
        if bound <= cutoff:
            return cutoff
        wanted = cutoff - bound
        for order in range(len(states)):
            if states[order] == OPEN:
                wanted += surplus[order]
        changed = _lower_highest(tables, states, knots, surplus, wanted) and done < ROUNDS_OF_PRICES
        for order in range(len(states)):
            if states[order] != OFF and _best_income(tables, order, knots) < tables.needed[order]:
                if states[order] == ON:
                    return cutoff
                states[order] = OFF
                changed = True
            elif states[order] == OPEN and bound - surplus[order] <= cutoff:
                states[order] = ON
                changed = True
        if not changed:
            break
    return bound


@compiled
def _dual_bound(tables: Tables, states: States, knots: Ints, surplus: Floats) -> float:
    """What curves, lines and all orders that are not off can earn at the dual prices."""
    bound = 0.0
    surplus[:] = 0.0
    for period in range(knots.shape[2]):
        dual = knots[DUAL, :, period]
        for zone in range(len(dual)):
            bound += tables.base_surplus[period, dual[zone], zone]
        for line in range(tables.line_ends.shape[1]):
            spread = tables.prices[period, dual[tables.line_ends[1, line]]]
            spread -= tables.prices[period, dual[tables.line_ends[0, line]]]
            bound += spread * tables.line_limits_mw[int(spread > 0), line, period]
        for order in range(len(states)):
            if states[order] != OFF:
                earned = tables.surplus[period, dual[tables.zone[order]], order]
                surplus[order] += earned
                bound += earned
    return bound


@compiled
def _raise_lowest(tables: Tables, states: States, knots: Ints) -> None:
    """A price can be at or below a knot only in a set of zones that has more supply there than it can export."""
    demand_mw = np.zeros(tables.export_mw.shape[1])
    for period in range(knots.shape[2]):
        for zone in range(knots.shape[1]):
            knot = knots[LOWEST, zone, period]
            while knot < knots[HIGHEST, zone, period]:
                for zones in range(1, len(demand_mw)):
                    demand_mw[zones] = -_supply_mw(tables, states, period, knot, zones, True)
                if _may_be_short(zone, demand_mw, tables.export_mw[period]):
                    break
                knot += 1
            knots[LOWEST, zone, period] = knot
            knots[DUAL, zone, period] = max(knots[DUAL, zone, period], knot)


@compiled
def _lower_highest(tables: Tables, states: States, knots: Ints, surplus: Floats, wanted: float) -> bool:
    """A price can be above a knot only in a set of zones that is short there. Did a dual price move?"""
    supply_mw = np.zeros(tables.import_mw.shape[1])
    scratch = np.zeros((2, len(states)))
    moved = False
    for period in range(knots.shape[2]):
        for zone in range(knots.shape[1]):
            knot = knots[HIGHEST, zone, period]
            while knot > knots[LOWEST, zone, period]:
                offer_mw = tables.offer_mw[period, knot - 1]
                for zones in range(1, len(supply_mw)):
                    supply_mw[zones] = _supply_mw(tables, states, period, knot - 1, zones, False)
                    supply_mw[zones] += _least_added_mw(tables.zone, states, zones, offer_mw, surplus, wanted, scratch)
                if _may_be_short(zone, supply_mw, tables.import_mw[period]):
                    break
                knot -= 1
            knots[HIGHEST, zone, period] = knot
            # Any prices give a bound. It is tightest near those of the best selections, which are about the highest.
            dual = min(knot, (knots[DUAL, zone, period] + knot + 1) // 2)
            moved |= dual != knots[DUAL, zone, period]
            knots[DUAL, zone, period] = dual
    return moved


@compiled
def _supply_mw(tables: Tables, states: States, period: int, knot: int, zones: int, with_open: bool) -> float:
    total_mw = 0.0
    for zone in range(tables.base_mw.shape[2]):
        if zones >> zone & 1:
            total_mw += tables.base_mw[period, knot, zone]
    for order in range(len(states)):
        if (states[order] == ON or (with_open and states[order] == OPEN)) and zones >> tables.zone[order] & 1:
            total_mw += tables.offer_mw[period, knot, order]
    return total_mw


@compiled
def _least_added_mw(
    zone: Ints, states: States, zones: int, offer_mw: Floats, surplus: Floats, wanted: float, scratch: Floats
) -> float:
    """The least that open orders offer in some zones, if they bring the `wanted` surplus. Fractions are allowed."""
    mw_a_euro = scratch[0]
    euros = scratch[1]
    count = 0
    for order in range(len(states)):
        if states[order] != OPEN or surplus[order] <= 0:
            continue
        if zones >> zone[order] & 1 and offer_mw[order] > 0:
            mw_a_euro[count] = offer_mw[order] / surplus[order]
            euros[count] = surplus[order]
            count += 1
        else:
            wanted -= surplus[order]
    added_mw = 0.0
    while wanted > 0 and count:
        best = 0
        for other in range(1, count):
            if mw_a_euro[other] < mw_a_euro[best]:
                best = other
        added_mw += min(wanted, euros[best]) * mw_a_euro[best]
        wanted -= euros[best]
        count -= 1
        mw_a_euro[best] = mw_a_euro[count]
        euros[best] = euros[count]
    return added_mw


@compiled
def _may_be_short(zone: int, supply_mw: Floats, import_mw: Floats) -> bool:
    """Is there a set with this zone, of which no part has a surplus when the lines into the set are full?"""
    for zones in range(1, len(supply_mw)):
        if zones >> zone & 1:
            part = zones
            while part and supply_mw[part] + import_mw[zones] - import_mw[zones ^ part] <= SAFE_MW:
                part = (part - 1) & zones
            if not part:
                return True
    return False


@compiled
def _best_income(tables: Tables, order: int, knots: Ints) -> float:
    zone = tables.zone[order]
    total = 0.0
    for period in range(knots.shape[2]):
        best = -np.inf
        for knot in range(knots[LOWEST, zone, period], knots[HIGHEST, zone, period] + 1):
            best = max(best, tables.income[order, period, knot])
        total += best
    return total
