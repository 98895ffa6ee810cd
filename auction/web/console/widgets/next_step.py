"""What each role should do now, and how far the day has come."""

from datetime import datetime
from typing import Any, NamedTuple

from django.utils.text import capfirst

from auction.domain.accounts.callers import Role
from auction.domain.gate.events import GateReopened
from auction.domain.network.events import NetworkUploaded
from auction.domain.orders.events import BookDeclared, OrdersChanged
from auction.domain.sealing.missing_inputs import has_delivered
from auction.domain.state import ENDED, Run, Stage
from auction.domain.wording import listed
from auction.queries.market.auctions import AuctionDetail, local_auction_of, publications_of
from auction.queries.market.overview import newest_events
from auction.queries.overrides import overrides_of
from auction.queries.results.publications import successor_of
from auction.runtime import clock
from auction.web.console.context import PageContext, address
from auction.web.console.forms.stale import Shown
from auction.web.console.widgets.deliveries import delivery_facts, members_orders
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Tone, counted, figure

DELIVERIES = (OrdersChanged.KIND, BookDeclared.KIND, NetworkUploaded.KIND)


class Step(NamedTuple):
    headline: str
    advice: str
    button: Button | None = None
    tone: Tone | None = None  # where the day is in trouble


class Milestone(NamedTuple):
    label: str
    at: datetime | None
    is_done: bool
    is_current: bool


def milestones(context: PageContext) -> list[Milestone]:
    state = context.state
    stage = context.auction.stage
    run = state.runs[-1] if state.runs and context.caller.is_staff else None
    publication = state.publication
    steps = {
        "Orders and capacities": ((Stage.OPEN,), state.closed_at),
        "Sealing": ((Stage.CLOSED,), None),
        "Clearing": ((Stage.SEALED, Stage.RUNNING), run and run.ended_at),
        "Publication": ((Stage.VERIFIED,), publication and publication.published_at),
        "Confirmation": ((Stage.PRELIMINARY,), publication and publication.final_at),
    }
    now = next((at for at, (stages, _) in enumerate(steps.values()) if stage in stages), len(steps))
    return [
        Milestone(label, time or None, at < now and stage != Stage.CANCELLED, at == now)
        for at, (label, (_, time)) in enumerate(steps.items())
    ]


def deadline(detail: AuctionDetail) -> tuple[str, datetime] | None:
    if detail.stage == Stage.OPEN:
        lacks_network = any(one.kind not in ("book", "confirmation") for one in detail.missing)
        if lacks_network and clock.now() < detail.capacities_due_at < detail.gate_closes_at:
            return "Capacities are due in", detail.capacities_due_at
        return "The gate closes in", detail.gate_closes_at
    if detail.stage in (*ENDED, Stage.PRELIMINARY):
        return None
    return "Results are due in" if clock.now() < detail.results_due_at else "Results are overdue", detail.results_due_at


def undeclared(context: PageContext) -> list[str]:
    """The exchanges that have sent orders, and may still be sending more."""
    books = ((party.id, context.state.books.get(party.id)) for party in context.setup.exchanges)
    return [party for party, book in books if book and book.size and not book.declared]


def _quiet_since_reopening(context: PageContext) -> list[str]:
    """The parties for which the gate is open again, and that have neither delivered nor declared since."""
    state = context.state
    reopenings = newest_events(context.caller, 1, auction=state.id, kind=GateReopened.KIND)
    if not reopenings:
        return []
    since: dict[str, Any] = {"auction": state.id, "number__gt": reopenings[0].number, "kind__in": DELIVERIES}
    invited = state.open_to or [party.id for party in context.setup.parties]
    return [
        party
        for party in invited
        if context.caller.may_see(party) and not newest_events(context.caller, 1, party=party, **since)
    ]


def next_step(context: PageContext, detail: AuctionDetail) -> Step:
    results = Button("See the results", context.url("results"))
    if context.is_outsider and (outside := _of_outsider(context, detail)):
        return outside
    if successor := successor_of(context.state):
        there = Button("Go to the new auction", address("board", successor))
        return Step("The auction is cancelled", f"Auction {successor} stands for this day.", there)
    if detail.stage == Stage.CANCELLED:
        again = Button("Open a new auction", address("days-open", day=detail.day))
        return Step(
            "The auction is cancelled", "It has no result.", again if context.caller.role == Role.OPERATOR else None
        )
    if detail.stage == Stage.FINAL and context.caller.role == Role.AUDITOR:
        advice = "A replay rebuilds the case from the events, and solves it again."
        return Step("The result is final", advice, Button("Audit the day", context.url("audit")))
    if detail.stage == Stage.FINAL:
        return Step("The result is final", "It is public, and can no longer change.", results)
    if not context.caller.is_staff:
        return _of_party(context, detail)
    step = _of_operator(context, detail)
    if context.caller.role == Role.OPERATOR:
        return step
    timeline = Button("See the timeline", context.url("timeline"))
    return Step(step.headline, "The next step is an operator's or a party's.", timeline, step.tone)


