"""Why an order fared as it did, and why a price is what it is. No party learns of another's orders."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from auction.domain.accounts.callers import BIDDERS, Caller
from auction.domain.errors import NotFound, Throttled
from auction.domain.members.names import SLASH, is_member
from auction.domain.sealing.seal import roster_of, sealed_id, split_id
from auction.eventlog.reading import read_blob
from auction.queries.audience import owner_and_id
from auction.queries.results.publications import Shown
from auction.runtime.caching import cached
from solver import parse_case, parse_result
from solver.explain import Explainer, Explanation, Naming, UnknownSubject

MAX_WAITING = 3  # so that questions can never take all of a web server's threads
_one_at_a_time = threading.Lock()
_queue = threading.BoundedSemaphore(1 + MAX_WAITING)


def why_order(shown: Shown, order_id: str, party: str | None = None) -> Explanation:
    """An exchange or a member gives its own id. Staff name the exchange, or give the id as the case has it."""
    owner, own_id = owner_and_id(shown.caller, order_id, party)
    with _asking(shown, "unknown_order") as explainer:
        member = roster_of(shown.sealed_state.seal, read_blob).members.get(owner) if is_member(owner) else None
        case_ids = [sealed_id(owner + SLASH + one.id, own_id) for one in member.portfolios] if member else []
        case_id = next(filter(explainer.facts.kind_of, case_ids), sealed_id(owner, own_id))
        return explainer.order(case_id, _naming(shown.caller, owner))


def why_price(shown: Shown, zone: str, period: int) -> Explanation:
    with _asking(shown, "unknown_price") as explainer:
        return explainer.price(zone, period, _naming(shown.caller, shown.caller.party), shown.setup.hub_zones)


def _naming(caller: Caller, subject: str | None) -> Naming | None:
    """The orders in the book of `subject` go by their own ids, and the others that the caller may see by the case's."""

    def own(case_id: str) -> str | None:
        party, order_id = split_id(case_id)
        if caller.role not in BIDDERS or not caller.may_see(party):
            return None
        return order_id if party == subject else case_id

    return None if caller.is_staff else own


@contextmanager
def _asking(shown: Shown, code: str) -> Iterator[Explainer]:
    if shown.status == "rejected" and not shown.caller.is_staff:  # the gate may be open again
        raise NotFound("no_result", "This result was withdrawn, and is explained to operators and auditors only.")
    if not _queue.acquire(blocking=False):
        raise Throttled("too_many_questions", "Other questions are being answered. Ask again in a moment.", 2)
    try:
        with _one_at_a_time:
            yield _explainer(shown.run.case_blob, shown.outcome.result_blob)
    except UnknownSubject as unknown:
        raise NotFound(code, f"In auction {shown.state.id}, {unknown}.") from None
    finally:
        _queue.release()


@cached(max_mib=400)
def _explainer(case_blob: str, result_blob: str) -> Explainer:
    return Explainer(parse_case(read_blob(case_blob)), parse_result(read_blob(result_blob)))
