"""An exchange admits, changes and suspends its members, and fixes the rates of their currencies."""

from collections.abc import Iterator, Mapping
from typing import Any

from msgspec.structs import asdict, replace

from auction.domain.accounts.callers import Caller, Role
from auction.domain.documents import read_document
from auction.domain.errors import Conflict
from auction.domain.log.records import Record
from auction.domain.members import events
from auction.domain.members.checks import rate_problems, terms_problems
from auction.domain.members.member import ExchangeRate, Member, Terms
from auction.models import AuctionRow
from auction.projections import auctions, books, member_books, members, setups, standing
from auction.projections.setup_plans import check_day
from auction.usecases.intake import member_orders
from auction.usecases.writing import given_reason, use_case, writing
from solver import InputError, Problem

TermsDocument = bytes | Mapping[str, Any] | Terms


@use_case(Role.EXCHANGE)
def admit_member(caller: Caller, document: TermsDocument) -> Record:
    member = _read_member(caller, document)
    with writing(caller) as log:
        if members.member_of(member.party):
            raise Conflict("member_exists", f"{member.exchange} already has a member {member.id}.")
        return log.emit(events.MemberAdmitted(party=member.party, member=member))


@use_case(Role.EXCHANGE)
def change_member(caller: Caller, party: str, document: TermsDocument) -> Record:
    """Its orders stand, even above a lower cash limit. A case that is sealed keeps the terms that it had."""
    member = _read_member(caller, document)
    with writing(caller) as log:
        before = members.member_for(caller, party)
        if problems := list(_change_problems(before, member)):
            raise InputError(problems)
        return log.emit(events.MemberChanged(party=before.party, member=replace(member, suspended=before.suspended)))


@use_case(Role.EXCHANGE)
def suspend_member(caller: Caller, party: str, reason: str) -> Record:
    """Its orders are withdrawn where the gate is open. Behind a closed gate they are firm."""
    with writing(caller) as log:
        member = members.member_for(caller, party)
        if member.suspended:
            raise Conflict("suspended", f"{member.id} is already suspended.")
        suspended = replace(member, suspended=True)
        record = log.emit(events.MemberSuspended(party=member.party, member=suspended, reason=given_reason(reason)))
        for state in member_orders.open_to(member, log.now):
            if ids := list(books.book_of(state, member.party).by_id):
                member_orders.withdraw(log, state, member.party, ids)
        return record


@use_case(Role.EXCHANGE)
def reinstate_member(caller: Caller, party: str, reason: str) -> Record:
    with writing(caller) as log:
        member = members.member_for(caller, party)
        if not member.suspended:
            raise Conflict("not_suspended", f"{member.id} is not suspended.")
        active = replace(member, suspended=False)
        return log.emit(events.MemberReinstated(party=member.party, member=active, reason=given_reason(reason)))


@use_case(Role.EXCHANGE)
def fix_rate(caller: Caller, document: bytes | Mapping[str, Any] | ExchangeRate) -> Record:
    """It can be corrected until the day's gate opens, and never afterwards."""
    rate = read_document(document, ExchangeRate, "rate")
    check_day(rate.day, "day")
    if problems := list(rate_problems(rate)):
        raise InputError(problems)
    with writing(caller) as log:
        if AuctionRow.objects.filter(day=rate.day).exists():
            raise Conflict("gate_opened", f"The gate for {rate.day} has opened, so its rates can no longer be fixed.")
        return log.emit(events.RateFixed(party=caller.own_party(), rate=rate))


def _read_member(caller: Caller, document: TermsDocument) -> Member:
    terms = read_document(document, Terms, "member")
    exchange = caller.own_party()
    parties = (setups.setup_in(version.setup_blob).party(exchange) for version in setups.configurations())
    if problems := list(terms_problems(terms, {zone for party in parties if party for zone in party.zones})):
        raise InputError(problems)
    return Member(**asdict(terms), exchange=exchange)


def _change_problems(before: Member, after: Member) -> Iterator[Problem]:
    if after.id != before.id:
        yield Problem("id", f"cannot change, and must be {before.id}")
    if after.currency != before.currency and (member_books.has_traded(before.party) or standing.live(before.party)):
        yield Problem("currency", f"cannot change, because {before.id} has given orders in {before.currency}")
    kept = {(one.id, one.zone) for one in after.portfolios}
    gone = {one.id for one in before.portfolios if (one.id, one.zone) not in kept}
    for state in auctions.under_way() if gone else ():
        for name in sorted(gone.intersection(books.book_of(state, before.party).portfolios.values())):
            yield Problem("portfolios", f"{name} has orders in auction {state.id}, so it must stay, in its zone")