def _of_operator(context: PageContext, detail: AuctionDetail) -> Step:
    state = context.state
    url = context.url
    waiting = [override for override in overrides_of(context.caller, state.id) if override.status == "proposed"]
    if theirs := next((override for override in waiting if override.proposed_by != context.caller.name), None):
        advice = f"{theirs.proposed_by} proposes to {theirs.text}."
        return Step("An override needs your approval", advice, Button("Review it", url("board-approve", theirs.number)))
    if waiting:
        return Step(
            "Waiting for a second operator", f"Another operator must approve your proposal to {waiting[0].text}."
        )
    match detail.stage:
        case Stage.OPEN:
            if detail.missing:
                headline = f"{counted(len(detail.missing), 'input')} still missing"
            elif quiet := _quiet_since_reopening(context):
                advice = f"Nothing new has come from {listed(quiet)}. The gate closes by itself at its deadline."
                return Step("The gate is open again", advice, Button("Close the gate", url("board-close")))
            elif unfinished := undeclared(context):
                headline = f"{counted(len(unfinished), 'book')} not yet declared complete"
            else:
                headline = "Everything is in"
            advice = "The gate closes by itself at its deadline. You can close it sooner."
            return Step(headline, advice, Button("Close the gate", url("board-close")))
        case Stage.CLOSED if detail.seal_problems:
            advice = "Reopen the gate for those who are late, or go on without them."
            onwards = Button("Choose a way forward", url("board-fallbacks"))
            return Step("The case cannot be sealed", advice, onwards, "bad")
        case Stage.CLOSED:
            return Step("Sealing the case", "Every order and capacity goes into one file, under its hash.")
        case Stage.RUNNING:
            run = state.runs[-1]
            advice = "It has no solution yet."
            if run.best:
                advice = f"Its best is within {figure(run.best.gap_eur, 2)} EUR of the optimum."
            return Step(f"Run {run.number} is under way", advice, Button("Watch the run", url("run")))
        case Stage.SEALED:
            start = Button("Start a run", url("run-new"))
            if state.run_wanted or not state.runs:
                return Step("The case is sealed", "It waits for a run.", start)
            return _after_no_result(context, state.runs[-1], start)
        case Stage.VERIFIED:
            run = state.publishable_runs[-1]
            if run.is_held:
                release = Button("Review the result", url("board-release", run.number))
                more = f" The review lists {len(run.held) - 1:,} more." if run.held[1:] else ""
                return Step("The result is held for review", f"{capfirst(run.held[0])}.{more}", release, "warn")
            advice = f"Run {run.number} passed every check of the verifier. No party has seen it yet."
            return Step("The result is verified", advice, Button("Publish it", url("board-publish", run.number)))
    assert state.publication
    count = len(state.publication.confirmed)
    awaited = len(state.publication.awaited)
    advice = "The result becomes final and public with the last confirmation."
    finalise = Button("Make it final now", url("board-finalise", state.publication.number))
    if disputes := state.publication.disputes:
        party, reason = next(iter(disputes.items()))
        advice = f"{party} says: “{reason}” No further run follows by itself. Make it final, or reject it yourself."
        return Step(f"{', '.join(disputes)} rejected the result again", advice, finalise, "warn")
    return Step(f"{count} of {awaited} parties have confirmed", advice, finalise)


def _after_no_result(context: PageContext, run: Run, start: Button) -> Step:
    headline = f"Run {run.number} gave no result"
    outcome = run.outcome
    if run.diagnosis and run.diagnosis.causes:
        return Step(
            headline, run.diagnosis.summary, Button("Choose a way forward", context.url("board-fallbacks")), "bad"
        )
    if outcome and outcome.status == "infeasible":
        onwards = Button("Choose a way forward", context.url("board-fallbacks"))
        return Step(headline, "The case is infeasible, so another run would not help.", onwards, "bad")
    if outcome and outcome.violations:
        cause = "the verifier refused it"
    else:
        cause = run.failure or (outcome and outcome.reason) or "it found no solution"
    return Step(headline, f"{capfirst(cause).rstrip('.')}. Run again, or choose a fallback.", start, "bad")


