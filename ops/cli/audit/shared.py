"""What the sub-commands share. It is no command itself."""

import argparse
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ops.cli.options import add_data_argument

if TYPE_CHECKING:
    from auction.audit.verification import Check
    from auction.domain.studies.reports import ReplayReport

SHOWN_FAULTS = 20


def add_auction_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("auction", metavar="AUCTION", nargs="?", help="its id (default: the latest that was cleared)")
    add_data_argument(parser)


def add_key_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--key", metavar="KEY", help="pin the operator's public key: in hexadecimal, or a file with it")


@contextmanager
def installation(arguments: argparse.Namespace) -> Iterator[None]:
    from ops.config.installation import open_installation, reporting_refusals

    open_installation(arguments.data)
    logging.disable(logging.INFO)  # a person reads this output, and the command names its own events
    try:
        with reporting_refusals("audit"):
            yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def auction_in(arguments: argparse.Namespace) -> Iterator[str]:
    with installation(arguments):
        from auction.queries.log.evidence import latest_auction

        yield arguments.auction or latest_auction()


def is_intact(auction_id: str) -> bool:
    """Or else it names the damage. What a damaged log says must not pass for history."""
    from auction.domain.accounts.callers import SYSTEM
    from auction.queries.log.evidence import chain_state

    if fault := chain_state(SYSTEM, auction_id).fault:
        say(f"FAILED: The log is damaged at {fault}.")
    return not fault


def print_checks(checks: Iterable["Check"]) -> bool:
    """Whether all of them passed."""
    passed = True
    for check in checks:
        passed &= not check.faults
        more = [f"and {len(check.faults) - SHOWN_FAULTS:,} more"] if len(check.faults) > SHOWN_FAULTS else []
        for line in check.faults[:SHOWN_FAULTS] + more or [check.proved]:
            say(f"{'FAILED' if check.faults else 'ok':<7}{check.name}: {line}")
    return passed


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
    for difference in report.differences[1:]:
        say(difference)
    say(f"{'' if report.identical else 'FAILED: '}{report.summary}")


def say(line: str) -> None:
    """A name from the evidence must not be able to start a line of its own, or to redraw the terminal."""
    print("".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in line), flush=True)


def progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
