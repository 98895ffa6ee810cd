"""One auction's state: the fold of its events. It names books and results by hash, so that it stays small."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Literal

from msgspec import Struct, field

from auction.domain.errors import Conflict, NotFound
from auction.domain.fallbacks.kinds import Fallback
from auction.domain.fallbacks.overrides import Override
from auction.domain.market.setup import RunSettings
from auction.domain.members.names import exchange_of
from auction.domain.plausibility.warnings import Warnings
from auction.domain.runs.diagnosis import Diagnosis


class Stage(StrEnum):
    OPEN = "open"
    CLOSED = "closed"  # and not yet sealed
    SEALED = "sealed"  # and waiting for a run
    RUNNING = "running"
    VERIFIED = "verified"
    PRELIMINARY = "preliminary"
    FINAL = "final"
    CANCELLED = "cancelled"


ENDED = (Stage.FINAL, Stage.CANCELLED)


class BookState(Struct, kw_only=True):
    version: int = 0
    size: int = 0  # orders of all types
    head: str = ""  # the hash of the last event that changed it
    base_event: int = 0  # the last event that replaced it whole: nothing earlier matters
    changed_at: datetime | None = None
    declared: Literal["complete", "empty"] | None = None


class MemberBookState(BookState, kw_only=True):
    worst_case_eur: Decimal = Decimal(0)
    risk_basis: str = ""


class MemberBooks(Struct, kw_only=True):
    """All the books of one exchange's members together. Each one's own state is kept apart: they may be thousands."""

    size: int = 0
    head: str = ""
    awaits_own_book: bool = False


class NetworkState(Struct, kw_only=True):
    version: int
    blob: str
    changed_at: datetime
    flags: list[str]


class Opening(Struct, frozen=True, kw_only=True):
    """Where ramps start: the last period of the previous day's published result."""

    auction: str
    publication: int
    positions_mw: dict[str, float]
    flows_mw: dict[str, float]


class Seal(Struct, kw_only=True):
    case_blob: str
    event: int
    opening: Opening | None
    profiles_blob: str | None = None
    roster_blob: str | None = None


class RecordedIncumbent(Struct, kw_only=True):
    attempt: int
    number: int
    node: int
    seconds: float
    welfare_eur: float
    gap_eur: float
    digest: str
    record_blob: str


class Outcome(Struct, frozen=True, kw_only=True):
    """How a run ended. The summary is the result without its single orders. Only a valid one has reports."""

    status: str
    stopped_by: str | None
    reason: str | None
    welfare_eur: float
    gap_eur: float
    nodes: int
    seconds: float
    violations: list[str]
    result_blob: str
    summary_blob: str
    fills_blobs: dict[str, str] = {}  # by exchange
    positions_blob: str | None = None
    curves_blobs: dict[str, str] = {}  # by zone
    appendix_blob: str | None = None  # None in results stored before there was one

    @property
    def is_valid(self) -> bool:
        return self.status in ("optimal", "feasible") and not self.violations


class Run(Struct, kw_only=True):
    number: int
    case_blob: str
    seal_event: int
    settings: RunSettings
    requested_at: datetime
    status: Literal["queued", "running", "finished", "failed"] = "queued"
    attempt: int = 0
    salvage: bool = False  # this attempt rebuilds the best recorded incumbent instead of searching
    started_at: datetime | None = None
    ended_at: datetime | None = None
    versions: dict[str, str] = {}
    stop_requested: bool = False
    incumbents: list[RecordedIncumbent] = []  # of the attempt that came furthest
    losses: list[str] = []  # why each lost attempt was lost
    outcome: Outcome | None = None
    failure: str | None = None
    diagnosis: Diagnosis | None = None  # of a run without a result, once it is known
    held: list[str] = []  # the price thresholds that its result reaches
    released: bool = False

    @property
    def is_held(self) -> bool:
        return bool(self.held) and not self.released

    @property
    def is_active(self) -> bool:
        return self.status in ("queued", "running")

    @property
    def best(self) -> RecordedIncumbent | None:
        return self.incumbents[-1] if self.incumbents else None


class Publication(Struct, kw_only=True):
    number: int
    run: int
    published_at: datetime
    awaited: list[str]  # the parties that must confirm
    confirmed: list[str] = []
    status: Literal["preliminary", "rejected", "final"] = "preliminary"
    rejected_by: str | None = None
    reason: str | None = None
    final_at: datetime | None = None
    disputes: dict[str, str] = {}  # by party, the reason of a repeated rejection, on which an operator decides


