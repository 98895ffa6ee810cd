"""Rule 7: the curtailment penalty as a cost, for bounds and estimates. Results are always found at a level."""

from dataclasses import replace

import numpy as np

from solver.model.curtailment.penalty import Level, Scarcity
from solver.model.orders.curves import aggregate
from solver.model.program import Program
from solver.tolerances import SAFE_MW


def penalty_cost(scarcity: Scarcity, level: Level, price: float) -> float:
    """In EUR an hour: the most that `with_priced_penalty` charges for any curtailment which ranks as this level."""
    if scarcity.is_quadratic:
        penalty = scarcity.penalty(level.caps_mw + SAFE_MW)
        return _weight(scarcity, price) * penalty * penalty
    return _weight(scarcity, price) * (level.penalty + SAFE_MW)


def with_priced_penalty(program: Program, scarcity: Scarcity, price: float) -> Program:
    """The program with a cost for the penalty, of about `price` EUR/MWh where all price takers are curtailed.

    Where price takers of several spans share a zone, their squares count apart, which understates the cost.
    """
    if scarcity.kind == "none" or not len(scarcity.columns):
        return program
    weight = _weight(scarcity, price)
    if not scarcity.is_quadratic:
        columns, factors = scarcity.budget
        return replace(program, cost=program.cost + weight * np.bincount(columns, factors, len(program.cost)))
    # The curtailment columns come right after the curves, and become curves too: each is one sloped offer.
    groups = np.arange(len(scarcity.columns))
    zeros = np.zeros(len(groups))
    dearest = 2 * weight * (scarcity.measure.T @ scarcity.weight) * scarcity.total_mw
    squares = aggregate(groups, np.ones_like(groups), scarcity.total_mw, zeros, dearest, zeros, dearest)
    return replace(program, curves=program.curves.followed_by(squares), span=np.append(program.span, zeros + 1))


def _weight(scarcity: Scarcity, price: float) -> float:
    """EUR an hour for each unit of the penalty. A quadratic one counts as its sum of squares."""
    return price / float((scarcity.weight * scarcity.place_mw).max()) if scarcity.is_quadratic else price
