"""A final result's money, and reports over many days."""

from datetime import date

from msgspec import field

from auction.domain.accounts.callers import ACCOUNT_ROLES
from auction.domain.settlement.trades import Trade
from auction.queries import reports
from auction.queries.results.downloads import Offer
from auction.queries.results.publications import find_result
from auction.queries.settlement.statements import TRADE_READERS, Statement, statements_of, trades_of
from auction.web.api.call import Call
from auction.web.api.routing import ANYONE, route
from auction.web.api.shapes import Download, Page, Paging, Strict


class WhoseMoney(Paging, kw_only=True):
    party: str | None = None


class WhichDays(Strict, kw_only=True):
    first_day: date | None = field(default=None, name="from")
    last_day: date | None = field(default=None, name="to")
    party: str | None = None
    zone: str | None = None


@route("GET", "auctions/<word:auction>/statements/", ACCOUNT_ROLES)
def list_statements(call: Call, auction: str, query: WhoseMoney) -> Page[Statement]:
    """The statements of a final auction: a party's own, and an exchange's members'

    Amounts are decimals, written as text. A party pays what is negative.
    """
    return call.page_of(query, statements_of(find_result(call.caller, auction), query.party))


@route("GET", "auctions/<word:auction>/trades/", TRADE_READERS)
def list_trades(call: Call, auction: str, query: WhoseMoney) -> Page[Trade]:
    """The trades of a final auction in your own book, or in that of `party`"""
    trades = trades_of(find_result(call.caller, auction), query.party)
    return call.page(query, len(trades), trades[query.offset : query.offset + query.limit])


@route("GET", "reports/", ANYONE)
def list_reports(call: Call, query: Paging) -> Page[Offer]:
    """The reports that you may download"""
    return call.page_of(query, reports.report_offers(call.caller))


@route("GET", "reports/<word:report>/", ANYONE)
def get_report(call: Call, report: str, query: WhichDays) -> Download:
    """A report of the final days from `from` to `to`, such as `prices.csv`, `statements.xlsx` or `remit.zip`

    Each table of a result is one. It holds all that you may see, or only what is `party`'s or `zone`'s.
    """
    name, _, file_format = report.partition(".")
    asked = reports.Asked(name, file_format, query.first_day, query.last_day, query.party, query.zone)
    return Download(*reports.report_download(call.caller, asked))
