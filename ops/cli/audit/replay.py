"""`noonbell audit replay`."""

import os
import re
import time

import click

from ops.cli.audit.shared import auction_in, key_option, print_checks, print_replay, progress, say, threads_option
from ops.cli.options import data_option
from solver import InputError, Limits


@click.command()
@click.argument("target", metavar="[BUNDLE|AUCTION]", required=False)
@data_option
@key_option
@click.option("--run", metavar="N", type=int, help="[default: the one whose result stands]")
@threads_option
def replay(target: str | None, data: str | None, key: str | None, run: int | None, threads: int | None) -> int:
    """Solve a run again from its events, and compare it incumbent by incumbent.

    A bundle needs no database. For an installation's auction, the replay and its verdict are added to the log.

    Exit status: 0 identical, or valid by another version, even if a better result exists; 1 invalid or forged;
    2 bad input.
    """
    if threads is not None:
        Limits(threads=threads)
    if target is not None and (os.path.isfile(target) or not re.fullmatch(r"\d{4}-\d\d-\d\d[-\w]*", target)):
        return _of_bundle(target, key, run, threads)
    if key is not None:
        raise InputError.at("--key", "applies to a bundle only")
    return _of_installation(data, target, run, threads)


def _of_bundle(path: str, key: str | None, run: int | None, threads: int | None) -> int:
    from auction.audit.bundle import open_bundle
    from auction.audit.evidence import Fault
    from auction.audit.replay import replay
    from auction.audit.trust import read_keys
    from auction.audit.verification import Verification
    from auction.domain.errors import Refused

    keys = [] if key is None else read_keys(key)
    try:
        with open_bundle(path) as bundle:
            if print_checks(Verification(bundle, keys).checks()) != 0:
                print("the bundle is NOT verified, and so is not replayed")
                return 1
            report, _ = replay(bundle.evidence, run, threads, lambda found: progress(f"incumbent {found.number}"))
    except Fault as fault:
        say(f"FAILED: {fault}")
        return 1
    except Refused as refusal:
        raise InputError.at(path, str(refusal)) from None
    print_replay(report)
    return 1 if report.verdict == "invalid" else 0


def _of_installation(data: str | None, auction: str | None, run: int | None, threads: int | None) -> int:
    with auction_in(data, auction) as auction_id:
        from auction.analysis.studies.queries import replay_numbered
        from auction.analysis.studies.tasks import work_off
        from auction.analysis.studies.usecases import request_replay
        from auction.domain.accounts.callers import SYSTEM

        number = request_replay(SYSTEM, auction_id, run).number
        progress(f"event {number}: replaying auction {auction_id}")
        while (replay := replay_numbered(SYSTEM, number)).status in ("waiting", "running"):
            work_off(number, threads)  # unless a worker was quicker
            time.sleep(0.1)
    if replay.report is None:
        print(f"FAILED: {replay.failure}")
        return 1
    print_replay(replay.report)
    return 1 if replay.report.verdict == "invalid" else 0
