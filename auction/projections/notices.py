"""Notices, with their times in each auction's own time zone."""

from collections.abc import Iterable

from auction.domain.notices import Notice, notice_of
from auction.domain.records import Record
from auction.models import AuctionRow
from auction.projections import auctions
from auction.projections.setups import setup_of


def notices_in(records: Iterable[Record]) -> list[Notice]:
    found = list(records)
    rows = AuctionRow.objects.filter(id__in={record.envelope.auction for record in found})
    timezones = {state.id: setup_of(state).timezone for state in auctions.states(rows)}
    return [notice_of(record, timezones[record.envelope.auction or ""]) for record in found]
