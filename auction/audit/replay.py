"""Solve a recorded run again from its events, and compare it incumbent by incumbent."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import msgspec

import solver
from auction.audit.comparison import moves, selection_changes
from auction.audit.evidence import Evidence, case_mismatch, finished_run
from auction.audit.outcomes import outcome_faults, read_record
from auction.audit.verdicts import Judgement, is_confirmed, judge
from auction.domain.state import Outcome, RecordedIncumbent, Run
from auction.domain.studies.reports import VERDICTS, Pair, ReplayReport, Seen
from auction.solving.versions import current_versions
from solver import Case, Found, InputError, Limits, Result, parse_case
from solver.verify import verify

SAME_EUR = 0.01
KEPT_VIOLATIONS = 10
REPEATING_MACHINES = ("x86_64", "AMD64")  # on which one version is known to give one result, whatever the processor
LEAST_SEARCH_S = 60.0
SLOWDOWN = 5  # allowed for the auditor's machine and version


class Replayed(NamedTuple):
    report: ReplayReport
    result: Result


def replay(
    evidence: Evidence,
    run_number: int | None = None,
    threads: int | None = None,
    on_incumbent: Callable[[Found], object] = lambda found: None,
) -> Replayed:
    """Raises `KeyboardInterrupt` rather than judge a search that was cut short."""
    started = time.monotonic()
    run, outcome = finished_run(evidence.state, run_number)
    text = evidence.case_text_at(run.seal_event)
    mismatch = case_mismatch(text, run.case_blob, run.seal_event)
    case = parse_case(text)
    now = current_versions()
    versions = {name: (run.versions.get(name, "none"), now.get(name, "none")) for name in run.versions | now}
    versions = {name: (then, today) for name, (then, today) in versions.items() if then != today}
    must_repeat = not versions and now["machine"].endswith(REPEATING_MACHINES)
    limits = limits_for(run, outcome, threads)
    if not must_repeat:  # another search's nodes may take far longer
        limits = replace(limits, time_limit_s=LEAST_SEARCH_S + SLOWDOWN * outcome.seconds)
    found: list[Found] = []

    def note(incumbent: Found) -> None:
        found.append(incumbent)
        on_incumbent(incumbent)

    result = _solve(case, limits, note)
    sealed = evidence.case_of(run) if mismatch else case
    recorded = [one for one in run.incumbents if one.node <= outcome.nodes]  # a lost attempt may have come further
    pairs = [_pair(evidence, sealed, old, new) for old, new in zip_longest(recorded, found)]
    first = next((pair for pair in pairs if not pair.same), None)
    differences = list(_first_difference(first) if first else _ending_differences(outcome, result))
    if first and first.recorded and first.replayed and not mismatch and not first.violations:
        old = read_record(evidence, recorded[first.number - 1])
        differences += _content_differences(case, old, found[first.number - 1].record)

    faults = [mismatch] if mismatch else []
    if outcome.is_valid:
        faults += outcome_faults(evidence, run, outcome)
    if faults:
        judgement = Judgement("invalid", faults[0])
    elif not differences:
        judgement = Judgement("identical", f"the case, and every incumbent ({len(pairs)}) up to node {outcome.nodes:,}")
    elif must_repeat:
        judgement = Judgement("invalid", "it names this very version, which does not give it")
    else:
        claimed = Result(status="unknown") if outcome.violations else evidence.result_of(outcome)
        best = _searched_on(case, run, outcome, limits, result)
        judgement = judge(case, claimed, best)
        result = result if is_confirmed(claimed, result) else best
    report = ReplayReport(
        run=run.number,
        identical=judgement.verdict == "identical",
        verdict=judgement.verdict,
        summary=f"run {run.number} is {VERDICTS[judgement.verdict]}: {judgement.grounds}",
        differences=faults[1:KEPT_VIOLATIONS] + differences,
        versions=versions,
        incumbents=pairs,
        seconds=round(time.monotonic() - started, 3),
    )
    return Replayed(report, result)


def _solve(case: Case, limits: Limits, on_incumbent: Callable[[Found], object] | None = None) -> Result:
    result = solver.solve(case, limits, on_incumbent)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result


def _searched_on(case: Case, run: Run, outcome: Outcome, limits: Limits, so_far: Result) -> Result:
    """Put the run's claim to the test. Its own limits could have been made up so that the replay finds nothing."""
    if so_far.stopped_by in ("proof", "stall"):
        return so_far
    time_limit_s = max(LEAST_SEARCH_S, min(run.settings.time_limit_s, SLOWDOWN * outcome.seconds))
    further = _solve(case, Limits(time_limit_s=time_limit_s, threads=limits.threads))
    return further if len(further.incumbents) >= len(so_far.incumbents) else so_far


