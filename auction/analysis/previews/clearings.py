"""What the child does for a preview: quick clearings, and the search for the submission that is to blame."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

import solver
from auction.analysis.previews.reports import Glance
from auction.domain.results.prices import market_prices
from auction.domain.runs.diagnosis import Blame
from auction.domain.sealing.seal import split_id
from auction.domain.wording import listed
from auction.order_types import handler_of
from auction.order_types.batch import Batch
from auction.order_types.handler import ANY_PERIOD
from auction.solving.blame import Budget, find_blame
from auction.solving.child import Link
from auction.solving.suspects import without_orders
from solver import InputError, Limits
from solver.case import Side, Zone
from solver.io.case_file import CaseFile
from solver.order_types import AnyOrder, orders_in

TRIAL_LIMITS = Limits(time_limit_s=60, solution_limit=1)
OPTION_LIMITS = Limits(time_limit_s=20, gap_eur=100)
TRIAL_BUDGET = Budget(trial_s=10, total_s=30)
OPTION_BUDGET = Budget(trial_s=3, total_s=10)
MAX_SUSPECTS = 3
Spot = tuple[str, int, Side]  # a zone, a period, and the side that pushes its price to the limit


class Culprit(NamedTuple):
    party: str
    orders: list[str]  # none for a TSO


class Diagnosis(NamedTuple):
    glance: Glance
    at_limit: list[Spot]
    culprits: list[Culprit]
    blame: Blame | None = None  # where the trial found no result, and no TSO's last upload explains that


def clear_each(link: Link, cases: Sequence[bytes]) -> list[Glance]:
    return [_with_cause(case, _glance(case, OPTION_LIMITS)) for case in cases]


def _with_cause(case_text: bytes, glance: Glance) -> Glance:
    """An order that spoils the coupled market may spoil every way of decoupling it."""
    if glance.status not in ("unknown", "infeasible"):
        return glance
    blame = find_blame(msgspec.json.decode(case_text, type=CaseFile), OPTION_BUDGET)
    orders = [f"order {order_id} of {party}" for party, order_id in map(split_id, blame.orders)]
    if names := [*orders, *map(str, blame.network_entries)]:
        return replace(glance, reason=f"{glance.reason}. It has a result without {listed(names, shown=3)}")
    return glance


def diagnose(link: Link, case_text: bytes, earlier_networks: Mapping[str, bytes]) -> Diagnosis:
    """`earlier_networks` has, by TSO, a case without orders and without that TSO's last upload."""
    glance = _glance(case_text, TRIAL_LIMITS)
    file = msgspec.json.decode(case_text, type=CaseFile)
    spots = _at_limit(file, glance)
    pushers = _pushers(file, spots)
    if glance.status == "unknown":
        return Diagnosis(glance, [], [], find_blame(file, TRIAL_BUDGET))
    if glance.has_prices and not pushers:
        return Diagnosis(glance, [], [])
    culprits = []
    for culprit, variant in _variants(file, pushers, earlier_networks):
        without = _glance(msgspec.json.encode(variant), TRIAL_LIMITS)
        if without.has_prices and (not spots or not spots <= _at_limit(file, without)):
            culprits.append(culprit)
    if glance.status == "infeasible" and not culprits:
        return Diagnosis(glance, [], [], find_blame(file, TRIAL_BUDGET))
    return Diagnosis(glance, sorted(spots), culprits)


def _glance(case_text: bytes, limits: Limits) -> Glance:
    try:
        result = solver.solve(solver.parse_case(case_text), limits)
    except InputError as error:
        return Glance(status="invalid", reason="; ".join(map(str, error.problems[:5])))
    figures = {"welfare_eur": float(result.welfare_eur), "gap_eur": float(result.gap_eur)}
    return Glance(status=result.status, reason=result.reason, prices=market_prices(result), **figures)


def _at_limit(file: CaseFile, glance: Glance) -> set[Spot]:
    return {
        (zone.id, period, "sell" if price <= zone.price_min else "buy")
        for zone in file.zones
        for period, price in enumerate(glance.prices.get(zone.id, ()), 1)
        if price is not None and not zone.price_min < price < zone.price_max
    }


def _pushers(file: CaseFile, spots: set[Spot]) -> dict[str, dict[str, float]]:
    """By exchange, the MW of each order that trades at any price where the price is at its limit."""
    zones = {zone.id: zone for zone in file.zones}
    found: dict[str, dict[str, float]] = {}
    spot_zones = {zone for zone, _, _ in spots}
    for order in orders_in(file):
        if order.zone in spot_zones and (pushing_mw := _pushing_mw(order, zones[order.zone], file.periods, spots)):
            found.setdefault(split_id(order.id)[0], {})[order.id] = pushing_mw
    return found


def _pushing_mw(order: AnyOrder, zone: Zone, day_periods: int, spots: set[Spot]) -> float:
    """A leg that may trade in any period is spread evenly over them."""
    handler = handler_of(order)
    total_mw = 0.0
    for leg in handler.legs(order):
        if leg.price == (zone.price_min if leg.side == "sell" else zone.price_max):
            periods = handler.periods(order, day_periods) if leg.period == ANY_PERIOD else [leg.period]
            total_mw += sum(
                leg.quantity_mw / len(periods) for period in periods if (zone.id, period, leg.side) in spots
            )
    return total_mw


def _variants(
    file: CaseFile, pushers: dict[str, dict[str, float]], earlier_networks: Mapping[str, bytes]
) -> Iterator[tuple[Culprit, CaseFile]]:
    for party in sorted(pushers, key=lambda party: -sum(pushers[party].values()))[:MAX_SUSPECTS]:
        own = pushers[party]
        largest = [split_id(name)[1] for name in sorted(own, key=lambda name: -own[name])]
        yield Culprit(party, largest), without_orders(file, own.keys())
    for party, text in earlier_networks.items():
        orders = Batch.of(orders_in(file)).lists
        yield Culprit(party, []), replace(msgspec.json.decode(text, type=CaseFile), **orders)
