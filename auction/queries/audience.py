"""Which events a caller may see, and whose order it asks about."""

from django.db.models import Q

from auction.domain.accounts.callers import PARTICIPANTS, STAFF, Caller, Role
from auction.domain.log.kinds import KINDS
from auction.domain.sealing.seal import split_id


def visible_to(caller: Caller) -> Q:
    caller.require(*PARTICIPANTS, Role.SYSTEM)
    if caller.is_staff:
        return Q()
    shared = [name for name, kind in KINDS.items() if kind.AUDIENCE == "everyone"]
    own = [name for name, kind in KINDS.items() if kind.AUDIENCE == "party"]
    return Q(kind__in=shared) | Q(kind__in=own, party=caller.own_party())


def owner_and_id(caller: Caller, order_id: str, party: str | None) -> tuple[str, str]:
    """Staff name the exchange, or give the order's id as the case has it."""
    caller.require(Role.EXCHANGE, *STAFF, Role.SYSTEM)
    owner, own_id = split_id(order_id)
    if caller.is_staff and not party and own_id:
        return owner, own_id
    return caller.own_party(party), order_id
