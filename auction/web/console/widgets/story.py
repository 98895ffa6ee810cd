"""Events in words."""

from collections.abc import Iterable
from datetime import date

from auction.domain.accounts import events as accounts
from auction.domain.fallbacks import events as fallbacks
from auction.domain.gate import events as gate
from auction.domain.log.records import Record
from auction.domain.market import events as installation
from auction.domain.members import events as members
from auction.domain.network import events as network
from auction.domain.orders import events as intake
from auction.domain.plausibility import events as plausibility
from auction.domain.results import events as publication
from auction.domain.runs import events as runs
from auction.web.console.context import address
from auction.web.console.widgets.tables import Table, code, counted, figure, link, prose, when

DETAIL_LENGTH = 200


def title_of(kind: str) -> str:
    return kind.replace("_", " ").capitalize().replace("Api ", "API ")


def detail_of(record: Record) -> str:
    body = record.envelope.body
    parts = [_facts(record), *(body.get(name) for name in ("text", "summary", "message", "reason"))]
    text = " · ".join(part for part in parts if part and isinstance(part, str))
    return text if len(text) <= DETAIL_LENGTH else f"{text[:DETAIL_LENGTH]}…"


def _facts(record: Record) -> str:
    event = record.event
    match event:
        case intake.OrdersChanged():
            counts = {"added": event.added, "amended": event.amended, "withdrawn": event.withdrawn}
            changes = ", ".join(f"{count:,} {verb}" for verb, count in counts.items() if count) or "no change"
            return f"{changes}; the book of {event.party} holds {counted(event.size, 'order')}"
        case members.MemberChanged():
            return f"member {event.party}, with a cash limit of {event.member.cash_limit_eur:,.2f} EUR"
        case members.RateFixed():
            return f"{event.rate.per_eur:f} {event.rate.currency} to the euro on {event.rate.day}"
        case members.PaymentRecorded():
            return f"from {event.party}, for {event.day}" + (f": {event.reference}" if event.reference else "")
        case members.StandingOrderFailed():
            return f"“{event.standing_order}” of {event.party}: {event.cause}"
        case members.StandingOrderStarted() | members.StandingOrderEnded() | members.StandingOrderPlaced():
            return f"“{event.standing_order}” of {event.party}"
        case intake.BookDeclared():
            return event.declared
        case network.NetworkUploaded():
            return f"version {event.version}" + (f", {counted(len(event.flags), 'flag')}" if event.flags else "")
        case gate.AuctionOpened() | gate.GateMoved() | gate.GatePostponed() | gate.GateReopened():
            return f"until {when(event.gate_closes_at)}"
        case gate.SealRefused():
            return "; ".join(event.problems[:3])
        case gate.CaseSealed():
            return f"case {event.case_blob[:12]}"
        case runs.IncumbentFound():
            return f"run {event.run}, number {event.incumbent.number}, gap {figure(event.incumbent.gap_eur, 2)} EUR"
        case runs.RunFinished():
            verdict = "refused by the verifier" if event.outcome.violations else event.outcome.status
            return f"run {event.run}, {verdict}"
        case runs.RunFailed() | runs.AttemptLost():
            return f"run {event.run}: {event.cause}"
        case runs.RunDiagnosed():
            return f"run {event.run}: {event.diagnosis.summary}"
        case publication.ResultPublished():
            return f"publication {event.publication}, from run {event.run}"
        case fallbacks.MarketDecoupled():
            return str(event.decoupling)
        case plausibility.WarningRaised():
            return "; ".join(finding.message for finding in event.findings[:3])
        case accounts.AccountChanged():
            return f"account {event.account}: {event.change}"
        case installation.MarketConfigured(carried_from=date() as earlier):
            return f"from {event.valid_from}, with the change to the version from {earlier}"
        case installation.MarketConfigured() | installation.SetupWithdrawn():
            return f"from {event.valid_from}"
    body = record.envelope.body
    return ", ".join(f"{name} {body[name]}" for name in ("run", "publication", "override", "key") if body.get(name))


def event_table(records: Iterable[Record], empty: str, *, with_auction: bool = False) -> Table:
    rows = []
    for record in records:
        envelope = record.envelope
        day = link(envelope.auction, address("board", envelope.auction)) if envelope.auction else None
        rows.append(
            [
                link(record.number, address("log-event", record.number)),
                when(record.at),
                *[day][:with_auction],
                title_of(envelope.kind),
                envelope.actor,
                prose(detail_of(record)),
                code(record.hash, 10),
            ]
        )
    return Table("Events", ["Number", "Time", *["Day"][:with_auction], "Event", "By", "Details", "Hash"], rows, empty)
