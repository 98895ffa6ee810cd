"""Saved runs against their targets: the rows of each table, each ending in met or missed."""

import math
from collections.abc import Callable, Iterator, Sequence

from ops.benchmarks.solving import targets
from ops.benchmarks.solving.measuring import race_goal
from ops.benchmarks.solving.records import Run, Saved
from ops.benchmarks.solving.targets import Target

Row = tuple[str, ...]
PROOFS = {0.0: "Proved", 1.0: "Proved to 1 EUR"}
TIMED = {"search": "To the proof", "first": "The whole command, to its first incumbent", "proof": "The whole command"}


def first_rows(saved: Saved) -> Iterator[Row]:
    for target in targets.FIRST_TARGETS:
        if runs := saved.select("first", target.books):
            yield from _rows(target, runs, list(_cells(saved, target, runs)))


def table_rows(saved: Saved) -> Iterator[Row]:
    for target in targets.TARGETS:
        if runs := [run for run in saved.runs if run.kind == target.kind and targets.target_of(run.book) == target]:
            yield from _rows(target, runs, list(_cells(saved, target, runs)))


def thread_rows(saved: Saved) -> Iterator[Row]:
    for one in (run for run in saved.runs if run.kind == "one-thread"):
        for many in saved.select("search", one.book):
            if many.sitting == one.sitting and many.seed == one.seed and (goal := race_goal(many)):
                one_s = one.seconds_to(goal.gap_eur)
                same = same_incumbents(one, many)
                ratio = min(one_s, one.time_limit_s) / goal.seconds
                yield (
                    one.name,
                    f"{goal.gap_eur:,.0f} EUR",
                    seconds(one_s),
                    f"{seconds(goal.seconds)} with {many.threads}",
                    f"{'over ' if one_s == math.inf else ''}{ratio:.2f}",
                    f"the same {len(one.digests)}" if same else "DIFFERENT",
                    verdict(same and ratio >= targets.THREADS_SPEED_UP and not one.fault and not many.fault),
                )


def same_incumbents(one: Run, other: Run) -> bool:
    """Up to the last node that both have searched."""
    last = min(one.nodes, other.nodes)
    return [pair for pair in one.digests if pair[0] <= last] == [pair for pair in other.digests if pair[0] <= last]


def limit_rows(saved: Saved) -> Iterator[Row]:
    """Every run that its time limit ended counts, from whichever benchmark."""
    cut = [run for run in saved.runs if run.stopped_by == "time_limit" and run.solve_s is not None]
    for book in dict.fromkeys(run.book for run in cut):
        overruns = [((run.solve_s or 0) - run.time_limit_s, run.time_limit_s) for run in cut if run.book == book]
        over_s, limit_s = max(overruns, key=lambda pair: abs(pair[0]) / _allowed_s(pair[1]))
        held = abs(over_s) <= _allowed_s(limit_s)
        yield f"`{book}`", str(len(overruns)), seconds(limit_s), f"{over_s:+.2f} s", verdict(held)


def earlier_rows(saved: Saved) -> Iterator[Row]:
    """Summed over the seeds or cases that both versions have run. A run that its limit ended counts with that."""
    now = {run.key: run for run in saved.runs}
    for books in targets.COMPARED:
        earlier = [run for run in saved.earlier_runs if targets.target_of(run.book).books == books and run.key in now]
        if not earlier:
            continue
        ours = [now[run.key] for run in earlier]
        before_s, now_s = (sum(run.solve_s or run.wall_s for run in runs) for runs in (earlier, ours))
        before_count, now_count = (sum(map(_has_arrived, runs)) for runs in (earlier, ours))
        yield (
            f"`{books}`",
            TIMED[ours[0].kind],
            f"{seconds(before_s)} ({before_count} of {len(ours)})",
            f"{seconds(now_s)} ({now_count} of {len(ours)})",
            f"{now_s / before_s:.2f}",
            verdict(now_s <= targets.SLOWER_BY_CHANCE * before_s and now_count >= before_count),
        )


def peer_rows(saved: Saved) -> Iterator[Row]:
    """First result against first result, the same welfare against the same welfare, and proof against proof."""
    for match in saved.matches:
        theirs = match.theirs
        if theirs is None:
            yield match.peer, match.ours.name, "", f"failed: {match.fault}", "", "", "", "", "not measured"
            continue
        first_s, first_eur = theirs.first or (theirs.seconds, theirs.welfare_eur)
        races = [_race("First result", first_s, first_eur, match.first, has_arrived=first_eur is not None)]
        if theirs.welfare_eur is not None and not theirs.seeks_proof:
            races.append(_race("Its welfare", theirs.seconds, theirs.welfare_eur, match.level, has_arrived=True))
        if theirs.seeks_proof:
            ours = match.ours if match.ours.proved else None
            races.append(_race("Proof", theirs.seconds, theirs.welfare_eur, ours, has_arrived=theirs.finished))
        for index, race in enumerate(races):
            yield *(("", "") if index else (f"{match.peer} {theirs.version}", match.ours.name)), *race


def _race(goal: str, their_s: float, their_eur: float | None, ours: Run | None, *, has_arrived: bool) -> Row:
    our_s = ours.solve_s if ours and ours.solve_s and ours.first_s < math.inf else math.inf
    ratio = their_s / our_s
    return (
        goal,
        seconds(their_s) if has_arrived else f"not within {seconds(their_s)}",
        _euros(their_eur),
        seconds(our_s),
        _euros(ours.welfare_eur if ours else None),
        f"{'' if has_arrived else 'over '}{ratio:,.1f}",
        verdict(ratio >= targets.PEER_SPEED_UP),
    )


