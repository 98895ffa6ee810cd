"""Which events a caller may see, and whose order it asks about."""

from django.db.models import Q
from django.db.models.functions import Left
from django.db.models.lookups import Exact

from auction.domain.accounts.callers import ACCOUNT_ROLES, BIDDERS, STAFF, Caller, Role
from auction.domain.log.kinds import KINDS
from auction.domain.members.events import RateFixed
from auction.domain.members.names import member_party
from auction.domain.sealing.seal import split_id


def visible_to(caller: Caller) -> Q:
    caller.require(*ACCOUNT_ROLES, Role.SYSTEM)
    if caller.is_staff:
        return Q()
    shared = [name for name, kind in KINDS.items() if kind.AUDIENCE == "everyone"]
    own = [name for name, kind in KINDS.items() if kind.AUDIENCE == "party"]
    rates = Q(kind=RateFixed.KIND, party=caller.market_party)
    return Q(kind__in=shared) | rates | (Q(kind__in=own) & (Q(party=caller.own_party()) | of_members(caller)))


def of_members(caller: Caller) -> Q:
    """The rows whose `party` is a member of the caller. Not `startswith`, which ignores case on SQLite."""
    prefix = member_party(caller.own_party(), "")
    return Q(Exact(Left("party", len(prefix)), prefix))


def owner_and_id(caller: Caller, order_id: str, party: str | None) -> tuple[str, str]:
    """Staff name the exchange, or give the order's id as the case has it."""
    caller.require(*BIDDERS, *STAFF, Role.SYSTEM)
    owner, own_id = split_id(order_id)
    if caller.is_staff and not party and own_id:
        return owner, own_id
    return caller.own_party(party), order_id
