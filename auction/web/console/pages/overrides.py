"""The ways out of a bad day, and the second operator's answer."""

from typing import Any
from urllib.parse import urlencode

from django.conf import settings
from django.http import HttpResponse
from django.utils.text import capfirst

from auction.analysis.previews import usecases
from auction.analysis.previews.queries import options_of
from auction.domain.errors import NotFound
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.log.records import Record
from auction.domain.results.prices import PriceRange, price_decimals, price_range
from auction.domain.state import ENDED, Stage
from auction.queries.intake.inputs import loop_of
from auction.queries.overrides import overrides_of
from auction.runtime import clock
from auction.usecases.fallbacks import approvals
from auction.usecases.fallbacks import decoupling as fallbacks
from auction.usecases.gate import closure, sealing
from auction.web.console.context import PageContext
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values, ask, course_of
from auction.web.console.forms.setup_words import proposed_changes
from auction.web.console.pages.actions import EXTENSION, missing
from auction.web.console.pages.orders import order_facts
from auction.web.console.responses import render
from auction.web.console.widgets.bidders import bidder_choices
from auction.web.console.widgets.diagnosis import shown_diagnosis
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, badge, link, prose, when

PARTS = ("exchanges", "zones", "lines", "regions")


def _override(context: PageContext, title: str, perform: Any, news: str, effect: str, **options: Any) -> HttpResponse:
    says = [effect, *(["A second operator must approve it first."] if settings.SECOND_OPERATOR else [])]
    asked = {**options.pop("fields", {}), "reason": fields.reason()}
    return ask(context, title, perform, news, says=says, fields=asked, is_grave=True, **options)


def reopen_gate(context: PageContext) -> HttpResponse:
    parties = [party.id for party in context.setup.parties]
    return _override(
        context,
        "Reopen the gate",
        lambda given: closure.reopen_gate(
            context.writer, context.auction_id, **given | {"parties": given["parties"] or None}
        ),
        "The gate is open again.",
        "A run under way is given up, and a preliminary result is withdrawn. Every party gets a notice.",
        fields={
            "gate_closes_at": fields.moment("Until"),
            "parties": fields.some_of("Only for", parties, help_text="Tick none to reopen it for all."),
        },
        initial={"gate_closes_at": clock.now() + EXTENSION},
    )


def cancel_auction(context: PageContext) -> HttpResponse:
    return _override(
        context,
        "Cancel the auction",
        lambda given: closure.cancel_auction(context.writer, context.auction_id, given["reason"]),
        "The auction is cancelled.",
        "It ends without a result, for good. A new auction for the same day starts with empty books.",
    )


def accept_gaps(context: PageContext) -> HttpResponse:
    return _override(
        context,
        "Go on without what is missing",
        lambda given: sealing.accept_missing_inputs(context.writer, context.auction_id, given["reason"]),
        "The case will be sealed as it is.",
        "A missing book counts as empty, and a missing capacity or right as 0 MW. "
        "A region without a domain exchanges nothing beyond its long-term rights.",
        warnings=missing(context),
    )


def remove_orders(context: PageContext) -> HttpResponse:
    ids = context.request.GET.getlist("id")
    if len(ids) == 1 and context.text("party"):
        ids = loop_of(context.caller, context.state, context.text("party"), ids[0]) or ids
    run = context.state.stuck_run
    if run and run.diagnosis and context.text("run") == str(run.number):
        ids = run.diagnosis.orders_of(context.text("party"))
    return _override(
        context,
        "Remove orders",
        lambda given: fallbacks.remove_orders(context.writer, context.auction_id, **given),
        "The orders are removed.",
        "They leave their book. After the gate, the case is sealed and solved again.",
        fields={
            "party": fields.one_of("Book of", bidder_choices(context)),
            "ids": fields.Words(label="Orders", help_text="Their ids, with commas between them."),
        },
        initial={"party": context.text("party"), "ids": ids},
        rests_on=lambda: course_of(context) | _order_to_remove(context),
    )


def _order_to_remove(context: PageContext) -> dict[str, str]:
    """The one from whose page the operator came."""
    name = context.request.GET.get("id")
    party = context.text("party")
    return order_facts(context, name, party) if name and party else {}


def decouple(context: PageContext) -> HttpResponse:
    def perform(given: Values) -> Record:
        times = given["reopen_until"], given["local_gate_closes_at"]
        return fallbacks.decouple(context.writer, context.auction_id, _decoupling(given), given["reason"], *times)

    chosen: Values = {name: context.request.GET.getlist(name) for name in PARTS} | {"full": bool(context.text("full"))}
    return _override(
        context,
        "Decouple",
        perform,
        "The market is decoupled.",
        "The auction clears without what you tick, and its result is marked as a fallback. This cannot be undone.",
        fields={
            **_decoupling_fields(context),
            "reopen_until": fields.moment("Reopen the books until", required=False, help_text="Optional."),
            "local_gate_closes_at": fields.moment(
                "The decoupled zones' own gate", required=False, help_text="Optional."
            ),
        },
        initial=chosen,
    )