class AuctionState(Struct, kw_only=True):
    id: str
    day: date = date.min
    periods: int = 0
    period_minutes: int = 0
    setup_blob: str = ""
    stage: Stage = Stage.OPEN
    gate_closes_at: datetime = datetime.min
    closed_at: datetime | None = None
    open_to: list[str] | None = None  # after a reopening for chosen parties
    books: dict[str, BookState] = {}
    member_books: dict[str, MemberBooks] = {}  # by exchange
    networks: dict[str, NetworkState] = {}
    missing_inputs_accepted: bool = field(default=False, name="gaps_accepted")
    seal_problems: list[str] = []
    seal: Seal | None = None
    run_wanted: bool = False  # since the seal or a rejection, no run was asked for
    runs: list[Run] = []
    publications: list[Publication] = []
    warnings: dict[str, Warnings] = {}
    overrides: list[Override] = []
    fallback: Fallback | None = None
    delay_announced_at: datetime | None = None
    ledger_blob: str | None = None
    head: str | None = None
    last_event: int = 0
    changed_at: datetime | None = None

    def run(self, number: int) -> Run:
        if not 1 <= number <= len(self.runs):
            raise NotFound("unknown_run", f"Auction {self.id} has no run {number}.")
        return self.runs[number - 1]

    def publication_numbered(self, number: int) -> Publication:
        if not 1 <= number <= len(self.publications):
            raise NotFound("unknown_publication", f"Auction {self.id} has no publication {number}.")
        return self.publications[number - 1]

    def give_up(self, cause: str, at: datetime) -> None:
        """End the run under way, and withdraw the result that stands."""
        if run := self.active_run:
            run.status = "failed"
            run.failure = cause
            run.ended_at = at
        if publication := self.publication:
            publication.status = "rejected"
            publication.reason = cause

    def drop_proposals(self) -> None:
        for override in self.overrides:
            if override.status == "proposed":
                override.status = "lapsed"

    @property
    def order_count(self) -> int:
        """Of the exchanges and their members."""
        return sum(book.size for book in self.books.values()) + sum(own.size for own in self.member_books.values())

    @property
    def active_run(self) -> Run | None:
        return self.runs[-1] if self.runs and self.runs[-1].is_active else None

    @property
    def stuck_run(self) -> Run | None:
        """The last run, if it gave no valid result for the case that is sealed."""
        if self.stage != Stage.SEALED or not self.seal or not self.runs or self.run_wanted:
            return None
        run = self.runs[-1]
        return run if run.seal_event == self.seal.event and not (run.outcome and run.outcome.is_valid) else None

    @property
    def publication(self) -> Publication | None:
        """The publication that stands: preliminary or final."""
        return self.publications[-1] if self.stage in (Stage.PRELIMINARY, Stage.FINAL) else None

    @property
    def publishable_runs(self) -> list[Run]:
        """Those with a verified result for the sealed case, which was not published before."""
        published = {publication.run for publication in self.publications}
        return [
            run
            for run in self.runs
            if self.seal and run.seal_event == self.seal.event and run.number not in published
            if run.outcome and run.outcome.is_valid
        ]

    @property
    def runs_in_review(self) -> list[Run]:
        """Those whose result is held, and still awaits an operator's review."""
        return [run for run in self.publishable_runs if run.is_held and self.stage == Stage.VERIFIED]

    def was_rejected_before(self, publication: Publication, party: str) -> bool:
        """Whether another run has been tried in vain: for this party on the same case, or with the same result."""
        run = self.run(publication.run)
        earlier = ((one.rejected_by, self.run(one.run)) for one in self.publications if one.rejected_by)
        return any(
            other.case_blob == run.case_blob and (rejecter == party or _digest_of(other) == _digest_of(run))
            for rejecter, other in earlier
        )

    def require_stage(self, action: str, *stages: Stage) -> None:
        if self.stage not in stages:
            allowed = " or ".join(stages)
            raise Conflict("wrong_stage", f"Auction {self.id} is {self.stage}. It must be {allowed} to {action}.")

    def require_open(self, party: str, now: datetime) -> None:
        """The deadline itself decides, because the task that records the closure may be late."""
        if self.stage == Stage.CANCELLED:
            raise Conflict("gate_closed", f"Auction {self.id} is cancelled.")
        if self.stage != Stage.OPEN or now >= self.gate_closes_at:
            closed_at = min(self.closed_at or self.gate_closes_at, self.gate_closes_at)
            raise Conflict("gate_closed", f"The gate of auction {self.id} closed at {closed_at.isoformat()}.")
        if self.open_to is not None and exchange_of(party) not in self.open_to:
            raise Conflict("gate_closed", f"The gate of auction {self.id} is reopened for other parties only.")


def _digest_of(run: Run) -> str | None:
    return run.best.digest if run.best else None
