"""Notices, with their times in each auction's own time zone."""

from collections.abc import Iterable

from django.db.models import Q

from auction.domain.accounts.callers import SYSTEM
from auction.domain.gate.events import GateClosed
from auction.domain.log.records import Record
from auction.domain.notices import KINDS, Notice, notice_of
from auction.models import AuctionRow
from auction.projections import auctions
from auction.projections.setups import setup_of

# A gate that closes at its deadline is no news.
IS_NOTICE = Q(kind__in=KINDS) & ~Q(kind=GateClosed.KIND, actor=SYSTEM.name)


def notices_in(records: Iterable[Record]) -> list[Notice]:
    found = list(records)
    rows = AuctionRow.objects.filter(id__in={record.envelope.auction for record in found})
    timezones = {state.id: setup_of(state).timezone for state in auctions.states(rows)}
    return [notice_of(record, timezones[record.envelope.auction or ""]) for record in found]
