"""`noonbell export`."""

from contextlib import nullcontext
from datetime import UTC, date, datetime

import click

from auction.domain.results.file_source import FileSource
from auction.domain.results.tables import EVERYTHING, RESULT_TABLES
from auction.formats.days import MARKET_TIMEZONE, Day
from auction.formats.intake import disk
from auction.formats.options import Options
from auction.formats.writers.entsoe import Publisher
from auction.formats.writers.exports import MEDIA_TYPES, WRITERS, write_xlsx
from auction.formats.writers.publications import TABLES
from auction.runtime.private_files import for_owner_only
from solver import InputError, read_case, read_result
from solver.verify import verify

LISTING = "".join(f"  {name:<23} {table.title}\n" for name, table in RESULT_TABLES.items())


@click.command(epilog=f"\b\nTables:\n{LISTING}  {EVERYTHING:<23} A workbook of all but the curves")
@click.argument("case_path", metavar="CASE")
@click.argument("result_path", metavar="RESULT")
@click.argument("table", metavar="TABLE", type=click.Choice([*RESULT_TABLES, EVERYTHING]))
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
    if file_format == "xml" and table not in TABLES:
        raise InputError.at(table, f"has no XML form; only {', '.join(TABLES)} have")
    if file_format != "xlsx" and table == EVERYTHING:
        raise InputError.at(table, "is a workbook; give -o a name that ends in .xlsx")
    if file_format == "xml" and not options.day:
        raise InputError.at("--day", "is needed for XML, because a case has no date")
    case = read_case(case_path)
    result = read_result(result_path)
    if violations := verify(case, result):
        raise InputError.at(result_path, f"is not a valid result of this case: {violations[0]}")
    day = Day(options.day, case.period_minutes, case.periods, options.timezone)
    hours = case.periods * case.period_hours
    if options.day and hours >= 23:
        whole = Day.on(options.day, 60, options.timezone).periods
        if hours != whole:
            disk.warn([f"the case covers {hours:g} hours, and {options.day} has {whole}"])
    source = FileSource(case, result, day)
    if file_format == "xml":
        data = source.market.document(table, Publisher(day, datetime.now(UTC)))
    elif table == EVERYTHING:
        data = write_xlsx(*(one.build(name, source) for name, one in RESULT_TABLES.items() if name != "curves"))
    else:
        data = WRITERS[file_format](RESULT_TABLES[table].build(table, source))
    is_public = table in TABLES  # the others can show orders
    with nullcontext() if is_public else for_owner_only(output):
        disk.deliver(data, output)
