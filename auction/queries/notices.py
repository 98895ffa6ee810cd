"""Notices: a view of the event feed, so they have its numbers and its rules of access."""

from itertools import islice

from auction.domain.accounts.callers import Caller
from auction.domain.log.records import Record
from auction.domain.notices import Notice
from auction.eventlog.reading import records
from auction.models import EventRow
from auction.projections.notices import IS_NOTICE, notices_in
from auction.queries.audience import visible_to


def notices_after(caller: Caller, after: int = 0, limit: int = 100, auction: str | None = None) -> list[Notice]:
    """The oldest first, from a cursor."""
    filters = {"auction": auction} if auction else {}
    found = records(visible_to(caller), IS_NOTICE, after=after, chunk_events=limit, **filters)
    return notices_in(islice(found, limit))


def latest_notices(caller: Caller, auction: str | None = None, limit: int = 20) -> list[Notice]:
    """The newest first."""
    rows = EventRow.objects.filter(visible_to(caller), IS_NOTICE, **({"auction": auction} if auction else {}))
    newest = rows.order_by("-number").values_list("text", "hash", "signature")[:limit]
    return notices_in(Record(*row) for row in newest)
