"""An event as the log holds it: its exact text, the hash of that text, and a signature."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import msgspec

from auction.domain.log.blobs import digest
from auction.domain.log.event import Event, Stamp
from auction.domain.log.heads import Head
from auction.domain.log.kinds import decode_event
from auction.domain.log.signing import Signer, event_statement
from auction.domain.state import AuctionState

NO_HASH = "0" * 64


class Envelope(msgspec.Struct, frozen=True, kw_only=True):
    """What is hashed. An event extends two chains, so that one auction's events can be proved complete alone."""

    number: int
    previous: str  # the hash of event `number - 1`
    auction: str | None
    previous_in_auction: str | None
    at: datetime
    actor: str
    role: str
    party: str | None  # whose data it is
    request: tuple[str, str] | None  # the idempotency key and the request's digest
    kind: str
    version: int
    body: dict[str, Any]
    blobs: list[str]
    key_id: str


@dataclass(frozen=True)
class Record:
    """Also the receipt for a write: with the public key, it proves that the log held this event."""

    text: str
    hash: str
    signature: str

    @classmethod
    def signed(cls, envelope: Envelope, signer: Signer) -> "Record":
        text = msgspec.json.encode(envelope, order="sorted")
        event_hash = digest(text)
        return cls(text.decode(), event_hash, signer.sign(event_statement(envelope.number, event_hash)))

    @cached_property
    def envelope(self) -> Envelope:
        return msgspec.json.decode(self.text, type=Envelope)

    @cached_property
    def event(self) -> Event:
        """The body in today's version of its kind."""
        return decode_event(self.envelope.kind, self.envelope.version, self.envelope.body)

    @property
    def number(self) -> int:
        return self.envelope.number

    @property
    def at(self) -> datetime:
        return self.envelope.at

    @property
    def head(self) -> Head:
        return Head(number=self.number, hash=self.hash, signature=self.signature)

    def apply_to(self, state: AuctionState) -> None:
        self.event.apply(state, Stamp(self.number, self.hash, self.at, self.envelope.actor))
        state.head = self.hash
        state.last_event = self.number
        state.changed_at = self.at

    def is_signed_by(self, public_key: str) -> bool:
        intact = digest(self.text.encode()) == self.hash
        return intact and self.head.is_signed_by([public_key])


def fold(auction_id: str, records: Iterable[Record]) -> AuctionState:
    """The state after these records. Those of other auctions are passed over."""
    state = AuctionState(id=auction_id)
    for record in records:
        if record.envelope.auction == auction_id:
            record.apply_to(state)
    return state
