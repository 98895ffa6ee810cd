"""What an auction still lacks. Nothing missing is filled in unless an operator says so."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from auction.domain.market.setup import Setup
from auction.domain.network.checks import periods_text
from auction.domain.network.limits import Network, given, lowest
from auction.domain.state import AuctionState, BookState


class Gap(NamedTuple):
    kind: Literal["book", "capacity_forward", "capacity_backward", "domain", "confirmation"]
    id: str  # the party, the line or the region
    periods: list[int]

    def __str__(self) -> str:
        if self.kind == "book":
            return f"exchange {self.id!r} has no orders, and has not declared its book empty"
        if self.kind == "confirmation":
            return f"party {self.id!r} has not confirmed a submission that looks implausible"
        if self.kind == "domain":
            return f"region {self.id!r} has no flow-based domain for {periods_text(self.periods)}"
        return f"line {self.id!r} has no `{self.kind}` for {periods_text(self.periods)}"


def find_gaps(state: AuctionState, setup: Setup, networks: Mapping[str, Network]) -> list[Gap]:
    books = {exchange.id: state.books.get(exchange.id, BookState()) for exchange in setup.exchanges}
    absent = [Gap("book", party, []) for party, book in books.items() if not book.size and not book.declared]
    doubted = (party.id for party in setup.parties if party.id in state.warnings and state.warnings[party.id].findings)
    absent += [Gap("confirmation", party, []) for party in doubted]
    return [*absent, *(gap for gap in _network_gaps(setup, networks, state.periods) if gap.periods)]


def _network_gaps(setup: Setup, networks: Mapping[str, Network], periods: int) -> Iterator[Gap]:
    lines, domains = given(networks, "lines"), given(networks, "flow_based")
    for line in setup.lines:
        for kind in ("capacity_forward", "capacity_backward"):
            values = lowest(lines.get(line.id, ()), f"{kind}_mw", periods)
            yield Gap(kind, line.id, [period for period, value in enumerate(values, 1) if value is None])
    for region in setup.flow_based:
        covered = set().union(*(domain.covered for domain in domains.get(region.id, ())))
        yield Gap("domain", region.id, [period for period in range(1, periods + 1) if period not in covered])
