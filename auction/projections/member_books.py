"""The state of each member's book, in a row of its own, so that a submission touches no other member's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal

import msgspec

from auction.domain.log.event import Stamp
from auction.domain.log.records import Record
from auction.domain.members.events import PaymentRecorded
from auction.domain.members.risk import ZERO
from auction.domain.orders.events import MemberOrdersChanged
from auction.domain.state import MemberBookState
from auction.eventlog.reading import records
from auction.eventlog.sql import execute, fetch_one
from auction.models import MemberBookRow

KINDS = (MemberOrdersChanged.KIND, PaymentRecorded.KIND)
decode = msgspec.json.Decoder(MemberBookState).decode


def load(auction_id: str, party: str) -> MemberBookState:
    row = fetch_one("SELECT state FROM member_book WHERE auction = %s AND party = %s", [auction_id, party])
    return decode(row[0]) if row else MemberBookState()


def all_in(auction_id: str) -> dict[str, MemberBookState]:
    rows = MemberBookRow.objects.filter(auction=auction_id).values_list("party", "state")
    return {party: decode(text) for party, text in sorted(rows)}


def with_merit(auction_id: str) -> list[str]:
    return list(MemberBookRow.objects.filter(auction=auction_id, has_merit=True).values_list("party", flat=True))


def has_traded(party: str) -> bool:
    return MemberBookRow.objects.filter(party=party).exists()


def advanced(book: MemberBookState, record: Record) -> MemberBookState:
    assert isinstance(record.event, MemberOrdersChanged)
    record.event.advance(book, Stamp(record.number, record.hash, record.at, record.envelope.actor))
    return book


def apply(record: Record) -> None:
    """In the transaction that appends the event."""
    event = record.event
    if isinstance(event, PaymentRecorded):
        MemberBookRow.objects.filter(party=event.party, auction__in=event.auctions).update(paid=True, at_risk=False)
    elif isinstance(event, MemberOrdersChanged) and record.envelope.auction:
        book = advanced(load(record.envelope.auction, event.party), record)
        execute(
            "INSERT INTO member_book (auction, party, state, has_merit, at_risk, paid) VALUES (%s, %s, %s, %s, %s, %s) "
            "ON CONFLICT (auction, party) DO UPDATE "
            "SET state = excluded.state, has_merit = excluded.has_merit, at_risk = excluded.at_risk",
            [
                record.envelope.auction,
                event.party,
                msgspec.json.encode(book).decode(),
                event.has_merit,
                event.size > 0,
                False,
            ],
        )


def note_owed(auction_id: str, party: str, owed_eur: Decimal) -> None:
    """What it is paid on one day offsets nothing that it owes on another."""
    execute(
        "UPDATE member_book SET owed_eur = %s, at_risk = %s WHERE auction = %s AND party = %s AND at_risk",
        [str(max(ZERO, owed_eur)), owed_eur > 0, auction_id, party],
    )


def faults(rows: Iterable[MemberBookRow], last_event: int) -> Iterator[str]:
    """Where these rows differ from what the log holds up to that event."""
    rebuilt: dict[tuple[str, str], MemberBookState] = defaultdict(MemberBookState)
    paid: set[tuple[str, str]] = set()
    for record in records(kind__in=KINDS, number__lte=last_event):
        if isinstance(event := record.event, PaymentRecorded):
            paid.update((auction_id, event.party) for auction_id in event.auctions)
        else:
            advanced(rebuilt[record.envelope.auction or "", record.envelope.party or ""], record)
    stored = {(row.auction, row.party): row for row in rows}
    for key in sorted(stored.keys() | rebuilt.keys()):
        row = stored.get(key)
        if row is None or key not in rebuilt or not _agrees(row, rebuilt[key], is_paid=key in paid):
            yield f"the book of {key[1]} in auction {key[0]} is not stored as its events rebuild it"


def _agrees(row: MemberBookRow, book: MemberBookState, *, is_paid: bool) -> bool:
    at_risk = book.size > 0 and not is_paid and row.owed_eur != str(ZERO)
    with suppress(msgspec.DecodeError):
        return (decode(row.state), row.paid, row.at_risk) == (book, is_paid, at_risk)
    return False


def rebuild() -> None:
    MemberBookRow.objects.all().delete()
    for record in records(kind__in=KINDS):
        apply(record)
