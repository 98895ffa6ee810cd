"""Each table of a result, and the roles that get it. The platform and `noonbell export` both write these."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from auction.domain.accounts.callers import BIDDERS, STAFF, Role
from auction.domain.members.names import exchange_of
from auction.domain.results.appendix import Rejected
from auction.domain.results.grid import GridResult
from auction.domain.results.stores import StoreSchedule
from auction.formats.writers.exports import Export, Value
from auction.formats.writers.publications import Market, by_period, starts_of
from solver import Result
from solver.report.curves import PeriodCurves
from solver.result import Surplus, Table, Volumes
from solver.rounding import half_up

EVERYTHING = "all"  # a workbook with a sheet for each table but the curves, which are by far the longest
# Id, kind, zone, period, side, MW, price, member and portfolio.
FillRow = tuple[str, str, str, int, str, float, float | None, str | None, str | None]


class Source(Protocol):
    """A result, cut to what its reader may see. Ids are each exchange's own."""

    market: Market
    result: Result
    volume_decimals: Mapping[str, int]  # of each zone that is no hub

    def pun_prices(self) -> Sequence[float | None]: ...
    def curves(self) -> Iterable[tuple[str, list[PeriodCurves]]]: ...
    def grid(self) -> GridResult: ...
    def exchanges(self) -> list[str]: ...
    def fills(self, exchange: str) -> Iterable[FillRow]: ...
    def has_members(self, exchange: str) -> bool: ...
    def positions(self, exchange: str) -> Table: ...
    def stores(self, exchange: str) -> list[tuple[str, StoreSchedule]]: ...
    def rejected(self) -> list[tuple[str, str, Rejected]]: ...


def _market(name: str, source: Source) -> Export:
    return source.market.table(name)


def _volumes(name: str, source: Source) -> Export:
    def rounded(table: Table) -> Table:
        decimals = source.volume_decimals
        return {zone: half_up(mw, decimals[zone]).tolist() for zone, mw in table.items() if zone in decimals}

    traded = source.result.traded_mw or Volumes()
    return _of_zones(name, source, bought_mw=rounded(traded.buy), sold_mw=rounded(traded.sell))


def _pun_prices(name: str, source: Source) -> Export:
    starts = starts_of(source.market.day)
    prices = source.pun_prices()
    rows = [(period, starts[period], price) for period, price in enumerate(prices, 1)]
    return Export(name, ("period", "start", "price_eur_mwh"), rows)


def _curves(name: str, source: Source) -> Export:
    starts = starts_of(source.market.day)

    def rows() -> Iterator[tuple[Value, ...]]:
        for zone, periods in source.curves():
            for each in periods:
                for side, curve in (("sell", each.sell), ("buy", each.buy)):
                    for corner in zip(curve.prices, curve.volumes_mw, strict=True):
                        yield zone, each.period, starts[each.period], side, *corner

    return Export(name, ("zone", "period", "start", "side", "price_eur_mwh", "volume_mw"), rows())


def _fills(name: str, source: Source) -> Export:
    """The last two columns stand only where members have fills."""
    owners = ("member", "portfolio") if any(map(source.has_members, source.exchanges())) else ()
    starts = starts_of(source.market.day)

    def rows() -> Iterator[tuple[Value, ...]]:
        for party in source.exchanges():
            for order_id, kind, zone, period, side, quantity_mw, price, *owner in source.fills(party):
                zone_price = source.market.prices[zone][period - 1]
                figures = quantity_mw, zone_price, price
                yield (
                    exchange_of(party),
                    order_id,
                    kind,
                    zone,
                    period,
                    starts[period],
                    side,
                    *figures,
                    *owner[: len(owners)],
                )

    amounts = ("quantity_mw", "zone_price_eur_mwh", "price_eur_mwh")
    return Export(name, ("exchange", "id", "type", "zone", "period", "start", "side", *amounts, *owners), rows())


def _positions(name: str, source: Source) -> Export:
    rows = (
        (party, *row)
        for party in source.exchanges()
        for row in by_period("", source.market.day, "zone", mw=source.positions(party)).rows
    )
    return Export(name, ("exchange", "zone", "period", "start", "net_position_mw"), rows)


def _storage(name: str, source: Source) -> Export:
    starts = starts_of(source.market.day)

    def rows() -> Iterator[tuple[Value, ...]]:
        for exchange in source.exchanges():
            for party, store in source.stores(exchange):
                series = store.charge_mw, store.discharge_mw, store.level_mwh, source.market.prices[store.zone]
                for period, values in enumerate(zip(*series, strict=True), 1):
                    yield party, store.id, store.zone, period, starts[period], *values

    amounts = ("charge_mw", "discharge_mw", "level_mwh", "price_eur_mwh")
    return Export(name, ("exchange", "id", "zone", "period", "start", *amounts), rows())


def _congestion(name: str, source: Source) -> Export:
    lines = source.grid().lines
    return by_period(
        name,
        source.market.day,
        "line",
        flow_mw={line.id: line.flows_mw for line in lines},
        congestion_price_eur_mwh={line.id: line.congestion_prices for line in lines},
        congestion_income_eur={line.id: line.congestion_income_eur for line in lines},
    )


