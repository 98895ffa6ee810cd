"""`solve` and `rebuild`: the search, cut short by its limits, with every result passed by the verifier."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from msgspec.structs import replace

from solver.backends.linear import release_threads
from solver.case import Case
from solver.clearing.recording import make_record
from solver.clearing.selection import Solution
from solver.io.case_file import parse_case, read_case
from solver.limits import Limits, Progress
from solver.model.market import Market
from solver.record import Record, parse_record
from solver.report import result_of
from solver.result import Found, Incumbent, Result, StoppedBy
from solver.search.branch_and_cut import Search
from solver.search.infeasibility import explain
from solver.tolerances import PROVED_EUR
from solver.verify import verify
from solver.work import NumericalFailure, Stopped, Work

CaseSource = Case | Mapping[str, Any] | str | os.PathLike[str]
PROGRESS_EVERY_S = 0.25
FINISHING_TO_BUILDING = 2.0  # filling and verifying a result takes about this much longer than building its model
FEW_ORDERS = 5000  # up to here every incumbent is verified at once; beyond, only in a delicate case
UNPROVED = "a rule of this case is met by a heuristic, or a sub-problem failed"


class Flag(Protocol):
    def is_set(self) -> bool: ...


def solve(
    case: CaseSource,
    limits: Limits | None = None,
    on_incumbent: Callable[[Found], object] | None = None,
    *,
    on_progress: Callable[[Progress], object] | None = None,
    stop: Flag | None = None,
) -> Result:
    """Clear an auction. Raises `InputError` for a malformed case.

    `on_incumbent` gets each valid solution that improves on the last. Setting `stop`, such as a `threading.Event`,
    or a `KeyboardInterrupt` ends the run with the best result so far.
    """
    try:
        return _Run(_load(case), limits or Limits(), on_incumbent, on_progress, stop).result()
    finally:
        release_threads()


def rebuild(case: CaseSource, record: Mapping[str, Any]) -> Result:
    """The result that an incumbent's `record` stands for, by arithmetic alone. The caller adds its gap."""
    return result_of(_load(case), parse_record(record))


def _load(case: CaseSource) -> Case:
    if isinstance(case, Case):
        return case
    return parse_case(case) if isinstance(case, Mapping) else read_case(case)


