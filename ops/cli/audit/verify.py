"""`noonbell audit verify`."""

import click

from ops.cli.audit.shared import key_option, print_checks, say


@click.command()
@click.argument("path", metavar="BUNDLE")
@key_option
@click.option("--receipt", "receipt_paths", metavar="FILE", multiple=True, help="A receipt that it must hold.")
def verify(path: str, key: str | None, receipt_paths: tuple[str, ...]) -> int:
    """Check an evidence bundle: hashes, signatures, the case, every market rule and the gap. Needs no database.

    Exit status: 0 all holds; 1 something was changed, and is named; 2 a file cannot be read.
    """
    from auction.audit.bundle import open_bundle
    from auction.audit.evidence import Fault
    from auction.audit.trust import read_keys, read_receipts
    from auction.audit.verification import Verification

    keys = [] if key is None else read_keys(key)
    try:
        receipts = [receipt for file in receipt_paths for receipt in read_receipts(file)]
        with open_bundle(path) as bundle:
            passed = print_checks(Verification(bundle, keys, receipts).checks())
    except Fault as fault:
        say(f"FAILED: {fault}")
        passed = False
    print("the bundle is verified" if passed else "the bundle is NOT verified")
    return 0 if passed else 1
