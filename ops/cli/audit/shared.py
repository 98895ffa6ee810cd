"""What the sub-commands share. It is no command itself."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from ops.cli.main import EXIT_NOT_COMPARED
from ops.cli.options import data_option, together

if TYPE_CHECKING:
    from auction.audit.verification import Check
    from auction.domain.studies.reports import ReplayReport

SHOWN_FAULTS = 20

auction_parameters = together(click.argument("auction", required=False), data_option)
key_option = click.option("--key", help="Pin the operator's public key: in hexadecimal, or a file with it.")
head_option = click.option(
    "--head", "head_paths", metavar="FILE", multiple=True, help="A signed head that it must hold, as in a saved result."
)
threads_option = click.option("--threads", metavar="N", type=int, help="Changes the speed only. [default: as recorded]")


@contextmanager
def installation(data: str | None) -> Iterator[None]:
    from ops.config.installation import open_installation, reporting_refusals

    open_installation(data)
    logging.disable(logging.INFO)  # a person reads this output, and the command names its own events
    try:
        with reporting_refusals("audit"):
            yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def auction_in(data: str | None, auction: str | None) -> Iterator[str]:
    with installation(data):
        from auction.queries.log.evidence import latest_auction

        yield auction or latest_auction()


def is_intact(auction_id: str) -> bool:
    """Or else it names the damage. What a damaged log says must not pass for history."""
    from auction.domain.accounts.callers import SYSTEM
    from auction.queries.log.evidence import chain_state

    if fault := chain_state(SYSTEM, auction_id).fault:
        say(f"FAILED: The log is damaged at {fault}.")
    return not fault


def print_checks(checks: Iterable["Check"]) -> int:
    """Gives the exit status that they call for."""
    has_faults = False
    is_complete = True
    for check in checks:
        has_faults |= bool(check.faults)
        is_complete &= check.is_complete
        faultless = "ok" if check.is_complete else "OPEN"
        more = [f"and {len(check.faults) - SHOWN_FAULTS:,} more"] if len(check.faults) > SHOWN_FAULTS else []
        for line in check.faults[:SHOWN_FAULTS] + more or [check.proved]:
            say(f"{'FAILED' if check.faults else faultless:<7}{check.name}: {line}")
    if has_faults:
        return 1
    return 0 if is_complete else EXIT_NOT_COMPARED


def print_replay(report: "ReplayReport") -> None:
    print(f"{'':>4}  {'recorded':<48}  replayed")
    for pair in report.incumbents:
        sides = (
            f"{seen.digest[:12]} {seen.welfare_eur:>20,.2f}  node {seen.node:<7}" if seen else ""
            for seen in (pair.recorded, pair.replayed)
        )
        verdict = ("same" if pair.same else "DIFFERS") + (", NOT VALID" if pair.violations else "")
        print("{:>4}  {:<48}  {:<48}  {}".format(pair.number, *sides, verdict))
    for name, (then, now) in report.versions.items():
        say(f"version of {name}: {then} then, {now} now")
    for difference in report.differences:
        say(difference)
    say(f"FAILED: {report.summary}" if report.verdict == "invalid" else report.summary)


def say(line: str) -> None:
    """A name from the evidence must not be able to start a line of its own, or to redraw the terminal."""
    print("".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in line), flush=True)


def progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