class _Run:
    def __init__(
        self,
        case: Case,
        limits: Limits,
        on_incumbent: Callable[[Found], object] | None,
        on_progress: Callable[[Progress], object] | None,
        stop: Flag | None,
    ) -> None:
        self.case, self.limits, self.on_incumbent, self.on_progress = case, limits, on_incumbent, on_progress
        self.work = Work(limits.time_limit_s, None if stop is None else stop.is_set, limits.threads)
        self.nodes, self.bound_eur, self.least_penalty = 0, math.inf, True
        self.incumbents: list[Incumbent] = []
        self.records: list[Record] = []
        self.reported_s = -math.inf

    def result(self) -> Result:
        stopped_by: StoppedBy | None = None
        try:
            stopped_by = self._search()
            if stopped_by is None and not self.records and self.bound_eur == -math.inf and not self.work.uncertified:
                reason = explain(self.search.market, self.work)
                return Result(status="infeasible", stopped_by="proof", reason=reason, nodes=self.nodes)
        except Stopped as stopped:
            stopped_by = stopped.cause
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        except NumericalFailure as failure:
            self.work.fallbacks += 1
            if not self.records:
                return Result(status="unknown", reason=f"numerical failure: {failure}", nodes=self.nodes)
        return self._best(stopped_by)

    def _search(self) -> StoppedBy | None:
        """None where the search has ended by itself."""
        limits, self.search = self.limits, Search(Market(self.case, self.work.check), self.work)
        self.finishing_s = FINISHING_TO_BUILDING * self.work.elapsed_s
        if limits.node_limit == 0:
            return "node_limit"
        for solution in self.search.nodes():
            record = None if solution is None else self._record(solution)
            self.nodes += 1
            if record is not None:
                self.search.incumbent.best = solution
            self._update_bound()
            if record is not None:
                self._announce(record)
            self._report()
            if self.records and self.least_penalty and self._gap_eur(-1) <= max(PROVED_EUR, limits.gap_eur):
                return "proof" if self._gap_eur(-1) <= PROVED_EUR else "gap"
            if len(self.records) == limits.solution_limit:
                return "solution_limit"
            if self.nodes == limits.node_limit:
                return "node_limit"
            self.work.check()
        self._update_bound()
        return None

    def _update_bound(self) -> None:
        bound, self.least_penalty = self.search.bound()
        self.bound_eur = float(bound) * self.case.period_hours

    @property
    def _verifies_at_once(self) -> bool:
        return len(self.case.orders) <= FEW_ORDERS or self.search.market.is_delicate

    def _record(self, solution: Solution) -> Record | None:
        """None if the solution cannot be finished, or is not valid. Its welfare then stays in the bound."""
        try:
            record = make_record(self.search.market, solution.prices, solution.states, solution.pun_mw, self.work)
            if not self._verifies_at_once or not verify(self.case, result_of(self.case, record)):
                return record
        except NumericalFailure:
            pass
        self.work.fallbacks += 1
        self.search.queue.leave_unresolved(solution.level, solution.welfare)
        return None

    def _gap_eur(self, index: int) -> float:
        return max(0.0, round(self.bound_eur - self.records[index].welfare_eur, 6))

    def _announce(self, record: Record) -> None:
        self.work.time_limit_s = self.limits.time_limit_s - self.finishing_s
        self.records.append(record)
        incumbent = Incumbent(
            number=len(self.records),
            node=self.nodes,
            seconds=round(self.work.elapsed_s, 4),
            welfare_eur=record.welfare_eur,
            gap_eur=self._gap_eur(-1),
            digest=record.digest(),
        )
        self.incumbents.append(incumbent)
        if self.on_incumbent is not None:
            fields = {name: getattr(incumbent, name) for name in incumbent.__struct_fields__}
            self.on_incumbent(Found(**fields, record=record.plain()))

    def _report(self) -> None:
        if self.on_progress is not None and (now_s := self.work.elapsed_s) >= self.reported_s + PROGRESS_EVERY_S:
            self.reported_s = now_s
            welfare_eur = self.records[-1].welfare_eur if self.records else None
            self.on_progress(
                Progress(seconds=now_s, nodes=self.nodes, welfare_eur=welfare_eur, bound_eur=self.bound_eur)
            )

    def _best(self, stopped_by: StoppedBy | None) -> Result:
        reason = f"stopped by {stopped_by.replace('_', ' ')} before any valid solution" if stopped_by else None
        for index in reversed(range(len(self.incumbents))):
            result = result_of(self.case, self.records[index])
            if not self._verifies_at_once and (violations := verify(self.case, result)):
                self.work.fallbacks += 1
                reason = f"the verifier rejected incumbent {index + 1}: {violations[0]}"
                stopped_by = None if stopped_by in ("proof", "gap") else stopped_by
                continue
            gap_eur, is_last = self._gap_eur(index), index == len(self.incumbents) - 1
            proved = self.least_penalty and is_last and gap_eur <= max(PROVED_EUR, self.limits.gap_eur)
            return replace(
                result,
                status="optimal" if proved else "feasible",
                stopped_by=stopped_by or ("proof" if proved else "node_limit"),
                reason=reason
                if not is_last
                else None
                if proved or stopped_by
                else f"the gap cannot be closed further: {UNPROVED}",
                gap_eur=gap_eur,
                incumbents=self.incumbents[: index + 1],
                nodes=self.nodes,
                numerical_fallbacks=self.work.fallbacks,
            )
        reason = reason or f"no valid solution was found, and none is ruled out: {UNPROVED}"
        return Result(status="unknown", stopped_by=stopped_by, reason=reason, nodes=self.nodes)
