"""What the cuts and bounds rest on. Each rule says which of it holds under that rule, and the default is nothing.

No verifier can catch a false proof. So a rule that is silent here costs speed, and never correctness.
"""

from typing import NamedTuple

from solver.case import Bools


class Preserves(NamedTuple):
    # Each period's prices fall as its supply grows, up to the same limits everywhere. For the repair cuts.
    monotone_prices: bool = False
    # Only blocks and complex orders tie one period to another. For excluding many selections at once.
    separate_periods: bool = False
    # A valid result is an optimum when curtailment costs just the price limit. For exact caps on spans and blocks.
    clipped_optimum: bool = False
    # Away from the price limits, whatever takes part earns the most that it could. For the lasting refusals.
    best_choices: bool = False
    # By zone: its price follows from its own period's supply and inflow. For the bounds on minimum incomes.
    own_prices: Bools | bool = False
    # By line: it is full whenever the prices at its ends differ. For the last two.
    full_lines: Bools | bool = False

    def __and__(self, other: "Preserves") -> "Preserves":
        return Preserves._make(mine & theirs for mine, theirs in zip(self, other, strict=True))


NOTHING = Preserves()
EVERYTHING = Preserves._make([True] * len(NOTHING))