def _shadow_prices(name: str, source: Source) -> Export:
    starts = starts_of(source.market.day)
    rows = (
        (region.id, row.id, row.period, starts[row.period], row.ram_mw, row.shadow_price)
        for region in source.grid().regions
        for row in region.binding
    )
    return Export(name, ("region", "constraint", "period", "start", "ram_mw", "shadow_price_eur_mwh"), rows)


def _constraints(name: str, source: Source) -> Export:
    starts = starts_of(source.market.day)
    rows = (
        (one.element_id, one.constraint, one.kind, one.period, starts[one.period], one.limit_mw, one.shadow_price)
        for one in source.grid().binding
    )
    columns = ("element", "constraint", "kind", "period", "start", "limit_mw", "shadow_price_eur_mwh")
    return Export(name, columns, rows)


def _region_income(name: str, source: Source) -> Export:
    income = {region.id: region.congestion_income_eur for region in source.grid().regions}
    return by_period(name, source.market.day, "region", congestion_income_eur=income)


def _long_term_flows(name: str, source: Source) -> Export:
    starts = starts_of(source.market.day)
    rows = (
        (region.id, right.id, period, starts[period], *values)
        for region in source.grid().regions
        for right in region.rights
        for period, values in enumerate(
            zip(right.capacities_mw, right.flows_mw, region.flow_based_shares or (), strict=True), 1
        )
    )
    return Export(name, ("region", "right", "period", "start", "capacity_mw", "flow_mw", "flow_based_share"), rows)


def _of_zones(name: str, source: Source, **columns: Table) -> Export:
    """A hub has no orders, and so no row."""
    table = by_period(name, source.market.day, "zone", **columns)
    return table._replace(rows=(row for row in table.rows if row[0] in source.volume_decimals))


def _surplus(name: str, source: Source) -> Export:
    surplus = source.result.surplus_eur or Surplus()
    return _of_zones(name, source, consumers_eur=surplus.consumers, producers_eur=surplus.producers)


def _curtailment(name: str, source: Source) -> Export:
    curtailed = source.result.curtailed_mw or Volumes()
    return _of_zones(name, source, buy_mw=curtailed.buy, sell_mw=curtailed.sell)


def _paradoxically_rejected(name: str, source: Source) -> Export:
    exchanges = source.exchanges()
    rows = [
        (party, order_id, one.kind, one.depth, one.reason)
        for party, order_id, one in source.rejected()
        if party in exchanges or exchange_of(party) in exchanges
    ]
    return Export(name, ("exchange", "id", "type", "depth_eur_mwh", "reason"), rows)


def _incumbents(name: str, source: Source) -> Export:
    found = source.result.incumbents
    rows = [(one.number, one.node, one.seconds, one.welfare_eur, one.gap_eur, one.digest) for one in found]
    return Export(name, ("number", "node", "seconds", "welfare_eur", "gap_eur", "digest"), rows)


class ResultTable(NamedTuple):
    title: str
    roles: tuple[Role, ...]
    build: Callable[[str, Source], Export]


ANYONE = tuple(Role)
INSIDE = (*STAFF, Role.SYSTEM)
RESULT_TABLES = {
    "prices": ResultTable("Prices", ANYONE, _market),
    "net-positions": ResultTable("Net positions", ANYONE, _market),
    "flows": ResultTable("Flows", ANYONE, _market),
    "exchanges": ResultTable("Scheduled exchanges inside flow-based regions", ANYONE, _market),
    "volumes": ResultTable("Volumes bought and sold", ANYONE, _volumes),
    "pun-prices": ResultTable("PUN prices", ANYONE, _pun_prices),
    "curves": ResultTable("Supply and demand curves", ANYONE, _curves),
    "fills": ResultTable("Fills", (*BIDDERS, *INSIDE), _fills),
    "positions": ResultTable("Exchanges' net positions", (*BIDDERS, *INSIDE), _positions),
    "storage": ResultTable("Schedules of storage orders", (*BIDDERS, *INSIDE), _storage),
    "paradoxically-rejected": ResultTable("Rejected in the money", (*BIDDERS, *INSIDE), _paradoxically_rejected),
    "congestion": ResultTable("Congestion prices and income of lines", (Role.TSO, *INSIDE), _congestion),
    "constraints": ResultTable("All binding capacities, ramps and constraints", (Role.TSO, *INSIDE), _constraints),
    "shadow-prices": ResultTable("Binding flow-based constraints", (Role.TSO, *INSIDE), _shadow_prices),
    "region-income": ResultTable("Congestion income of regions", (Role.TSO, *INSIDE), _region_income),
    "long-term-flows": ResultTable("Flows on long-term rights", (Role.TSO, *INSIDE), _long_term_flows),
    "surplus": ResultTable("Consumer and producer surplus", INSIDE, _surplus),
    "curtailment": ResultTable("Curtailment", INSIDE, _curtailment),
    "incumbents": ResultTable("Solutions as they were found", INSIDE, _incumbents),
}
