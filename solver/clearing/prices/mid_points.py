"""Rule 8.1: of all valid prices, those nearest to the middle of each zone's range. Or else, who is to blame."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.backends.linear import solve_integer
from solver.backends.minimise import MANY_COLUMNS, minimise
from solver.backends.presolve import least_values
from solver.backends.problem import Problem, entries, widened
from solver.case import Floats, Ints
from solver.clearing.allocation import Allocation
from solver.clearing.prices import conditions
from solver.clearing.prices.price_problem import NO_BINARY, PriceProblem
from solver.model.market import Market
from solver.model.states import States
from solver.rounding import half_up, tidy
from solver.tolerances import SAME_PRICE, SURE_LOSS
from solver.work import NumericalFailure, Work

MAX_ESCAPE_TRIALS = 200
EXCESS_WEIGHT = 1e-4  # small shadow prices matter more than a small excess
FOLLOWER_WEIGHT = 1e-3  # of a move to a tick, where no plain order trades
USED = 1e-8


@dataclass(frozen=True, eq=False)
class Prices:
    allocation: Allocation  # of the same welfare as the one asked for, and with every income met
    clipped: Floats  # by cell
    duals: Floats  # by row, unclipped
    pun: Floats  # by queue


@dataclass(frozen=True, eq=False)
class Refusal:
    """No valid prices were found. `culprits` are binaries, the worst first. Without `proved`, some may exist."""

    culprits: Ints
    proved: bool = True
    each_alone: bool = False  # does every culprit lose, whatever the others ask of the prices?
    outbids: bool = False  # the culprits make no loss, but break local matching


def find_prices(
    market: Market,
    allocation: Allocation,
    states: States,
    work: Work,
    pun_mw: Floats | None = None,
    rising: sparse.csr_matrix | None = None,
) -> Prices | Refusal:
    """`rising` holds differences of prices that must not be negative."""
    prices = PriceProblem(market, allocation)
    conditions.add_blocks(prices, sparse.identity(prices.cells, format="csr"))
    joint = conditions.add_incomes(prices, states)
    conditions.add_spans(prices)
    conditions.add_storage(prices)
    national = imbalance = np.zeros(0, dtype=np.int64)
    if pun_mw is not None:
        national, imbalance = conditions.add_pun(prices, pun_mw)
    if rising is not None:
        prices.add_conditions(rising, 0.0, np.inf, NO_BINARY)

    found = _choose(prices, imbalance, work)
    if found is not None and market.rules.check_published_prices:
        found = _survive_rounding(prices, found, imbalance, work)
    if found is None:
        return Refusal(_culprits(prices, work))
    problem, values = found
    cells = np.arange(prices.cells)
    weight = np.repeat([1.0, EXCESS_WEIGHT, 1.0], [len(prices.shadows), len(prices.excesses), len(national)])
    if len(weight):
        fixed = np.concatenate([cells, imbalance])
        problem = problem.with_bounds(fixed, values[fixed], values[fixed])
        small = np.concatenate([prices.shadows, prices.excesses, national])
        values = _improve(problem.nearest(small, 0.0, weight), values, work)
    if joint is not None:
        allocation = replace(allocation, x=joint[0].moved(allocation.x, values[joint[1]]))
    duals = prices.to_unclipped @ values[: prices.to_unclipped.shape[1]]
    return Prices(allocation, tidy(values[cells]), duals, tidy(values[national]))


def _choose(prices: PriceProblem, imbalance: Ints, work: Work) -> tuple[Problem, Floats] | None:
    """The problem with its either-or rules decided, and its best point: least PUN imbalance, then the mid-point."""
    found = _nearest(prices, prices.problem, imbalance, work)
    if found is None:
        return None
    # The limit of a zone in which no plain order trades must not hold the others back: its price is clipped instead.
    following = ~prices.leading[prices.excess_cells]
    at_limit = prices.market.grid.at_limit(found[1][: prices.cells])
    if not prices.leading.any() or not at_limit[prices.excess_cells[following]].any():
        return found
    unheld = _nearest(prices, prices.problem, imbalance, work, prices.excesses[following])
    leading = np.flatnonzero(prices.leading)
    if unheld is None or np.abs(unheld[1] - found[1])[leading].max() <= SAME_PRICE:
        return found
    fixed = prices.problem.with_bounds(leading, unheld[1][leading], unheld[1][leading])
    return _nearest(prices, fixed, imbalance, work) or found


def _nearest(
    prices: PriceProblem, problem: Problem, imbalance: Ints, work: Work, free_excesses: ArrayLike = ()
) -> tuple[Problem, Floats] | None:
    """Zones in which no plain order trades come second, and hubs last.

    `free_excesses` cost nothing, and need no price at a limit.
    """
    found = _decide_escapes(prices, problem, free_excesses, work)
    if found is None:
        return None
    problem, values = _with_least_excess(prices, *found, free_excesses, work)
    if len(imbalance):
        values = _improve(problem.nearest(imbalance, 0.0), values, work)
        problem = problem.with_bounds(imbalance, values[imbalance], values[imbalance])
    rest = problem
    is_hub = prices.market.grid.is_hub
    for cells in map(np.flatnonzero, (prices.leading, ~prices.leading & ~is_hub, is_hub)):
        if len(cells):
            values = _improve(rest.nearest(cells, prices.middle[cells]), values, work)
            rest = rest.with_bounds(cells, values[cells], values[cells])
    return problem, values


def _with_least_excess(
    prices: PriceProblem, problem: Problem, values: Floats, free_excesses: ArrayLike, work: Work
) -> tuple[Problem, Floats]:
    """A price stands for one beyond its limit only as far as some rule pushes it."""
    counted = ~np.isin(prices.excesses, free_excesses)
    excesses = prices.excesses[counted]
    if not (problem.high[excesses] > 0).any():
        return problem, values
    values = _improve(problem.cheapest(excesses, 1.0), values, work)
    period = prices.excess_cells[counted] % prices.market.grid.periods
    idle = ~np.isin(period, period[values[excesses] > USED])
    totals = entries(period[~idle], excesses[~idle], 1.0, (prices.market.grid.periods, problem.width))
    return problem.with_bounds(excesses[idle], 0.0, 0.0).with_rows(totals, -np.inf, totals @ values), values


def _improve(problem: Problem, start: Floats, work: Work) -> Floats:
    best = minimise(problem, work, start)
    work.fallbacks += best is None
    return start if best is None else best


def _decide_escapes(
    prices: PriceProblem, problem: Problem, free_excesses: ArrayLike, work: Work
) -> tuple[Problem, Floats] | None:
    """Do without every escape if possible. Otherwise search, depth first, for some that give valid prices."""
    escapes = prices.escapes
    ruled = ~np.isin(np.concatenate(escapes.variables), free_excesses)
    variables = np.concatenate(escapes.variables)[ruled]
    limits = np.concatenate(escapes.limits)[ruled]
    rows = sparse.vstack([widened(part, problem.width) for part in escapes.rows], format="csr")[ruled]
    nobody = np.zeros(len(variables), dtype=bool)

    def decided(taken: np.ndarray, shut: np.ndarray) -> Problem:
        return problem.with_bounds(variables[shut], 0.0, 0.0).with_rows(rows[taken], -np.inf, limits[taken])

    plain = decided(nobody, ~nobody)
    guess = prices.guess() if problem.width > MANY_COLUMNS else None
    values = minimise(plain, work, guess)
    if values is not None:
        return plain, values
    if not len(variables):
        return None
    # Most rows plainly cannot hold, and each would take two trials to find that out.
    hopeless = least_values(problem, rows) > limits + SURE_LOSS
    stack = [] if hopeless.all() else [(nobody, hopeless)]
    for _ in range(MAX_ESCAPE_TRIALS):
        if not stack:
            return None
        taken, shut = stack.pop()
        values = minimise(decided(taken, shut).cheapest(variables[~taken], 1.0), work, guess)
        if values is None:
            continue
        wanted = (values[variables] > USED) & ~taken
        if not wanted.any():
            return decided(taken, ~taken), values
        first = np.arange(len(variables)) == np.argmax(np.where(wanted, values[variables], 0))
        stack += [(taken, shut | first), (taken | first, shut)]
        if wanted.sum() > 1 and not (taken | (shut & ~hopeless)).any():
            stack.append((wanted, shut))
    raise NumericalFailure("the prices at their limits could not be decided")


def _survive_rounding(
    prices: PriceProblem, found: tuple[Problem, Floats], imbalance: Ints, work: Work
) -> tuple[Problem, Floats] | None:
    """Whole blocks must make no loss at the published prices either: choose the nearest ticks at which none does."""
    problem, values = found
    cells = np.flatnonzero(~prices.market.grid.is_hub)
    count = len(cells)
    decimals = prices.market.grid.price_decimals[cells]
    tick = 1 / 10**decimals
    near = tidy(values[cells])
    ends = (np.round(half_up(tidy(end[cells]), decimals) / tick) for end in (prices.low, prices.high))
    ticks = prices.add_variables(*ends)
    shape = prices.cells, prices.problem.width
    published = entries(cells, ticks, tick, shape)
    conditions.add_blocks(prices, published, published=True)
    now = np.append(values[cells], np.round(half_up(near, decimals) / tick))
    if minimise(prices.problem.with_bounds(np.append(cells, ticks), now, now), work) is not None:
        return problem, values

    # Halves go away from zero, so the other end of a tick's range is left out.
    below = tick / 2 - SAME_PRICE * (near < 0)
    above = tick / 2 - SAME_PRICE * (near >= 0)
    prices.problem = prices.problem.with_rows((entries(cells, cells, 1.0, shape) - published)[cells], -below, above)
    weight = np.tile(np.where(prices.leading[cells], 1.0, FOLLOWER_WEIGHT), 2)
    search = prices.problem.with_columns(np.zeros(2 * count), np.full(2 * count, np.inf), weight)
    moves = prices.problem.width + np.arange(2 * count).reshape(2, count)
    distance = entries(np.arange(count), [cells, *moves], [[1.0], [-1.0], [1.0]], (count, search.width))
    chosen = solve_integer(search.with_rows(distance, near, near), np.isin(np.arange(search.width), ticks), work)
    if chosen is None:
        return None
    prices.problem = prices.problem.with_bounds(ticks, *[np.round(chosen[ticks])] * 2)
    return _choose(prices, imbalance, work)


def _culprits(prices: PriceProblem, work: Work) -> Ints:
    """The binaries whose conditions must give way, when the conditions give way as little as they can."""
    problem = prices.problem
    rows = np.concatenate(prices.condition_rows)
    owners = np.tile(np.concatenate(prices.condition_owners), 2)
    count = 2 * len(rows)
    slack = entries(
        np.tile(rows, 2), np.arange(count), np.repeat([1.0, -1.0], len(rows)), (len(problem.row_low), count)
    )
    closed = problem.with_bounds(np.concatenate(prices.escapes.variables), 0.0, 0.0)
    for attempt in (closed, problem):
        cost = np.where(owners == NO_BINARY, 1e3, 1.0)
        values = minimise(attempt.with_columns(np.zeros(count), np.full(count, np.inf), cost, slack), work)
        if values is not None:
            missed = values[problem.width :]
            worst = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed > USED)]
            return np.array([owner for owner in dict.fromkeys(owners[worst].tolist()) if owner >= 0], dtype=np.int64)
    return np.zeros(0, dtype=np.int64)
