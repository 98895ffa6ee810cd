"""The events that a caller may follow, and the content that they name."""

from itertools import islice

from auction.domain.accounts.callers import Caller
from auction.domain.errors import NotFound
from auction.domain.log.events import SigningKeyIntroduced
from auction.domain.log.records import Record
from auction.domain.log.signing import key_id_of
from auction.eventlog.reading import read_blob, record_of_request, records
from auction.queries.audience import visible_to


def events_after(
    caller: Caller, after: int = 0, limit: int = 100, *, auction: str | None = None, kind: str | None = None
) -> list[Record]:
    """Events commit in the order of their numbers, so a cursor never skips one."""
    filters = {name: value for name, value in (("auction", auction), ("kind", kind)) if value}
    return list(islice(records(visible_to(caller), after=after, chunk_events=limit, **filters), limit))


def event_numbered(caller: Caller, number: int) -> Record:
    for record in records(visible_to(caller), number=number):
        return record
    raise NotFound("unknown_event", f"There is no event {number} for you to see.")


def earlier_receipt(caller: Caller) -> Record | None:
    """The event that the caller's request has already caused."""
    return record_of_request(caller.name, caller.request.key) if caller.request else None


def blob_of_event(caller: Caller, number: int, blob_hash: str) -> bytes:
    """A party gets only those of its own events: a shared event may name the whole case."""
    envelope = event_numbered(caller, number).envelope
    if blob_hash not in envelope.blobs or not caller.may_see(envelope.party):
        raise NotFound("unknown_blob", f"Event {number} has no such blob for you to see.")
    return read_blob(blob_hash)


def public_keys() -> dict[str, str]:
    """By their ids, the oldest first."""
    events = (record.event for record in records(kind=SigningKeyIntroduced.KIND))
    return {
        key_id_of(event.public_key): event.public_key for event in events if isinstance(event, SigningKeyIntroduced)
    }
