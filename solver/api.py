"""`solve` and `rebuild`: the search, cut short by its limits, with every result passed by the verifier."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Protocol

from msgspec.structs import asdict, replace

from solver.backends.linear import release_threads
from solver.case import Case
from solver.clearing.recording import make_record
from solver.clearing.selection import Solution
from solver.io.case_file import CaseSource, load_case
from solver.limits import Limits, Progress, Statistic
from solver.model.grid import LARGE_GRID
from solver.model.market import Market
from solver.record import Record, parse_record
from solver.report import result_of
from solver.result import Found, Incumbent, Result, StoppedBy
from solver.search.infeasibility import explain
from solver.search.phases import Search
from solver.search.statistics import Statistics
from solver.tolerances import PROVED_EUR
from solver.verify import Violation, verify
from solver.work import NumericalFailure, Stopped, Work

PROGRESS_EVERY_S = 0.25
FINISHING_TO_BUILDING = 2.0  # filling and verifying a result takes about this much longer than building its model
SHORT_FINISHING_S = 0.8  # a guess below this cannot miss the time limit by much
ROOM_TO_MEASURE = 3  # times the guess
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
    on_statistics: Callable[[list[Statistic]], object] | None = None,
    stop: Flag | None = None,
) -> Result:
    """Clear an auction. Raises `InputError` for a malformed case.

    `on_incumbent` gets each valid solution that improves on the last. Setting `stop`, such as a `threading.Event`,
    or a `KeyboardInterrupt` ends the run with the best result so far. At the end, `on_statistics` gets the counts
    and the time of each phase, heuristic and separator.
    """
    run = _Run(load_case(case), limits or Limits(), on_incumbent, on_progress, stop)
    try:
        result = run.result()
    finally:
        release_threads()
    if on_statistics is not None:
        on_statistics(run.statistics.table())
    return result


def rebuild(case: CaseSource, record: Mapping[str, Any]) -> Result:
    """The result that an incumbent's `record` stands for, by arithmetic alone. The caller adds its gap."""
    return result_of(load_case(case), parse_record(record))


def _start_numba() -> None:
    """It holds Python's lock, which building the model mostly leaves free."""
    from solver.backends.compiled import start_numba

    start_numba()


