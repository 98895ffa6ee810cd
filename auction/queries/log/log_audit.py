"""Audit the whole log. It may run beside a live server: it judges what stood there when it began."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import msgspec
from django.db import DatabaseError, connection, transaction

from auction.domain.errors import Refused
from auction.domain.log.chain import BrokenChain, ChainCheck
from auction.domain.log.events import LogRestored
from auction.domain.log.heads import Head
from auction.domain.log.records import Record
from auction.domain.state import AuctionState
from auction.eventlog import kept_head
from auction.eventlog.appending import COLUMNS, columns_of
from auction.eventlog.guards import missing_guards
from auction.eventlog.reading import CHUNK_EVENTS, hash_of, read_blob, records
from auction.eventlog.sql import fetch_one
from auction.models import AuctionRow, EventRow, MemberBookRow
from auction.projections import member_books


@dataclass
class LogReport:
    events: int = 0
    blobs: int = 0
    auctions: int = 0
    head: Record | None = None
    public_keys: dict[str, str] = field(default_factory=dict)
    restorations: list[Record] = field(default_factory=list)
    events_intact: bool = False
    faults: list[str] = field(default_factory=list)


def audit_log(heads: Sequence[Head] = ()) -> LogReport:
    """`heads` come from outside, such as from a party's publications. The log must hold each."""
    report = LogReport()
    chain = ChainCheck()
    try:
        last, stored, member_rows = _snapshot()
        rebuilt = _check_events(report, chain, last)
        report.events_intact = True
        report.faults += _projection_faults(stored, rebuilt, last)
        report.faults += member_books.faults(member_rows, last)
        report.restorations = list(records(kind=LogRestored.KIND))
        report.faults += filter(None, [kept_head.loss(), *(_head_fault(head, chain) for head in heads)])
    except BrokenChain as broken:
        report.faults.append(str(broken))
    except (DatabaseError, ValueError) as error:
        report.faults.append(f"event {report.events + 1} or one soon after it cannot be read: {error}")
    report.faults += [f"the trigger {name}, which guards the log, is missing" for name in missing_guards(connection)]
    report.head = chain.last
    report.public_keys = chain.public_keys
    return report


def _head_fault(head: Head, chain: ChainCheck) -> str | None:
    name = f"the head at event {head.number}"
    if not head.is_signed_by(chain.public_keys.values()):
        return f"{name} is not signed by a key of this log: it was altered, or its key's event is lost too"
    held = hash_of(head.number)
    if held is None:
        return f"{name} is signed, but the log ends before it: it was cut back"
    return None if held == head.hash else f"{name} is signed, but the log holds another: it was cut back or rewritten"


def _snapshot() -> tuple[int, dict[str, AuctionRow], list[MemberBookRow]]:
    with transaction.atomic():
        if connection.vendor == "postgresql":
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        (last,) = fetch_one("SELECT coalesce(max(number), 0) FROM event") or (0,)
        return last, AuctionRow.objects.in_bulk(), list(MemberBookRow.objects.all())


def _check_events(report: LogReport, chain: ChainCheck, last: int) -> dict[str, AuctionState]:
    rebuilt: dict[str, AuctionState] = {}
    checked: set[str] = set()
    rows = EventRow.objects.filter(number__lte=last).order_by("number").values(*COLUMNS)
    unread = rows
    while chunk := list(unread[:CHUNK_EVENTS]):
        for row in chunk:
            record = Record(row["text"], row["hash"], row["signature"])
            chain.add(record)
            if differing := [name for name, value in columns_of(record).items() if row[name] != value]:
                raise BrokenChain(record.number, f"its column `{differing[0]}` differs from its signed text")
            try:
                for blob_hash in set(record.envelope.blobs) - checked:
                    read_blob(blob_hash)
                if auction_id := record.envelope.auction:
                    record.apply_to(rebuilt.setdefault(auction_id, AuctionState(id=auction_id)))
            except Refused as error:
                raise BrokenChain(record.number, str(error)) from None
            checked.update(record.envelope.blobs)
            report.events = record.number
            report.blobs = len(checked)
            report.auctions = len(rebuilt)
        unread = rows.filter(number__gt=report.events)
    return rebuilt


def _projection_faults(stored: dict[str, AuctionRow], rebuilt: dict[str, AuctionState], last: int) -> Iterator[str]:
    for auction_id in sorted(stored.keys() | rebuilt.keys()):
        row = stored.get(auction_id)
        state = rebuilt.get(auction_id)
        try:
            kept = msgspec.json.decode(row.state, type=AuctionState) if row else None
        except msgspec.DecodeError:
            kept = None
        if kept and kept.last_event > last:
            yield f"event {last + 1}: it is missing, for auction {auction_id} knows of event {kept.last_event}"
        elif state is None:
            yield f"auction {auction_id} is stored, but the log has no event of it"
        elif row is None or kept != state or (row.day, row.stage) != (state.day, state.stage):
            yield f"auction {auction_id} is not stored as its events up to event {state.last_event} rebuild it"
