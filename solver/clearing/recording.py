"""From final prices to a record: the remaining choices among equals, in the order of rule 8."""

import numpy as np

from solver.case import Floats, Ints
from solver.clearing.prices.mid_points import Prices
from solver.clearing.steep import flattening_gain, steep_fills_mw
from solver.clearing.tie_breaks.curtailment_sharing import share_curtailment
from solver.clearing.tie_breaks.flows import choose_flows, congestion_prices
from solver.clearing.tie_breaks.problem import TieBreakProblem
from solver.clearing.tie_breaks.rights import use_rights_least
from solver.clearing.tie_breaks.scheduled_exchanges import scheduled_exchanges_mw
from solver.clearing.tie_breaks.storage import run_stores_least
from solver.clearing.tie_breaks.volumes import (
    BUY,
    SELL,
    Steps,
    serve_by_merit,
    serve_takers_by_merit,
    share_volume,
)
from solver.model.market import Market
from solver.model.orders.curves import Curves
from solver.model.orders.storage import Storage
from solver.model.states import ON, States
from solver.record import AT_THE_PUN, Margin, Record
from solver.result import Schedule, Table
from solver.rounding import tidy
from solver.tolerances import EXACT_PRICE, EXACT_RATIO, NOISE_MW
from solver.work import Work

SHARE_DECIMALS = 14  # a share multiplies large volumes


def make_record(market: Market, prices: Prices, states: States, pun_mw: Floats | None, work: Work) -> Record:
    plain = market.plain
    grid = market.grid
    network = market.network
    program = market.program
    ties = TieBreakProblem(market, prices, states, work)
    share_curtailment(ties)
    run_stores_least(ties)
    steps = Steps.at(plain, plain.snap(ties.curve_price, EXACT_PRICE))
    share_volume(ties, steps)
    taker_share = 1 - np.minimum(tidy(ties.x[market.scarcity.columns]) / plain.taker_mw, 1.0)
    margins = _margins(market, ties.x, taker_share)
    listed = [serve_by_merit(ties, steps), serve_takers_by_merit(plain, taker_share)]
    choose_flows(ties)
    for rights in market.rights:
        use_rights_least(ties, rights)

    x = ties.x
    pun_prices = None
    steep_mw = steep_fills_mw(plain, x[: len(plain.curves)])
    listed.append((plain.steep, steep_mw))
    if pun_mw is not None:
        pun = market.pun
        at_the_pun = np.abs(pun.price - prices.pun[pun.queue]) <= AT_THE_PUN
        listed.append((pun.orders[at_the_pun], pun.fills_mw(pun_mw)[at_the_pun]))
        by_period = dict(zip(pun.periods.tolist(), prices.pun.tolist(), strict=True))
        pun_prices = [by_period.get(period) for period in range(grid.periods)]
    zone_ids = [zone.id for zone in grid.zones]
    line_ids = [line.id for line in network.lines]
    own = np.arange(len(x)) < market.order_columns
    positions_mw = program.matrix[: grid.cells] @ (x * own) - program.box.row_low[: grid.cells]
    blocks = market.blocks
    ratio = tidy(x[market.blocks.columns]).tolist()
    accepted = np.flatnonzero(x[blocks.columns] > EXACT_RATIO).tolist()
    return Record(
        welfare_eur=round((program.welfare(x) - flattening_gain(market, steep_mw)) * market.hours, 6) + 0.0,
        prices=_table(zone_ids, prices.clipped.reshape(-1, grid.periods)),
        net_positions_mw=_table(zone_ids, positions_mw.reshape(-1, grid.periods)),
        flows_mw=_table(line_ids, network.flows_mw(x)),
        shadow_prices={region.id: tidy(region.shadow_prices(prices.duals)).tolist() for region in market.regions},
        congestion_prices=_table(line_ids, congestion_prices(network, x, program.reduced_costs(prices.duals))),
        pun_prices=pun_prices,
        block_ratios={name: ratio[b] for b in accepted if not blocks.flexible[b] for name in blocks.members[b]},
        flexible_periods={blocks.ids[b]: int(blocks.first_period[b]) for b in accepted if blocks.flexible[b]},
        active_complex_orders=sorted(market.complex.ids[c] for c in np.flatnonzero(states[market.of_complex] == ON)),
        margins=margins,
        fills_mw=_fills(market, x, listed),
        storage_schedules=_schedules(market.storage, x),
        flow_based_shares={
            rights.region.id: np.round(rights.flow_based_shares(x), SHARE_DECIMALS).tolist() for rights in market.rights
        },
        long_term_flows_mw={
            right.id: tidy(x[flows]).tolist()
            for rights in market.rights
            for right, flows in zip(rights.rights, rights.flows, strict=True)
        },
        exchanges_mw={
            border: tidy(exchange_mw).tolist()
            for region in market.regions
            for border, exchange_mw in scheduled_exchanges_mw(market, region, x, work).items()
        },
    )


