"""Which solves each benchmark makes."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ops.benchmarks.solving.records import Point, Run
from ops.benchmarks.solving.session import MADE_UP, Session
from ops.benchmarks.solving.targets import COMPARED, TARGETS, THREADS_BOOK, target_of

SEEDS = (1, 2, 3, 4, 5, 6)
FIRST_BOOKS = ("cosmos", "flow-based")
FIRST_SEEDS = (1, 2, 3)
COMMAND_LIMIT_Y = 3
THREADS_RACE_Y = 4
# Early enough to fall into the first, long LP of a large book; and later, into the search.
LIMITS_S = (0.2, 3.0)
LIMITS_BOOKS = ("cosmos", "flow-based", "europe", "sdac", "italy", "scarcity", "mixed", "madani-mic-3")


def first(session: Session) -> None:
    """The first incumbent of cosmos and flow-based, as a whole command, beside the yardstick."""
    for book, seed in _chosen(session, FIRST_BOOKS, FIRST_SEEDS):
        _first(session, book, seed)


def table(session: Session) -> None:
    """Every book against its targets: first incumbent, gap, proof and memory. With --earlier, against that too."""
    for book, seed in _chosen(session, [target.books for target in TARGETS], SEEDS):
        target = target_of(book)
        if target.needs_cosmos:
            _first(session, "cosmos", seed)
        session.keep(_to_target(session, book, seed, session.threads))
        if session.earlier is not None and target.books in COMPARED:
            session.keep_earlier(_to_target(session, book, seed, session.threads, session.earlier))


def threads(session: Session) -> None:
    """One thread against the table's run of europe: the time to the same gap, and the incumbents' digests."""
    for book, seed in _chosen(session, [THREADS_BOOK], SEEDS[:1]):
        runs = session.saved.select("search", book)
        ours = (run for run in runs if run.seed == seed and run.threads > 1 and run.sitting == session.sitting)
        many = next(ours, None) or session.keep(_to_target(session, book, seed, max(2, session.threads)))
        if goal := race_goal(many):
            time_limit_s = many.threads * goal.seconds + session.sitting.y_s
            session.keep(session.trace("one-thread", book, seed, time_limit_s, until_gap_eur=goal.gap_eur, threads=1))
        else:
            session.report(f"skipped one thread on {many.name}: {many.threads} threads found no incumbent")


def limits(session: Session) -> None:
    """How long a solve overruns its time limit."""
    for book, seed in _chosen(session, LIMITS_BOOKS, SEEDS[:1]):
        for time_limit_s in LIMITS_S:
            session.keep(session.trace("limit", book, seed, time_limit_s))


def books(session: Session) -> None:
    """Measures nothing: writes the table's books into the folder of --generated, ahead of a measurement."""
    for book, seed in _chosen(session, [target.books for target in TARGETS if target.has_seeds], SEEDS):
        session.report(str(session.path_of(book, seed)))


def race_goal(many: Run) -> Point | None:
    """The gap that several threads had proved after a few Y. The last point is left out: it includes the verifier."""
    points = many.history[:-1] or many.history
    early = [point for point in points if point.seconds <= THREADS_RACE_Y * many.sitting.y_s]
    return min(early or points[:1], key=lambda point: point.gap_eur, default=None)


def _first(session: Session, book: str, seed: int | None) -> None:
    """Once in a sitting."""
    if not any(run.seed == seed and run.sitting is session.sitting for run in session.saved.select("first", book)):
        session.keep(session.time_command("first", book, seed, COMMAND_LIMIT_Y * session.sitting.y_s))


def _to_target(session: Session, book: str, seed: int | None, threads: int, checkout: Path | None = None) -> Run:
    target = target_of(book)
    if target.kind != "search":
        return session.time_command(target.kind, book, seed, COMMAND_LIMIT_Y * session.sitting.y_s, checkout)
    return session.trace(
        "search",
        book,
        seed,
        (target.within_y or 1) * session.sitting.y_s,
        gap_eur=target.gap_eur,
        until_gap_eur=-1.0 if target.asks_for_proof else target.gap_eur,
        threads=threads,
        checkout=checkout,
    )


def _chosen(session: Session, usual: Sequence[str], seeds: Sequence[int]) -> Iterator[tuple[str, int | None]]:
    done: set[str] = set()
    for pattern in session.books or usual:
        names = [name for name in session.all_books if fnmatchcase(name, pattern)]
        if not names:
            session.report(f"skipped {pattern}: not ours to ship, and absent from {session.data / 'cases'} (--data)")
        names = [name for name in names if name not in done]
        done.update(names)
        for name in names:
            for seed in (session.seeds or seeds) if name in MADE_UP else [None]:
                yield name, seed
