"""Write a result's prices, net positions or flows as CSV, JSON, xlsx or ENTSO-E XML.

Exit status: 0 it was written; 2 a file is malformed, or the result does not belong to the case.
"""

import argparse
from datetime import UTC, date, datetime

from auction.domain.results.prices import market_prices
from auction.formats.align.capacities import Border
from auction.formats.days import MARKET_TIMEZONE, Day
from auction.formats.intake import disk
from auction.formats.model import Options
from auction.formats.writers.entsoe import Publisher
from auction.formats.writers.exports import MEDIA_TYPES, WRITERS
from auction.formats.writers.publications import TABLES, Market
from auction.formats.zones import ZoneNames
from solver import InputError, read_case, read_result
from solver.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE")
    parser.add_argument("result", metavar="RESULT")
    parser.add_argument("table", choices=TABLES, metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("-o", "--output", metavar="FILE", help="where to write it [standard output]")
    parser.add_argument("--format", choices=MEDIA_TYPES, help="[by the ending of FILE, or csv]")
    parser.add_argument("--day", type=date.fromisoformat, metavar="YYYY-MM-DD", help="the delivery day; XML needs it")
    parser.add_argument("--timezone", default=MARKET_TIMEZONE, help="in which that day starts [%(default)s]")


def run(arguments: argparse.Namespace) -> int:
    options = Options(arguments.day, timezone=arguments.timezone)
    ending = (arguments.output or "").lower().removesuffix(".gz").rpartition(".")[2]
    file_format = arguments.format or (ending if ending in MEDIA_TYPES else "csv")
    if file_format == "xml" and not options.day:
        raise InputError.at("--day", "is needed for XML, because a case has no date")
    case, result = read_case(arguments.case), read_result(arguments.result)
    if violations := verify(case, result):
        raise InputError.at(arguments.result, f"is not a valid result of this case: {violations[0]}")
    day = Day(options.day, case.period_minutes, case.periods, options.timezone)
    if options.day and (hours := case.periods * case.period_minutes / 60) >= 23:
        whole = Day.on(options.day, 60, options.timezone).periods
        if hours != whole:
            disk.warn([f"the case covers {hours:g} hours, and {options.day} has {whole}"])
    lines = [Border(line.id, line.from_zone, line.to_zone) for line in case.lines]
    market = Market(day, ZoneNames(dict.fromkeys(case.zone_index)), lines, result.published, market_prices(result))
    if file_format == "xml":
        data = market.document(arguments.table, Publisher(day, datetime.now(UTC)))
    else:
        data = WRITERS[file_format](market.table(arguments.table))
    disk.deliver(data, arguments.output)
    return 0
