"""An exchange's or a member's storage orders in a result."""

from math import fsum

from msgspec.structs import replace

from auction.domain.accounts.callers import Role
from auction.domain.members.names import exchange_of
from auction.domain.results.stores import StoreSchedule
from auction.domain.sealing.seal import split_id
from auction.queries.intake.inputs import party_named
from auction.queries.results.publications import Shown


def stores_of(shown: Shown, party: str | None = None) -> list[StoreSchedule]:
    """Those of one book, under its own ids, in their order."""
    holder = shown.caller.own_party(party)
    return [store for owner, store in stores_under(shown, party) if owner == holder]


def stores_under(shown: Shown, party: str | None = None) -> list[tuple[str, StoreSchedule]]:
    """An exchange's and its members', each with its holder."""
    name = party_named(shown.caller, shown.sealed_state, Role.EXCHANGE, party)
    owned = ((*split_id(store.id), store) for store in shown.appendix.stores)
    return [(owner, replace(store, id=own_id)) for owner, own_id, store in owned if name in (owner, exchange_of(owner))]


def earnings_eur(shown: Shown, store: StoreSchedule) -> float:
    """At the published prices, after its cost."""
    periods = zip(shown.prices[store.zone], store.charge_mw, store.discharge_mw, strict=True)
    per_hour_eur = fsum(
        (price or 0) * (sold_mw - bought_mw) - store.cost * sold_mw for price, bought_mw, sold_mw in periods
    )
    return per_hour_eur * shown.sealed_state.period_minutes / 60
