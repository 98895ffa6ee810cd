"""The ordinary steps of a day. Each says what it will do before it does it."""

from datetime import timedelta

from django.http import HttpResponse

from auction.domain.state import Run, Stage
from auction.formats.days import date_of
from auction.queries.intake.warnings import warnings_of
from auction.queries.market.auctions import auction_detail, list_auctions, run_of
from auction.runtime import clock
from auction.usecases import notices
from auction.usecases.gate import closure
from auction.usecases.intake import orders, plausibility
from auction.usecases.market import setups
from auction.usecases.results import publication
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.forms.asking import ask, course_of
from auction.web.console.widgets.deliveries import delivery_facts
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.next_step import undeclared
from auction.web.console.widgets.tables import counted, figure, when

EXTENSION = timedelta(minutes=15)


def missing(context: PageContext) -> list[str]:
    return [gap.message for gap in auction_detail(context.caller, context.auction_id).missing]


def open_auction(context: PageContext) -> HttpResponse:
    today = date_of(clock.now(), context.timezone)
    is_late = bool(context.market and context.local_now.time() >= context.market.timetable.gate_closes)
    following = max([today + timedelta(days=is_late), *(one.day for one in list_auctions(limit=1)[1])])
    return ask(
        context,
        "Open an auction",
        lambda given: setups.open_auction(context.writer, given["day"], given["gate_closes_at"]),
        "The auction is open.",
        says=["The parties can then deliver for this day, under the set-up that holds on it."],
        fields={
            "day": fields.day("Delivery day"),
            "gate_closes_at": fields.moment("The gate closes", required=False, help_text="Empty: by the timetable."),
        },
        initial={"day": context.text("day") or following + timedelta(days=1)},
        back=address("days"),
        then=lambda record: address("board", record.envelope.auction),
    )


def close_gate(context: PageContext) -> HttpResponse:
    if context.request.method != "POST":
        context.state.require_stage("close its gate", Stage.OPEN)
    gaps = missing(context)
    size = context.state.order_count
    outlook = (
        "The case cannot be sealed while an input is missing." if gaps else f"{counted(size, 'order')} will be sealed."
    )
    unfinished = [f"exchange {party!r} has not declared its book complete" for party in undeclared(context)]
    due = when(context.auction.gate_closes_at)
    return ask(
        context,
        "Close the gate",
        lambda given: closure.close_gate(context.writer, context.auction_id, given["reason"]),
        "The gate is closed.",
        says=[
            f"From now on no party can change anything. The gate is not due to close until {due}.",
            "Every party gets a notice, with your reason.",
            outlook,
        ],
        warnings=gaps + unfinished,
        rests_on=lambda: course_of(context) | {"Warnings": "; ".join(gaps + unfinished)},  # orders may go on arriving
        fields={"reason": fields.reason()},
        is_grave=True,
    )


def postpone_gate(context: PageContext) -> HttpResponse:
    return ask(
        context,
        "Postpone the gate",
        lambda given: closure.postpone_gate(context.writer, context.auction_id, **given),
        "The gate is postponed.",
        says=[f"It is due to close at {when(context.auction.gate_closes_at)}. Every party gets a notice."],
        fields={"gate_closes_at": fields.moment("Close it at"), "reason": fields.reason()},
        initial={"gate_closes_at": context.auction.gate_closes_at + EXTENSION},
    )


def announce_delay(context: PageContext) -> HttpResponse:
    return ask(
        context,
        "Announce a delay",
        lambda given: notices.announce_delay(context.writer, context.auction_id, given["message"]),
        "The parties are told.",
        says=["Every party gets this notice. No deadline moves."],
        fields={"message": fields.reason("Message")},
    )


def _about(run: Run) -> list[str]:
    if not run.outcome:
        return []
    welfare = figure(run.outcome.welfare_eur, 2)
    gap = figure(run.outcome.gap_eur, 2)
    return [f"Run {run.number} has a welfare of {welfare} EUR, proved within {gap} EUR of the best possible."]


