"""Rule 6: flow-based regions, plain and intuitive."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from solver.case import Bools, Floats, Region
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, TOLERANCE_SHADOW, Violation, number, where

RULE = "6-flow-based"
PRICED = 10 * TOLERANCE_PRICE  # a shadow price above this needs a binding constraint
TOLERANCE_EXCHANGE_MW = 10 * TOLERANCE_MW
MAX_PRICED_CONSTRAINTS = 10  # in a period, for trying each with and without its relief


class RegionOutcome:
    """One region as arrays. Tables are indexed [zone of the region, period - 1]; `ptdf` is [constraint, zone]."""

    def __init__(self, outcome: Outcome, region: Region) -> None:
        self.region = region
        rows = region.constraints
        self.zones = np.array([outcome.case.zone_index[zone] for zone in region.zones])
        self.prices = outcome.prices[self.zones]
        self.positions_mw = outcome.regional_mw[self.zones]
        self.t = np.array([row.period - 1 for row in rows], dtype=np.int64)
        self._read_rights(outcome)
        self.whole_ram_mw = np.array([row.ram_mw for row in rows], dtype=float)
        self.ram_mw = self.whole_ram_mw * self.share[self.t]
        self.ptdf = outcome.ptdf[region.id]
        self.shadow_prices = np.array(outcome.result.shadow_prices.get(region.id, []), dtype=float)
        flow_based_mw = self.positions_mw - self.right_sends @ self.right_flows_mw
        self.load_mw = (self.ptdf * flow_based_mw.T[self.t]).sum(axis=1)
        self.reference_prices = self.prices.copy()
        np.add.at(self.reference_prices.T, self.t, self.ptdf * self.shadow_prices[:, None])
        # A zone's price tells nothing of the shadow prices where it may part from them, and little at a limit.
        steady = ~outcome.may_part[self.zones]
        self.at_ceiling = outcome.at_ceiling[self.zones]
        self.at_floor = outcome.at_floor[self.zones]
        self.not_above: Bools = steady & ~self.at_ceiling
        self.not_below: Bools = steady & ~self.at_floor

    def _read_rights(self, outcome: Outcome) -> None:
        """Their tables are indexed [right, period - 1]. Without rights, the flow-based domain has the whole share."""
        case = outcome.case
        rights = self.region.long_term_rights
        self.share = np.array(outcome.result.flow_based_shares.get(self.region.id, [1.0] * case.periods), dtype=float)
        self.right_sends = outcome.incidence(self.region, rights)
        self.right_flows_mw = outcome.table(outcome.result.long_term_flows_mw, (right.id for right in rights))
        self.right_capacities_mw = outcome.stack(case.series(right.capacity_mw) for right in rights)
        self.right_spreads = -self.right_sends.T @ self.prices

    def name(self, row: int) -> str:
        return f"constraint {self.region.constraints[row].id!r} of {self.region.id!r} in period {self.t[row] + 1}"

    def exchange_loads(self, rows: Bools) -> Floats:
        """[constraint, from, to]: the load of one MW exchanged, with its relief."""
        return self.ptdf[rows][:, :, None] - self.ptdf[rows][:, None, :]


def check_regions(outcome: Outcome) -> Iterator[Violation]:
    for region in outcome.case.regions:
        view = RegionOutcome(outcome, region)
        broken = [*_limits(view), *_shadow_prices(view)]
        for t in range(outcome.case.periods):
            found = list(_explained_prices(view, t))
            if region.intuitive:
                found += _intuitive_directions(view, t)
                found = found if found or broken else list(_exchanges_fit(view, t))
            yield from found
        yield from broken


def _limits(view: RegionOutcome) -> Iterator[Violation]:
    total_mw = view.positions_mw.sum(axis=0)
    for t in where(np.abs(total_mw) > TOLERANCE_MW):
        yield Violation(RULE, f"the positions in {view.region.id!r} sum to {number(total_mw[t])} MW in period {t + 1}")
    for row in where(view.load_mw > view.ram_mw + TOLERANCE_MW):
        text = f"carries {number(view.load_mw[row])} MW, above its RAM of {number(view.ram_mw[row])}"
        if view.region.long_term_rights:
            text += f" at a flow-based share of {number(view.share[view.t[row]])}"
        yield Violation(RULE, f"{view.name(row)} {text}")


def _shadow_prices(view: RegionOutcome) -> Iterator[Violation]:
    shadow = view.shadow_prices
    load_mw = view.load_mw
    if view.region.intuitive:  # the most that any exchanges could load it
        load_mw = np.ptp(view.ptdf, axis=1) * np.maximum(view.positions_mw, 0).sum(axis=0)[view.t]
    for row in where(shadow < -TOLERANCE_PRICE):
        yield Violation(RULE, f"{view.name(row)} has a negative shadow price, {number(shadow[row])}")
    for row in where((shadow > PRICED) & (load_mw < view.ram_mw - TOLERANCE_MW)):
        text = f"has a shadow price of {number(shadow[row])}, but {number(view.ram_mw[row] - load_mw[row])} MW of room"
        yield Violation(RULE, f"{view.name(row)} {text}")


def _explained_prices(view: RegionOutcome, t: int) -> Iterator[Violation]:
    """price_j - price_i is at most the sum of shadow price x load. In plain mode, that both ways is equality."""
    rows = (view.t == t) & (view.shadow_prices != 0)
    loads = np.maximum(view.exchange_loads(rows), 0) if view.region.intuitive else view.exchange_loads(rows)
    explained = np.tensordot(view.shadow_prices[rows], loads, 1)
    spread = view.prices[None, :, t] - view.prices[:, None, t]
    excess = np.where(view.not_above[:, None, t] & view.not_below[None, :, t], spread - explained, 0)
    i, j = divmod(int(excess.argmax()), len(view.zones))
    if excess[i, j] > TOLERANCE_SHADOW:
        yield Violation(
            RULE,
            f"in period {t + 1} the price of {view.region.zones[j]!r} less that of {view.region.zones[i]!r} is "
            f"{number(spread[i, j])}, but the shadow prices of {view.region.id!r} give {number(explained[i, j])}",
        )


def _intuitive_directions(view: RegionOutcome, t: int) -> Iterator[Violation]:
    """Exchanges towards zones no cheaper exist exactly when the cheapest zones, however many, never import."""
    positions_mw = view.positions_mw[:, t]
    # A price at a limit stands for any price beyond it.
    prices = np.where(view.at_ceiling[:, t] & (positions_mw < 0), np.inf, view.prices[:, t])
    prices = np.where(view.at_floor[:, t] & (positions_mw > 0), -np.inf, prices)
    export_mw = (prices[None, :] <= prices[:, None] + TOLERANCE_PRICE) @ positions_mw
    for zone in where(export_mw < -TOLERANCE_EXCHANGE_MW)[:1]:
        yield Violation(
            RULE,
            f"period {t + 1} of {view.region.id!r} is not intuitive: {view.region.zones[zone]!r} and the zones no "
            f"dearer import {number(-export_mw[zone])} MW from dearer ones",
        )


def _exchanges_fit(view: RegionOutcome, t: int) -> Iterator[Violation]:
    """Some exchanges fill every priced constraint, and run only where the shadow prices explain the whole spread.

    The result does not say which constraints lost their relief, so each possibility is tried.
    """
    rows = (view.t == t) & (view.shadow_prices > PRICED)
    if rows.sum() > MAX_PRICED_CONSTRAINTS or not (view.not_above[:, t] & view.not_below[:, t]).all():
        return
    binding = np.abs(view.load_mw - view.ram_mw)[rows] <= TOLERANCE_EXCHANGE_MW
    if binding.all() and np.ptp(view.reference_prices[:, t]) <= TOLERANCE_SHADOW:
        return  # the plain result is intuitive
    spread = view.prices[None, :, t] - view.prices[:, None, t]
    signed = view.exchange_loads(rows)
    margin = (
        TOLERANCE_SHADOW + PRICED * np.ptp(view.ptdf[(view.t == t) & ~rows & (view.shadow_prices > 0)], axis=1).sum()
    )
    for dropped in product(*((True, False) if full else (True,) for full in binding)):
        loads = np.where(np.array(dropped, dtype=bool)[:, None, None], np.maximum(signed, 0), signed)
        unused = np.tensordot(view.shadow_prices[rows], loads, 1) - spread
        # Without its relief, a constraint with a negative margin is full when no exchange loads it.
        full_mw = np.where(dropped, np.maximum(view.ram_mw[rows], 0), view.ram_mw[rows])
        if unused.min() >= -margin and _can_split(view.positions_mw[:, t], unused <= margin, loads, full_mw):
            return
    text = "no exchanges both run where the shadow prices explain the spread, and fill the constraints that have one"
    yield Violation(RULE, f"in period {t + 1} of {view.region.id!r}, {text}")


def _can_split(positions_mw: Floats, allowed: Bools, loads: Floats, ram_mw: Floats) -> bool:
    from scipy.optimize import linprog  # slow to import, and seldom needed

    senders, receivers = np.nonzero(allowed)
    zones = np.eye(len(positions_mw))
    terms = np.vstack([zones[:, senders] - zones[:, receivers], loads[:, senders, receivers]])
    target_mw = np.r_[positions_mw, ram_mw]
    limits_mw = np.r_[target_mw, -target_mw] + TOLERANCE_EXCHANGE_MW
    return bool(linprog(np.zeros(len(senders)), np.vstack([terms, -terms]), limits_mw).status == 0)
