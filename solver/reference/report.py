"""The reference model's answer as a result, which the verifier can judge like any other."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from solver.case import Floats
from solver.reference.market import Market
from solver.reference.prices import Prices
from solver.result import Published, Result, Table


def report(market: Market, x: Floats, prices: Prices) -> Result:
    case, network = market.case, market.network

    def table(names: Iterable[str], values: Iterable[float]) -> Table:
        return dict(zip(names, np.array(list(values)).round(9).reshape(-1, case.periods).tolist(), strict=True))

    zonal = table(case.zone_index, prices.by_node)
    positions_mw = table(case.zone_index, (float(x[list(terms)] @ list(terms.values())) for terms in network.exports))
    flows_mw = table((line.id for line in case.lines), (x[link.forward] - x[link.backward] for link in network.links))
    decimals = {zone.id: zone.volume_decimals for zone in case.zones}
    orders = {name: k for k, name in enumerate(case.orders.ids)} | market.sub_orders
    pun = [float(prices.pun[t]) if t in market.pun_queues else None for t in range(case.periods)]
    return Result(
        status="optimal",
        stopped_by="proof",
        welfare_eur=market.program.welfare(x) * case.period_hours,
        prices=zonal,
        net_positions_mw=positions_mw,
        flows_mw=flows_mw,
        published=Published(
            prices={zone.id: _rounded(zonal[zone.id], zone.price_decimals) for zone in case.zones},
            net_positions_mw={zone: _rounded(values, decimals[zone]) for zone, values in positions_mw.items()},
            flows_mw={line.id: _rounded(flows_mw[line.id], decimals[line.from_zone]) for line in case.lines},
        ),
        orders_mw={name: float(x[column]) for name, column in orders.items()},
        block_ratios={name: float(x[column]) for name, column in market.blocks.items()},
        flexible_periods={
            name: period for name, columns in market.flexible.items() for period in columns if x[columns[period]]
        },
        active_complex_orders=[name for name, column in market.active.items() if x[column]],
        shadow_prices={
            region: [float(prices.margins[columns].sum()) for columns in rows] for region, rows in network.loads.items()
        },
        pun_prices=pun if market.pun_queues else None,
    )


def _rounded(values: list[float], decimals: int) -> list[float]:
    return [float(Decimal(repr(value)).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)) for value in values]
