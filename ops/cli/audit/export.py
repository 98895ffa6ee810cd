"""Write an auction's evidence bundle: its events, uploads, case, incumbents, result and certificate, signed.

It holds every exchange's orders. Exit status: 0 written; 1 the log is damaged; 2 bad input.
"""

import argparse

from auction.runtime.private_files import for_owner_only
from ops.cli.audit.shared import add_auction_arguments, auction_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_auction_arguments(parser)
    parser.add_argument("-o", "--output", metavar="BUNDLE", required=True, help="the zip file to write")


def run(arguments: argparse.Namespace) -> int:
    with auction_in(arguments) as auction_id:
        from auction.domain.accounts.callers import SYSTEM
        from auction.domain.errors import Unavailable
        from auction.queries.log.events import public_keys
        from auction.queries.log.evidence import bundle_of
        from solver.io.text import write_bytes

        try:
            content = bundle_of(SYSTEM, auction_id)
        except Unavailable as refusal:
            if refusal.code != "damaged_log":
                raise
            print(f"FAILED: {refusal}")
            return 1
        with for_owner_only(arguments.output):
            write_bytes(arguments.output, content)
        print(f"{arguments.output}: auction {auction_id}, {len(content):,} bytes")
        print(f"public key: {list(public_keys().values())[-1]}")
    return 0
