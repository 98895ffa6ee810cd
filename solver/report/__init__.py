"""From a record to a whole result, by arithmetic."""

from collections.abc import Iterable

import numpy as np

from solver.case import Border, Case, Floats, Line, LongTermRight, Region, Zone
from solver.errors import InputError
from solver.record import Record, constraint_order
from solver.report.fills import plain_fills_mw
from solver.report.ledger import Ledger
from solver.report.rejections import paradoxically_rejected
from solver.report.unpriced import unpriced_periods
from solver.result import Published, Result, Table
from solver.rounding import half_up


def result_of(case: Case, record: Record) -> Result:
    """The result without anything that the search adds: its status is `feasible`, and its gap is not known."""
    _check_fit(case, record)
    fills_mw = plain_fills_mw(case, record)
    ledger = Ledger(case, record, fills_mw)
    zones = {zone.id: zone for zone in case.zones}
    flow_decimals = {line.id: zones[line.from_zone].volume_decimals for line in case.lines}
    exchange_decimals = {border.id: zones[border.from_zone].volume_decimals for border in case.borders}
    return Result(
        status="feasible",
        welfare_eur=record.welfare_eur,
        prices={name: record.prices[name] for name in zones},
        unpriced=unpriced_periods(case, ledger.traded_mw, record.net_positions_mw, record.flows_mw),
        net_positions_mw={name: record.net_positions_mw[name] for name in zones},
        flows_mw={name: record.flows_mw[name] for name in flow_decimals},
        flow_based_shares=record.flow_based_shares,
        long_term_flows_mw={right.id: record.long_term_flows_mw[right.id] for right in case.long_term_rights},
        exchanges_mw={name: record.exchanges_mw[name] for name in exchange_decimals},
        published=Published(
            prices=_rounded(record.prices, {zone.id: zone.price_decimals for zone in case.bidding_zones}),
            net_positions_mw=_rounded(record.net_positions_mw, {z.id: z.volume_decimals for z in case.bidding_zones}),
            flows_mw=_rounded(record.flows_mw, flow_decimals),
            exchanges_mw=_rounded(record.exchanges_mw, exchange_decimals),
        ),
        orders_mw=_accepted(case, record, fills_mw),
        block_ratios=record.block_ratios,
        flexible_periods=record.flexible_periods,
        active_complex_orders=record.active_complex_orders,
        storage_schedules=record.storage_schedules,
        shadow_prices={
            region.id: np.array(record.shadow_prices[region.id])[
                np.argsort(constraint_order(region), kind="stable")
            ].tolist()
            for region in case.regions
        },
        congestion_prices={name: record.congestion_prices[name] for name in flow_decimals},
        pun_prices=record.pun_prices,
        surplus_eur=ledger.surplus(),
        traded_mw=ledger.traded(),
        curtailed_mw=ledger.curtailed(),
        paradoxically_rejected=paradoxically_rejected(case, record),
    )


def _rounded(table: Table, decimals: dict[str, int]) -> Table:
    return {name: half_up(table[name], places).tolist() for name, places in decimals.items()}


def _accepted(case: Case, record: Record, fills_mw: Floats) -> dict[str, float]:
    some = np.flatnonzero(fills_mw)
    accepted = dict(zip(map(case.orders.ids.__getitem__, some.tolist()), fills_mw[some].tolist(), strict=True))
    accepted.update((name, power_mw) for name, power_mw in record.fills_mw.items() if power_mw)
    return accepted


def _check_fit(case: Case, record: Record) -> None:
    """A record of another case must fail with a cause, not with a missing key."""

    def daily(items: Iterable[Zone | Line | Region | LongTermRight | Border]) -> dict[str, int]:
        return {item.id: case.periods for item in items}

    zones = daily(case.zones)
    tables = {
        "prices": (record.prices, zones),
        "net_positions": (record.net_positions_mw, zones),
        "flows": (record.flows_mw, daily(case.lines)),
        "congestion_prices": (record.congestion_prices, daily(case.lines)),
        "shadow_prices": (record.shadow_prices, {region.id: len(region.constraints) for region in case.regions}),
        "flow_based_shares": (record.flow_based_shares, daily(r for r in case.regions if r.long_term_rights)),
        "long_term_flows": (record.long_term_flows_mw, daily(case.long_term_rights)),
        "exchanges": (record.exchanges_mw, daily(case.borders)),
    }
    for name, (table, lengths) in tables.items():
        if {key: len(values) for key, values in table.items()} != lengths:
            raise InputError.at(f"record.{name}", "does not have the entries and lengths of this case")
    stores = {order.id for order in case.storage_orders}
    for name, schedule in record.storage_schedules.items():
        if name not in stores or {len(schedule.charge_mw), len(schedule.discharge_mw)} != {case.periods}:
            raise InputError.at("record.storage_orders", f"the schedule of {name!r} does not fit this case")
    if case.orders.pun.any() and len(record.pun_prices or ()) != case.periods:
        raise InputError.at("record.pun_prices", "needs a value for each period")
    for zone, period, *_ in record.margins:
        if zone not in zones or not 1 <= period <= case.periods:
            raise InputError.at("record.margins", f"this case has no period {period} in a zone {zone!r}")
    if any(not 1 <= period <= case.periods for period in record.flexible_periods.values()):
        raise InputError.at("record.flexible_orders", "names a period that this case does not have")
