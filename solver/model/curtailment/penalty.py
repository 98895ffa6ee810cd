"""Rule 7: curtailment of price takers, local matching and the penalty."""

from dataclasses import dataclass

import numpy as np

from solver.backends.problem import entries
from solver.case import Floats, Rules
from solver.model.curtailment.local_matching import unmatched_mw
from solver.model.orders.book import Book
from solver.model.program import Box, Builder
from solver.model.sums import ranges
from solver.tolerances import SAME_MW

SPAN_YIELD_WEIGHT = 0.01  # a match that rests on a span yields first, as the prices may not pay for that span


@dataclass(frozen=True, eq=False)
class Level:
    """How much curtailment a part of the search must bear. It enters the welfare problem as bounds, not as a big M."""

    yielded_mw: float  # by local matching
    penalty: float  # of a quadratic one, its root
    caps_mw: Floats  # by group of price takers
    squares: tuple[Floats, Floats] | None = None  # of a quadratic penalty: the weight and the MW of each term

    def compare(self, other: "Level") -> int:
        """Negative where this level is the better one."""
        if self is other:
            return 0
        if order := _order(self.yielded_mw, other.yielded_mw):
            return order
        if self.squares is None or other.squares is None:
            return _order(self.penalty, other.penalty)
        # Term by term, or a large shortage in one place would hide a small one in another.
        (weight, mine_mw), (_, theirs_mw) = self.squares, other.squares
        sums = weight * (mine_mw + theirs_mw) * (np.abs(mine_mw - theirs_mw) > SAME_MW)
        difference = float((sums * (mine_mw - theirs_mw)).sum())
        return int(np.sign(difference)) if abs(difference) > SAME_MW * sums.sum() else 0


def _order(mine: float, theirs: float) -> int:
    return 0 if abs(mine - theirs) <= SAME_MW + 1e-11 * min(mine, theirs) else 1 if mine > theirs else -1


class Scarcity:
    def __init__(self, book: Book, rules: Rules, builder: Builder) -> None:
        self.kind = rules.curtailment_penalty
        sign, total_mw = book.taker_sign, book.taker_mw
        self.total_mw = total_mw
        self.columns = builder.columns(0.0 * total_mw, total_mw, -sign * book.taker_span * book.taker_price)
        nodes, group = ranges(book.taker_node, book.taker_node + book.taker_span)
        builder.put(nodes, self.columns[group], -sign[group])

        # Curtailment is measured by node and side, to which a group with a span counts in each of its periods.
        places, place = np.unique(nodes * 2 + (sign[group] > 0), return_inverse=True)
        self.places = places  # 2 x node, and 1 more for sells
        self.measure = entries(place, group, 1.0, (len(places), len(total_mw)))
        self.place_mw: Floats = self.measure @ total_mw
        self.weight = 1 / self.place_mw if self.kind == "ratio" else np.ones(len(places))
        self.span = book.taker_span.astype(float)
        firm_mw = unmatched_mw(book, with_spans=False) if rules.local_matching else total_mw
        self.unmatched_mw = unmatched_mw(book, with_spans=True) if rules.local_matching and book.has_spans else firm_mw
        self._add_budgets(builder, firm_mw)
        self.calm = Level(0.0, 0.0, self.unmatched_mw if self.kind == "none" else 0.0 * total_mw)
        self.unlimited = Level(np.inf, np.inf, total_mw)

    def _add_budgets(self, builder: Builder, firm_mw: Floats) -> None:
        """curtailed - yielded <= unmatched, and a limit on each of the sums of yielded and of curtailed power"""
        firm, spanned = np.flatnonzero(firm_mw < self.total_mw), np.flatnonzero(self.unmatched_mw < firm_mw)
        self.matched, self._most_mw = np.append(firm, spanned), np.append(firm_mw[firm], self.unmatched_mw[spanned])
        self.yield_weight = np.append(np.ones(len(firm)), SPAN_YIELD_WEIGHT * self.span[spanned])
        self.yielded = builder.columns(0.0 * self.matched, 0.0)
        self.matching_rows = builder.lazy_rows(np.full(len(self.matched), -np.inf), self._most_mw)
        builder.put(self.matching_rows, [self.columns[self.matched], self.yielded], [[1.0], [-1.0]])
        self.yield_row, self.budget_row = builder.lazy_rows(np.full(2, -np.inf), np.full(2, np.inf))
        builder.put(self.yield_row, self.yielded, self.yield_weight)
        builder.put(self.budget_row, self.columns, self.span)
        self.rows = np.append(self.matching_rows, [self.yield_row, self.budget_row])

    def penalty(self, curtailed_mw: Floats) -> float:
        measured = self.measure @ curtailed_mw
        if self.kind in ("none", "linear"):
            return float(measured.sum()) if self.kind == "linear" else 0.0
        return float(np.sqrt((self.weight * measured**2).sum()))

    def level_of(self, curtailed_mw: Floats) -> Level:
        """The level that an allocation has, whatever it was allowed."""
        yielded_mw = float((self.yield_weight * (curtailed_mw[self.matched] - self._most_mw).clip(0)).sum())
        if self.kind in ("none", "linear"):
            return Level(yielded_mw, self.penalty(curtailed_mw), np.maximum(self.unmatched_mw, curtailed_mw))
        return Level(yielded_mw, self.penalty(curtailed_mw), curtailed_mw, (self.weight, self.measure @ curtailed_mw))

    def restrict(self, box: Box, level: Level) -> None:
        box.high[self.columns] = level.caps_mw
        box.high[self.yielded] = self.total_mw[self.matched] if level.yielded_mw else 0.0
        box.row_high[self.yield_row] = level.yielded_mw
        box.row_high[self.budget_row] = level.penalty if self.kind == "linear" else np.inf
