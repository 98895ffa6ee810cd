"""The reference model's answer as a result, which the verifier can judge like any other."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from solver.case import Floats
from solver.reference.exchanges import scheduled_exchanges_mw
from solver.reference.market import Market
from solver.reference.prices import Prices
from solver.reference.unpriced import unpriced
from solver.result import Published, Result, Schedule, Table

DECIMALS = 9  # the rest is the solvers' noise


def report(market: Market, x: Floats, prices: Prices) -> Result:
    case = market.case
    network = market.network

    def table(names: Iterable[str], values: Iterable[float] | Floats) -> Table:
        return dict(zip(names, np.array(values).round(DECIMALS).reshape(-1, case.periods).tolist(), strict=True))

    positions_mw = market.program.matrix(network.exports) @ x
    flows_mw = table((line.id for line in case.lines), [x[link.forward] - x[link.backward] for link in network.links])
    orders = {name: k for k, name in enumerate(case.orders.ids)} | market.sub_orders
    result = Result(
        status="optimal",
        stopped_by="proof",
        welfare_eur=market.program.welfare(x) * case.period_hours,
        prices=table(case.zone_index, prices.by_cell),
        unpriced=unpriced(market, x, positions_mw, {name: np.array(series) for name, series in flows_mw.items()}),
        net_positions_mw=table(case.zone_index, positions_mw),
        flows_mw=flows_mw,
        orders_mw={name: float(x[column]) for name, column in orders.items()},
        block_ratios={name: float(x[column]) for name, column in market.blocks.items()},
        flexible_periods={
            name: period for name, columns in market.flexible.items() for period in columns if x[columns[period]]
        },
        active_complex_orders=[name for name, activation in market.complex.items() if x[activation.column]],
        storage_schedules={
            name: Schedule(charge_mw=x[store.charge].tolist(), discharge_mw=x[store.discharge].tolist())
            for name, store in market.stores.items()
        },
    )
    if market.pun_queues:
        result.pun_prices = [float(prices.pun[t]) if t in market.pun_queues else None for t in range(case.periods)]
    for flow_based in network.regions:
        region = flow_based.region
        result.shadow_prices[region.id] = [float(prices.margins[loads].sum()) for loads in flow_based.loads]
        if region.long_term_rights:
            result.flow_based_shares[region.id] = (1 - x[flow_based.rights_shares]).tolist()
            result.long_term_flows_mw |= table(flow_based.rights, x[list(flow_based.rights.values())])
        if region.borders:
            borders = (border.id for border in region.borders)
            result.exchanges_mw |= table(borders, scheduled_exchanges_mw(market, flow_based, x))
    result.published = _published(market, result)
    return result


def _published(market: Market, result: Result) -> Published:
    case = market.case
    decimals = {zone.id: zone.volume_decimals for zone in case.zones}
    return Published(
        prices=_rounded(result.prices, {zone.id: zone.price_decimals for zone in case.bidding_zones}),
        net_positions_mw=_rounded(result.net_positions_mw, {zone.id: decimals[zone.id] for zone in case.bidding_zones}),
        flows_mw=_rounded(result.flows_mw, {line.id: decimals[line.from_zone] for line in case.lines}),
        exchanges_mw=_rounded(result.exchanges_mw, {border.id: decimals[border.from_zone] for border in case.borders}),
    )


def _rounded(table: Table, decimals: Mapping[str, int]) -> Table:
    return {
        name: [float(Decimal(repr(value)).quantize(Decimal(10) ** -places, ROUND_HALF_UP)) for value in table[name]]
        for name, places in decimals.items()
    }
