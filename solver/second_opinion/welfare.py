"""Is there a better result, with the published selection or with another?"""

from typing import NamedTuple

from solver.reference.market import Market
from solver.reference.selections import best_result, result_of
from solver.reference.solving import EXACT_CORNERS, Solver, TooManyProblems
from solver.reference.welfare import Rank, clear
from solver.result import Result
from solver.second_opinion.finding import Verdict
from solver.second_opinion.published import Published

SAME_PENALTY_MW = 0.01
MAX_PROBLEMS = 800
MAX_COLUMNS_SOLVED = 400_000  # over all problems. Work is counted, so that the verdict is the same on any machine
MIN_PROBLEMS = 15


class Gain(NamedTuple):
    """Of a rival over the published result."""

    penalty_mw: float
    welfare_eur: float


def compare_welfare(published: Published) -> tuple[Verdict, str]:
    market = published.market
    best = clear(market, published.box)
    if best is None:
        return "open", "the textbook model finds no volumes for this selection"
    welfare_eur = market.program.welfare(best.x) * published.case.period_hours
    gain = Gain(_penalty(published) - market.curtailment.penalty(best.x), welfare_eur - published.result.welfare_eur)
    is_same = abs(gain.welfare_eur) <= _noise_eur(published)
    agreement = f"the published selection gives {welfare_eur:,.2f} EUR again{published.reservation}"
    if is_same and gain.penalty_mw <= SAME_PENALTY_MW:
        return "agrees", agreement
    with published.with_exact_corners():
        exact = clear(market, published.box)
        rival = result_of(market, exact) if exact else None
    verdict = _judge(published, rival, "the published selection")
    if verdict:
        return verdict
    if is_same:  # the penalty differs only because the zones have shared their curtailment since
        return "agrees", agreement
    return "open", "the selection's best volumes differ from the published ones, but give no better valid result"


def compare_selections(published: Published) -> tuple[Verdict, str]:
    case = published.case
    program = published.market.program
    is_intuitive = any(region.intuitive for region in case.regions)
    if not is_intuitive and all(len(options) == 1 for options in program.decisions):
        return "agrees", "the book has no other selection"
    problems = min(MAX_PROBLEMS, MAX_COLUMNS_SOLVED // len(program.columns))
    too_large = (
        f"the book, with {len(case.orders):,} plain orders, is too large to try every selection. "
        "The gap rests on the search's own proof"
    )
    if problems < MIN_PROBLEMS:
        return "open", too_large
    to_beat = None
    if (published.x[published.market.curtailment.served] >= published.market.curtailment.wanted_mw - 1e-6).all():
        to_beat = Rank((0, 0, -(published.result.welfare_eur + _noise_eur(published)) / case.period_hours))
    try:
        rival = best_result(Market(case, Solver(EXACT_CORNERS, problems)), to_beat)
    except TooManyProblems:
        return "open", too_large
    if rival is not None and not published.is_valid(rival):
        return "open", "the verifier rejects the best result of the textbook model"
    return _judge(published, rival, "another selection") or ("agrees", "no other selection gives a better result")


def _judge(published: Published, rival: Result | None, source: str) -> tuple[Verdict, str] | None:
    """None unless the rival is valid and better. Being beaten is a fault only where the result had ruled that out."""
    result = published.result
    if rival is None or not published.is_valid(rival):
        return None
    penalty_mw = published.market.curtailment.penalty(published.volumes(rival))
    gain = Gain(_penalty(published) - penalty_mw, rival.welfare_eur - result.welfare_eur)
    if gain.penalty_mw > SAME_PENALTY_MW:
        kind = published.case.rules.curtailment_penalty
        text = f"{source} allows a valid result with a lower `{kind}` curtailment penalty"
        if result.status == "optimal":
            return "differs", f"{text}, though this one is called optimal"
        return "agrees", f"{text}, and this one is not called optimal"
    if gain.penalty_mw < -SAME_PENALTY_MW or gain.welfare_eur <= _noise_eur(published):
        return None
    text = f"{source} allows a valid result with {gain.welfare_eur:,.2f} EUR more welfare"
    if gain.welfare_eur > result.gap_eur + _noise_eur(published):
        return "differs", f"{text}, though the stated gap is {result.gap_eur:,.2f} EUR"
    return "agrees", f"{text}, which is within the stated gap of {result.gap_eur:,.2f} EUR"


def _penalty(published: Published) -> float:
    return published.market.curtailment.penalty(published.x)


def _noise_eur(published: Published) -> float:
    """As much as the verifier allows on a stated welfare."""
    return 0.05 + 1e-9 * abs(published.result.welfare_eur)
