"""A run's diagnosis, with the steps that it calls for."""

from collections.abc import Iterator
from typing import NamedTuple

from auction.domain.accounts.callers import Role
from auction.domain.runs.diagnosis import Diagnosis
from auction.domain.state import Run
from auction.web.console.context import PageContext
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import counted

Way = tuple[str, Button]


class Shown(NamedTuple):
    run: int
    summary: str
    ways: list[Way]


def shown_diagnosis(context: PageContext, run: Run | None) -> Shown | None:
    """For pages that only operators and auditors can open."""
    if run is None:
        return None
    is_stuck = run == context.state.stuck_run
    if not run.diagnosis:
        is_due = is_stuck and not run.stop_requested
        return Shown(run.number, "A worker is looking for the submission that causes it.", []) if is_due else None
    may_act = is_stuck and context.caller.role == Role.OPERATOR
    return Shown(run.number, run.diagnosis.summary, list(_ways(context, run.number, run.diagnosis)) if may_act else [])


def _ways(context: PageContext, run: int, diagnosis: Diagnosis) -> Iterator[Way]:
    for party in dict.fromkeys(cause.party for cause in diagnosis.causes):
        if orders := diagnosis.orders_of(party):
            button = Button("Remove orders", context.url("orders-remove", party=party, run=run))
            yield f"Take {counted(len(orders), 'order')} out of the book of {party}.", button
        elif party:
            yield f"Let {party} correct its upload.", Button("Reopen the gate", context.url("board-reopen"))
        else:
            yield "Clear without the zone or border of that limit.", Button("Decouple", context.url("board-decouple"))