def publish(context: PageContext, run: int) -> HttpResponse:
    effect = "Every party then sees its part, and is asked to confirm. The public sees it once it is final."
    return ask(
        context,
        "Publish as preliminary",
        lambda _: publication.publish_result(context.writer, context.auction_id, run),
        "The result is published as preliminary.",
        says=[*_about(run_of(context.caller, context.auction_id, run)), effect],
    )


def release(context: PageContext, run: int) -> HttpResponse:
    held = run_of(context.caller, context.auction_id, run)
    effect = "Releasing publishes it as it stands. To let the exchanges correct their books, reopen the gate."
    prices = Button("See its prices", context.url("results", run=run))
    return ask(
        context,
        "Release the result",
        lambda given: publication.release_result(context.writer, context.auction_id, run, given["reason"]),
        "The result is published as preliminary.",
        says=[*_about(held), effect],
        warnings=held.held,
        links=[prices, Button("Reopen the gate", context.url("board-reopen"))],
        fields={"reason": fields.reason()},
        is_grave=True,
    )


def finalise(context: PageContext, number: int) -> HttpResponse:
    published = context.state.publication_numbered(number)
    return ask(
        context,
        "Make the result final",
        lambda given: publication.finalise_result(context.writer, context.auction_id, number, given["reason"]),
        "The result is final.",
        says=["It becomes public, and nobody can reject or change it any more."],
        warnings=[
            f"The party {party} has not confirmed." for party in published.awaited if party not in published.confirmed
        ],
        fields={"reason": fields.reason()},
        is_grave=True,
    )


def confirm(context: PageContext, number: int) -> HttpResponse:
    return ask(
        context,
        "Confirm the result",
        lambda _: publication.confirm_result(context.writer, context.auction_id, number),
        "You have confirmed the result.",
        says=[f"You accept publication {number} for {context.caller.party}. The last confirmation makes it final."],
    )


def reject(context: PageContext, number: int) -> HttpResponse:
    news = "The result is withdrawn."
    effect = f"Publication {number} is withdrawn for everyone, and a new run follows."
    party = context.caller.party
    if party and context.state.was_rejected_before(context.state.publication_numbered(number), party):
        news = "Your rejection is with the operator."
        effect = f"This case has been calculated again already. Publication {number} stands until an operator decides."
    return ask(
        context,
        "Reject the result",
        lambda given: publication.reject_result(context.writer, context.auction_id, number, given["reason"]),
        news,
        says=[f"{effect} No other party sees your reason."],
        fields={"reason": fields.reason()},
        is_grave=True,
    )


def declare(context: PageContext) -> HttpResponse:
    book = auction_detail(context.caller, context.auction_id).books.get(context.caller.party or "")
    is_complete = bool(book and book.size)
    word = "complete" if is_complete else "empty"
    return ask(
        context,
        f"Declare the book {word}",
        lambda _: orders.declare_book(context.writer, context.auction_id, "complete" if is_complete else "empty"),
        f"Your book is declared {word}.",
        says=[
            f"It holds {counted(book.size if book else 0, 'order')}.",
            "The declaration holds until the book next changes.",
        ],
        rests_on=lambda: delivery_facts(context),
    )


def confirm_warning(context: PageContext, number: int) -> HttpResponse:
    found = [one for one in warnings_of(context.caller, context.auction_id) if one.number == number]
    messages = [finding.message for one in found for finding in one.findings]
    return ask(
        context,
        "Confirm an unusual submission",
        lambda _: plausibility.confirm_warning(context.writer, context.auction_id, number),
        "You have confirmed the submission.",
        says=["If this is a mistake, go back and correct it. Once confirmed, it takes part in the auction as it is."],
        warnings=messages,
        submit="It is meant: confirm it",
        rests_on=lambda: {"The warning": "; ".join(messages)},  # a moved gate does not matter here
        is_grave=True,
    )
