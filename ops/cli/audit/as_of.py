"""`noonbell audit as-of`."""

from datetime import datetime

import click

from auction.runtime.private_files import for_owner_only
from ops.cli.audit.shared import auction_in, auction_parameters, is_intact


@click.command("as-of")
@auction_parameters
@click.option("--event", metavar="N", type=int, help="Just after this event of the log.")
@click.option("--at", metavar="TIME", type=datetime.fromisoformat, help="As 2031-06-09T11:55, in the market's time.")
@click.option("-o", "--output", metavar="FILE", help="Write each party's orders or network data as JSON.")
def as_of(auction: str | None, data: str | None, event: int | None, at: datetime | None, output: str | None) -> int:
    """Show an auction's books and capacities as they stood at an event or a time.

    Exit status: 0 shown; 1 the log is damaged; 2 bad input.
    """
    if event is not None and at is not None:
        raise click.UsageError("Give --event or --at, not both.")
    with auction_in(data, auction) as auction_id:
        from zoneinfo import ZoneInfo

        import msgspec

        from auction.domain.accounts.callers import SYSTEM
        from auction.domain.orders.books import Batch
        from auction.projections import auctions, setups
        from auction.queries.log import history
        from solver.io.text import write_bytes

        if not is_intact(auction_id):
            return 1
        zone = ZoneInfo(setups.setup_of(auctions.load(auction_id)).timezone)
        then = history.moment(SYSTEM, auction_id, event, at and at.replace(tzinfo=at.tzinfo or zone))
        overview = history.overview(then)
        capacities = history.capacities_at(then)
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
        if output:
            setup = setups.setup_of(then.state)
            books = {party.id: Batch.of(history.orders_at(then, party.id)) for party in setup.exchanges}
            networks = {party.id: history.network_at(then, party.id) for party in setup.tsos}
            document = {"overview": overview, "books": books, "networks": networks, "capacities": capacities}
            with for_owner_only(output):
                write_bytes(output, msgspec.json.encode(document) + b"\n")
    return 0


def _range(series: object) -> str:
    by_period = series if isinstance(series, tuple) else (series,)
    values = [value for value in by_period if value is not None]
    return " to ".join(f"{mw:,g}" for mw in sorted({min(values), max(values)})) + " MW" if values else "not given"
