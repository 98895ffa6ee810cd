"""`noonbell audit export`."""

import click

from auction.runtime.private_files import for_owner_only
from ops.cli.audit.shared import auction_in, auction_parameters


@click.command()
@auction_parameters
@click.option("-o", "--output", metavar="BUNDLE", required=True, help="The zip file to write.")
def export(auction: str | None, data: str | None, output: str) -> int:
    """Write an auction's evidence bundle: its events, uploads, case, incumbents, result and certificate, signed.

    It holds every exchange's orders. Exit status: 0 written; 1 the log is damaged; 2 bad input.
    """
    with auction_in(data, auction) as auction_id:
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
        with for_owner_only(output):
            write_bytes(output, content)
        print(f"{output}: auction {auction_id}, {len(content):,} bytes")
        print(f"public key: {list(public_keys().values())[-1]}")
    return 0