def faults(saved: Saved) -> list[str]:
    """What is wrong, as opposed to slow."""
    found = [f"{run.name}: {run.fault}" for run in saved.all_runs if run.fault]
    found += [f"{match.peer}: {match.fault}" for match in saved.matches if match.fault]
    return found + [f"{row[0]}: threads change the incumbents" for row in thread_rows(saved) if "DIFFERENT" in row]


def _cells(saved: Saved, target: Target, runs: list[Run]) -> Iterator[Row]:
    if target.first_y:
        yield _timed("First incumbent", target.first_y, runs, lambda run: run.first_s)
    if target.first_gap_share:
        shares = [run.first.gap_eur / abs(run.welfare_eur or 1) if run.first else math.inf for run in runs]
        goal = f"Its gap under {target.first_gap_share:.0e} of the welfare"
        yield goal, f"{max(shares):.1e}", _span(shares, "{:.1e}"), verdict(max(shares) < target.first_gap_share)
    if target.within_y and target.kind == "search":
        goal = PROOFS.get(target.gap_eur, f"Gap under {target.gap_eur:,.0f} EUR")
        yield _timed(goal, target.within_y, runs, _gap_s)
    elif target.within_y:
        goal = "The whole command, with proof," if target.kind == "proof" else "The whole command"
        yield _timed(goal, target.within_y, runs, _command_s)
    if target.peak_mb:
        peaks = [run.peak_mb for run in runs]
        goal = f"Under {target.peak_mb / 1000:g} GB"
        met = max(peaks) < target.peak_mb
        yield goal, f"{max(peaks):,.0f} MB", _span(peaks, "{:,.0f}"), verdict(met)
    if times := target.first_times_cosmos:
        yield from _beside_cosmos(saved, runs, "First incumbent", times, lambda run: run.first_s, seconds)
    if times := target.command_times_cosmos:
        yield from _beside_cosmos(saved, runs, "The whole command, to its first incumbent,", times, _command_s, seconds)
        yield from _beside_cosmos(saved, runs, "Its memory", times, lambda run: run.peak_mb, "{:,.0f} MB".format)


def _timed(goal: str, within_y: float, runs: list[Run], time_s: Callable[[Run], float]) -> Row:
    """Each run is held against the yardstick of its own sitting."""
    times_s = [time_s(run) for run in runs]
    share = max([time_s(run) / run.sitting.y_s for run in runs])
    measured = f"{seconds(max(times_s))} = {_in_y(share)}" if share < math.inf else "not reached"
    reached = [value for value in times_s if value < math.inf]
    notes = [" to ".join(map(seconds, sorted({min(reached), max(reached)})))] if len(runs) > 1 and reached else []
    if short := [run for run in runs if time_s(run) == math.inf]:
        notes.append("gap left: " + ", ".join(f"{_euros(run.gap_eur, 0)} ({_label(run)})" for run in short))
    return f"{goal} within {_in_y(within_y)}", measured, "; ".join(notes), verdict(share <= within_y)


def _beside_cosmos(
    saved: Saved, runs: list[Run], goal: str, times: float, figure: Callable[[Run], float], show: Callable[[float], str]
) -> Iterator[Row]:
    cosmos = {run.seed: figure(run) for run in saved.select("first", "cosmos") if run.first_s < math.inf}
    if ratios := [figure(run) / cosmos[run.seed] for run in runs if run.seed in cosmos]:
        measured = f"{show(max(map(figure, runs)))} = {max(ratios):.1f} times"
        goal = f"{goal} within {times:g} times that of `cosmos`"
        yield goal, measured, _span(ratios, "{:.1f}"), verdict(max(ratios) <= times)


def _rows(target: Target, runs: list[Run], cells: list[Row]) -> Iterator[Row]:
    which = f"{len(runs)} case{'s' * (len(runs) > 1)}"
    if target.has_seeds:
        which = ", ".join(map(str, sorted(run.seed or 0 for run in runs)))
    for index, row in enumerate(cells):
        yield *(("", "") if index else (f"`{target.books}`", which)), *row


def _has_arrived(run: Run) -> bool:
    if run.kind == "first":
        return run.first_s < math.inf
    target = targets.target_of(run.book)
    has_gap = not run.fault and run.gap_eur is not None and run.gap_eur <= target.gap_eur
    return run.proved or (has_gap and not target.asks_for_proof)


def _gap_s(run: Run) -> float:
    return run.solve_s if _has_arrived(run) and run.solve_s is not None else math.inf


def _command_s(run: Run) -> float:
    return run.wall_s if _has_arrived(run) else math.inf


def _allowed_s(time_limit_s: float) -> float:
    return max(targets.OVERRUN_S, targets.OVERRUN_SHARE * time_limit_s)


def _label(run: Run) -> str:
    return run.book if run.seed is None else f"seed {run.seed}"


def _in_y(share: float) -> str:
    if 0 < share < 1:
        return f"Y/{1 / share:.3g}"
    return "Y" if share == 1 else f"{share:.3g} Y"


def _span(values: Sequence[float], form: str) -> str:
    return f"{form.format(min(values))} to {form.format(max(values))}" if len(values) > 1 else ""


def _euros(value: float | None, decimals: int = 2) -> str:
    return "no result" if value is None else f"{value:,.{decimals}f} EUR"


def seconds(value: float) -> str:
    decimals = 2 if value < 10 else 1
    return "not reached" if value == math.inf else f"{value:.{decimals}f} s"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"
