"""Rule 8.2: curtailment is made least, and then shared."""

import numpy as np

from solver.backends.problem import entries
from solver.case import Bools
from solver.clearing.curtailment_levels import with_measures
from solver.clearing.tie_breaks.problem import TieBreakProblem
from solver.model.program import Box
from solver.tolerances import EXACT_MW


def share_curtailment(ties: TieBreakProblem) -> None:
    market = ties.market
    grid = ties.market.grid
    scarcity = ties.market.scarcity
    if ties.x[scarcity.columns].sum() <= EXACT_MW:
        return
    box = ties.prices.allocation.box.copy()
    _least_then_shared(ties, np.zeros(len(ties.x), dtype=bool), box)

    # Local matching is lifted among the zones that share. Every other zone keeps its position.
    at_widest_limit = (ties.prices.clipped >= grid.highest_price) | (ties.prices.clipped <= grid.lowest_price)
    sharing = at_widest_limit & np.repeat([zone.shares_curtailment for zone in grid.zones], grid.periods)
    elsewhere = abs(market.program.matrix[: grid.cells]).T @ ~sharing > 0
    scarcity.restrict(box, scarcity.unlimited)
    box.row_high[scarcity.matching_rows] = np.inf
    if scarcity.kind == "max_ratio":  # equal shares are its very aim, so sharing must not raise it
        box.row_high[scarcity.budget_row] = ties.prices.allocation.box.row_high[scarcity.budget_row]
    _least_then_shared(ties, elsewhere & ties.orders_frozen(), box)

    kept = scarcity.matching_rows[elsewhere[scarcity.columns[scarcity.matched]]]
    box.row_high[kept] = ties.prices.allocation.box.row_high[kept]
    _shared_among_spans(ties, box)


def _least_then_shared(ties: TieBreakProblem, frozen: Bools, box: Box) -> None:
    scarcity = ties.market.scarcity
    face = ties.face(frozen, box)
    groups = np.flatnonzero(face.slot[scarcity.columns] >= 0)
    if not len(groups):
        return
    ties.move(face, face.problem.cheapest(face.slot[scarcity.columns[groups]], scarcity.span[groups]))

    face = ties.face(frozen, box)
    count = len(scarcity.columns)
    curtailed = face.restricted(entries(np.arange(count), scarcity.columns, 1.0, (count, len(ties.x))))
    measure = scarcity.measure @ curtailed
    places = np.flatnonzero(np.diff(measure.indptr))
    if not len(places):
        return
    total = entries(0, np.arange(count), scarcity.span, (1, count)) @ curtailed
    problem, measured = with_measures(face.problem.with_rows(total, -np.inf, 0.0), measure[places])
    now_mw = (scarcity.measure @ ties.x[scarcity.columns])[places]
    place_mw = scarcity.place_mw[places]
    ties.move(face, problem.nearest(measured, -now_mw, np.median(place_mw) / place_mw))


def _shared_among_spans(ties: TieBreakProblem, box: Box) -> None:
    """Price takers of different spans split a zone's curtailment as in rule 8.3: least MW x (rejected share)^2."""
    scarcity = ties.market.scarcity
    if not (scarcity.span > 1).any():
        return
    frozen = np.ones(len(ties.x), dtype=bool)
    frozen[scarcity.columns] = False
    face = ties.face(frozen, box)
    groups = np.flatnonzero(face.slot[scarcity.columns] >= 0)
    if len(groups):
        columns = scarcity.columns[groups]
        weight = scarcity.span[groups] / scarcity.total_mw[groups]
        ties.move(face, face.problem.nearest(face.slot[columns], -ties.x[columns], weight / np.median(weight)))
