"""Rule 8.2: curtailment is made least, and then shared."""

import numpy as np

from solver.backends.problem import entries
from solver.case import Bools
from solver.clearing.curtailment_levels import with_measures
from solver.clearing.tie_breaks.problem import Leeway
from solver.model.program import Box
from solver.tolerances import EXACT_MW


def share_curtailment(leeway: Leeway) -> None:
    market, grid, scarcity = leeway.market, leeway.market.grid, leeway.market.scarcity
    if leeway.x[scarcity.columns].sum() <= EXACT_MW:
        return
    box = leeway.prices.allocation.box.copy()
    _least_then_shared(leeway, np.zeros(len(leeway.x), dtype=bool), box)

    # Local matching is lifted among the zones that share. Every other zone keeps its position.
    at_widest_limit = (leeway.prices.cut >= grid.ceiling.max()) | (leeway.prices.cut <= grid.floor.min())
    sharing = at_widest_limit & np.repeat([zone.shares_curtailment for zone in grid.zones], grid.periods)
    elsewhere = abs(market.program.matrix[: grid.nodes]).T @ ~sharing > 0
    scarcity.restrict(box, scarcity.unlimited)
    box.row_high[scarcity.rows] = np.inf
    _least_then_shared(leeway, elsewhere & leeway.orders_frozen(), box)


def _least_then_shared(leeway: Leeway, frozen: Bools, box: Box) -> None:
    scarcity = leeway.market.scarcity
    face = leeway.face(frozen, box)
    groups = np.flatnonzero(face.slot[scarcity.columns] >= 0)
    if not len(groups):
        return
    leeway.move(face, face.problem.cheapest(face.slot[scarcity.columns[groups]], scarcity.span[groups]))

    face = leeway.face(frozen, box)
    count = len(scarcity.columns)
    curtailed = face.restricted(entries(np.arange(count), scarcity.columns, 1.0, (count, len(leeway.x))))
    measure = scarcity.measure @ curtailed
    places = np.flatnonzero(np.diff(measure.indptr))
    if not len(places):
        return
    total = entries(0, np.arange(count), scarcity.span, (1, count)) @ curtailed
    problem, measured = with_measures(face.problem.with_rows(total, -np.inf, 0.0), measure[places])
    now_mw, place_mw = (scarcity.measure @ leeway.x[scarcity.columns])[places], scarcity.place_mw[places]
    leeway.move(face, problem.nearest(measured, -now_mw, np.median(place_mw) / place_mw))
