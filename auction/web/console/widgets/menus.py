"""The three rows of navigation, cut to the visitor's role."""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from django.urls import reverse

from auction.domain.accounts.callers import ACCOUNT_ROLES, BIDDERS, PARTICIPANTS, STAFF, Role
from auction.queries.settlement.statements import TRADE_READERS
from auction.web.console.context import PageContext
from auction.web.console.forms.stale import Shown


class Entry(NamedTuple):
    """It is marked as current on the page `name`, and on those whose name begins with `name-`."""

    label: str
    name: str
    roles: Sequence[Role] = tuple(Role)


class Button(NamedTuple):
    label: str
    url: str
    posts: bool = False  # it acts at once, and does not lead to a form
    shown: Shown | None = None  # the facts on which it then acts


class Item(NamedTuple):
    label: str
    url: str
    is_current: bool


EXCHANGES = (Role.EXCHANGE, *STAFF)
BOOK_READERS = (*BIDDERS, *STAFF)
TRADERS = (Role.TRADER,)
SENDERS = (*BIDDERS, Role.TSO)
TSOS = (Role.TSO, *STAFF)
SITE = (
    Entry("Today", "home", ACCOUNT_ROLES),
    Entry("Latest prices", "home", [Role.PUBLIC]),
    Entry("All days", "days"),
    Entry("Members", "members", EXCHANGES),
    Entry("Cash and terms", "members-one", TRADERS),
    Entry("Standing orders", "standing", TRADERS),
    Entry("Months", "months"),
    Entry("Congestion", "congestion", TSOS),
    Entry("Reports", "reports"),
    Entry("Log", "log", ACCOUNT_ROLES),
    Entry("Set-up", "setup", PARTICIPANTS),
)
DAY = (
    Entry("Board", "board", ACCOUNT_ROLES),
    Entry("Orders", "orders", BOOK_READERS),
    Entry("Curve grid", "curves", TRADERS),
    Entry("Capacities", "capacities", TSOS),
    Entry("Upload", "upload", SENDERS),
    Entry("Run", "run", STAFF),
    Entry("Results", "results", ACCOUNT_ROLES),
    Entry("Statement", "statement", ACCOUNT_ROLES),
    Entry("Timeline", "timeline", STAFF),
    Entry("Audit", "audit", STAFF),
    Entry("What if", "audit-what-if", [Role.TSO]),
    Entry("Receipts", "timeline", SENDERS),
)
SECTIONS = {
    "capacities": (
        Entry("Lines", "capacities", TSOS),
        Entry("Ramps", "capacities-ramps", TSOS),
        Entry("Limits", "capacities-limits", TSOS),
        Entry("Flow-based domain", "capacities-domain", TSOS),
        Entry("Long-term rights", "capacities-rights", TSOS),
    ),
    "statement": (
        Entry("Statement", "statement", ACCOUNT_ROLES),
        Entry("Trades", "statement-trades", TRADE_READERS),
    ),
    "audit": (
        Entry("Replay and evidence", "audit", STAFF),
        Entry("As of then", "audit-then", STAFF),
        Entry("What if", "audit-what-if", STAFF),
    ),
    "results": (
        Entry("Prices", "results"),
        Entry("Network", "results-network"),
        Entry("Curves", "results-curves"),
        Entry("Fills", "results-fills", BOOK_READERS),
        Entry("Storage", "results-storage", BOOK_READERS),
        Entry("Lines", "results-lines", TSOS),
        Entry("Regions", "results-regions", TSOS),
        Entry("Constraints", "results-constraints", TSOS),
        Entry("Welfare", "results-welfare", STAFF),
        Entry("Rejected", "results-rejected", BOOK_READERS),
        Entry("Downloads", "results-downloads"),
    ),
}
PART_OF = {"audit-study": "audit-what-if"}


def menus_of(context: PageContext) -> dict[str, object]:
    """`stay` names the page to which the steps to other days lead."""
    section, _, _ = context.name.partition("-")

    def is_offered(entry: Entry) -> bool:
        is_general = entry.name == "timeline" or set(PARTICIPANTS) <= set(entry.roles)
        return context.caller.role in entry.roles and (is_general or not context.is_outsider)

    def items(entries: Sequence[Entry], current: str, *parameters: str, query: str = "") -> list[Item]:
        own = filter(is_offered, entries)
        return [Item(entry.label, reverse(entry.name, args=parameters) + query, entry.name == current) for entry in own]

    if not context.has_auction:
        is_listed = any(entry.name == context.name for entry in SITE if is_offered(entry))
        return {"site": items(SITE, context.name if is_listed else section)}
    run = context.text("run")
    query = f"?run={run}" if section == "results" and run.isascii() and run.isdecimal() else ""
    if section in ("capacities", "statement") and context.text("party"):
        query = f"?{urlencode({'party': context.text('party')})}"
    known = [entry.name for entry in (*SECTIONS.get(section, ()), *DAY) if is_offered(entry)]
    start = "results" if context.caller.role == Role.PUBLIC else "board"
    return {
        "stay": next((name for name in (context.name, section) if name in known), start),
        "site": items(SITE, "home" if context.request.path == reverse("home") else ""),
        "day": items(
            DAY, "audit-what-if" if section == "audit" and not context.caller.is_staff else section, context.auction_id
        ),
        "section": items(
            SECTIONS.get(section, ()), PART_OF.get(context.name, context.name), context.auction_id, query=query
        ),
    }
