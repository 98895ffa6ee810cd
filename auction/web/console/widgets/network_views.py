"""One TSO's network data, or all that holds: as it is, as it was in the last version, and on the day before."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import NotFound
from auction.domain.network.limits import Domain, Network, Values
from auction.domain.state import AuctionState
from auction.queries.intake.capacities import Capacities, Family, Limit, capacities_by_line, domains_of, limits_of
from auction.queries.intake.inputs import network_of
from auction.queries.market.auctions import day_of
from auction.queries.market.overview import day_before
from auction.queries.market.uncut import state_of
from auction.web.console.context import PageContext
from auction.web.console.widgets.tables import period_labels


@dataclass(frozen=True)
class NetworkView:
    """Without a `party` and its `network`, it is what holds once all the TSOs' data is combined."""

    caller: Caller
    state: AuctionState
    party: str | None = None
    network: Network | None = None
    places: Sequence[int | None] | None = None  # for each period of the day that is looked at, the index of its own

    def lines(self) -> dict[str, Capacities]:
        found = capacities_by_line(self.caller, self.state, self.network, self.party)
        return {
            line.id: line._replace(forward_mw=self._moved(line.forward_mw), backward_mw=self._moved(line.backward_mw))
            for line in found
        }

    def capacities(self) -> list[Limit]:
        return [limit for line in self.lines().values() for limit in line.limits()]

    def limits(self, family: Family) -> list[Limit]:
        found = limits_of(family, self.caller, self.state, self.network, self.party)
        return [limit._replace(values_mw=self._moved(limit.values_mw)) for limit in found]

    def domains(self) -> dict[str, Domain]:
        found = domains_of(self.caller, self.state, self.network, self.party)
        return {domain.id: self._moved_domain(domain) for domain in found}

    def _moved(self, values: Values) -> Values:
        if self.places is None:
            return values
        return tuple(None if at is None else values[at] for at in self.places)

    def _moved_domain(self, domain: Domain) -> Domain:
        if self.places is None:
            return domain
        periods: dict[int, list[int]] = {}
        for period, at in enumerate(self.places, 1):
            if at is not None:
                periods.setdefault(at + 1, []).append(period)
        rows = (replace(row, period=period) for row in domain.constraints for period in periods.get(row.period, ()))
        covered = (period for old in domain.covered for period in periods.get(old, ()))
        return Domain(domain.id, tuple(rows), tuple(covered))


def current(context: PageContext, party: str | None) -> NetworkView:
    """Under the log's lock, it is the latest."""
    network = network_of(context.caller, context.auction_id, party).network if party else None
    return NetworkView(context.caller, state_of(context.auction_id), party, network)


def last_version(context: PageContext, party: str | None) -> NetworkView | None:
    latest = context.state.networks.get(party or "")
    if not latest or latest.version == 1:
        return None
    network = network_of(context.caller, context.auction_id, party, latest.version - 1).network
    return NetworkView(context.caller, context.state, party, network)


def yesterday(context: PageContext, party: str | None) -> NetworkView | None:
    """Matched by the time of day, which is not the period's number when the clocks change."""
    before = day_before(context.auction)
    state = state_of(before) if before else None
    if not state or state.period_minutes != context.state.period_minutes:
        return None
    try:
        network = network_of(context.caller, state.id, party).network if party else None
    except NotFound:  # the party is new
        return None
    if state.periods == context.state.periods:
        return NetworkView(context.caller, state, party, network)
    then = {label[:5]: at for at, label in enumerate(period_labels(day_of(state)))}
    return NetworkView(
        context.caller, state, party, network, [then.get(label[:5]) for label in period_labels(context.day)]
    )


def party_asked(context: PageContext) -> str | None:
    return context.text("party") or context.caller.party


def compared_with(context: PageContext, party: str | None) -> NetworkView | None:
    return (last_version if is_against_last(context) else yesterday)(context, party)


def is_against_last(context: PageContext) -> bool:
    return context.text("against") == "last" and bool(party_asked(context))


def page_values(context: PageContext) -> dict[str, Any]:
    """What the pages of this section share."""
    party = party_asked(context)
    tso = context.setup.party(party)
    return {
        "section_title": f"Capacities of {(tso and tso.name) or party}" if party else "Capacities that hold",
        "party": party,
        "tsos": [one.id for one in context.setup.tsos],
        "version": network_of(context.caller, context.auction_id, party) if party else None,
        "against": "last" if is_against_last(context) else "yesterday",
        "may_edit": context.caller.role == Role.TSO and context.may_deliver,
    }
