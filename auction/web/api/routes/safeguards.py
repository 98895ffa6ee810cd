"""Warnings, the trial clearing, the review of prices, fallbacks, overrides and notices."""

from typing import Annotated

from msgspec import Meta, Struct

from auction.analysis.previews import usecases
from auction.analysis.previews.queries import options_of, trial_of
from auction.analysis.previews.reports import Option, Trial
from auction.domain.accounts.callers import ACCOUNT_ROLES, PARTICIPANTS, PARTIES, STAFF, Role
from auction.domain.errors import NotFound
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.fallbacks.overrides import Override
from auction.domain.notices import Notice
from auction.queries.intake.warnings import OpenWarning, warnings_of
from auction.queries.notices import notices_after
from auction.queries.overrides import overrides_of
from auction.usecases import notices
from auction.usecases.fallbacks import approvals
from auction.usecases.fallbacks import decoupling as fallbacks
from auction.usecases.intake import plausibility
from auction.usecases.results import publication
from auction.web.api.call import Call
from auction.web.api.routing import route
from auction.web.api.shapes import MAX_PAGE, Instant, Page, Paging, Reasoned, Receipt, Strict, receipt


class OptionToPrice(Strict, kw_only=True):
    decoupling: Decoupling | None = None


class DecouplingOrder(Reasoned, kw_only=True):
    decoupling: Decoupling
    reopen_until: Instant | None = None
    local_gate_closes_at: Instant | None = None


class Removal(Reasoned, kw_only=True):
    party: str
    ids: list[str]


class Delay(Strict, kw_only=True):
    message: str


class NoticeCursor(Strict, kw_only=True):
    after: Annotated[int, Meta(ge=0, le=10**18)] = 0
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE)] = 100
    auction: str | None = None


class Notices(Struct):
    """`next` is the path that gives what comes after these."""

    next: str
    results: list[Notice]


@route("GET", "auctions/<word:auction>/warnings/", PARTICIPANTS)
def list_warnings(call: Call, auction: str, query: Paging) -> Page[OpenWarning]:
    """The warnings that wait for their sender. The case is not sealed while one does"""
    return call.page_of(query, warnings_of(call.caller, auction))


@route("POST", "auctions/<word:auction>/warnings/<number:warning>/confirm/", PARTIES)
def confirm_warning(call: Call, auction: str, warning: int) -> Receipt:
    """Confirm that a submission which looks implausible is meant"""
    return receipt(plausibility.confirm_warning(call.caller, auction, warning))


@route("GET", "auctions/<word:auction>/trial/", Role.OPERATOR)
def get_trial(call: Call, auction: str) -> Trial:
    """The latest trial clearing, with the submissions that cause trouble"""
    if (trial := trial_of(call.caller, auction)) is None:
        raise NotFound("no_trial", f"Auction {auction} has had no trial clearing yet.")
    return trial


@route("POST", "auctions/<word:auction>/runs/<number:run>/release/", Role.OPERATOR)
def release_result(call: Call, auction: str, run: int, body: Reasoned) -> Receipt:
    """Publish a result that a price threshold holds back"""
    return receipt(publication.release_result(call.caller, auction, run, body.reason))


@route("GET", "auctions/<word:auction>/options/", Role.OPERATOR)
def list_options(call: Call, auction: str, query: Paging) -> Page[Option]:
    """The ways of decoupling, each with its prices and lost welfare"""
    return call.page_of(query, options_of(call.caller, auction))


@route("POST", "auctions/<word:auction>/options/", Role.OPERATOR, status=202)
def price_options(call: Call, auction: str, body: OptionToPrice) -> Page[Option]:
    """Have the suggested ways of decoupling priced, and one of your own. It changes nothing"""
    usecases.price_options(call.caller, auction, body.decoupling)
    return call.page_of(Paging(), options_of(call.caller, auction))


@route("POST", "auctions/<word:auction>/decouple/", Role.OPERATOR)
def decouple(call: Call, auction: str, body: DecouplingOrder) -> Receipt:
    """Clear without some exchanges, zones or borders, or every zone alone

    An override. Decoupled zones get an auction of their own, whose gate closes 30 minutes later unless one is given.
    """
    times = body.reopen_until, body.local_gate_closes_at
    return receipt(fallbacks.decouple(call.caller, auction, body.decoupling, body.reason, *times))


@route("POST", "auctions/<word:auction>/remove-orders/", Role.OPERATOR)
def remove_orders(call: Call, auction: str, body: Removal) -> Receipt:
    """Remove orders from an exchange's book

    An override. After the gate, the case is sealed and solved again.
    """
    return receipt(fallbacks.remove_orders(call.caller, auction, body.party, body.ids, body.reason))


@route("GET", "auctions/<word:auction>/overrides/", STAFF)
def list_overrides(call: Call, auction: str, query: Paging) -> Page[Override]:
    """The overrides that were proposed

    Where a second operator must approve, reopening, decoupling, accepting missing inputs, removing orders,
    cancelling and an
    operator's rejection answer with a receipt of the kind `override_proposed`, and change nothing until then.
    """
    return call.page_of(query, overrides_of(call.caller, auction))


@route("POST", "auctions/<word:auction>/overrides/<number:override>/approve/", Role.OPERATOR)
def approve_override(call: Call, auction: str, override: int) -> Receipt:
    """Approve another operator's override, which then takes effect"""
    return receipt(approvals.approve_override(call.caller, auction, override))


@route("POST", "auctions/<word:auction>/overrides/<number:override>/decline/", Role.OPERATOR)
def decline_override(call: Call, auction: str, override: int, body: Reasoned) -> Receipt:
    """Decline an override, or take back your own"""
    return receipt(approvals.decline_override(call.caller, auction, override, body.reason))


@route("POST", "auctions/<word:auction>/delay/", Role.OPERATOR)
def announce_delay(call: Call, auction: str, body: Delay) -> Receipt:
    """Tell the parties that the result will be late"""
    return receipt(notices.announce_delay(call.caller, auction, body.message))


@route("GET", "notices/", ACCOUNT_ROLES)
def list_notices(call: Call, query: NoticeCursor) -> Notices:
    """Delays, reopenings, decouplings, warnings and results in words, from a cursor"""
    found = notices_after(call.caller, query.after, query.limit, query.auction)
    return Notices(call.path_with("after", found[-1].event if found else query.after), found)
