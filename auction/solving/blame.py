"""Find the orders or limits without which a case has a result, by clearing it again with parts left out.

All suspects are taken out, and then put back by halves, the least suspicious first. Whatever cannot come back is to
blame. So the case without the blamed ones has always been seen to clear. The clock can only cut a trial short.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

import solver
from auction.domain.runs.diagnosis import Blame, NetworkEntry
from auction.solving.child import Link
from auction.solving.suspects import Group, Suspect, constraint_groups, forcing_groups, order_groups, without
from solver import Limits
from solver.io.case_file import CaseFile, validated
from solver.order_types import orders_in

FEW = 3  # blamed entries, which make it needless to look for another explanation


class Budget(NamedTuple):
    trials: int = 150
    trial_nodes: int = 500
    trial_s: float = 30.0
    total_s: float = 240.0


def blame_for_run(link: Link, case_text: bytes) -> Blame:
    return find_blame(msgspec.json.decode(case_text, type=CaseFile), Budget())


def find_blame(file: CaseFile, budget: Budget) -> Blame:
    search = _Search(file, budget)
    has_result = search.clears_without(set())
    blamed = set() if has_result else search.smallest_blame()
    staying = {order.id for order in orders_in(without(file, blamed))}
    return Blame(
        orders=sorted(order.id for order in orders_in(file) if order.id not in staying),
        network_entries=sorted(one for one in blamed if isinstance(one, NetworkEntry)),
        trials=search.trials,
        has_result=has_result,
        was_cut=search.was_cut,
    )


class _Search:
    def __init__(self, file: CaseFile, budget: Budget) -> None:
        self.file = file
        self.budget = budget
        self.ends_at = time.monotonic() + budget.total_s
        self.trials = 0
        self.was_cut = False

    def smallest_blame(self) -> set[Suspect]:
        """Forced flows are tried alone first: where they cannot be met, no order is at fault."""
        forcing = forcing_groups(self.file)
        found: list[set[Suspect]] = []
        for groups in (forcing, order_groups(self.file) + forcing, constraint_groups(self.file) + forcing):
            out = {suspect for group in groups for suspect in group}
            if out and self.clears_without(out):
                found.append(self._narrowed(out, groups))
                if groups is forcing or len(found[-1]) <= FEW:
                    break
        return min(found, key=len, default=set())

    def _narrowed(self, out: set[Suspect], groups: list[Group]) -> set[Suspect]:
        """Whole groups come first, so that a search that is cut short still blames few parties."""
        out = self._put_back(out, groups, known_to_fail=True)
        for group in [group for group in groups if group[0] in out]:
            out = self._put_back(out, [[suspect] for suspect in group], known_to_fail=True)
        return out

    def _put_back(self, out: set[Suspect], groups: Sequence[Group], known_to_fail: bool) -> set[Suspect]:
        """What must stay out of a case that clears without `out`."""
        fewer = out.difference(*groups)
        if not known_to_fail and self.clears_without(fewer):
            return fewer
        if len(groups) == 1 or self._is_spent():
            return out
        first = groups[: len(groups) // 2]
        second = groups[len(groups) // 2 :]
        out = self._put_back(out, first, known_to_fail=False)
        return self._put_back(out, second, known_to_fail=all(out.isdisjoint(group) for group in first))

    def _is_spent(self) -> bool:
        is_spent = self.trials >= self.budget.trials or time.monotonic() >= self.ends_at
        self.was_cut |= is_spent
        return is_spent

    def clears_without(self, out: set[Suspect]) -> bool:
        if self._is_spent():
            return False
        self.trials += 1
        limits = Limits(time_limit_s=self.budget.trial_s, node_limit=self.budget.trial_nodes, solution_limit=1)
        try:
            result = solver.solve(validated(without(self.file, out)), limits)
        except Exception:  # an entry that makes the solver raise is what we are looking for
            return False
        self.was_cut |= result.stopped_by == "time_limit"
        return result.has_solution
