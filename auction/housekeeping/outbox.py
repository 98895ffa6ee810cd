"""The notices that are still to be sent by e-mail: those of the last day that have no mark of being sent."""

from datetime import timedelta

from auction.domain.market.setup import Party
from auction.domain.members.names import exchange_of
from auction.domain.notices import Notice
from auction.eventlog.reading import records
from auction.models import EventRow, MailedNotice
from auction.projections import auctions, setups
from auction.projections.notices import IS_NOTICE, notices_in
from auction.runtime import clock

GIVE_UP_AFTER = timedelta(days=1)
MAX_NOTICES = 500


def unsent() -> list[tuple[Notice, str]]:
    """Each with one address, the oldest first."""
    latest = EventRow.objects.filter(IS_NOTICE).order_by("-number")[:MAX_NOTICES]
    recent = [number for number, at in latest.values_list("number", "at") if at > clock.now() - GIVE_UP_AFTER]
    sent = set(MailedNotice.objects.filter(event__in=recent).values_list("event", "address"))
    notices = notices_in(record for record in records(number__in=recent) if record.event.AUDIENCE != "staff")
    parties = {auction_id: _parties(auction_id) for auction_id in {notice.auction for notice in notices}}
    return [
        (notice, address)
        for notice in notices
        for address in sorted({a for one in parties[notice.auction] if _concerns(notice, one) for a in one.emails})
        if (notice.event, address) not in sent
    ]


def _concerns(notice: Notice, party: Party) -> bool:
    """A member's notices go to its exchange."""
    return notice.party is None or exchange_of(notice.party) == party.id


def _parties(auction_id: str) -> tuple[Party, ...]:
    """As the market has them for that day: a decoupled exchange must be told too."""
    return setups.setup_in(setups.configuration_on(auctions.load(auction_id).day).setup_blob).parties


def note_sent(notice: Notice, address: str) -> None:
    MailedNotice.objects.create(event=notice.event, address=address)
