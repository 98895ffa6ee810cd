"""Rule 7: curtailment of price takers, local matching and the penalty."""

from dataclasses import dataclass

import numpy as np

from solver.backends.problem import entries
from solver.case import Floats, Ints, Rules
from solver.model.builder import Builder
from solver.model.curtailment.local_matching import unmatched_mw
from solver.model.orders.plain import PlainOrders
from solver.model.preserves import EVERYTHING, Preserves
from solver.model.program import Box
from solver.model.sums import ranges
from solver.tolerances import CLEAR_MW, SAME_MW

SPAN_YIELD_WEIGHT = 0.01  # a match that rests on a span yields first, as the prices may not pay for that span


@dataclass(frozen=True, eq=False)
class Level:
    """How much curtailment a part of the search must bear. It enters the welfare problem as bounds, not as a big M."""

    yielded_mw: float  # by local matching
    penalty: float  # in MW: of a quadratic one its root, and of `max_ratio` the shares x `Scarcity.unit_mw`
    caps_mw: Floats  # by group of price takers
    squares: tuple[Floats, Floats] | None = None  # of a quadratic penalty: the weight and the MW of each term

    def compare(self, other: "Level") -> int:
        """Negative where this level is the better one."""
        if self is other:
            return 0
        order = _order(self.yielded_mw, other.yielded_mw)
        if order:
            return order
        if self.squares is None or other.squares is None:
            return _order(self.penalty, other.penalty)
        # Term by term, or a large shortage in one place would hide a small one in another.
        weight, mine_mw = self.squares
        theirs_mw = other.squares[1]
        sums = weight * (mine_mw + theirs_mw) * (np.abs(mine_mw - theirs_mw) > SAME_MW)
        difference = float((sums * (mine_mw - theirs_mw)).sum())
        return int(np.sign(difference)) if abs(difference) > SAME_MW * sums.sum() else 0


def _order(mine: float, theirs: float) -> int:
    if abs(mine - theirs) <= SAME_MW + 1e-11 * min(mine, theirs):
        return 0
    return 1 if mine > theirs else -1


class Scarcity:
    columns: Ints  # by group of price takers: what is curtailed
    yielded: Ints  # columns, by entry of `matched`
    matching_rows: Ints
    yield_row: int
    largest: Ints  # columns, for `max_ratio`: the largest share x `unit_mw`, by period and side
    share_rows: Ints  # by place, likewise
    budget_row: int

    def __init__(self, plain: PlainOrders, rules: Rules) -> None:
        self.plain = plain
        self.kind = rules.curtailment_penalty
        self.total_mw = plain.taker_mw
        self.span = plain.taker_span.astype(float)

        # Curtailment is measured by place: 2 x cell, and 1 more for sells. A span counts in each of its periods.
        cells, group = ranges(plain.taker_cell, plain.taker_cell + plain.taker_span)
        self.places, place = np.unique(cells * 2 + (plain.taker_sign[group] > 0), return_inverse=True)
        self.measure = entries(place, group, 1.0, (len(self.places), len(self.total_mw)))
        self.place_mw: Floats = self.measure @ self.total_mw
        self.weight = 1 / self.place_mw if self.kind in ("ratio", "max_ratio") else np.ones(len(self.places))
        self.is_quadratic = self.kind in ("quadratic", "ratio")
        # For `max_ratio`. The share of a speck of power would be all rounding, so that counts as a little more.
        sizes_mw = self.place_mw.clip(CLEAR_MW)
        self.unit_mw = float(np.median(sizes_mw)) if len(self.places) else 1.0
        self.share_a_mw = self.unit_mw / sizes_mw
        # By place: the number of its period and side, among those that have price takers.
        self.period_side = np.unique(self.places % (2 * plain.grid.periods), return_inverse=True)[1]

        firm_mw = unmatched_mw(plain, with_spans=False) if rules.local_matching else self.total_mw
        with_spans = rules.local_matching and plain.has_spans
        self.unmatched_mw = unmatched_mw(plain, with_spans=True) if with_spans else firm_mw
        firm = np.flatnonzero(firm_mw < self.total_mw)
        spanned = np.flatnonzero(self.unmatched_mw < firm_mw)
        self.matched = np.append(firm, spanned)  # the groups that local matching protects, some of them twice
        self.most_mw = np.append(firm_mw[firm], self.unmatched_mw[spanned])  # what it lets them lose
        self.yield_weight = np.append(np.ones(len(firm)), SPAN_YIELD_WEIGHT * self.span[spanned])

        self.calm = Level(0.0, 0.0, self.unmatched_mw if self.kind == "none" else 0.0 * self.total_mw)
        self.unlimited = Level(np.inf, np.inf, self.total_mw)

    @property
    def own_columns(self) -> Ints:
        return np.concatenate([self.columns, self.yielded, self.largest])

    @property
    def rows(self) -> Ints:
        return np.concatenate([self.matching_rows, self.share_rows, [self.yield_row, self.budget_row]])

    @property
    def budget(self) -> tuple[Ints, Floats]:
        """The columns and factors of a penalty that is linear, or else of the curtailed power."""
        return (self.largest, np.ones(len(self.largest))) if self.kind == "max_ratio" else (self.columns, self.span)

    def penalty(self, curtailed_mw: Floats) -> float:
        measured = self.measure @ curtailed_mw
        if self.kind == "none":
            return 0.0
        if self.kind == "linear":
            return float(measured.sum())
        if self.kind == "max_ratio":
            largest = np.zeros(len(self.largest))
            np.maximum.at(largest, self.period_side, measured * self.share_a_mw)
            return float(largest.sum())
        return float(np.sqrt((self.weight * measured**2).sum()))

    def level_of(self, curtailed_mw: Floats) -> Level:
        """The level that an allocation has, whatever it was allowed."""
        yielded_mw = float((self.yield_weight * (curtailed_mw[self.matched] - self.most_mw).clip(0)).sum())
        if not self.is_quadratic:
            return Level(yielded_mw, self.penalty(curtailed_mw), np.maximum(self.unmatched_mw, curtailed_mw))
        return Level(yielded_mw, self.penalty(curtailed_mw), curtailed_mw, (self.weight, self.measure @ curtailed_mw))

    def restrict(self, box: Box, level: Level) -> None:
        box.high[self.columns] = level.caps_mw
        box.high[self.yielded] = self.total_mw[self.matched] if level.yielded_mw else 0.0
        box.row_high[self.yield_row] = level.yielded_mw
        box.row_high[self.budget_row] = level.penalty if self.kind in ("linear", "max_ratio") else np.inf


