"""From files to what the platform takes: a batch of orders, or a TSO's network data."""

import re
from collections.abc import Sequence
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from auction.domain.market.setup import Party, Setup
from auction.domain.network.checks import NOUNS, acted_on
from auction.domain.network.limits import CAPACITIES, Domain, Network, spread, with_series
from auction.domain.orders.order_rules import nearest_multiple
from auction.domain.state import AuctionState
from auction.formats.align.capacities import Border, Values, align_capacities, assign_lines
from auction.formats.align.constraints import align_constraints
from auction.formats.align.limits import Limit, Links, align_limits, align_rights, split_capacities
from auction.formats.align.orders import align_orders
from auction.formats.align.target import Target
from auction.formats.faults import Code, FileError
from auction.formats.model import File, Reading
from auction.formats.wording import shown
from auction.formats.zones import ZoneNames
from auction.order_types.batch import Batch
from auction.projections.setups import day_of
from solver.case import Order

TRANSPARENCY_PLATFORM = "10X1001A1001A450"  # it republishes every TSO's documents under its own code
NETWORK_START = re.compile(rb'(?:\xef\xbb\xbf)?\s*+\{\s*+"(?:lines|line_sets|zones|flow_based|long_term_rights)"')


def target_of(state: AuctionState, setup: Setup) -> Target:
    return Target(day_of(state), ZoneNames(setup.eic_codes))


def require_kinds(readings: Sequence[Reading], sender: str, *kinds: str) -> None:
    for reading in readings:
        if reading.kind not in kinds:
            said = "".join(f" ({reason.code}: {reason.text[:200]})" for reason in reading.reasons[:3])
            cause = f"holds {reading.kind}{said}, and {sender} uploads {' or '.join(kinds)}"
            raise FileError.at(reading.name, cause.replace("flow_based", "flow-based constraints"), Code.MARKET_RULES)


def batch_of(readings: Sequence[Reading], setup: Setup, target: Target) -> Batch:
    require_kinds(readings, "an exchange", "orders")
    batch = align_orders(readings, target)
    if interpolated := set().union(*(reading.interpolated for reading in readings)):
        ticks = {zone.id: zone.tick_in_force for zone in setup.zones}
        # A hub has no tick, and the book's checks refuse its orders.
        orders = [_on_tick(one, ticks.get(one.zone, 0)) if one.id in interpolated else one for one in batch.orders]
        return replace(batch, orders=orders)
    return batch


def in_portfolios(batch: Batch, readings: Sequence[Reading]) -> Batch:
    """With the portfolio that its file names for each order."""
    portfolios: dict[str, list[str]] = {}
    for reading in readings:
        for order in reading.batch.all_orders():
            if name := reading.portfolios.get(order.id) or reading.portfolio:
                portfolios.setdefault(name, []).append(order.id)
    return replace(batch, portfolios=portfolios)


def _on_tick(order: Order, tick: float) -> Order:
    """Its sender never named this price, so it must not be refused for lying between two ticks."""
    price = nearest_multiple(order.price, tick)
    return replace(order, price=price, price_full=None if order.price_full == price else order.price_full)


def is_network_json(files: Sequence[File]) -> bool:
    """The API's own form, which alone carries ramps."""
    if len(files) == 1 and NETWORK_START.match(files[0].data):
        with suppress(msgspec.DecodeError, RecursionError):
            keys = msgspec.json.decode(files[0].data.removeprefix(b"\xef\xbb\xbf"), type=dict[str, msgspec.Raw])
            return keys.keys() <= set(Network.__struct_fields__)
    return False


def network_of(readings: Sequence[Reading], tso: Party, setup: Setup, target: Target) -> Network:
    require_kinds(readings, "a TSO", "capacities", "limits", "flow_based")
    for reading in readings:
        _check_sender(reading, tso, setup)
    regions = {region.id: region.zones for region in setup.flow_based}
    limits = _limits_in(readings, setup, target)
    domains = align_constraints((r for r in readings if r.kind == "flow_based"), regions, target)
    network = Network(flow_based=tuple(Domain(name, tuple(rows)) for name, rows in domains.items()))
    for limit, values in limits.items():
        network = with_series(network, limit.collection, limit.id, f"{limit.name}_mw", values)
    for collection, own in acted_on(tso, setup).items():
        noun = NOUNS[collection]
        for name in sorted({entry.id for entry in getattr(network, collection)}.difference(own)):
            target.faults.add(f"{noun} {shown(name)}", f"{tso.id} does not act on this {noun}", Code.AREA)
    target.faults.refuse_if_any()
    return network


def _limits_in(readings: Sequence[Reading], setup: Setup, target: Target) -> dict[Limit, Values]:
    links = Links(
        [Border(line.id, line.from_zone, line.to_zone) for line in setup.lines],
        [Border(right.id, right.from_zone, right.to_zone) for right in setup.long_term_rights],
        setup.hub_zones,
    )
    offered, long_term = split_capacities((r for r in readings if r.kind == "capacities"), links, target)
    lines = assign_lines(align_capacities(offered, target), links.lines, target)
    found = {Limit("lines", line, side): values for line, sides in lines.items() for side, values in sides.items()}
    for right, values in align_rights(long_term, links, target).items():
        found[Limit("long_term_rights", right, "capacity")] = values
    return found | align_limits(
        (r for r in readings if r.kind == "limits"), [one.id for one in setup.line_sets], target
    )


def _check_sender(reading: Reading, tso: Party, setup: Setup) -> None:
    sender = reading.header.sender if reading.header else None
    if sender in (None, tso.eic, tso.id, TRANSPARENCY_PLATFORM):
        return
    if tso.eic or any(party.eic == sender for party in setup.parties):
        error = FileError.at(reading.name, f"its sender {shown(sender)} is not {tso.eic or tso.id}", Code.SENDER)
        error.header = reading.header
        raise error


def without(network: Network, outdated: Network, periods: int) -> Network:
    """What stands once the values of an outdated revision are taken back. Those changed since then stay."""
    old_lines = {line.id: line for line in outdated.lines}
    lines = []
    for line in network.lines:
        for name in CAPACITIES if line.id in old_lines else ():
            pairs = zip(*(spread(getattr(each, name), periods) for each in (line, old_lines[line.id])), strict=True)
            line = replace(line, **{name: tuple(None if value == old else value for value, old in pairs)})
        lines.append(line)
    old_rows = {(domain.id, row.id, row.period): row for domain in outdated.flow_based for row in domain.constraints}
    domains = []
    for domain in network.flow_based:
        rows = tuple(row for row in domain.constraints if old_rows.get((domain.id, row.id, row.period)) != row)
        emptied = {row.period for row in domain.constraints} - {row.period for row in rows}
        domains.append(Domain(domain.id, rows, tuple(sorted(domain.covered - emptied))))
    return replace(network, lines=tuple(lines), flow_based=tuple(domains))
