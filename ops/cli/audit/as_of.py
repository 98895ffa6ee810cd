"""Show an auction's books and capacities as they stood at an event or a time.

Exit status: 0 shown; 1 the log is damaged; 2 bad input.
"""

import argparse
from datetime import datetime

from auction.runtime.private_files import for_owner_only
from ops.cli.audit.shared import add_auction_arguments, auction_in, is_intact


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_auction_arguments(parser)
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--event", metavar="N", type=int, help="just after this event of the log")
    when.add_argument(
        "--at", metavar="TIME", type=datetime.fromisoformat, help="such as 2031-06-09T11:55; the market's time zone"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write each party's orders or network data as JSON")


def run(arguments: argparse.Namespace) -> int:
    with auction_in(arguments) as auction_id:
        from zoneinfo import ZoneInfo

        import msgspec

        from auction.domain.accounts.callers import SYSTEM
        from auction.domain.orders.books import Batch
        from auction.projections import auctions, setups
        from auction.queries.log import history
        from solver.io.text import write_bytes

        if not is_intact(auction_id):
            return 1
        zone, at = ZoneInfo(setups.setup_of(auctions.load(auction_id)).timezone), arguments.at
        then = history.moment(SYSTEM, auction_id, arguments.event, at and at.replace(tzinfo=at.tzinfo or zone))
        overview, capacities = history.overview(then), history.capacities_at(then)
        print(
            f"auction {auction_id} after event {then.event}, {then.at.astimezone(zone).isoformat()}: {overview.stage}"
        )
        for one in overview.delivered:
            content = "network data" if one.orders is None else f"{one.orders:,} orders"
            print(f"  {one.party}: {content}, version {one.version}")
        for line in capacities:
            print(
                f"  line {line.id}: forward {_range(line.capacity_forward_mw)},",
                f"backward {_range(line.capacity_backward_mw)}",
            )
        if arguments.output:
            setup = setups.setup_of(then.state)
            books = {party.id: Batch.of(history.orders_at(then, party.id)) for party in setup.exchanges}
            networks = {party.id: history.network_at(then, party.id) for party in setup.tsos}
            document = {"overview": overview, "books": books, "networks": networks, "capacities": capacities}
            with for_owner_only(arguments.output):
                write_bytes(arguments.output, msgspec.json.encode(document) + b"\n")
    return 0


def _range(series: object) -> str:
    values = [value for value in (series if isinstance(series, tuple) else (series,)) if value is not None]
    return " to ".join(f"{mw:,g}" for mw in sorted({min(values), max(values)})) + " MW" if values else "not given"
