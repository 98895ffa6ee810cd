"""The market's set-up, and its auctions."""

from datetime import date

from auction.domain.accounts.callers import ACCOUNT_ROLES, PARTICIPANTS, Role
from auction.domain.errors import NotFound
from auction.domain.market.setup import Setup
from auction.domain.market.versions import SetupPreview
from auction.domain.state import Stage
from auction.queries.market import auctions
from auction.queries.market.auctions import AuctionDetail, AuctionSummary, SetupVersion
from auction.usecases.gate import closure, sealing
from auction.usecases.market import setups
from auction.web.api.call import Call
from auction.web.api.routing import ANYONE, route
from auction.web.api.shapes import Instant, Page, Paging, Reasoned, Receipt, Strict, receipt


class Carrying(Strict, kw_only=True):
    carry_forward: bool = True


class SetupChange(Carrying, kw_only=True):
    valid_from: date
    reason: str = ""


class OnDay(Strict, kw_only=True):
    day: date | None = None


class AuctionFilter(Paging, kw_only=True):
    day: date | None = None
    stage: Stage | None = None


class NewAuction(Strict, kw_only=True):
    day: date
    gate_closes_at: Instant | None = None


class Postponement(Reasoned, kw_only=True):
    gate_closes_at: Instant


class Reopening(Postponement, kw_only=True):
    parties: list[str] | None = None


def _versions(call: Call, **_: str) -> list[SetupVersion]:
    """All of them, since a change is carried from one to the next."""
    return auctions.setup_versions(call.caller)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise NotFound("unknown_version", "A version is named by its first day, such as 2026-03-01.") from None


@route("GET", "setup/", PARTICIPANTS, version=_versions)
def get_setup(call: Call, query: OnDay) -> Setup:
    """The set-up that holds on a delivery day, or else the one that begins last"""
    return auctions.setup_on(call.caller, query.day)


@route("PUT", "setup/", Role.OPERATOR, document=Setup, version=_versions)
def configure_market(call: Call, query: SetupChange) -> Receipt:
    """Set the market up, from a delivery day on

    What it changes is carried into later versions, and reaches the auctions under way as `setup/preview/` says.
    Bringing an open gate forward, or weakening a safeguard of such an auction, is an override.
    """
    changed = setups.configure_market(call.caller, call.content, query.valid_from, query.reason, query.carry_forward)
    return receipt(changed)


@route("POST", "setup/preview/", Role.OPERATOR, scope="read", document=Setup)
def preview_setup(call: Call, query: SetupChange) -> SetupPreview:
    """What `PUT setup/` would change in each version and each auction. Nothing is kept"""
    return setups.preview_setup(call.caller, call.content, query.valid_from, query.carry_forward)


@route("GET", "setup/versions/", PARTICIPANTS, version=_versions)
def list_setups(call: Call, query: Paging) -> Page[SetupVersion]:
    """The days from which each set-up holds"""
    return call.page_of(query, auctions.setup_versions(call.caller))


@route("GET", "setup/versions/<word:day>/withdrawal/", Role.OPERATOR, version=_versions)
def preview_withdrawal(call: Call, day: str, query: Carrying) -> SetupPreview:
    """What withdrawing this version would change"""
    return setups.preview_setup(call.caller, None, _day(day), query.carry_forward)


@route("POST", "setup/versions/<word:day>/withdrawal/", Role.OPERATOR, version=_versions)
def withdraw_setup(call: Call, day: str, query: Carrying, body: Reasoned) -> Receipt:
    """Withdraw a version whose first day is still to come"""
    return receipt(setups.withdraw_setup(call.caller, _day(day), body.reason, query.carry_forward))


@route("GET", "auctions/", ANYONE)
def list_auctions(call: Call, query: AuctionFilter) -> Page[AuctionSummary]:
    """The auctions, the latest day first"""
    return call.page(query, *auctions.list_auctions(query.offset, query.limit, day=query.day, stage=query.stage))


@route("POST", "auctions/", Role.OPERATOR, status=201)
def open_auction(call: Call, body: NewAuction) -> Receipt:
    """Open an auction now, rather than by the timetable"""
    return receipt(setups.open_auction(call.caller, body.day, body.gate_closes_at))


@route("GET", "auctions/<word:auction>/", ANYONE)
def get_auction(call: Call, auction: str) -> AuctionDetail:
    """An auction's stage and deadlines, with what has been delivered and what is missing"""
    return auctions.auction_detail(call.caller, auction)


@route("GET", "auctions/<word:auction>/setup/", ACCOUNT_ROLES)
def get_auction_setup(call: Call, auction: str) -> Setup:
    """The set-up under which an auction runs"""
    return auctions.setup_of_auction(call.caller, auction)


@route("POST", "auctions/<word:auction>/postpone/", Role.OPERATOR)
def postpone_gate(call: Call, auction: str, body: Postponement) -> Receipt:
    """Move the gate's deadline to a later time"""
    return receipt(closure.postpone_gate(call.caller, auction, body.gate_closes_at, body.reason))


@route("POST", "auctions/<word:auction>/close/", Role.OPERATOR)
def close_gate(call: Call, auction: str, body: Reasoned) -> Receipt:
    """Close the gate before its deadline"""
    return receipt(closure.close_gate(call.caller, auction, body.reason))


@route("POST", "auctions/<word:auction>/reopen/", Role.OPERATOR)
def reopen_gate(call: Call, auction: str, body: Reopening) -> Receipt:
    """Reopen the gate, for all parties or some

    A run under way is given up, and a preliminary result is withdrawn.
    """
    return receipt(closure.reopen_gate(call.caller, auction, body.gate_closes_at, body.reason, body.parties))


@route("POST", "auctions/<word:auction>/cancel/", Role.OPERATOR)
def cancel_auction(call: Call, auction: str, body: Reasoned) -> Receipt:
    """Cancel an auction that is not final"""
    return receipt(closure.cancel_auction(call.caller, auction, body.reason))


@route("POST", "auctions/<word:auction>/accept-gaps/", Role.OPERATOR)
def accept_gaps(call: Call, auction: str, body: Reasoned) -> Receipt:
    """Seal in spite of what is missing

    A missing book then counts as empty, and a missing capacity or domain as no exchange.
    """
    return receipt(sealing.accept_missing_inputs(call.caller, auction, body.reason))
