"""Limits on the change of a series from one period to the next: of a flow, a net position or an order's power."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.case import Case, ComplexOrder, Floats, Line, LineSet, Zone
from solver.verify.choice import Choice
from solver.verify.violation import TOLERANCE_MW, Violation, number, where


@dataclass(frozen=True)
class Changes:
    """A series' change into each period, and how a move of the decisions would alter it."""

    values_mw: Floats
    terms: sparse.csr_array
    first_period: int  # 2 where period 1 is free

    @classmethod
    def of(cls, series_mw: Floats, terms: sparse.csr_array, previous_mw: float | None) -> "Changes":
        steps = terms[1:] - terms[:-1]
        if previous_mw is None:
            return cls(np.diff(series_mw), steps, 2)
        return cls(np.diff(series_mw, prepend=previous_mw), sparse.vstack([terms[:1], steps], format="csr"), 1)


def check_ramps(
    case: Case, owner: Zone | Line | LineSet | ComplexOrder, changes: Changes, choice: Choice, rule: str, name: str
) -> Iterator[Violation]:
    """Report changes beyond the owner's ramps, and hold the choice's moves within them."""
    for verb, sign, ramp in (("rises", 1, owner.ramp_up_mw), ("falls", -1, owner.ramp_down_mw)):
        limit_mw = case.series(ramp)[changes.first_period - 1 :]
        change_mw = sign * changes.values_mw
        choice.limit(sign * changes.terms, limit_mw - change_mw)
        for at in where(change_mw > limit_mw + TOLERANCE_MW):
            yield Violation(
                rule,
                f"{name} {verb} by {number(change_mw[at])} MW into period {at + changes.first_period}, "
                f"but its ramp is {number(limit_mw[at])} MW",
            )