def _of_outsider(context: PageContext, detail: AuctionDetail) -> Step | None:
    """None once the auction is over, and the party has nothing to do elsewhere."""
    headline = "You take no part in this auction"
    if detail.fallback and not detail.fallback.parent:
        headline = "You are decoupled from this auction"
    if detail.fallback and (local := local_auction_of(context.caller, detail.day)):
        there = Button("Go to the local auction", address("board", local))
        return Step(headline, f"You take part in auction {local}, where decoupled zones clear alone.", there, "warn")
    if detail.stage in ENDED:
        return None
    if detail.fallback:
        return Step(headline, "There is nothing to deliver or to confirm. You see the result once it is final.")
    return Step(headline, f"Its set-up has no party {context.caller.market_party}. Ask the market's operator.")


def _of_party(context: PageContext, detail: AuctionDetail) -> Step:
    url = context.url
    party = context.caller.party or ""
    state = context.state
    if any(one.kind == "confirmation" for one in detail.missing):
        advice = "Correct it, or confirm that it is meant. Until then the case cannot be sealed."
        review = Button("Review the warning", url("board-warning", state.warnings[party].number))
        return Step("Your submission looks implausible", advice, review)
    if detail.publication:
        if party in publications_of(context.caller, detail.id)[-1].confirmed:
            advice = "It becomes final once every party has."
            return Step("You have confirmed the result", advice, Button("See the results", url("results")))
        confirm = Button("Confirm the result", url("board-confirm", detail.publication))
        if state.publication and party in state.publication.disputes:
            advice = "It has been calculated again already, so an operator decides. You can still confirm it."
            return Step("You have rejected the result", advice, confirm, "warn")
        return Step(
            "A preliminary result is out", "Check your part of it under Results, then confirm or reject it.", confirm
        )
    if not context.may_deliver:
        return Step("The gate is closed", "There is nothing to do until the preliminary result appears here.")
    if not detail.missing and party not in undeclared(context) and _quiet_since_reopening(context):
        advice = "What you delivered still stands. You can change it until the gate closes."
        own = "capacities" if context.caller.role == Role.TSO else "orders"
        return Step("The gate is open again", advice, Button(f"See the {own}", url(own)))
    if context.caller.role == Role.TSO:
        upload = Button("Upload capacities", url("upload"))
        tso = context.setup.party(party)
        if tso and not (context.setup.lines_of(tso) or context.setup.regions_of(tso)):
            return Step("You have no border in this auction", "There is nothing to do until its preliminary result.")
        if detail.missing:
            return Step("Capacities are missing", "Upload a file, or fill in the grid under Capacities.", upload)
        if party not in detail.networks:
            return Step(
                "You have given nothing yet", "Until you do, the other TSOs' values hold on your borders.", upload
            )
        advice = "You can change them until the gate closes."
        return Step("Your capacities are in", advice, Button("See the capacities", url("capacities")))
    book = detail.books.get(party)
    if book and book.declared:
        advice = "You can change it until the gate closes."
        return Step(f"Your book is declared {book.declared}", advice, Button("See the orders", url("orders")))
    if book and book.size:
        declare = _declaration(context, "Declare it complete")
        return Step(f"Your book holds {counted(book.size, 'order')}", "Tell the operator when that is all.", declare)
    if has_delivered(state, party):
        there = Button("See their orders", url("orders-members"))
        headline = f"Your members have sent {counted(members_orders(context, party), 'order')}"
        return Step(headline, "They count as your delivery. You can add a book of your own.", there)
    return Step(
        "Your book is missing", "Upload a file, or enter orders one by one.", Button("Upload a book", url("upload"))
    )


def _declaration(context: PageContext, label: str) -> Button:
    return Button(label, context.url("board-declare"), posts=True, shown=Shown(facts=delivery_facts(context)))


def other_actions(context: PageContext, detail: AuctionDetail) -> list[Button]:
    url = context.url
    role = context.caller.role
    stage = detail.stage
    number = detail.publication
    if stage in ENDED or role == Role.AUDITOR or context.is_outsider:
        return []
    reject = [Button("Reject the result", url("board-reject", number))] if number else []
    if role != Role.OPERATOR:
        book = detail.books.get(context.caller.party or "")
        is_blank = role == Role.EXCHANGE and context.may_deliver and not (book and (book.size or book.declared))
        return [_declaration(context, "Declare the book empty")] if is_blank else reject
    is_open = stage == Stage.OPEN
    return [
        Button("Postpone the gate", url("board-postpone"))
        if is_open
        else Button("Reopen the gate", url("board-reopen")),
        *([Button("Run again", url("run-new"))] if stage == Stage.VERIFIED else []),
        *reject,
        Button("Fallbacks", url("board-fallbacks")),
        Button("Announce a delay", url("board-delay")),
        Button("Cancel the auction", url("board-cancel")),
    ]
