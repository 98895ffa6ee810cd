"""What every use case shares: the role check, the idempotency key, and deciding under the log's lock."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import wraps
from typing import Concatenate, ParamSpec

from auction.domain.accounts.callers import SYSTEM, Caller, Role
from auction.domain.errors import Conflict, Forbidden, Refused
from auction.domain.log.blobs import Blob
from auction.domain.log.event import Event
from auction.domain.log.records import Record
from auction.domain.market.setup import Party
from auction.domain.members.names import exchange_of, is_member
from auction.domain.state import AuctionState
from auction.eventlog.appending import Appender, locked
from auction.eventlog.conditions import require_right_clock
from auction.eventlog.reading import head, record_of_request
from auction.formats.days import YEARS
from auction.projections import auctions, members
from auction.projections.setups import setup_of
from auction.runtime.moment import move_on
from solver import InputError

MAX_REASON_LENGTH = 2000
P = ParamSpec("P")
UseCase = Callable[Concatenate[Caller, P], Record]


class Writer:
    """Inside the lock: the time, the latest states, and `emit`. All its events are committed together, or none."""

    def __init__(self, caller: Caller, log: Appender) -> None:
        self.caller = replace(caller, precondition=None)  # it has been met
        self.now = log.now
        self._log = log

    def state(self, auction_id: str) -> AuctionState:
        return auctions.load(auction_id)

    def emit(self, event: Event, state: AuctionState | None = None, blobs: Sequence[Blob | str] = ()) -> Record:
        """Append the event, and apply it to the auction that it belongs to, if any."""
        if state is None:
            record = self._log.append(event, self.caller, blobs=blobs)
        else:
            record = self._log.append(event, self.caller, auction=state.id, previous_in_auction=state.head, blobs=blobs)
            record.apply_to(state)
            auctions.save(state)
        self.caller = replace(self.caller, request=None)  # the first event alone carries the key
        return record

    def emit_as_system(self, event: Event, state: AuctionState, blobs: Sequence[Blob] = ()) -> Record:
        """For a consequence that other parties see, and that must not tell them who caused it."""
        return Writer(SYSTEM, self._log).emit(event, state, blobs)


@contextmanager
def writing(caller: Caller) -> Iterator[Writer]:
    with locked() as log:
        if caller.request and record_of_request(caller.name, caller.request.key):
            raise Conflict("idempotency_key_reused", "This idempotency key was used for a different request.")
        require_right_clock(log.head)
        if caller.precondition:
            caller.precondition()
        yield Writer(caller, log)


def undisturbed() -> AbstractContextManager[object]:
    """For a form that compares what its user saw and then writes: no other write comes between."""
    return locked()


def use_case(*roles: Role) -> Callable[[UseCase[P]], UseCase[P]]:
    """Admit these roles. A repeated request gets its first receipt, even if it would be refused by now."""

    def decorate(function: UseCase[P]) -> UseCase[P]:
        @wraps(function)
        def guarded(caller: Caller, /, *args: P.args, **kwargs: P.kwargs) -> Record:
            caller.require(*roles)
            try:
                return function(caller, *args, **kwargs)
            except (Refused, InputError) as error:
                earlier = record_of_request(caller.name, caller.request.key) if caller.request else None
                if earlier is None or earlier.envelope.request != caller.request:
                    if isinstance(error, Conflict) and error.code == "gate_closed":
                        require_right_clock(head())  # or the gate may only seem closed
                    raise
                move_on()
                return earlier

        return guarded

    return decorate


def given_reason(reason: str, place: str = "reason") -> str:
    if not reason.strip():
        raise InputError.at(place, "must be given")
    if len(reason) > MAX_REASON_LENGTH:
        raise InputError.at(place, f"is longer than the limit of {MAX_REASON_LENGTH:,} characters")
    return reason.strip()


def future_deadline(deadline: datetime, now: datetime, place: str = "gate_closes_at") -> datetime:
    if deadline.tzinfo is None:
        raise InputError.at(place, "needs its offset from UTC, such as 2026-03-01T12:00:00+01:00")
    if deadline.year > YEARS[-1]:
        raise InputError.at(place, f"must lie before the year {YEARS[-1] + 1}")
    if deadline <= now:
        raise InputError.at(place, f"{deadline.isoformat()} has passed; give a time in the future")
    return deadline.astimezone(UTC)


def party_in(state: AuctionState, caller: Caller) -> Party:
    party = setup_of(state).party(caller.party)
    if party is None or party.role != caller.role:
        raise Forbidden("not_a_party", f"{caller.party} takes no part in auction {state.id} as {caller.role}.")
    return party


def bidder_in(state: AuctionState, caller: Caller, party: str | None = None) -> str:
    """The party whose book the caller changes: its own, or for an exchange the member that it names."""
    name = caller.own_party(party)
    party_in(state, replace(caller, role=Role.EXCHANGE, party=exchange_of(name)))
    return members.known_member(name).party if is_member(name) else name
