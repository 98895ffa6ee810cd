"""Each table of a result, and the roles that get it. The rows come from `results`, which cuts them to the caller."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from auction.domain.accounts.callers import STAFF, Role
from auction.formats.align.capacities import Border
from auction.formats.days import Day
from auction.formats.writers.exports import Export, Value
from auction.formats.writers.publications import Market, by_period, starts_of
from auction.formats.zones import ZoneNames
from auction.queries.market.auctions import day_of
from auction.queries.results import publications
from auction.queries.results.fills import fills_of, positions_of, rejected_of
from auction.queries.results.grid import grid_result
from auction.queries.results.publications import Shown
from auction.queries.results.storage import stores_of
from solver.result import Surplus, Table, Volumes


class Asked(NamedTuple):
    name: str
    shown: Shown
    party: str | None = None  # whose fills an operator or an auditor wants
    zone: str | None = None  # whose curves

    @property
    def day(self) -> Day:
        return day_of(self.shown.sealed_state)


def market_of(shown: Shown) -> Market:
    setup = shown.setup
    zones = ZoneNames({zone.id: zone.eic for zone in setup.zones})
    lines = [Border(line.id, *setup.zones_joined_by(line)) for line in setup.lines]
    borders = [Border(border.id, *setup.zones_joined_by(border)) for border in setup.borders]
    return Market(day_of(shown.sealed_state), zones, lines, shown.summary.published, shown.prices, borders)


def _market(asked: Asked) -> Export:
    return market_of(asked.shown).table(asked.name)


def _volumes(asked: Asked) -> Export:
    market = publications.market_result(asked.shown)
    return by_period(asked.name, asked.day, "zone", bought_mw=market.bought_mw, sold_mw=market.sold_mw)


def _pun_prices(asked: Asked) -> Export:
    starts = starts_of(asked.day)
    prices = publications.market_result(asked.shown).pun_prices or ()
    rows = [(period, starts[period], price) for period, price in enumerate(prices, 1)]
    return Export(asked.name, ("period", "start", "price_eur_mwh"), rows)


def _curves(asked: Asked) -> Export:
    starts = starts_of(asked.day)

    def rows() -> Iterator[tuple[Value, ...]]:
        for zone in [asked.zone] if asked.zone else asked.shown.outcome.curves_blobs:
            for each in publications.curves_of(asked.shown, zone):
                for side, curve in (("sell", each.sell), ("buy", each.buy)):
                    for corner in zip(curve.prices, curve.volumes_mw, strict=True):
                        yield zone, each.period, starts[each.period], side, *corner

    return Export(asked.name, ("zone", "period", "start", "side", "price_eur_mwh", "volume_mw"), rows())


def _exchanges(asked: Asked) -> list[str]:
    caller = asked.shown.caller
    if caller.is_staff and not asked.party:
        return [party.id for party in asked.shown.setup.exchanges]
    return [caller.own_party(asked.party)]


def _fills(asked: Asked) -> Export:
    starts = starts_of(asked.day)
    zone_prices = asked.shown.prices

    def rows() -> Iterator[tuple[Value, ...]]:
        for party in _exchanges(asked):
            for fill in fills_of(asked.shown, party)[1]:
                place = fill.zone, fill.period, starts[fill.period]
                zone_price = zone_prices[fill.zone][fill.period - 1]
                yield party, fill.id, fill.kind, *place, fill.side, fill.quantity_mw, zone_price, fill.price

    amounts = ("quantity_mw", "zone_price_eur_mwh", "price_eur_mwh")
    return Export(asked.name, ("exchange", "id", "type", "zone", "period", "start", "side", *amounts), rows())


def _positions(asked: Asked) -> Export:
    rows = (
        (party, *row)
        for party in _exchanges(asked)
        for row in by_period("", asked.day, "zone", mw=positions_of(asked.shown, party)).rows
    )
    return Export(asked.name, ("exchange", "zone", "period", "start", "net_position_mw"), rows)


def _storage(asked: Asked) -> Export:
    starts = starts_of(asked.day)

    def rows() -> Iterator[tuple[Value, ...]]:
        for party in _exchanges(asked):
            for store in stores_of(asked.shown, party):
                series = store.charge_mw, store.discharge_mw, store.level_mwh, asked.shown.prices[store.zone]
                for period, values in enumerate(zip(*series, strict=True), 1):
                    yield party, store.id, store.zone, period, starts[period], *values

    amounts = ("charge_mw", "discharge_mw", "level_mwh", "price_eur_mwh")
    return Export(asked.name, ("exchange", "id", "zone", "period", "start", *amounts), rows())


def _congestion(asked: Asked) -> Export:
    lines = grid_result(asked.shown).lines
    return by_period(
        asked.name,
        asked.day,
        "line",
        flow_mw={line.id: line.flows_mw for line in lines},
        congestion_price_eur_mwh={line.id: line.congestion_prices for line in lines},
        congestion_income_eur={line.id: line.congestion_income_eur for line in lines},
    )


def _shadow_prices(asked: Asked) -> Export:
    starts = starts_of(asked.day)
    rows = (
        (region.id, row.id, row.period, starts[row.period], row.ram_mw, row.shadow_price)
        for region in grid_result(asked.shown).regions
        for row in region.binding
    )
    return Export(asked.name, ("region", "constraint", "period", "start", "ram_mw", "shadow_price_eur_mwh"), rows)


def _constraints(asked: Asked) -> Export:
    starts = starts_of(asked.day)
    rows = (
        (one.element_id, one.constraint, one.kind, one.period, starts[one.period], one.limit_mw, one.shadow_price)
        for one in grid_result(asked.shown).binding
    )
    columns = ("element", "constraint", "kind", "period", "start", "limit_mw", "shadow_price_eur_mwh")
    return Export(asked.name, columns, rows)


def _region_income(asked: Asked) -> Export:
    income = {region.id: region.congestion_income_eur for region in grid_result(asked.shown).regions}
    return by_period(asked.name, asked.day, "region", congestion_income_eur=income)


def _long_term_flows(asked: Asked) -> Export:
    starts = starts_of(asked.day)
    rows = (
        (region.id, right.id, period, starts[period], *values)
        for region in grid_result(asked.shown).regions
        for right in region.rights
        for period, values in enumerate(
            zip(right.capacities_mw, right.flows_mw, region.flow_based_shares or (), strict=True), 1
        )
    )
    return Export(
        asked.name, ("region", "right", "period", "start", "capacity_mw", "flow_mw", "flow_based_share"), rows
    )


def _of_zones(asked: Asked, **columns: Table) -> Export:
    """A hub has no orders, and so no row."""
    hubs = asked.shown.setup.hub_zones
    table = by_period(asked.name, asked.day, "zone", **columns)
    return table._replace(rows=(row for row in table.rows if row[0] not in hubs))


def _surplus(asked: Asked) -> Export:
    surplus = asked.shown.summary.surplus_eur or Surplus()
    return _of_zones(asked, consumers_eur=surplus.consumers, producers_eur=surplus.producers)


def _curtailment(asked: Asked) -> Export:
    curtailed = asked.shown.summary.curtailed_mw or Volumes()
    return _of_zones(asked, buy_mw=curtailed.buy, sell_mw=curtailed.sell)


def _paradoxically_rejected(asked: Asked) -> Export:
    exchanges = _exchanges(asked)
    rows = [
        (party, name, one.kind, one.depth, one.reason)
        for party, name, one in rejected_of(asked.shown)
        if party in exchanges
    ]
    return Export(asked.name, ("exchange", "id", "type", "depth_eur_mwh", "reason"), rows)


def _incumbents(asked: Asked) -> Export:
    found = asked.shown.summary.incumbents
    rows = [(one.number, one.node, one.seconds, one.welfare_eur, one.gap_eur, one.digest) for one in found]
    return Export(asked.name, ("number", "node", "seconds", "welfare_eur", "gap_eur", "digest"), rows)


class ResultTable(NamedTuple):
    title: str
    roles: tuple[Role, ...]
    build: Callable[[Asked], Export]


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
    "fills": ResultTable("Fills", (Role.EXCHANGE, *INSIDE), _fills),
    "positions": ResultTable("Exchanges' net positions", (Role.EXCHANGE, *INSIDE), _positions),
    "storage": ResultTable("Schedules of storage orders", (Role.EXCHANGE, *INSIDE), _storage),
    "paradoxically-rejected": ResultTable("Rejected in the money", (Role.EXCHANGE, *INSIDE), _paradoxically_rejected),
    "congestion": ResultTable("Congestion prices and income of lines", (Role.TSO, *INSIDE), _congestion),
    "constraints": ResultTable("All binding capacities, ramps and constraints", (Role.TSO, *INSIDE), _constraints),
    "shadow-prices": ResultTable("Binding flow-based constraints", (Role.TSO, *INSIDE), _shadow_prices),
    "region-income": ResultTable("Congestion income of regions", (Role.TSO, *INSIDE), _region_income),
    "long-term-flows": ResultTable("Flows on long-term rights", (Role.TSO, *INSIDE), _long_term_flows),
    "surplus": ResultTable("Consumer and producer surplus", INSIDE, _surplus),
    "curtailment": ResultTable("Curtailment", INSIDE, _curtailment),
    "incumbents": ResultTable("Solutions as they were found", INSIDE, _incumbents),
}
