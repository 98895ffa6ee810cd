"""Show an order's whole history: who added, amended or withdrew it, and how it fared.

Exit status: 0 shown; 1 the log is damaged; 2 bad input.
"""

import argparse
from zoneinfo import ZoneInfo

from ops.cli.audit.shared import add_auction_arguments, auction_in, is_intact, say
from solver import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("order", metavar="EXCHANGE:ID", help="the exchange, and its own id for the order")
    add_auction_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if ":" not in arguments.order:
        raise InputError.at("EXCHANGE:ID", f"must be like alpha:b17, not {arguments.order[:80]!r}")
    with auction_in(arguments) as auction_id:
        import msgspec

        from auction.domain.accounts.callers import SYSTEM
        from auction.projections import auctions, setups
        from auction.queries.log.history import order_history

        if not is_intact(auction_id):
            return 1
        zone = ZoneInfo(setups.setup_of(auctions.load(auction_id)).timezone)
        for step in order_history(SYSTEM, auction_id, arguments.order):
            say(f"event {step.event}, {step.at.astimezone(zone).isoformat()}, by {step.actor}: {step.text}")
            if step.action in ("added", "amended"):
                say(f"  {msgspec.json.encode(step.order).decode()}")
    return 0
