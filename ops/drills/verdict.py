"""Whether a drill's day ended in a verified publication, judged from the log alone."""

from collections.abc import Iterator
from datetime import date

from auction.domain.sealing import case_from_events
from auction.domain.state import Stage, fold
from auction.eventlog.reading import read_blob, records
from auction.models import AuctionRow
from auction.queries.log_audit import audit_log
from solver import parse_case, parse_result
from solver.verify import verify


def faults_of(day: date) -> Iterator[str]:
    yield from audit_log().faults
    ids = list(AuctionRow.objects.filter(day=day).values_list("id", flat=True))
    if not ids:
        yield f"there is no auction for {day}"
    for auction_id in ids:
        events = list(records(auction=auction_id))
        state = fold(auction_id, events)
        if state.stage != Stage.FINAL:
            yield f"auction {auction_id} is {state.stage}, not final"
            continue
        run = state.run(state.publications[-1].run)
        case = case_from_events(auction_id, [one for one in events if one.number <= run.seal_event], read_blob)
        if case != read_blob(run.case_blob):
            yield f"the case of auction {auction_id} does not follow from its events"
        assert run.outcome
        for violation in verify(parse_case(case), parse_result(read_blob(run.outcome.result_blob))):
            yield f"the result of auction {auction_id} breaks a rule: {violation}"
