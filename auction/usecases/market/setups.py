"""Set the market up, and open its auctions."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.fallbacks.decoupling import LOCAL
from auction.domain.fallbacks.overrides import ChangeSetup
from auction.domain.gate import calendar
from auction.domain.gate.events import AuctionOpened, GateMoved
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.market.events import MarketConfigured, SetupWithdrawn
from auction.domain.market.setup import Setup
from auction.domain.market.setup_checks import read_setup
from auction.domain.market.versions import SetupPreview
from auction.domain.merging import version_of
from auction.domain.state import AuctionState, Stage
from auction.models import AuctionRow
from auction.projections import setups
from auction.projections.setup_plans import Plan, check_day, plan_change
from auction.runtime import clock
from auction.usecases.market.reconfiguring import reconfigure
from auction.usecases.overriding import proposal
from auction.usecases.writing import Writer, future_deadline, given_reason, use_case, writing

SetupDocument = bytes | Mapping[str, Any] | Setup


@use_case(Role.OPERATOR, Role.SYSTEM)
def configure_market(
    caller: Caller, document: SetupDocument, valid_from: date, reason: str = "", carry_forward: bool = True
) -> Record:
    """It holds for delivery days from `valid_from`, and does what `preview_setup` says."""
    setup = read_setup(document)
    blob = Blob.of_json(setup)
    reason = reason and given_reason(reason)
    with writing(caller) as log:
        plan = plan_change(setup, valid_from, log.now, carry_forward=carry_forward)
        if proposed := _proposal(log, plan, blob, reason, carry_forward):
            return proposed
        event = MarketConfigured(valid_from=valid_from, setup_blob=blob.hash, reason=reason, flags=plan.preview.flags)
        record = log.emit(event, blobs=[blob])
        _carry_out(log, plan, reason)
        return record


@use_case(Role.OPERATOR)
def withdraw_setup(caller: Caller, valid_from: date, reason: str, carry_forward: bool = True) -> Record:
    """A version whose first day is still to come. The one before it holds in its place."""
    with writing(caller) as log:
        plan = plan_change(None, valid_from, log.now, carry_forward=carry_forward)
        if proposed := _proposal(log, plan, None, reason, carry_forward):
            return proposed
        record = log.emit(SetupWithdrawn(valid_from=valid_from, reason=given_reason(reason)))
        _carry_out(log, plan, given_reason(reason))
        return record


def preview_setup(
    caller: Caller, document: SetupDocument | None, valid_from: date, carry_forward: bool = True
) -> SetupPreview:
    """What `configure_market` would do now, or without a document `withdraw_setup`. It raises their errors."""
    caller.require(Role.OPERATOR, Role.SYSTEM)
    setup = None if document is None else read_setup(document)
    return plan_change(setup, valid_from, clock.now(), carry_forward=carry_forward).preview


def _proposal(log: Writer, plan: Plan, blob: Blob | None, reason: str, carry_forward: bool) -> Record | None:
    """The whole change waits, at the first auction for which it is an override."""
    grave = [effect for effect in plan.preview.auctions if effect.overrides]
    if not grave and log.caller.approved is None:
        return None
    action = ChangeSetup(
        valid_from=plan.preview.valid_from,
        setup_blob=blob.hash if blob else None,
        carry_forward=carry_forward,
        versions=version_of(setups.configurations()),
        effects=[f"{words} in auction {effect.auction}" for effect in grave for words in effect.overrides],
    )
    if not grave:
        raise Conflict("override_outdated", "This change no longer needs an override. Decline it and make it anew.")
    return proposal(log, log.state(grave[0].auction), action, reason, [blob] if blob else [])


def _carry_out(log: Writer, plan: Plan, reason: str) -> None:
    reasons = {entry.valid_from: entry.reason for entry in setups.configurations()}
    for day, version in plan.later.items():
        blob = Blob.of_json(version)
        following = MarketConfigured(
            valid_from=day, setup_blob=blob.hash, reason=reasons[day], carried_from=plan.preview.valid_from
        )
        log.emit(following, blobs=[blob])
    for effect in plan.preview.auctions:
        state = log.state(effect.auction)
        reconfigure(log, state, plan.setups[effect.auction])
        if effect.gate_moves_from:
            log.emit(GateMoved(gate_closes_at=effect.gate_closes_at, was=effect.gate_moves_from, reason=reason), state)


@use_case(Role.OPERATOR, Role.SYSTEM)
def open_auction(caller: Caller, day: date, gate_closes_at: datetime | None = None) -> Record:
    """Its id is the delivery day. An operator may follow a cancelled auction with `DAY-2`, and so on."""
    check_day(day, "day")
    with writing(caller) as log:
        setup_blob = setups.configuration_on(day).setup_blob
        setup = setups.setup_in(setup_blob)
        rows = AuctionRow.objects.filter(day=day)
        earlier = list(rows.exclude(id__contains=LOCAL).values_list("stage", flat=True))
        if earlier and (caller.role == Role.SYSTEM or set(earlier) != {Stage.CANCELLED}):
            raise Conflict("auction_exists", f"There is already an auction for {day}.")
        if local := rows.exclude(stage=Stage.CANCELLED).values_list("id", flat=True).first():
            raise Conflict("auction_exists", f"Auction {local} still stands for {day}, so its zones would clear twice.")
        opened = AuctionOpened(
            day=day,
            periods=calendar.delivery_day(setup, day).periods,
            period_minutes=setup.period_minutes,
            gate_closes_at=future_deadline(gate_closes_at or calendar.gate_closes_at(setup, day), log.now),
            setup_blob=setup_blob,
        )
        state = AuctionState(id=f"{day}-{len(earlier) + 1}" if earlier else str(day))
        return log.emit(opened, state, [setup_blob])
