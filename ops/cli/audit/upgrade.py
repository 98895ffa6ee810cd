"""`noonbell audit upgrade`."""

import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ops.cli.audit.shared import threads_option
from ops.cli.options import data_option
from solver import InputError, Limits

if TYPE_CHECKING:
    from auction.audit.evidence import Evidence


@click.command()
@data_option
@click.option("--since", metavar="DAY", type=date.fromisoformat, help="Only from this delivery day on.")
@threads_option
def upgrade(data: str | None, since: date | None, threads: int | None) -> int:
    """Before an upgrade: replay all stored days under this code, and list what would change.

    Run it from the new release, beside the old one. It only reads: it migrates nothing and adds no event.

    Exit status: 0 nothing would change; 1 something would; 2 bad input.
    """
    from ops.config.installation import reporting_refusals

    if threads is not None:
        Limits(threads=threads)
    with reporting_refusals("audit"):
        _open_unchanged(data)
        from auction.domain.accounts.callers import SYSTEM
        from auction.queries.log.evidence import cleared_auctions, evidence_of

        days = [day for day in cleared_auctions() if day >= str(since or date.min)]
        changed = 0
        versions: set[str] = set()
        for day in days:
            lines = list(_changes(evidence_of(SYSTEM, day), threads, versions))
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
    from auction.queries.log.evidence import whole_chain

    try:
        whole_chain(evidence)
        report, result = replay(evidence, threads=threads)
        before = evidence.result_of(finished_run(evidence.state)[1])
    except (Fault, *UNFIT) as error:
        yield f"it cannot be replayed: {error}"
        return
    versions.update(f"version of {name}: {then} then, {now} now" for name, (then, now) in report.versions.items())
    if not report.identical:
        comparison = compare(before, result, evidence.state.period_minutes / 60)
        yield from (report.summary, *report.differences)
        yield from (f"the result: {line}" for line in (comparison.summary.headline, *comparison.details))
