"""Measure the solver and the platform against their targets.

Alone, it runs `first`, in a minute or two.
Exit status: 0 measured, whether a target is met or missed; 1 a crash or a result that is wrong; 2 bad input.
"""

import argparse
import ast
import os
import re
import shlex
import sys
import tempfile
from fnmatch import filter as matching
from importlib import import_module
from pathlib import Path

from ops import benchmarks
from ops.benchmarks.solving import matches, measuring, page, verdicts
from ops.benchmarks.solving.records import Saved, read_saved
from ops.benchmarks.solving.session import Session
from solver import InputError, Limits
from solver.generate import PROFILES

SOLVING = {
    function.__name__: function
    for function in (measuring.first, measuring.table, measuring.threads, measuring.limits, matches.peers)
} | {"books": measuring.books}
OTHERS = {path.stem: path for path in sorted(Path(benchmarks.__file__).parent.glob("[a-z]*.py"))}
SHARED = Path(os.environ.get("NOONBELL_SHARED", Path(__file__).resolve().parents[4] / "shared"))
MAX_SEEDS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _listing()
    add = parser.add_argument
    add("names", metavar="NAME", nargs="*", help="the benchmarks to run, from those below")
    add("-o", "--output", metavar="FILE", type=Path, help="save each row as it comes, beside those the file holds")
    add("--books", metavar="A,B", help="profiles, or real cases such as 'madani-*' (default: the benchmark's own)")
    add("--seeds", metavar="1-5", help="such as 1-5 or 2,7 (default: 1-5 for table, 1-3 for first, otherwise 1)")
    add("--threads", metavar="N", type=int, default=2, help="for each search (default: 2)")
    add("--data", metavar="DIR", type=Path, help="real data, in cases/ and omie/ (default: ../shared/data)")
    add("--peers", metavar="DIR", type=Path, help="the virtual environment that holds the peers")
    add("--generated", metavar="DIR", type=Path, help="keep generated books here, and use those already there")
    add("--yardstick", metavar="S", type=float, help="take this as Y, and do not measure it")
    add("--merge", metavar="FILE", type=Path, nargs="+", default=[], help="start from these; needs no NAME")
    add("--page", metavar="FILE", type=Path, help="rewrite the measured part of this page, and its plot")


def run(arguments: argparse.Namespace) -> int:
    names = arguments.names or ([] if arguments.merge else ["first"])
    _check(arguments, names)
    output = arguments.output
    saved = read_saved(output) if output is not None and output.is_file() else Saved(format=1)
    for path in arguments.merge:
        saved.merge(read_saved(path))
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as scratch:
        session = _session(arguments, names, saved, Path(scratch))
        session.add(Saved(format=1))  # a file that cannot be written is found now, not after the first solve
        # The others grow this process, whose memory would count into each solve's peak.
        for name in sorted(names, key=OTHERS.__contains__):
            if name in SOLVING:
                SOLVING[name](session)
            else:
                figures = import_module(f"ops.benchmarks.{name}").run(lambda line: print(line, flush=True))
                session.add(Saved(format=1, others={name: figures}))
    if not names or SOLVING.keys() & names:
        print(page.markdown(saved))
    if arguments.page is not None:
        page.write_page(saved, arguments.page)
    return 1 if verdicts.faults(saved) else 0


def _check(arguments: argparse.Namespace, names: list[str]) -> None:
    for name in names:
        if name not in SOLVING and name not in OTHERS:
            raise InputError.at("benchmark", f"{name!r} is not one of {', '.join([*SOLVING, *OTHERS])}")
    if "books" in names and arguments.generated is None:
        raise InputError.at("books", "needs --generated DIR, the folder to write them into")
    if arguments.yardstick is not None and not 0.001 <= arguments.yardstick <= 3600:
        raise InputError.at("--yardstick", f"must be from 0.001 to 3600 seconds, not {arguments.yardstick}")
    for folder in (arguments.data, arguments.generated):
        if folder is not None and not folder.is_dir():
            raise InputError.at(str(folder), "is not a folder")
    if arguments.peers is not None and not (arguments.peers / "bin" / "python").is_file():
        raise InputError.at(str(arguments.peers), "is not a virtual environment: it has no bin/python")
    if arguments.page is not None:
        page.split_page(arguments.page)
    Limits(threads=arguments.threads)


def _session(arguments: argparse.Namespace, names: list[str], saved: Saved, scratch: Path) -> Session:
    # The command as the page shows it: what decides the figures, and no path of this machine.
    chosen = {name: getattr(arguments, name) for name in ("books", "seeds", "yardstick")}
    chosen |= {"threads": None if arguments.threads == 2 else arguments.threads, "peers": arguments.peers and "PEERS"}
    options = [word for name, value in chosen.items() if value is not None for word in (f"--{name}", str(value))]
    session = Session(
        command=shlex.join(["noonbell", "bench", *names, *options]),
        saved=saved,
        output=arguments.output,
        report=lambda line: print(line, file=sys.stderr, flush=True),
        scratch=scratch,
        generated=arguments.generated or scratch,
        data=arguments.data or SHARED / "data",
        peers_python=arguments.peers and arguments.peers.absolute() / "bin" / "python",
        books=None if arguments.books is None else [book.strip() for book in arguments.books.split(",")],
        seeds=None if arguments.seeds is None else _seeds(arguments.seeds),
        threads=arguments.threads,
        given_y_s=arguments.yardstick,
    )
    for book in session.books or ():
        if not matching([*PROFILES, *session.real_cases], book):
            cause = f"{book!r} is neither one of {', '.join(PROFILES)} nor a case in {session.data / 'cases'}"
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


def _listing() -> str:
    texts = {name: function.__doc__ for name, function in SOLVING.items()}
    texts |= {name: ast.get_docstring(ast.parse(path.read_bytes())) for name, path in OTHERS.items()}
    return "\n".join(
        ["benchmarks:", *(f"  {name:<9} {(text or name).splitlines()[0]}" for name, text in texts.items())]
    )
