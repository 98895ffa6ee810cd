"""Solve a run again from its events, and compare it incumbent by incumbent.

A bundle needs no database. For an installation's auction, the replay and its verdict are added to the log.
Exit status: 0 identical; 1 something differs, and is named; 2 bad input.
"""

import argparse
import os
import re
import time

from ops.cli.audit.shared import add_key_argument, auction_in, print_checks, print_replay, progress, say
from ops.cli.options import add_data_argument
from solver import InputError, Limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("auction", metavar="BUNDLE|AUCTION", nargs="?", help="default: the latest that was cleared")
    add_data_argument(parser)
    add_key_argument(parser)
    parser.add_argument("--run", metavar="N", type=int, help="default: the one whose result stands")
    parser.add_argument("--threads", metavar="N", type=int, help="changes the speed only (default: as recorded)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.threads is not None:
        Limits(threads=arguments.threads)
    target = arguments.auction
    if target is not None and (os.path.isfile(target) or not re.fullmatch(r"\d{4}-\d\d-\d\d[-\w]*", target)):
        return _of_bundle(arguments)
    if arguments.key is not None:
        raise InputError.at("--key", "applies to a bundle only")
    return _of_installation(arguments)


def _of_bundle(arguments: argparse.Namespace) -> int:
    from auction.audit.bundle import open_bundle
    from auction.audit.evidence import Fault
    from auction.audit.replay import replay
    from auction.audit.trust import read_keys
    from auction.audit.verification import Verification
    from auction.domain.errors import Refused

    keys = [] if arguments.key is None else read_keys(arguments.key)
    try:
        with open_bundle(arguments.auction) as bundle:
            if not print_checks(Verification(bundle, keys).checks()):
                print("the bundle is NOT verified, and so is not replayed")
                return 1
            report, _ = replay(
                bundle.evidence, arguments.run, arguments.threads, lambda found: progress(f"incumbent {found.number}")
            )
    except Fault as fault:
        say(f"FAILED: {fault}")
        return 1
    except Refused as refusal:
        raise InputError.at(arguments.auction, str(refusal)) from None
    print_replay(report)
    return 0 if report.identical else 1


def _of_installation(arguments: argparse.Namespace) -> int:
    with auction_in(arguments) as auction_id:
        from auction.analysis.studies.queries import replay_numbered
        from auction.analysis.studies.tasks import work_off
        from auction.analysis.studies.usecases import request_replay
        from auction.domain.accounts.callers import SYSTEM

        number = request_replay(SYSTEM, auction_id, arguments.run).number
        progress(f"event {number}: replaying auction {auction_id}")
        while (replay := replay_numbered(SYSTEM, number)).status in ("waiting", "running"):
            work_off(number, arguments.threads)  # unless a worker was quicker
            time.sleep(0.1)
    if replay.report is None:
        print(f"FAILED: {replay.failure}")
        return 1
    print_replay(replay.report)
    return 0 if replay.report.identical else 1
