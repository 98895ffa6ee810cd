"""The quick way to a valid solution: reject whatever is fractional or at a loss, and solve again."""

import numpy as np

from solver.case import Ints
from solver.clearing.curtailment_levels import best_level
from solver.clearing.pun import likely_volumes
from solver.clearing.selection import Clearing, Solution
from solver.model.curtailment.penalty import Level
from solver.model.relaxation import Point
from solver.model.states import BACKWARD, FORWARD, OFF, ON, OPEN, States
from solver.search.binaries import Binaries
from solver.search.heuristics.order_insertion import to_reject
from solver.tolerances import CLEAR_LOSS, EXACT_RATIO

MAX_ROUNDS = 80
ROUNDS_TO_MOVE = 8  # for flexible orders, which would otherwise try one period after the other
CLOSE_EUR_PER_CURVE = 0.02
SHARE_OF_LOSS = 0.002  # a dive that has given up much welfare need not count the cents


def dive(
    clearing: Clearing,
    binaries: Binaries,
    states: States,
    level: Level,
    floor: float = -np.inf,
    favoured: int | None = None,
) -> Solution | None:
    """Gives up once the bound falls to `floor`, a welfare at this level that is known already.

    Other orders give way to a `favoured` binary.
    """
    market, relaxation = clearing.market, clearing.relaxation
    states, last, changes = states.copy(), None, np.zeros(len(states), dtype=np.int64)
    first_bound, pun_mw = -np.inf, likely_volumes(market, relaxation, market.box(states, level))
    for done in range(MAX_ROUNDS):
        box = market.box(states, level)
        if pun_mw is not None:
            market.pun.restrict(box, pun_mw)
        point = relaxation.solve(box)
        if point is None and pun_mw is not None:
            pun_mw = None
            continue
        if point is not None:
            first_bound = max(first_bound, point.bound)
            close = max(CLOSE_EUR_PER_CURVE * len(market.plain.curves), SHARE_OF_LOSS * (first_bound - point.bound))
            point = relaxation.refined(point, box, close, floor)
        if point is None:
            if last is not None:  # those that were just rejected may be needed
                states[last], last = ON, None
                continue
            worse = best_level(market.scarcity, market.program, box, clearing.work) if floor == -np.inf else None
            if worse is None or worse is level or not worse.compare(level):
                return None
            level = worse
            continue
        if point.bound <= floor:
            return None
        if favoured is not None and len(rejected := to_reject(market, point, states, favoured)):
            if favoured in rejected:
                return None
            states[rejected], last = OFF, None
            continue
        fractional, _ = binaries.fractions(point.x, states)
        burning, losers = binaries.burning(point.x), _clear_losers(binaries, point, states)
        if len(fractional) or len(burning) or len(losers):
            lines, network = burning - market.order_binary_count, market.network
            forward = point.x[network.lossy_forward[lines]] >= point.x[network.lossy_backward[lines]]
            states[burning] = np.where(forward, FORWARD, BACKWARD)
            states[fractional] = states[losers] = OFF
            last = fractional if len(fractional) else None
            if done >= ROUNDS_TO_MOVE:
                states[_idle_periods(binaries, point, states)] = OFF
            continue
        selection = binaries.selection(point.x, states)
        outcome = clearing.clear(selection, level)
        if isinstance(outcome, Solution):
            return outcome
        culprits = outcome.culprits[(changes[outcome.culprits] < 2) & binaries.free[outcome.culprits]]
        if not len(culprits):
            # Nobody is to blame in particular, so try without every order that has a choice.
            culprits = np.flatnonzero((selection == ON) & binaries.free)
            culprits = culprits[culprits < market.order_binary_count]
            if not len(culprits):
                return None
        # Rejecting some may save the rest. But a clearing that needed heuristics is too dear to repeat often.
        culprits, last = culprits[: 1 + len(culprits) // 2] if outcome.proved else culprits, None
        changes[culprits] += 1
        accepted = selection[culprits] == ON
        states[culprits] = np.where(accepted, OFF, ON)
    return None


def _idle_periods(binaries: Binaries, point: Point, states: States) -> Ints:
    """The open periods of flexible orders that the point does not use."""
    blocks = binaries.market.blocks
    return np.flatnonzero(blocks.flexible & (point.x[blocks.columns] <= EXACT_RATIO) & (states[: blocks.count] == OPEN))


def _clear_losers(binaries: Binaries, point: Point, states: States) -> Ints:
    """The worst of the orders that plainly lose at the point's own prices. Rejecting them may save the others."""
    market, blocks, orders = binaries.market, binaries.market.blocks, binaries.market.complex
    prices = point.duals[: market.grid.cells].clip(market.grid.floor, market.grid.ceiling)
    ratio, margin = point.x[blocks.columns], blocks.margins(prices)
    is_partial = (ratio > EXACT_RATIO) & (ratio < 1 - EXACT_RATIO)
    is_partial[blocks.parent[ratio[blocks.child] > EXACT_RATIO]] = False
    # Of the partly accepted in a full group, the smaller shares make room for the largest.
    crowded = np.flatnonzero(
        is_partial
        & binaries.free[: blocks.count]
        & (blocks.group >= 0)
        & (margin > CLEAR_LOSS)
        & (ratio < 0.5 + EXACT_RATIO)
    )
    if not len(binaries.incomes):
        return crowded
    power_mw = point.x[orders.columns]
    energy = orders.total(power_mw * ~orders.stop)
    short = -orders.excess_income(prices, power_mw) / np.maximum(energy, 1.0)
    short *= (energy > EXACT_RATIO) & ~orders.scalable & (states[market.of_complex] == OPEN)
    count = np.count_nonzero(short > CLEAR_LOSS)
    return np.append(crowded, blocks.count + np.argsort(-short, kind="stable")[: (count + 1) // 2])