def add_curtailment(builder: Builder, scarcity: Scarcity) -> Preserves:
    """The balances count price takers as accepted. A column for each group takes back what is curtailed."""
    plain = scarcity.plain
    cost = -plain.taker_sign * plain.taker_span * plain.taker_price
    scarcity.columns = builder.columns(0.0, scarcity.total_mw, cost)
    cells, group = ranges(plain.taker_cell, plain.taker_cell + plain.taker_span)
    builder.put(cells, scarcity.columns[group], -plain.taker_sign[group])
    return EVERYTHING


def add_local_matching(builder: Builder, scarcity: Scarcity) -> Preserves:
    """curtailed - yielded <= unmatched, and the sum of what is yielded <= the level's"""
    scarcity.yielded = builder.columns(0.0 * scarcity.matched, 0.0)
    scarcity.matching_rows = builder.lazy_rows(np.full(len(scarcity.matched), -np.inf), scarcity.most_mw)
    builder.put(scarcity.matching_rows, [scarcity.columns[scarcity.matched], scarcity.yielded], [[1.0], [-1.0]])
    scarcity.yield_row = builder.open_rows(1)[0]
    builder.put(scarcity.yield_row, scarcity.yielded, scarcity.yield_weight)
    return EVERYTHING


def add_largest_shares(builder: Builder, scarcity: Scarcity) -> Preserves:
    """For `max_ratio`: curtailed share of a place <= the largest share of its period and side"""
    scarcity.largest = scarcity.share_rows = np.zeros(0, dtype=np.int64)
    if scarcity.kind == "max_ratio":
        count = len(scarcity.places)
        scarcity.largest = builder.columns(0.0, np.full(scarcity.period_side.max(initial=-1) + 1, scarcity.unit_mw))
        scarcity.share_rows = builder.lazy_rows(np.full(count, -np.inf), np.zeros(count))
        place, group = scarcity.measure.nonzero()
        builder.put(scarcity.share_rows[place], scarcity.columns[group], scarcity.share_a_mw[place])
        builder.put(scarcity.share_rows, scarcity.largest[scarcity.period_side], -1.0)
    return EVERYTHING  # a penalty ranks the valid results, and does not change which they are


def add_penalty(builder: Builder, scarcity: Scarcity) -> Preserves:
    """A linear penalty <= the level's. A quadratic one has one optimum, so it needs only the level's caps."""
    scarcity.budget_row = builder.open_rows(1)[0]
    builder.put(scarcity.budget_row, *scarcity.budget)
    return EVERYTHING
