"""Every kind of event that the log can hold."""

from typing import Any

import msgspec

from auction.domain.accounts import events as accounts
from auction.domain.fallbacks import events as fallbacks
from auction.domain.gate import events as gate
from auction.domain.log import events as log
from auction.domain.log.event import Event
from auction.domain.market import events as market
from auction.domain.members import events as members
from auction.domain.network import events as network
from auction.domain.orders import events as orders
from auction.domain.plausibility import events as plausibility
from auction.domain.results import events as results
from auction.domain.runs import events as runs
from auction.domain.settlement import events as settlement
from auction.domain.studies import events as studies

EVENTS: tuple[type[Event], ...] = (
    log.SigningKeyIntroduced,
    log.LogRestored,
    accounts.AccountChanged,
    accounts.ApiKeyIssued,
    accounts.ApiKeyRevoked,
    market.MarketConfigured,
    market.SetupWithdrawn,
    members.MemberAdmitted,
    members.MemberChanged,
    members.MemberSuspended,
    members.MemberReinstated,
    members.RateFixed,
    members.PaymentRecorded,
    members.StandingOrderStarted,
    members.StandingOrderEnded,
    members.StandingOrderPlaced,
    members.StandingOrderFailed,
    orders.OrdersChanged,
    orders.MemberOrdersChanged,
    orders.BookDeclared,
    network.NetworkUploaded,
    plausibility.WarningRaised,
    plausibility.WarningConfirmed,
    plausibility.WarningCleared,
    plausibility.ResultHeld,
    plausibility.ResultReleased,
    gate.AuctionOpened,
    gate.AuctionReconfigured,
    gate.SafeguardsChanged,
    gate.GateMoved,
    gate.GatePostponed,
    gate.GateClosed,
    gate.GateReopened,
    gate.AuctionCancelled,
    gate.SealRefused,
    gate.MissingInputsAccepted,
    gate.CaseSealed,
    runs.RunRequested,
    runs.AttemptStarted,
    runs.IncumbentFound,
    runs.StopRequested,
    runs.AttemptLost,
    runs.RunFinished,
    runs.RunFailed,
    runs.RunDiagnosed,
    results.ResultPublished,
    results.ResultConfirmed,
    results.ResultRejected,
    results.ResultWithdrawn,
    results.ResultFinalised,
    settlement.AuctionSettled,
    fallbacks.CaseUnsealed,
    fallbacks.OrdersRemoved,
    fallbacks.MarketDecoupled,
    fallbacks.LocalAuctionOpened,
    fallbacks.DelayAnnounced,
    fallbacks.OverrideProposed,
    fallbacks.OverrideApproved,
    fallbacks.OverrideDeclined,
    studies.ReplayRequested,
    studies.ReplayFinished,
    studies.WhatIfRequested,
    studies.WhatIfFinished,
    studies.WhatIfStopped,
)
KINDS = {event.KIND: event for event in EVENTS}


def decode_event(name: str, version: int, body: dict[str, Any]) -> Event:
    cls = KINDS.get(name)
    if cls is None or version > cls.VERSION:
        raise LookupError(f"version {version} of the event kind {name!r} is unknown to this release")
    for older in range(version, cls.VERSION):
        body = cls.upgrade(older, body)
    return msgspec.convert(body, cls, str_keys=True)