def _table(names: list[str], values: Floats) -> Table:
    return dict(zip(names, tidy(values).tolist(), strict=True))


def _schedules(storage: Storage, x: Floats) -> dict[str, Schedule]:
    """Of the stores that run."""
    charge_mw, discharge_mw = storage.schedules_mw(x).tolist()
    return {
        name: Schedule(charge_mw=bought_mw, discharge_mw=sold_mw)
        for name, bought_mw, sold_mw in zip(storage.ids, charge_mw, discharge_mw, strict=True)
        if any(bought_mw) or any(sold_mw)
    }


def _fills(market: Market, x: Floats, listed: list[tuple[Ints, Floats]]) -> dict[str, float]:
    fills = market.complex.fills_mw(x)
    ids = market.plain.orders.ids
    for orders, fills_mw in listed:
        fills.update(zip((ids[order] for order in orders.tolist()), tidy(fills_mw).tolist(), strict=True))
    return fills


def _without_noise(curves: Curves, supply_mw: Floats) -> Floats:
    """The last bits depend on the path of the search. At the end of a step, they would decide the marginal order."""
    point = curves.place_of(curves.all, supply_mw - NOISE_MW)[0]
    ends_mw = [curves.below_mw[point], curves.above_mw[point]]
    return np.select([np.abs(supply_mw - end_mw) <= NOISE_MW for end_mw in ends_mw], ends_mw, tidy(supply_mw))


def _margins(market: Market, x: Floats, taker_share: Floats) -> list[Margin]:
    """A curve's net supply decides all its fills, whatever the price that the market ends with."""
    plain = market.plain
    curves = market.plain.curves
    supply_mw = _without_noise(curves, x[: len(curves)])
    price = curves.price_for(curves.all, supply_mw)[0]
    shares = Steps.at(plain, price).shares(supply_mw)
    zonal = ~market.grid.is_hub[plain.cell]
    zonal[plain.pun_curves] = False
    found: dict[tuple[int, int, bool], tuple[float, float]] = {}

    def note(cell: Ints, span: Ints, sells: np.ndarray, price: Floats, share: Floats) -> None:
        places = zip(cell.tolist(), span.tolist(), sells.tolist(), strict=True)
        found.update(
            zip(places, zip((price + 0.0).tolist(), np.round(share, SHARE_DECIMALS).tolist(), strict=True), strict=True)
        )

    for side, sign in ((BUY, -1), (SELL, 1)):
        some = np.flatnonzero(zonal & (plain.sign != -sign))
        note(plain.cell[some], plain.span[some], np.full(len(some), sign > 0), price[some], shares[side, some])
    short = x[market.scarcity.columns] > NOISE_MW
    cell = plain.taker_cell[short]
    span = plain.taker_span[short]
    sells = plain.taker_sign[short] > 0
    note(cell, span, sells, plain.taker_price[short], taker_share[short])
    return [
        (*market.grid.name(cell), span, "sell" if sells else "buy", *cutoff)
        for (cell, span, sells), cutoff in sorted(found.items())
    ]
