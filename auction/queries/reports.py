"""Reports: files that cover the final auctions of many days."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

from django.db.models import QuerySet

from auction.domain.accounts.callers import ACCOUNT_ROLES, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.state import Stage
from auction.formats.writers.exports import REPORT_TYPES, WRITERS, Document, Export, write_zip
from auction.models import AuctionRow
from auction.projections import setups
from auction.queries.results.downloads import Download, Offer
from auction.queries.results.publications import Shown, find_result
from auction.queries.results.stored_files import stored
from auction.queries.settlement import nominations, remit, statements
from auction.queries.settlement.statements import TRADE_READERS
from solver import InputError

MAX_BULKY_AUCTIONS = 100  # in one download; the command has no limit
TABLE = tuple(WRITERS)
ZIP = ("zip",)


class Report(NamedTuple):
    title: str
    roles: Sequence[Role]
    formats: Sequence[str]  # the first is the default
    build: Callable[[Sequence[Shown], str | None], Export | Iterable[Document]]  # of the results, and a party
    is_bulky: bool = False  # it grows with the number of orders


REPORTS = MappingProxyType(
    {
        "statements": Report("Statements", ACCOUNT_ROLES, TABLE, statements.statement_table),
        "trades": Report("Trades", TRADE_READERS, TABLE, statements.trade_table, is_bulky=True),
        "nominations": Report("Nominations", ACCOUNT_ROLES, ZIP, nominations.nomination_documents, is_bulky=True),
        "remit": Report("REMIT reports", TRADE_READERS, ZIP, remit.remit_documents, is_bulky=True),
    }
)


class Asked(NamedTuple):
    """Without days it covers all final ones. Without a party, all that the caller may see."""

    name: str
    file_format: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    party: str | None = None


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
    return _built(asked, final_results(caller, asked.first_day, asked.last_day))


def report_download(caller: Caller, asked: Asked) -> Download:
    asked = _checked(caller, asked)
    results = final_results(caller, asked.first_day, asked.last_day)
    is_bulky = REPORTS[asked.name].is_bulky
    if is_bulky and len(results) > MAX_BULKY_AUCTIONS:
        cause = f"would cover {len(results):,} auctions, and the limit is {MAX_BULKY_AUCTIONS}; give `from` and `to`"
        raise InputError.at(asked.name, cause)
    latest_setup = setups.configurations()[-1].setup_blob  # it may give codes that a day's own lacks
    auction_ids = [shown.state.id for shown in results]
    name = ("report", asked.name, asked.file_format, asked.party, latest_setup, *auction_ids)
    content = stored(results[-1], name, partial(_built, asked, results), is_bulky=is_bulky)
    days = "-to-".join(dict.fromkeys(str(shown.state.day) for shown in (results[0], results[-1])))
    return Download(content, REPORT_TYPES[asked.file_format or ""], f"{asked.name}-{days}.{asked.file_format}")


def _checked(caller: Caller, asked: Asked) -> Asked:
    report = REPORTS.get(asked.name)
    if report is None:
        raise NotFound("unknown_report", f"There is no report {asked.name[:80]!r}. There are {', '.join(REPORTS)}.")
    caller.require(*report.roles, Role.SYSTEM)
    file_format = asked.file_format or report.formats[0]
    if file_format not in report.formats:
        raise NotFound("unknown_format", f"The report {asked.name} comes as {', '.join(report.formats)}.")
    return asked._replace(file_format=file_format, party=caller.own_party(asked.party) if asked.party else None)


def _built(asked: Asked, results: Sequence[Shown]) -> bytes:
    if asked.party and not any(statements.statements_of(shown, asked.party) for shown in results):
        raise NotFound("unknown_party", f"{asked.party[:80]!r} took no part in these auctions.")
    made = REPORTS[asked.name].build(results, asked.party)
    return WRITERS[asked.file_format or ""](made) if isinstance(made, Export) else write_zip(made)
