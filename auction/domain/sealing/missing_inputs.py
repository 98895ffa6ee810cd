"""What an auction still lacks. Nothing missing is filled in unless an operator says so."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from auction.domain.market.setup import Party, Setup
from auction.domain.network.checks import periods_text
from auction.domain.network.limits import Capacities, Network, by_id, lowest_of
from auction.domain.state import AuctionState, BookState


class MissingInput(NamedTuple):
    kind: Literal["book", "capacity_forward", "capacity_backward", "domain", "long_term_right", "confirmation"]
    id: str  # the party, the line, the region or the right
    periods: list[int]

    def __str__(self) -> str:
        if self.kind == "book":
            return f"exchange {self.id!r} has no orders, and has not declared its book empty"
        if self.kind == "confirmation":
            return f"party {self.id!r} has not confirmed a submission that looks implausible"
        if self.kind == "domain":
            return f"region {self.id!r} has no flow-based domain for {periods_text(self.periods)}"
        if self.kind == "long_term_right":
            return f"long-term right {self.id!r} has no `capacity` for {periods_text(self.periods)}"
        return f"line {self.id!r} has no `{self.kind}` for {periods_text(self.periods)}"


def missing_inputs(state: AuctionState, setup: Setup, networks: Mapping[str, Network]) -> list[MissingInput]:
    absent = [MissingInput("book", one.id, []) for one in setup.exchanges if not has_delivered(state, one.id)]
    doubted = (party.id for party in setup.parties if party.id in state.warnings and state.warnings[party.id].findings)
    absent += [MissingInput("confirmation", party, []) for party in doubted]
    return [*absent, *(one for one in _missing_network_data(setup, networks, state.periods) if one.periods)]


def has_delivered(state: AuctionState, exchange: str) -> bool:
    """Its members' orders are its delivery, unless it usually sends a book of its own as well.

    It stays one when they are withdrawn, or the last member could hold up the gate.
    """
    book = state.books.get(exchange, BookState())
    of_members = state.member_books.get(exchange)
    return bool(book.size or book.declared or (of_members and not of_members.awaits_own_book))


def expected_from(party: Party, setup: Setup) -> dict[str, list[str]]:
    """The ids of the inputs that this party can deliver, by their kind."""
    if party.role == "exchange":
        return {"book": [party.id], "confirmation": [party.id]}
    lines = setup.lines_of(party)
    return {
        "capacity_forward": lines,
        "capacity_backward": lines,
        "domain": setup.regions_of(party),
        "long_term_right": setup.rights_of(party),
        "confirmation": [party.id],
    }


def _missing_network_data(setup: Setup, networks: Mapping[str, Network], periods: int) -> Iterator[MissingInput]:
    def blank(series: Iterable[Capacities]) -> list[int]:
        return [period for period, mw in enumerate(lowest_of(series, periods), 1) if mw is None]

    lines = by_id(network.lines for network in networks.values())
    for line in setup.lines:
        uploads = lines.get(line.id, [])
        yield MissingInput("capacity_forward", line.id, blank(one.capacity_forward_mw for one in uploads))
        yield MissingInput("capacity_backward", line.id, blank(one.capacity_backward_mw for one in uploads))
    domains = by_id(network.flow_based for network in networks.values())
    for region in setup.flow_based:
        covered = set().union(*(domain.covered for domain in domains.get(region.id, ())))
        yield MissingInput("domain", region.id, [period for period in range(1, periods + 1) if period not in covered])
    rights = by_id(network.long_term_rights for network in networks.values())
    for right in setup.long_term_rights:
        yield MissingInput("long_term_right", right.id, blank(one.capacity_mw for one in rights.get(right.id, ())))
