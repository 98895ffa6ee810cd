"""`noonbell export`."""

from datetime import UTC, date, datetime

import click

from auction.domain.results.prices import market_prices
from auction.formats.align import capacities
from auction.formats.days import MARKET_TIMEZONE, Day
from auction.formats.hubs import bordering_zones
from auction.formats.intake import disk
from auction.formats.model import Options
from auction.formats.writers.entsoe import Publisher
from auction.formats.writers.exports import MEDIA_TYPES, WRITERS
from auction.formats.writers.publications import TABLES, Market
from auction.formats.zones import ZoneNames
from solver import InputError, read_case, read_result
from solver.case import Border, Line
from solver.verify import verify


@click.command()
@click.argument("case_path", metavar="CASE")
@click.argument("result_path", metavar="RESULT")
@click.argument("table", type=click.Choice(list(TABLES)))
@click.option("-o", "--output", metavar="FILE", help="Where to write it. [default: standard output]")
@click.option("--format", "file_format", type=click.Choice(list(MEDIA_TYPES)), help="[default: by FILE, or csv]")
@click.option("--day", "delivery_day", type=date.fromisoformat, metavar="YYYY-MM-DD", help="XML needs it.")
@click.option("--timezone", default=MARKET_TIMEZONE, help="In which that day starts.")
def export(
    case_path: str,
    result_path: str,
    table: str,
    output: str | None,
    file_format: str | None,
    delivery_day: date | None,
    timezone: str,
) -> None:
    """Write a result's table as CSV, JSON, xlsx or ENTSO-E XML.

    Exit status: 0 it was written; 2 a file is malformed, or the result does not belong to the case.
    """
    options = Options(delivery_day, timezone=timezone)
    ending = (output or "").lower().removesuffix(".gz").rpartition(".")[2]
    file_format = file_format or (ending if ending in MEDIA_TYPES else "csv")
    if file_format == "xml" and not options.day:
        raise InputError.at("--day", "is needed for XML, because a case has no date")
    case = read_case(case_path)
    result = read_result(result_path)
    if violations := verify(case, result):
        raise InputError.at(result_path, f"is not a valid result of this case: {violations[0]}")
    day = Day(options.day, case.period_minutes, case.periods, options.timezone)
    if options.day and (hours := case.periods * case.period_minutes / 60) >= 23:
        whole = Day.on(options.day, 60, options.timezone).periods
        if hours != whole:
            disk.warn([f"the case covers {hours:g} hours, and {options.day} has {whole}"])
    hub_zones = bordering_zones(case.zones, case.borders)

    def between_zones(link: Line | Border) -> capacities.Border:
        return capacities.Border(link.id, *(hub_zones.get(end, end) for end in (link.from_zone, link.to_zone)))

    zones = ZoneNames(dict.fromkeys(case.zone_index))
    lines = list(map(between_zones, case.lines))
    borders = list(map(between_zones, case.borders))
    market = Market(day, zones, lines, result.published, market_prices(result), borders)
    if file_format == "xml":
        data = market.document(table, Publisher(day, datetime.now(UTC)))
    else:
        data = WRITERS[file_format](market.table(table))
    disk.deliver(data, output)
