"""A stored result as the source of its tables."""

from collections.abc import Iterator, Mapping, Sequence

from auction.domain.results.appendix import Rejected
from auction.domain.results.grid import GridResult
from auction.domain.results.stores import StoreSchedule
from auction.domain.results.tables import FillRow
from auction.formats.align.capacities import Border
from auction.formats.writers.publications import Market
from auction.formats.zones import ZoneNames
from auction.queries.market.auctions import day_of
from auction.queries.results.fills import fills_of, has_members, positions_of, rejected_of
from auction.queries.results.grid import grid_result
from auction.queries.results.publications import Shown, curves_of
from auction.queries.results.storage import stores_under
from solver.report.curves import PeriodCurves
from solver.result import Table


def market_of(shown: Shown) -> Market:
    setup = shown.setup
    zones = ZoneNames({zone.id: zone.eic for zone in setup.zones})
    lines = [Border(line.id, *setup.zones_joined_by(line)) for line in setup.lines]
    borders = [Border(border.id, *setup.zones_joined_by(border)) for border in setup.borders]
    return Market(day_of(shown.sealed_state), zones, lines, shown.summary.published, shown.prices, borders)


class StoredSource:
    """`party` chooses an exchange's rows for an operator or an auditor, and `zone` one zone's curves."""

    def __init__(self, shown: Shown, party: str | None = None, zone: str | None = None) -> None:
        self._shown = shown
        self._party = party
        self._zone = zone
        self.market = market_of(shown)
        self.result = shown.summary
        self.volume_decimals: Mapping[str, int] = {one.id: one.volume_decimals for one in shown.setup.zones}

    def pun_prices(self) -> Sequence[float | None]:
        return self._shown.appendix.pun_prices or ()

    def curves(self) -> Iterator[tuple[str, list[PeriodCurves]]]:
        for zone in [self._zone] if self._zone else self._shown.outcome.curves_blobs:
            yield zone, curves_of(self._shown, zone)

    def grid(self) -> GridResult:
        return grid_result(self._shown)

    def exchanges(self) -> list[str]:
        if self._shown.caller.is_staff and not self._party:
            return [party.id for party in self._shown.setup.exchanges]
        return [self._shown.caller.own_party(self._party)]

    def fills(self, exchange: str) -> Iterator[FillRow]:
        for one in fills_of(self._shown, exchange)[1]:
            yield (
                one.id,
                one.kind,
                one.zone,
                one.period,
                one.side,
                one.quantity_mw,
                one.price,
                one.member,
                one.portfolio,
            )

    def has_members(self, exchange: str) -> bool:
        return has_members(self._shown, exchange)

    def positions(self, exchange: str) -> Table:
        return positions_of(self._shown, exchange)

    def stores(self, exchange: str) -> list[tuple[str, StoreSchedule]]:
        return stores_under(self._shown, exchange)

    def rejected(self) -> list[tuple[str, str, Rejected]]:
        return rejected_of(self._shown)
