"""Check an evidence bundle: hashes, signatures, the case, every market rule and the gap. Needs no database.

Exit status: 0 all holds; 1 something was changed, and is named; 2 a file cannot be read.
"""

import argparse

from ops.cli.audit.shared import add_key_argument, print_checks, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", metavar="BUNDLE", help="from `noonbell audit export`")
    add_key_argument(parser)
    parser.add_argument("--receipt", metavar="FILE", action="append", default=[], help="a receipt that it must hold")


def run(arguments: argparse.Namespace) -> int:
    from auction.audit.bundle import open_bundle
    from auction.audit.evidence import Fault
    from auction.audit.trust import read_keys, read_receipts
    from auction.audit.verification import Verification

    keys = [] if arguments.key is None else read_keys(arguments.key)
    try:
        receipts = [receipt for path in arguments.receipt for receipt in read_receipts(path)]
        with open_bundle(arguments.bundle) as bundle:
            passed = print_checks(Verification(bundle, keys, receipts).checks())
    except Fault as fault:
        say(f"FAILED: {fault}")
        passed = False
    print("the bundle is verified" if passed else "the bundle is NOT verified")
    return 0 if passed else 1
