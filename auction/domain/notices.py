"""The events that a party or an operator must not miss, in words."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from msgspec import Struct

from auction.domain.fallbacks import events as fallbacks
from auction.domain.gate import events as gate
from auction.domain.log.event import Event
from auction.domain.log.heads import Head
from auction.domain.log.records import Record
from auction.domain.members.events import StandingOrderFailed
from auction.domain.plausibility import events as plausibility
from auction.domain.results import events as publication
from auction.domain.runs import events as runs
from auction.domain.wording import listed, moment

Topic = Literal[
    "delay",
    "timetable",
    "closure",
    "reopening",
    "decoupling",
    "results",
    "cancellation",
    "warning",
    "removal",
    "diagnosis",
    "standing_order",
]


class Notice(Struct, kw_only=True):
    event: int
    at: datetime
    auction: str
    topic: Topic
    title: str
    text: str
    party: str | None  # where it is for one party alone
    log_head: Head | None = None  # on a notice of results


def _reopened(event: gate.GateReopened, timezone: str) -> str:
    who = ", ".join(event.parties or ["all parties"])
    until = moment(event.gate_closes_at, timezone)
    return f"It is open for {who} until {until}. Any earlier result no longer stands. Reason: {event.reason}"


def _moved(event: gate.GateMoved, timezone: str) -> str:
    times = f"It closes at {moment(event.gate_closes_at, timezone)}, instead of {moment(event.was, timezone)}."
    return f"{times} Reason: {event.reason or 'a new timetable.'}"


def _decoupled(event: fallbacks.MarketDecoupled, timezone: str) -> str:
    local = f" The decoupled zones clear on their own in auction {event.local_auction}." if event.local_auction else ""
    return f"The auction clears {event.decoupling}.{local} Reason: {event.reason}"


def _local(event: fallbacks.LocalAuctionOpened, timezone: str) -> str:
    return (
        f"For {', '.join(event.zones)}, decoupled from auction {event.parent}. Orders given there are carried over. "
        f"The gate closes at {moment(event.gate_closes_at, timezone)}."
    )


def _warned(event: plausibility.WarningRaised, timezone: str) -> str:
    findings = listed([finding.message for finding in event.findings], "; ")
    return f"In event {event.submission}, {findings}. Correct it, or confirm warning {event.warning}."


_WORDS: dict[type[Event], tuple[Topic, str, Callable[[Any, str], str]]] = {
    gate.GatePostponed: (
        "delay",
        "The gate is postponed",
        lambda event, timezone: f"It closes at {moment(event.gate_closes_at, timezone)}. Reason: {event.reason}",
    ),
    gate.GateMoved: ("timetable", "The gate is moved", _moved),
    fallbacks.DelayAnnounced: ("delay", "The result is delayed", lambda event, timezone: event.message),
    fallbacks.CaseUnsealed: (
        "delay",
        "The result is calculated again",
        lambda event, timezone: "An override changed the case. Any earlier result no longer stands.",
    ),
    gate.GateClosed: (
        "closure",
        "The operator closed the gate",
        lambda event, timezone: f"Nothing more can be submitted. Reason: {event.reason}",
    ),
    gate.GateReopened: ("reopening", "The gate is reopened", _reopened),
    fallbacks.MarketDecoupled: ("decoupling", "The market is decoupled", _decoupled),
    fallbacks.LocalAuctionOpened: ("decoupling", "A local auction is open", _local),
    gate.AuctionCancelled: (
        "cancellation",
        "The auction is cancelled",
        lambda event, timezone: f"Reason: {event.reason}",
    ),
    publication.ResultPublished: (
        "results",
        "The preliminary result is out",
        lambda event, timezone: (
            f"The parties to this auction are asked to confirm or reject publication {event.publication}."
        ),
    ),
    publication.ResultWithdrawn: (
        "results",
        "The result is withdrawn",
        lambda event, timezone: f"Publication {event.publication} no longer stands. A new one will follow.",
    ),
    publication.ResultFinalised: (
        "results",
        "The result is final",
        lambda event, timezone: f"Publication {event.publication} is final.",
    ),
    runs.RunDiagnosed: (
        "diagnosis",
        "A run gave no result",
        lambda event, timezone: f"Run {event.run}: {event.diagnosis.summary}",
    ),
    plausibility.WarningRaised: ("warning", "A submission looks implausible", _warned),
    StandingOrderFailed: (
        "standing_order",
        "A standing order was not placed",
        lambda event, timezone: f"Standing order {event.standing_order} of {event.party}: {event.cause}",
    ),
    fallbacks.OrdersRemoved: (
        "removal",
        "The operator removed orders",
        lambda event, timezone: f"From the book of {event.party}: {listed(event.ids)}. Reason: {event.reason}",
    ),
}
KINDS = [kind.KIND for kind in _WORDS]


def notice_of(record: Record, timezone: str) -> Notice:
    """For a record of one of the `KINDS`."""
    topic, title, text = _WORDS[type(record.event)]
    return Notice(
        event=record.number,
        at=record.at.astimezone(ZoneInfo(timezone)),
        auction=record.envelope.auction or "",
        topic=topic,
        title=title,
        text=text(record.event, timezone),
        party=record.envelope.party,
        log_head=record.head if topic == "results" else None,
    )
