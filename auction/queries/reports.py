"""Reports: files that cover the final auctions of many days."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

from django.db.models import QuerySet

from auction.domain.accounts.callers import ACCOUNT_ROLES, STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.results.tables import ANYONE, RESULT_TABLES
from auction.domain.state import Stage
from auction.formats.writers.exports import REPORT_TYPES, WRITERS, Document, Export, Value, write_zip
from auction.models import AuctionRow
from auction.projections import setups
from auction.queries.ranges import market, network
from auction.queries.ranges.tables import curves_over_days, table_over_days
from auction.queries.results.downloads import BULKY, MAX_PUBLIC_XLSX_ROWS, Download, Offer
from auction.queries.results.publications import Shown, find_result
from auction.queries.results.stored_files import stored_under
from auction.queries.settlement import nominations, remit, statements
from auction.queries.settlement.statements import TRADE_READERS
from solver import InputError

# The limits of one download. The command has none.
MAX_AUCTIONS = 1500
MAX_BULKY_AUCTIONS = 100
MAX_ROWS = MappingProxyType({"csv": 5_000_000, "json": 1_000_000, "xlsx": 1_000_000})
MAX_EFFORT_HERE = 100_000  # takes less than a process takes to start
ROWS_AN_ORDER = 4
XML_SLOWNESS = 10  # of a workbook, or a zip of documents
NETWORK_READERS = (Role.TSO, *STAFF)
TABLE = tuple(WRITERS)
ZIP = ("zip",)


class Report(NamedTuple):
    title: str
    roles: Sequence[Role]
    formats: Sequence[str]  # the first is the default
    build: Callable[[Sequence[Shown], str | None], Export | Iterable[Document]]  # of the results, and a party
    is_bulky: bool = False  # it grows with the number of orders


def _of_result_table(name: str) -> Report:
    table = RESULT_TABLES[name]
    return Report(table.title, table.roles, TABLE, partial(table_over_days, name), is_bulky=name in BULKY)


REPORTS = MappingProxyType(
    {
        "statements": Report("Statements", ACCOUNT_ROLES, TABLE, statements.statement_table),
        "trades": Report("Trades", TRADE_READERS, TABLE, statements.trade_table, is_bulky=True),
        "nominations": Report("Nominations", ACCOUNT_ROLES, ZIP, nominations.nomination_documents, is_bulky=True),
        "remit": Report("REMIT reports", TRADE_READERS, ZIP, remit.remit_documents, is_bulky=True),
        "indices": Report("Base and peak prices, and volumes, by day", ANYONE, TABLE, market.index_table),
        "monthly-indices": Report(
            "Base and peak prices, and volumes, by month", ANYONE, TABLE, market.monthly_index_table
        ),
        "convergence": Report("Price convergence by day", ANYONE, TABLE, market.convergence_table),
        "most-binding": Report("The most binding constraints", NETWORK_READERS, TABLE, network.bottleneck_table),
        "network-income": Report("Each TSO's income by day", NETWORK_READERS, TABLE, network.income_table),
        **{name: _of_result_table(name) for name in RESULT_TABLES},
    }
)


class Asked(NamedTuple):
    """Without days it covers all final ones. Without a party, all that the caller may see."""

    name: str
    file_format: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    party: str | None = None
    zone: str | None = None


def report_offers(caller: Caller) -> list[Offer]:
    return [Offer(name, one.title, list(one.formats)) for name, one in REPORTS.items() if caller.role in one.roles]


def _final_rows(first_day: date | None, last_day: date | None) -> QuerySet[AuctionRow]:
    if first_day and last_day and first_day > last_day:
        raise InputError.at("from", f"{first_day} is after the last day, {last_day}")
    rows = AuctionRow.objects.filter(stage=Stage.FINAL, day__range=(first_day or date.min, last_day or date.max))
    return rows.order_by("day", "id")


def final_days(first_day: date | None, last_day: date | None) -> list[date]:
    return list(dict.fromkeys(_final_rows(first_day, last_day).values_list("day", flat=True)))


def final_results(caller: Caller, first_day: date | None, last_day: date | None) -> list[Shown]:
    """By day. A day has several where zones were decoupled."""
    results = [find_result(caller, name) for name in _final_rows(first_day, last_day).values_list("id", flat=True)]
    if not results:
        days = "".join(f" {word} {day}" for word, day in (("from", first_day), ("up to", last_day)) if day)
        raise NotFound("no_final_day", f"No day{days} has a final result.")
    return results


def report_content(caller: Caller, asked: Asked) -> bytes:
    """Built here and now, however long that takes."""
    asked = _checked(caller, asked)
    return _built(asked, _covered(caller, asked))


def report_download(caller: Caller, asked: Asked) -> Download:
    """Within the limits. All but a small one are built by a child process, which cannot slow the intake of orders."""
    asked = _checked(caller, asked)
    is_bulky = REPORTS[asked.name].is_bulky
    count = _final_rows(asked.first_day, asked.last_day).count()
    limit = MAX_BULKY_AUCTIONS if is_bulky else MAX_AUCTIONS
    if count > limit:
        cause = f"would cover {count:,} auctions, and the limit is {limit:,}; give `from` and `to`"
        raise InputError.at(asked.name, cause)
    results = _covered(caller, asked)
    latest_setup = setups.configurations()[-1].setup_blob  # it may give codes that a day's own lacks
    sources = [(shown.state.id, shown.state.setup_blob, shown.outcome.result_blob) for shown in results]
    name = ("report", asked.name, asked.file_format, asked.party, asked.zone, latest_setup, sources)
    build = partial(_built, asked, results, _max_rows(caller, asked))
    content = stored_under(caller, name, build, in_child=_effort(asked, results) > MAX_EFFORT_HERE)
    days = "-to-".join(dict.fromkeys(str(shown.state.day) for shown in (results[0], results[-1])))
    return Download(content, REPORT_TYPES[asked.file_format or ""], f"{asked.name}-{days}.{asked.file_format}")


def _covered(caller: Caller, asked: Asked) -> list[Shown]:
    """A made-up zone is refused here, or each would cost a build."""
    results = final_results(caller, asked.first_day, asked.last_day)
    if asked.zone and not any(one.id == asked.zone for shown in results for one in shown.setup.zones):
        raise NotFound("unknown_zone", f"None of these auctions has a zone {asked.zone[:80]!r}.")
    return results


def _max_rows(caller: Caller, asked: Asked) -> int | None:
    if (asked.name, asked.file_format, caller.role) == ("curves", "xlsx", Role.PUBLIC):
        return MAX_PUBLIC_XLSX_ROWS
    return MAX_ROWS.get(asked.file_format or "")


def _effort(asked: Asked, results: Sequence[Shown]) -> int:
    """Roughly, in rows of CSV."""
    rows = sum(shown.state.periods * (len(shown.setup.zones) + len(shown.setup.lines)) for shown in results)
    if REPORTS[asked.name].is_bulky:
        rows += ROWS_AN_ORDER * sum(shown.state.order_count for shown in results)
    return rows if asked.file_format in ("csv", "json") else rows * XML_SLOWNESS


def _checked(caller: Caller, asked: Asked) -> Asked:
    report = REPORTS.get(asked.name)
    if report is None:
        raise NotFound("unknown_report", f"There is no report {asked.name[:80]!r}. There are {', '.join(REPORTS)}.")
    caller.require(*report.roles, Role.SYSTEM)
    file_format = asked.file_format or report.formats[0]
    if file_format not in report.formats:
        raise NotFound("unknown_format", f"The report {asked.name} comes as {', '.join(report.formats)}.")
    return asked._replace(file_format=file_format, party=caller.own_party(asked.party) if asked.party else None)


def _built(asked: Asked, results: Sequence[Shown], max_rows: int | None = None) -> bytes:
    if asked.party and not any(statements.statements_of(shown, asked.party) for shown in results):
        raise NotFound("unknown_party", f"{asked.party[:80]!r} took no part in these auctions.")
    build = REPORTS[asked.name].build
    if asked.zone and asked.name == "curves":  # the other zones' may have millions of corners, which no limit counts
        build = partial(curves_over_days, asked.zone)
    made = build(results, asked.party)
    if asked.zone:
        made = _of_zone(made, asked.zone)
    if not isinstance(made, Export):
        return write_zip(made)
    return WRITERS[asked.file_format or ""](made._replace(rows=_within(made, max_rows)) if max_rows else made)


def _of_zone(table: Export | Iterable[Document], zone: str) -> Export:
    if not isinstance(table, Export) or "zone" not in table.columns:
        raise InputError.at("zone", "cannot be chosen, as this report has no such column")
    column = table.columns.index("zone")
    return table._replace(rows=(row for row in table.rows if row[column] == zone))


def _within(table: Export, max_rows: int) -> Iterator[Sequence[Value]]:
    for count, row in enumerate(table.rows, 1):
        if count > max_rows:
            cause = f"has more than the {max_rows:,} rows of a download in this format; choose fewer days or a `zone`"
            raise InputError.at(table.name, cause)
        yield row
