"""Before an upgrade: replay all stored days under this code, and list what would change.

Run it from the new release, beside the old one. It only reads: it migrates nothing and adds no event.
Exit status: 0 nothing would change; 1 something would; 2 bad input.
"""

import argparse
import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from ops.cli.options import add_data_argument
from solver import InputError, Limits

if TYPE_CHECKING:
    from auction.audit.evidence import Evidence


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_argument(parser)
    parser.add_argument(
        "--since", metavar="DAY", type=date.fromisoformat, default=date.min, help="only from this delivery day on"
    )
    parser.add_argument("--threads", metavar="N", type=int, help="changes the speed only (default: as recorded)")


def run(arguments: argparse.Namespace) -> int:
    from ops.config.installation import reporting_refusals

    if arguments.threads is not None:
        Limits(threads=arguments.threads)
    with reporting_refusals("audit"):
        _open_unchanged(arguments.data)
        from auction.domain.accounts.callers import SYSTEM
        from auction.queries.log.evidence import cleared_auctions, evidence_of

        days, changed, versions = [day for day in cleared_auctions() if day >= str(arguments.since)], 0, set[str]()
        for day in days:
            lines = list(_changes(evidence_of(SYSTEM, day), arguments.threads, versions))
            print(f"{day}: {'WOULD CHANGE' if lines else 'identical'}", *lines, sep="\n  ", flush=True)
            changed += bool(lines)
    print(*sorted(versions), f"{changed} of {len(days)} days would change", sep="\n")
    return 1 if changed else 0


def _open_unchanged(data: str | None) -> None:
    """The old release may still be serving, and must find its tables as it left them."""
    from django.db import connection

    from ops.config import environment
    from ops.config.installation import load_django, turn_to

    if data is not None:
        os.environ["NOONBELL_DATA"] = str(Path(data).expanduser().resolve())
    load_django()
    turn_to(environment.data_dir())
    has_file = connection.vendor != "sqlite" or Path(connection.settings_dict["NAME"]).is_file()
    if not has_file or "event" not in connection.introspection.table_names():
        raise InputError.at(str(environment.data_dir()), "holds no installation")


def _changes(evidence: "Evidence", threads: int | None, versions: set[str]) -> Iterator[str]:
    from auction.audit.comparison import compare
    from auction.audit.evidence import Fault, finished_run
    from auction.audit.replay import replay
    from auction.audit.verification import UNFIT

    try:
        evidence.chain()
        report, result = replay(evidence, threads=threads)
        before = evidence.result_of(finished_run(evidence.state)[1])
    except (Fault, *UNFIT) as error:
        yield f"it cannot be replayed: {error}"
        return
    versions.update(f"version of {name}: {then} then, {now} now" for name, (then, now) in report.versions.items())
    if not report.identical:
        comparison = compare(before, result, evidence.state.period_minutes / 60)
        yield from (report.summary, *report.differences[1:])
        yield from (f"the result: {line}" for line in (comparison.summary.headline, *comparison.details))
