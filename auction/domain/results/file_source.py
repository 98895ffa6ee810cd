"""A case and its result as the source of the platform's tables, with nothing withheld."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from msgspec.structs import replace

from auction.domain.members.names import exchange_of
from auction.domain.results.appendix import Appendix, Rejected, appendix_of
from auction.domain.results.fills import Fills, Positions, rounded_fills
from auction.domain.results.grid import GridResult, line_result, region_result
from auction.domain.results.prices import market_prices
from auction.domain.results.stores import StoreSchedule
from auction.domain.results.tables import FillRow
from auction.domain.sealing.seal import SEPARATOR, owner_of, split_id
from auction.formats.align import capacities
from auction.formats.days import Day
from auction.formats.hubs import bordering_zones
from auction.formats.writers.publications import Market
from auction.formats.zones import ZoneNames
from solver import Case, Result
from solver.case import Border, Line
from solver.order_types import STRUCTURED_TYPES, orders_in
from solver.report.curves import PeriodCurves, curves_by_zone
from solver.result import Table

MAX_EXCHANGES = 200  # with more, what stands before the colon is something else


class FileSource:
    """Where every id is `EXCHANGE:ID`, as in a sealed case, the exchanges are told apart."""

    def __init__(self, case: Case, result: Result, day: Day) -> None:
        self._case = case
        self.result = result
        self.volume_decimals: Mapping[str, int] = {zone.id: zone.volume_decimals for zone in case.bidding_zones}
        hub_zones = bordering_zones(case.zones, case.borders)

        def between_zones(link: Line | Border) -> capacities.Border:
            return capacities.Border(link.id, *(hub_zones.get(end, end) for end in (link.from_zone, link.to_zone)))

        zones = ZoneNames(dict.fromkeys(case.zone_index))
        lines = list(map(between_zones, case.lines))
        borders = list(map(between_zones, case.borders))
        self.market = Market(day, zones, lines, result.published, market_prices(result), borders)

    def pun_prices(self) -> Sequence[float | None]:
        return self._appendix.pun_prices or ()

    def curves(self) -> Iterable[tuple[str, list[PeriodCurves]]]:
        return curves_by_zone(self._case, self.result).items()

    def grid(self) -> GridResult:
        case = self._case
        binding = self._appendix.binding
        regions = []
        for region in case.regions:
            rights_mw = {right.id: case.series(right.capacity_mw).tolist() for right in region.long_term_rights}
            regions.append(
                region_result(self.result, region.id, binding, rights_mw, max(self.volume_decimals.values()))
            )
        return GridResult(
            lines=[line_result(self.result, line) for line in case.lines], regions=regions, binding=binding
        )

    def exchanges(self) -> list[str]:
        return sorted({exchange for exchange, _ in self._bidders})

    def fills(self, exchange: str) -> Iterator[FillRow]:
        fills = self._rounded[0].get(exchange, Fills())
        pun_orders = set(map(self._split, self._appendix.pun_orders))
        rows = zip(fills.id, fills.kind, fills.zone, fills.period, fills.side, fills.quantity_mw, strict=True)
        for row, owner in zip(rows, fills.owners(exchange), strict=True):
            order_id, kind, zone, period, side, mw = row
            prices = self.pun_prices() if (owner.party, order_id) in pun_orders else self.market.prices[zone]
            yield order_id, kind, zone, period, side, mw, prices[period - 1], owner.member, owner.portfolio

    def has_members(self, exchange: str) -> bool:
        return bool(self._rounded[0].get(exchange, Fills()).member)

    def positions(self, exchange: str) -> Table:
        traded_mw = self._rounded[1].get(exchange, {})
        zones = [zone for zone in self.volume_decimals if (exchange, zone) in self._bidders]
        return {zone: traded_mw.get(zone, [0.0] * self._case.periods) for zone in zones}

    def stores(self, exchange: str) -> list[tuple[str, StoreSchedule]]:
        owned = ((*self._split(store.id), store) for store in self._appendix.stores)
        return [(owner, replace(store, id=own_id)) for owner, own_id, store in owned if exchange_of(owner) == exchange]

    def rejected(self) -> list[tuple[str, str, Rejected]]:
        return [(*self._split(one.id), one) for one in self._appendix.rejected]

    @cached_property
    def _appendix(self) -> Appendix:
        return appendix_of(self._case, self.result, may_publish=False)

    @cached_property
    def _rounded(self) -> tuple[dict[str, Fills], Positions]:
        return rounded_fills(self._case, self.result, is_sealed=self._is_sealed)

    @cached_property
    def _bidders(self) -> set[tuple[str, str]]:
        """Each exchange with each zone in which it bids."""
        case = self._case
        places = [(name, case.zones[zone].id) for name, zone in zip(case.orders.ids, case.orders.zone, strict=True)]
        places += [(order.id, order.zone) for order in orders_in(case, STRUCTURED_TYPES)]
        return {(exchange_of(self._split(name)[0]), zone) for name, zone in places}

    @cached_property
    def _is_sealed(self) -> bool:
        case = self._case
        ids = [*case.orders.ids, *(order.id for order in orders_in(case, STRUCTURED_TYPES))]
        ids += [sub.id for order in case.complex_orders for sub in order.orders]
        return (
            all(SEPARATOR in name for name in ids) and len({owner_of(name).exchange for name in ids}) <= MAX_EXCHANGES
        )

    def _split(self, order_id: str) -> tuple[str, str]:
        return split_id(order_id) if self._is_sealed else ("", order_id)
