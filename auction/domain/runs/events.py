"""A run, its attempts and its incumbents."""

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.market.setup import RunSettings
from auction.domain.runs.diagnosis import Diagnosis
from auction.domain.state import AuctionState, Outcome, RecordedIncumbent, Run, Stage


@kind("run_requested", "staff")
class RunRequested(Event, frozen=True, kw_only=True):
    run: int
    case_blob: str
    seal_event: int
    settings: RunSettings

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.stage = Stage.RUNNING
        state.run_wanted = False
        state.runs.append(
            Run(
                number=self.run,
                case_blob=self.case_blob,
                seal_event=self.seal_event,
                settings=self.settings,
                requested_at=stamp.at,
            )
        )


@kind("attempt_started", "staff")
class AttemptStarted(Event, frozen=True, kw_only=True):
    run: int
    attempt: int
    salvage: bool
    worker: str
    versions: dict[str, str]

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        run = state.run(self.run)
        run.status = "running"
        run.attempt = self.attempt
        run.salvage = self.salvage
        run.started_at = stamp.at
        if not self.salvage:
            run.versions = self.versions


@kind("incumbent_found", "staff")
class IncumbentFound(Event, frozen=True, kw_only=True):
    run: int
    incumbent: RecordedIncumbent

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        # A later attempt finds the same sequence again. What it repeats is not lost meanwhile.
        found = state.run(self.run).incumbents
        at = self.incumbent.number - 1
        if at >= len(found) or found[at].digest != self.incumbent.digest:
            found[at:] = [self.incumbent]


@kind("stop_requested", "staff")
class StopRequested(Event, frozen=True, kw_only=True):
    run: int
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.run(self.run).stop_requested = True


@kind("attempt_lost", "staff")
class AttemptLost(Event, frozen=True, kw_only=True):
    run: int
    attempt: int
    cause: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        run = state.run(self.run)
        run.status = "queued"
        run.losses.append(self.cause)


@kind("run_finished", "staff")
class RunFinished(Event, frozen=True, kw_only=True):
    """The outcome holds the verifier's verdict."""

    run: int
    attempt: int
    outcome: Outcome

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        run = state.run(self.run)
        run.status = "finished"
        run.outcome = self.outcome
        run.ended_at = stamp.at
        state.stage = Stage.VERIFIED if state.publishable_runs else Stage.SEALED


@kind("run_failed", "staff")
class RunFailed(Event, frozen=True, kw_only=True):
    run: int
    cause: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        run = state.run(self.run)
        run.status = "failed"
        run.failure = self.cause
        run.ended_at = stamp.at
        state.stage = Stage.VERIFIED if state.publishable_runs else Stage.SEALED


@kind("run_diagnosed", "staff")
class RunDiagnosed(Event, frozen=True, kw_only=True):
    """It names parties and their orders, so no party may see it."""

    run: int
    diagnosis: Diagnosis

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.run(self.run).diagnosis = self.diagnosis
