"""`noonbell audit verify`."""

from contextlib import nullcontext

import click

from ops.cli.audit.shared import head_option, key_option, print_checks, say
from ops.cli.main import EXIT_NOT_COMPARED

VERDICTS = {
    0: "the bundle is verified",
    1: "the bundle is NOT verified",
    EXIT_NOT_COMPARED: "the bundle has no fault, but the reference has NOT compared all of its result",
}


@click.command()
@click.argument("path", metavar="BUNDLE")
@key_option
@click.option("--receipt", "receipt_paths", metavar="FILE", multiple=True, help="A receipt that it must hold.")
@head_option
@click.option("--previous", metavar="BUNDLE", help="That of the day before, where the ramps must start.")
@click.option("--reference", is_flag=True, help="Also compare welfare, prices and ties with the textbook model.")
def verify(
    path: str,
    key: str | None,
    receipt_paths: tuple[str, ...],
    head_paths: tuple[str, ...],
    previous: str | None,
    reference: bool,
) -> int:
    """Check an evidence bundle: hashes, signatures, the case, every market rule and the gap. Needs no database.

    Exit status: 0 all holds; 1 something was changed, and is named; 2 a file cannot be read; 3 all else holds, but
    the reference could not compare the welfare, prices or ties.
    """
    from auction.audit.bundle import open_bundle
    from auction.audit.evidence import Fault
    from auction.audit.trust import read_heads, read_keys, read_receipts
    from auction.audit.verification import Verification

    keys = [] if key is None else read_keys(key)
    try:
        receipts = [receipt for file in receipt_paths for receipt in read_receipts(file)]
        heads = [head for file in head_paths for head in read_heads(file)]
        with open_bundle(path) as bundle, open_bundle(previous) if previous else nullcontext() as day_before:
            status = print_checks(Verification(bundle, keys, receipts, heads, day_before).checks(reference))
    except Fault as fault:
        say(f"FAILED: {fault}")
        status = 1
    print(VERDICTS[status])
    return status
