"""`noonbell audit history`."""

from zoneinfo import ZoneInfo

import click

from ops.cli.audit.shared import auction_in, auction_parameters, is_intact, say
from solver import InputError


@click.command()
@click.argument("order", metavar="EXCHANGE:ID")
@auction_parameters
def history(order: str, auction: str | None, data: str | None) -> int:
    """Show an order's whole history: who added, amended or withdrew it, and how it fared.

    Exit status: 0 shown; 1 the log is damaged; 2 bad input.
    """
    if ":" not in order:
        raise InputError.at("EXCHANGE:ID", f"must be like alpha:b17, not {order[:80]!r}")
    with auction_in(data, auction) as auction_id:
        import msgspec

        from auction.domain.accounts.callers import SYSTEM
        from auction.projections import auctions, setups
        from auction.queries.log.history import order_history

        if not is_intact(auction_id):
            return 1
        zone = ZoneInfo(setups.setup_of(auctions.load(auction_id)).timezone)
        for step in order_history(SYSTEM, auction_id, order):
            say(f"event {step.event}, {step.at.astimezone(zone).isoformat()}, by {step.actor}: {step.text}")
            if step.action in ("added", "amended"):
                say(f"  {msgspec.json.encode(step.order).decode()}")
    return 0
