"""Check records one after another: numbers, hashes, both chains, times and signatures."""

import msgspec

from auction.domain.log.blobs import digest
from auction.domain.log.events import SigningKeyIntroduced
from auction.domain.log.records import NO_HASH, Record
from auction.domain.log.signing import key_id_of


class BrokenChain(Exception):
    def __init__(self, number: int, cause: str) -> None:
        super().__init__(f"event {number}: {cause}")
        self.number = number
        self.cause = cause


class ChainCheck:
    """With `whole=False` it takes an excerpt: every key event, and all the events of some auctions."""

    def __init__(self, *, whole: bool = True) -> None:
        self.whole = whole
        self.last: Record | None = None
        self.public_keys: dict[str, str] = {}
        self.key_id: str | None = None  # the key that must sign next
        self._auction_heads: dict[str, str] = {}

    def add(self, record: Record) -> None:
        """Raises `BrokenChain`."""
        expected = self.last.number + 1 if self.last else 1
        try:
            number = record.number
            _ = record.event
        except (msgspec.DecodeError, LookupError) as error:
            raise BrokenChain(expected, f"it cannot be read: {error}") from None
        if digest(record.text.encode()) != record.hash:
            raise BrokenChain(expected if self.whole else number, "its text does not match its hash")
        if number < expected or (self.whole and number != expected):
            raise BrokenChain(expected, f"it is missing or out of order: event {number} stands in its place")
        if cause := self._link_fault(record, adjacent=number == expected) or self._signature_fault(record):
            raise BrokenChain(number, cause)
        self.last = record
        if record.envelope.auction:
            self._auction_heads[record.envelope.auction] = record.hash
        self._note_key(record)

    def _link_fault(self, record: Record, *, adjacent: bool) -> str | None:
        envelope = record.envelope
        if adjacent and envelope.previous != (self.last.hash if self.last else NO_HASH):
            return "it does not follow from the event before it"
        if envelope.previous_in_auction != self._auction_heads.get(envelope.auction or ""):
            return f"it does not follow from the last event of auction {envelope.auction}"
        if self.last and record.at < self.last.at:
            return "it is dated before the event before it"
        return None

    def _signature_fault(self, record: Record) -> str | None:
        if self.key_id is None:
            self._note_key(record)  # only the first key vouches for itself
        if self.key_id is None or record.envelope.key_id != self.key_id:
            return f"it names the key {record.envelope.key_id}, which was not the log's key then"
        return None if record.is_signed_by(self.public_keys[self.key_id]) else "its signature is wrong"

    def _note_key(self, record: Record) -> None:
        if isinstance(record.event, SigningKeyIntroduced):
            self.key_id = key_id_of(record.event.public_key)
            self.public_keys[self.key_id] = record.event.public_key
