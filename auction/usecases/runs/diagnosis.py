"""Tell the operators which submission keeps a run from a result."""

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.fallbacks.overrides import MAX_REMOVED
from auction.domain.log.records import Record
from auction.domain.runs.diagnosis import Blame, Cause, Diagnosis
from auction.domain.runs.events import RunDiagnosed
from auction.domain.state import AuctionState, Run
from auction.domain.wording import listed
from auction.projections import auctions
from auction.projections.submissions import causes_of
from auction.usecases.writing import use_case, writing

MAX_NAMED_LIMITS = 200


def undiagnosed_run(state: AuctionState) -> Run | None:
    """The last run, if it gave no result for the case that stands, and nobody stopped it."""
    run = state.stuck_run
    return run if run and not run.diagnosis and not run.stop_requested else None


def require_undiagnosed(state: AuctionState, number: int) -> Run:
    if (run := undiagnosed_run(state)) is None or run.number != number:
        raise Conflict("overtaken", f"Run {number} of auction {state.id} no longer needs a diagnosis.")
    return run


@use_case(Role.SYSTEM)
def record_diagnosis(caller: Caller, auction_id: str, number: int, found: Blame | str) -> Record:
    """`found` is a text where the search itself has failed."""
    if isinstance(found, str):
        diagnosis = Diagnosis(summary=f"The cause was not found, because {found}.")
    else:
        orders = found.orders[:MAX_REMOVED]
        limits = found.network_entries[:MAX_NAMED_LIMITS]
        causes = causes_of(auctions.load(auction_id), orders, limits)
        diagnosis = Diagnosis(summary=_summary(found, causes), causes=causes, trials=found.trials)
    with writing(caller) as log:
        state = log.state(auction_id)
        require_undiagnosed(state, number)
        return log.emit(RunDiagnosed(run=number, diagnosis=diagnosis), state)


def _summary(found: Blame, causes: list[Cause]) -> str:
    if found.has_result:
        return "No submission is to blame: the case has a result. Run again, with more time or fewer limits."
    if not causes:
        how = "within its budget" if found.was_cut else "that explains it"
        return f"The search for the cause found no submission {how}."
    sentences = [f"The case has a result without {listed([cause.text for cause in causes], '; ', shown=5)}."]
    if found.was_cut:
        sentences.append("The search ran out of time or trials, so fewer entries may be at fault.")
    if len(found.orders) > MAX_REMOVED or len(found.network_entries) > MAX_NAMED_LIMITS:
        sentences.append(f"Of {len(found.orders) + len(found.network_entries):,} entries, only the first are listed.")
    return " ".join(sentences)
