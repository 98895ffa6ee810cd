"""Show an order's whole history: who added, amended or withdrew it, and how it fared."""

import argparse

from ops.audit.shared import add_auction_arguments, auction_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("order", metavar="EXCHANGE:ID", help="the exchange, and its own id for the order")
    add_auction_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    with auction_in(arguments) as auction_id:
        import msgspec

        from auction.domain.callers import SYSTEM
        from auction.queries.history import order_history

        for step in order_history(SYSTEM, auction_id, arguments.order):
            print(f"event {step.event}, {step.at.isoformat()}, by {step.actor}: {step.text}")
            if step.action in ("added", "amended"):
                print(f"  {msgspec.json.encode(step.order).decode()}")
    return 0