class _Run:
    def __init__(
        self,
        case: Case,
        limits: Limits,
        on_incumbent: Callable[[Found], object] | None,
        on_progress: Callable[[Progress], object] | None,
        stop: Flag | None,
    ) -> None:
        self.case = case
        self.limits = limits
        self.on_incumbent = on_incumbent
        self.on_progress = on_progress
        self.work = Work(limits.time_limit_s, None if stop is None else stop.is_set, limits.threads)
        self.statistics = Statistics()
        self.nodes = 0
        self.bound_eur = math.inf
        self.has_least_penalty = True
        self.incumbents: list[Incumbent] = []
        self.records: list[Record] = []
        self.reported_s = -math.inf

    def result(self) -> Result:
        stopped_by: StoppedBy | None = None
        try:
            with self.statistics.timing("phase", "model"):
                is_large = len(self.case.zones) * self.case.periods >= LARGE_GRID
                self.work.side_by_side([self._build, _start_numba] if is_large else [self._build])
            self.statistics.add("phase", "model", calls=1)
            stopped_by = self._search()
            if stopped_by is None and not self.records and self.bound_eur == -math.inf and not self.work.uncertified:
                reason = explain(self.market, self.work)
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

    def _build(self) -> None:
        self.market = Market(self.case, self.work.check)
        self.finishing_s = FINISHING_TO_BUILDING * self.work.elapsed_s
        self.has_to_time_finishing = self.finishing_s > SHORT_FINISHING_S

    def _search(self) -> StoppedBy | None:
        """None where the search has ended by itself."""
        if self.limits.node_limit == 0:
            return "node_limit"
        search = Search(self.market, self.work, self._record, statistics=self.statistics)
        for improved in search.nodes():
            self.nodes += 1
            self._update_bound(search)
            if improved:
                self._announce(self.records[-1])
            self._report()
            if limit := self._limit_reached():
                return limit
            self._keep_time_for_finishing()
            self.work.check()
        self._update_bound(search)
        return None

    def _keep_time_for_finishing(self) -> None:
        """In a large book that time is measured, once it looks as if the time limit will end the search."""
        if not self.records:
            return
        began_s = self.work.elapsed_s
        left_s = self.limits.time_limit_s - began_s
        room_s = ROOM_TO_MEASURE * self.finishing_s
        if self.has_to_time_finishing and room_s < left_s < room_s + self.limits.time_limit_s / 4:
            self._finished(-1)
            self.finishing_s = self.work.elapsed_s - began_s
            self.has_to_time_finishing = False
        self.work.time_limit_s = self.limits.time_limit_s - self.finishing_s

    def _limit_reached(self) -> StoppedBy | None:
        if self.records and self._is_proved(-1):
            return "proof" if self._gap_eur(-1) <= PROVED_EUR else "gap"
        if len(self.records) == self.limits.solution_limit:
            return "solution_limit"
        return "node_limit" if self.nodes == self.limits.node_limit else None

    def _is_proved(self, index: int) -> bool:
        return self.has_least_penalty and self._gap_eur(index) <= max(PROVED_EUR, self.limits.gap_eur)

    def _update_bound(self, search: Search) -> None:
        bound, self.has_least_penalty = search.bound()
        self.bound_eur = float(bound) * self.case.period_hours

    @property
    def _verifies_at_once(self) -> bool:
        return len(self.case.orders) <= FEW_ORDERS or self.market.is_delicate

    def _record(self, solution: Solution) -> bool:
        """False if the solution cannot be finished, or is not valid."""
        with suppress(NumericalFailure):
            record = make_record(self.market, solution.prices, solution.states, solution.pun_mw, self.work)
            if not self._verifies_at_once or not verify(self.case, result_of(self.case, record)):
                self.records.append(record)
                return True
        self.work.fallbacks += 1
        return False

    def _gap_eur(self, index: int) -> float:
        return max(0.0, round(self.bound_eur - self.records[index].welfare_eur, 6))

    def _announce(self, record: Record) -> None:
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
            self.on_incumbent(Found(**asdict(incumbent), record=record.plain()))

    def _report(self) -> None:
        now_s = self.work.elapsed_s
        if self.on_progress is not None and now_s >= self.reported_s + PROGRESS_EVERY_S:
            self.reported_s = now_s
            welfare_eur = self.records[-1].welfare_eur if self.records else None
            self.on_progress(
                Progress(seconds=now_s, nodes=self.nodes, welfare_eur=welfare_eur, bound_eur=self.bound_eur)
            )

    def _finished(self, index: int) -> tuple[Result, list[Violation]]:
        result = result_of(self.case, self.records[index])
        return result, [] if self._verifies_at_once else verify(self.case, result)

    def _best(self, stopped_by: StoppedBy | None) -> Result:
        reason = f"stopped by {stopped_by.replace('_', ' ')} before any valid solution" if stopped_by else None
        for index in reversed(range(len(self.incumbents))):
            result, violations = self._finished(index)
            if violations:
                self.work.fallbacks += 1
                reason = f"the verifier rejected incumbent {index + 1}: {violations[0]}"
                stopped_by = None if stopped_by in ("proof", "gap") else stopped_by
                continue
            is_last = index == len(self.incumbents) - 1
            proved = is_last and self._is_proved(index)
            stopped_by = stopped_by or ("proof" if proved else "stall")
            if is_last:
                reason = f"the gap cannot be closed further: {UNPROVED}" if stopped_by == "stall" else None
            return replace(
                result,
                status="optimal" if proved else "feasible",
                stopped_by=stopped_by,
                reason=reason,
                gap_eur=self._gap_eur(index),
                incumbents=self.incumbents[: index + 1],
                nodes=self.nodes,
                numerical_fallbacks=self.work.fallbacks,
            )
        reason = reason or f"no valid solution was found, and none is ruled out: {UNPROVED}"
        return Result(status="unknown", stopped_by=stopped_by, reason=reason, nodes=self.nodes)