def limits_for(run: Run, outcome: Outcome, threads: int | None) -> Limits:
    """The recorded amount of work takes the clock's place. A search that ended by itself gets the room to do so."""
    limits = run.settings.limits()
    was_cut = outcome.stopped_by in ("time_limit", "interrupt")
    nodes = outcome.nodes if was_cut or limits.node_limit == outcome.nodes else outcome.nodes + 1
    return replace(
        limits, time_limit_s=math.inf, node_limit=nodes, threads=limits.threads if threads is None else threads
    )


def _pair(evidence: Evidence, case: Case, old: RecordedIncumbent | None, new: Found | None) -> Pair:
    recorded, replayed = (msgspec.convert(one, Seen, from_attributes=True) if one else None for one in (old, new))
    return Pair(
        number=next(one.number for one in (old, new) if one),
        recorded=recorded,
        replayed=replayed,
        same=old is not None and new is not None and (old.node, old.digest) == (new.node, new.digest),
        violations=_violations(case, read_record(evidence, old)) if old else [],
    )


def _violations(case: Case, record: dict[str, Any]) -> list[str]:
    try:
        return [str(violation) for violation in verify(case, solver.rebuild(case, record))[:KEPT_VIOLATIONS]]
    except InputError as error:
        return [str(error)]


def _first_difference(pair: Pair) -> Iterator[str]:
    def told(seen: Seen | None) -> str:
        return f"{seen.welfare_eur:,.2f} EUR at node {seen.node:,} (digest {seen.digest[:16]})" if seen else "none"

    sides = f"recorded {told(pair.recorded)}, replayed {told(pair.replayed)}"
    yield f"incumbent {pair.number} is the first that differs: {sides}"


def _content_differences(case: Case, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    if parts := [name for name in old | new if old.get(name) != new.get(name)]:
        yield f"its parts that differ: {', '.join(parts)}"
    for part, subject in (("prices", "price in"), ("flows", "flow on")):
        for move in moves(old[part], new[part])[:1]:
            yield f"the {subject} {move.name} in period {move.period} was {move.before}, and is {move.after}"
    yield from selection_changes(solver.rebuild(case, old), solver.rebuild(case, new))


def _ending_differences(outcome: Outcome, result: Result) -> Iterator[str]:
    """Whatever the run claimed to have proved, the replay must prove too."""
    had_solution = outcome.status in ("optimal", "feasible")
    if had_solution != result.has_solution or (
        outcome.status in ("optimal", "infeasible") and outcome.status != result.status
    ):
        yield f"the run ended {outcome.status}, and its replay {result.status}"
    if result.gap_eur > outcome.gap_eur + SAME_EUR:
        yield f"the run claims a gap of {outcome.gap_eur:,.2f} EUR, and its replay proves {result.gap_eur:,.2f} EUR"
    if abs(result.welfare_eur - outcome.welfare_eur) > SAME_EUR:
        yield f"the run ended with {outcome.welfare_eur:,.2f} EUR, and its replay with {result.welfare_eur:,.2f} EUR"
