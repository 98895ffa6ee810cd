"""Does the result belong to this case at all? Ids, lengths and finite numbers, before any rule is judged."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from solver.case import Case
from solver.result import Result, Table
from solver.verify.violation import MAX_REPORTED, Violation, where

RULE = "format"
LARGEST = 1e18  # beyond any real figure, and small enough that no product overflows


def check_shape(case: Case, result: Result) -> Iterator[Violation]:
    yield from _tables(case, result)
    yield from unknown("block", result.block_ratios, {block.id for block in case.blocks})
    yield from unknown("flexible order", result.flexible_periods, {order.id for order in case.flexible_orders})
    yield from unknown("complex order", result.active_complex_orders, {order.id for order in case.complex_orders})
    yield from _schedules(case, result)
    yield from _numbers("`orders`", result.orders_mw)
    yield from _numbers("`blocks`", result.block_ratios)
    yield from _numbers("the result", {"welfare": result.welfare_eur, "gap": result.gap_eur})
    for name, period in result.flexible_periods.items():
        if not 1 <= period <= case.periods:
            yield Violation(RULE, f"flexible order {name!r} is in period {period}, but the day has {case.periods}")
    yield from _pun_prices(case, result.pun_prices or [])
    yield from unknown("zone", result.unpriced, case.zone_index)
    for name, periods in result.unpriced.items():
        for period in [period for period in periods if not 1 <= period <= case.periods][:1]:
            yield Violation(RULE, f"`unpriced` of {name!r} has period {period}, but the day has {case.periods}")


def unknown(kind: str, names: Iterable[str], known: Collection[str]) -> Iterator[Violation]:
    for name in [name for name in names if name not in known][:MAX_REPORTED]:
        yield Violation(RULE, f"the case has no {kind} {name!r}")


def _tables(case: Case, result: Result) -> Iterator[Violation]:
    zones = dict.fromkeys(case.zone_index, case.periods)
    lines = {line.id: case.periods for line in case.lines}
    borders = {border.id: case.periods for border in case.borders}
    bidding_zones = {zone.id: case.periods for zone in case.bidding_zones}
    for prefix, part, listed in (("", result, zones), ("published.", result.published, bidding_zones)):
        for name, table in (("prices", part.prices), ("net_positions", part.net_positions_mw)):
            hubs = [zone for zone in table if zone in zones and zone not in listed]
            yield from (Violation("5-hubs", f"`{prefix}{name}` has hub {hub!r}, which is no market") for hub in hubs)
            yield from _table(prefix + name, table, listed | dict.fromkeys(hubs, case.periods))
        yield from _table(f"{prefix}flows", part.flows_mw, lines)
        yield from _table(f"{prefix}exchanges", part.exchanges_mw, borders)
    with_rights = {region.id: case.periods for region in case.regions if region.long_term_rights}
    rights = {right.id: case.periods for right in case.long_term_rights}
    # A share for a region without rights says nothing, and does no harm if it is whole.
    whole = {region.id for region in case.regions if result.flow_based_shares.get(region.id) == [1] * case.periods}
    yield from _table("flow_based_shares", result.flow_based_shares, with_rights | dict.fromkeys(whole, case.periods))
    yield from _table("long_term_flows", result.long_term_flows_mw, rights)
    yield from _table("shadow_prices", result.shadow_prices, {r.id: len(r.constraints) for r in case.regions})
    if result.congestion_prices:
        yield from _table("congestion_prices", result.congestion_prices, lines)
    surplus = result.surplus_eur
    if surplus:
        yield from _table("surplus.consumers", surplus.consumers, zones, complete=False)
        yield from _table("surplus.producers", surplus.producers, zones, complete=False)
        yield from _table("surplus.lines", surplus.lines, lines, complete=False)
        yield from _table(
            "surplus.regions", surplus.regions, {r.id: case.periods for r in case.regions}, complete=False
        )
    for name, volumes in (("traded", result.traded_mw), ("curtailed", result.curtailed_mw)):
        if volumes:
            yield from _table(f"{name}.buy", volumes.buy, zones, complete=False)
            yield from _table(f"{name}.sell", volumes.sell, zones, complete=False)


def _schedules(case: Case, result: Result) -> Iterator[Violation]:
    yield from unknown("storage order", result.storage_schedules, {order.id for order in case.storage_orders})
    lengths = dict.fromkeys(result.storage_schedules, case.periods)
    schedules = result.storage_schedules.items()
    yield from _table("storage_orders.charge", {name: plan.charge_mw for name, plan in schedules}, lengths)
    yield from _table("storage_orders.discharge", {name: plan.discharge_mw for name, plan in schedules}, lengths)


def _table(field: str, table: Table, lengths: Mapping[str, int], *, complete: bool = True) -> Iterator[Violation]:
    for name in [name for name in table if name not in lengths][:MAX_REPORTED]:
        yield Violation(RULE, f"`{field}` names {name!r}, which the case does not have")
    for name, length in lengths.items():
        if name not in table:
            if complete and length:
                yield Violation(RULE, f"`{field}` lacks {name!r}")
        elif len(table[name]) != length:
            yield Violation(RULE, f"`{field}` of {name!r} has {len(table[name])} values, not {length}")
        else:
            values = table[name]
            for at in where(~(np.abs(values) < LARGEST))[:1]:
                yield Violation(RULE, f"`{field}` of {name!r} has {values[at]} as value {at + 1}")


def _numbers(place: str, values: Mapping[str, float]) -> Iterator[Violation]:
    faulty = where(~(np.abs(np.fromiter(values.values(), float, len(values))) < LARGEST))
    if faulty:
        names = list(values)
        yield from (Violation(RULE, f"{place} has {values[names[at]]} for {names[at]!r}") for at in faulty)


def _pun_prices(case: Case, prices: list[float | None]) -> Iterator[Violation]:
    needed = set(np.unique(case.orders.period[case.orders.pun]).tolist())
    if (needed or prices) and len(prices) != case.periods:
        yield Violation(RULE, f"`pun_prices` has {len(prices)} values, not {case.periods}")
        return
    for period, price in enumerate(prices, 1):
        if price is None and period in needed:
            yield Violation("4-pun", f"period {period} has PUN orders but no PUN")
        elif price is not None and period not in needed:
            yield Violation("4-pun", f"period {period} has a PUN of {price} but no PUN order")
        elif price is not None and not abs(price) < LARGEST:
            yield Violation(RULE, f"`pun_prices` has {price} for period {period}")
