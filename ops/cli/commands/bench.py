"""`noonbell bench`."""

import os
import re
import shlex
import sys
import tempfile
from fnmatch import filter as matching
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import click

from ops.benchmarks.solving import matches, measuring, page, verdicts
from ops.benchmarks.solving.records import Saved, read_saved
from ops.benchmarks.solving.session import MADE_UP, Session
from ops.cli.options import WithLists
from solver import InputError, Limits
from solver.limits import usable_cores

SOLVING = {
    function.__name__: function
    for function in (measuring.first, measuring.table, measuring.threads, measuring.limits, matches.peers)
} | {"books": measuring.books}
# Modules of `ops.benchmarks`, each with a `run(report) -> dict`. Each is imported only when it runs.
# `gate` takes the session instead, for its book and its yardstick.
OTHERS = {
    "audit": "The auditor's commands on a cosmos day, each as a whole process.",
    "console": "Every page of the control room with a europe day loaded: its time and its queries.",
    "formats": "How the readers' time and memory grow, and how soon oversized files are refused.",
    "gate": "An sdac day over HTTP, from the gate to the preliminary result: the time beyond the search.",
    "members": "Whether 500 members with 96 curves each slow a submission, and how long their statements take.",
    "noon": "Orders amid downloads, anonymous readers, packed logins and stalled uploads. Linux only.",
    "platform": "Over HTTP: a large book, many small ones, from the gate to a result, and noon.",
    "processors": "Ten cosmos and five flow-based days, here and on an emulated processor: equal digests?",
    "ranges": "A year's prices in one download, and a study of that year on one worker and on two.",
    "year": "Whether a year of small auctions slows submission or the day board.",
}
SHARED = Path(os.environ.get("NOONBELL_SHARED", Path(__file__).resolve().parents[4] / "shared"))
MAX_SEEDS = 1000


def _listing() -> str:
    texts = {name: function.__doc__ for name, function in SOLVING.items()} | OTHERS
    return "\b\nBenchmarks:\n" + "\n".join(f"  {name:<10} {text}" for name, text in texts.items())


@click.command(cls=WithLists, epilog=_listing())
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option("-o", "--output", metavar="FILE", type=Path, help="Save each row as it comes, beside those in the file.")
@click.option("--books", metavar="A,B", help="Profiles, or real cases as 'madani-*'. [default: the benchmark's own]")
@click.option("--seeds", metavar="1-5", help="Such as 1-5 or 2,7. [default: 1-6 for table, 1-3 for first, otherwise 1]")
@click.option("--threads", metavar="N", type=int, default=usable_cores, help="For each solve. [default: cores]")
@click.option("--data", metavar="DIR", type=Path, help="Real data, in cases/ and omie/. [default: ../shared/data]")
@click.option("--peers", metavar="DIR", type=Path, help="The virtual environment that holds the peers.")
@click.option("--earlier", metavar="DIR", type=Path, help="A checkout of another version, for table to compare with.")
@click.option("--generated", metavar="DIR", type=Path, help="Keep generated books here, and use those already there.")
@click.option("--yardstick", metavar="S", type=float, help="Take this as Y, and do not measure it.")
@click.option("--merge", metavar="FILE...", type=Path, multiple=True, help="Start from these; needs no NAME.")
@click.option("--page", metavar="FILE", type=Path, help="Rewrite the measured part of this page, and its plot.")
def bench(**options: Any) -> int:
    """Measure the solver and the platform against their targets.

    Alone, it runs `first`, in a minute or two.

    Exit status: 0 measured, whether a target is met or missed; 1 a crash or a result that is wrong; 2 bad input.
    """
    asked = SimpleNamespace(**options)
    names = list(asked.names)
    if not names and not asked.merge:
        names = ["first"]
    _check(asked, names)
    output = asked.output
    saved = read_saved(output) if output is not None and output.is_file() else Saved(format=1)
    for path in asked.merge:
        saved.merge(read_saved(path))
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as scratch:
        session = _session(asked, names, saved, Path(scratch))
        session.add(Saved(format=1))  # a file that cannot be written is found now, not after the first solve
        # The others grow this process, whose memory would count into each solve's peak.
        for name in sorted(names, key=OTHERS.__contains__):
            if name in SOLVING:
                SOLVING[name](session)
            else:
                figures = import_module(f"ops.benchmarks.{name}").run(session if name == "gate" else click.echo)
                session.add(Saved(format=1, others={name: figures}))
    if not names or SOLVING.keys() & names:
        print(page.markdown(saved))
    if asked.page is not None:
        page.write_page(saved, asked.page)
    return 1 if verdicts.faults(saved) else 0


def _check(asked: SimpleNamespace, names: list[str]) -> None:
    for name in names:
        if name not in SOLVING and name not in OTHERS:
            raise InputError.at("benchmark", f"{name!r} is not one of {', '.join([*SOLVING, *OTHERS])}")
    if "books" in names and asked.generated is None:
        raise InputError.at("books", "needs --generated DIR, the folder to write them into")
    if asked.yardstick is not None and not 0.001 <= asked.yardstick <= 3600:
        raise InputError.at("--yardstick", f"must be from 0.001 to 3600 seconds, not {asked.yardstick}")
    for folder in (asked.data, asked.generated):
        if folder is not None and not folder.is_dir():
            raise InputError.at(str(folder), "is not a folder")
    if asked.peers is not None and not (asked.peers / "bin" / "python").is_file():
        raise InputError.at(str(asked.peers), "is not a virtual environment: it has no bin/python")
    if asked.earlier is not None and not (asked.earlier / "ops" / "benchmarks" / "solving").is_dir():
        raise InputError.at(str(asked.earlier), "is not a checkout of Noonbell")
    if asked.page is not None:
        page.split_page(asked.page)
    Limits(threads=asked.threads)


def _session(asked: SimpleNamespace, names: list[str], saved: Saved, scratch: Path) -> Session:
    # The command as the page shows it: what decides the figures, and no path of this machine.
    chosen = {name: getattr(asked, name) for name in ("books", "seeds", "yardstick")}
    chosen |= {"threads": None if asked.threads == usable_cores() else asked.threads, "peers": asked.peers and "PEERS"}
    chosen["earlier"] = asked.earlier and "EARLIER"
    options = [word for name, value in chosen.items() if value is not None for word in (f"--{name}", str(value))]
    session = Session(
        command=shlex.join(["noonbell", "bench", *names, *options]),
        saved=saved,
        output=asked.output,
        report=lambda line: print(line, file=sys.stderr, flush=True),
        scratch=scratch,
        generated=asked.generated or scratch,
        data=asked.data or SHARED / "data",
        peers_python=asked.peers and asked.peers.absolute() / "bin" / "python",
        books=None if asked.books is None else [book.strip() for book in asked.books.split(",")],
        seeds=None if asked.seeds is None else _seeds(asked.seeds),
        threads=asked.threads,
        given_y_s=asked.yardstick,
        earlier=asked.earlier and asked.earlier.absolute(),
    )
    for book in session.books or ():
        if not matching(session.all_books, book):
            cause = f"{book!r} is neither one of {', '.join(MADE_UP)}, demo-* nor a case in {session.data / 'cases'}"
            raise InputError.at("--books", cause)
    return session


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not 0 < len(span) <= MAX_SEEDS - len(seeds):
            raise InputError.at("--seeds", f"must be up to {MAX_SEEDS} whole numbers, as 1-5 or 2,7, not {text!r}")
        seeds += span
    return list(dict.fromkeys(seeds))
