"""`noonbell report`."""

from datetime import date

import click

from auction.formats.intake import disk
from auction.formats.writers.exports import REPORT_TYPES
from auction.runtime.private_files import for_owner_only
from ops.cli.options import data_option


@click.command()
@click.argument("name")
@click.option("--from", "first_day", type=date.fromisoformat, metavar="DAY", help="[default: the first final day]")
@click.option("--to", "last_day", type=date.fromisoformat, metavar="DAY", help="[default: the last final day]")
@click.option("--party", metavar="ID", help="Only this party's, such as EXCHANGE/MEMBER. [default: everyone's]")
@click.option("--zone", metavar="ID", help="Only this zone's rows.")
@data_option
@click.option("-o", "--output", metavar="FILE", required=True, help="Its ending chooses among a table's formats.")
def report(
    name: str,
    first_day: date | None,
    last_day: date | None,
    party: str | None,
    zone: str | None,
    data: str | None,
    output: str,
) -> None:
    """Write a report of final delivery days, which only its owner can read. A DAY is written as 2026-03-29.

    NAME is any table of a result, such as `prices`, `flows` or `fills`; or `indices`, `monthly-indices`, `convergence`,
    `most-binding`, `network-income`, `statements` or `trades`. These come as CSV, xlsx or JSON. `nominations` and
    `remit` come as a zip of XML documents.

    Exit status: 0 it was written; 2 bad input, or none of the days is final.
    """
    from ops.config.installation import open_installation, reporting_refusals

    open_installation(data)
    from auction.domain.accounts.callers import SYSTEM
    from auction.queries.reports import Asked, report_content

    ending = output.lower().removesuffix(".gz").rpartition(".")[2]
    asked = Asked(name, ending if ending in REPORT_TYPES else None, first_day, last_day, party, zone)
    with reporting_refusals("report"):
        content = report_content(SYSTEM, asked)
    with for_owner_only(output):
        disk.deliver(content, output)
