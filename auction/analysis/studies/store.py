"""The replays and what-if studies in the log, followed in memory. They are few, and a tick must be cheap."""

import threading
from collections import Counter
from dataclasses import dataclass, field

from auction.domain.log.records import Record
from auction.domain.studies.events import (
    ReplayFinished,
    ReplayRequested,
    WhatIfFinished,
    WhatIfRequested,
    WhatIfStopped,
)
from auction.eventlog.reading import records
from auction.eventlog.sql import fetch_one

KINDS = [kind.KIND for kind in (ReplayRequested, ReplayFinished, WhatIfRequested, WhatIfFinished, WhatIfStopped)]


@dataclass
class Study:
    request: Record
    runs: dict[str, int]  # by auction
    answers: dict[str, Record] = field(default_factory=dict)
    is_stopped: bool = False

    @property
    def party(self) -> str | None:
        """The TSO whose study it is."""
        return self.request.envelope.party

    @property
    def waiting(self) -> list[str]:
        if self.is_stopped or len(self.answers) == len(self.runs):
            return []
        return [auction_id for auction_id in self.runs if auction_id not in self.answers]


class _Follower:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.studies = dict[int, Study]()
        self.last: Record | None = None

    def caught_up(self) -> dict[int, Study]:
        with self.lock:
            last = self.last
            if last and not fetch_one("SELECT 1 FROM event WHERE number = %s AND hash = %s", [last.number, last.hash]):
                self.studies = {}
                self.last = None  # another log, or a transaction that was rolled back
            for record in records(kind__in=KINDS, after=self.last.number if self.last else 0):
                self._apply(record)
                self.last = record
            return dict(self.studies)

    def _apply(self, record: Record) -> None:
        event = record.event
        auction_id = record.envelope.auction or ""
        if isinstance(event, ReplayRequested):
            self.studies[record.number] = Study(record, {auction_id: event.run})
        elif isinstance(event, WhatIfRequested):
            self.studies[record.number] = Study(record, event.runs)
        elif isinstance(event, ReplayFinished):
            self.studies[event.study].answers[auction_id] = record
        elif isinstance(event, WhatIfFinished):
            self.studies[event.study].answers[event.auction] = record
        elif isinstance(event, WhatIfStopped):
            self.studies[event.study].is_stopped = True


all_studies = _Follower().caught_up  # by the number of their request, the oldest first


def waiting() -> list[tuple[int, str]]:
    """Each study's days without an answer. A replay goes before the batches."""
    studies = sorted(all_studies().values(), key=lambda study: len(study.runs) > 1)
    return [(study.request.number, auction_id) for study in studies for auction_id in study.waiting]


def is_waiting(number: int, auction_id: str) -> bool:
    study = all_studies().get(number)
    return study is not None and auction_id in study.waiting


def days_studied_by(party: str) -> Counter[str]:
    """How many answers it has or awaits, by auction."""
    own = (study for study in all_studies().values() if study.party == party)
    return Counter(auction_id for study in own for auction_id in (*study.answers, *study.waiting))


def lease_name(study: int, auction_id: str) -> str:
    return f"study:{study}:{auction_id}"