def _decoupling_fields(context: PageContext) -> Values:
    setup = context.setup
    parts: Values = {
        "exchanges": setup.exchanges,
        "zones": setup.zones,
        "lines": setup.lines,
        "regions": setup.flow_based,
    }
    asked = {name: fields.some_of(f"Without these {name}", [one.id for one in each]) for name, each in parts.items()}
    return asked | {"full": fields.tick("Full decoupling: every zone clears alone")}


def _decoupling(given: Values) -> Decoupling:
    named = {name: tuple(given[name]) for name in PARTS}
    return Decoupling(**named, full=given["full"])


def _query_of(option: Decoupling) -> str:
    """Not its number: the list changes when a late book comes in."""
    return urlencode({name: getattr(option, name) for name in PARTS} | ({"full": 1} if option.full else {}), doseq=True)


def price_option(context: PageContext) -> HttpResponse:
    def perform(given: Values) -> None:
        decoupling = _decoupling(given)
        usecases.price_options(context.caller, context.auction_id, None if decoupling == Decoupling() else decoupling)

    return ask(
        context,
        "Price an option",
        perform,
        "The option is being priced.",
        says=[
            "A worker clears the market without what you tick. Nothing changes, and no party learns of it.",
            "Tick nothing for the likely options.",
        ],
        fields=_decoupling_fields(context),
        back=context.url("board-fallbacks"),
    )


def ways_forward(context: PageContext) -> HttpResponse:
    stage = context.auction.stage
    url = context.url
    gaps = missing(context)
    ways = [
        (
            "Let late parties deliver, or correct a mistake.",
            Button("Reopen the gate", url("board-reopen")),
            stage != Stage.OPEN,
        ),
        ("Give everyone more time.", Button("Postpone the gate", url("board-postpone")), stage == Stage.OPEN),
        (
            "Count what is missing as nothing.",
            Button("Go on without it", url("board-gaps")),
            gaps and stage == Stage.CLOSED,
        ),
        ("Take corrupt or mistaken orders out of a book.", Button("Remove orders", url("orders-remove")), True),
        ("Clear without an exchange, a zone or a border.", Button("Decouple", url("board-decouple")), True),
    ]
    options = options_of(context.caller, context.auction_id)
    zones = [zone.id for zone in context.setup.zones]
    rows = [
        [
            str(number),
            prose(f"{capfirst(one.title)}. {one.reason or ''}"),
            badge(*(("Priced", "good") if one.status == "priced" else (one.status.capitalize(), "idle"))),
            "Unknown" if one.status == "priced" and one.lost_welfare_eur is None else one.lost_welfare_eur,
            link("Choose", f"{url('board-decouple')}?{_query_of(one.decoupling)}"),
        ]
        for number, one in enumerate(options, 1)
    ]
    priced = [(number, one.prices) for number, one in enumerate(options, 1) if one.prices]
    decimals = price_decimals(context.setup.zones)
    measures = [f"Option {number}, {name}" for number, _ in priced for name in PriceRange._fields]
    return render(
        context,
        "fallbacks",
        "Ways forward",
        live=2,
        reference=next((one.reference for one in options if one.reference), ""),
        problems=context.state.seal_problems or gaps,
        diagnosis=shown_diagnosis(context, context.state.stuck_run),
        ways=[(text, button) for text, button, applies in ways if applies and stage not in ENDED],
        options=Table(
            "Options",
            ["Option", "What clears", "State", Number("Welfare lost", "EUR"), ""],
            rows,
            "No option is priced yet. The likely ones are priced by themselves once a seal is refused.",
        ),
        prices=priced
        and Table(
            "Prices under each option",
            ["Zone", *(Number(measure, "", decimals) for measure in measures)],
            [[zone, *(value for _, each in priced for value in price_range(each.get(zone, ())))] for zone in zones],
        ),
    )


def _proposal(context: PageContext, number: int) -> list[str]:
    for one in overrides_of(context.caller, context.auction_id):
        if one.number == number:
            proposed = f"{one.proposed_by} proposed at {when(one.proposed_at)} to {one.text}."
            return [proposed, *proposed_changes(one.action), f"Reason: {one.reason}"]
    raise NotFound("unknown_override", f"Auction {context.auction_id} has no override {number}.")


def approve(context: PageContext, number: int) -> HttpResponse:
    return ask(
        context,
        "Approve the override",
        lambda _: approvals.approve_override(context.writer, context.auction_id, number),
        "The override is approved, and has taken effect.",
        says=[*_proposal(context, number), "It takes effect at once."],
        is_grave=True,
        others=[Button("Decline it", context.url("board-decline", number))],
    )


def decline(context: PageContext, number: int) -> HttpResponse:
    return ask(
        context,
        "Decline the override",
        lambda given: approvals.decline_override(context.writer, context.auction_id, number, given["reason"]),
        "The override is declined.",
        says=_proposal(context, number),
        fields={"reason": fields.reason()},
    )
