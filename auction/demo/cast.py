"""Share a case out among exchanges and TSOs, so that sealing their deliveries gives the same auction back."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import cycle
from operator import attrgetter
from typing import Any, NamedTuple

from msgspec.structs import asdict, replace

from auction.domain.market.setup import (
    STEP_DECIMALS,
    HubSetup,
    LineSetSetup,
    LineSetup,
    Party,
    RegionSetup,
    RightSetup,
    RunSettings,
    Setup,
    Timetable,
    ZoneSetup,
)
from auction.domain.network.limits import Domain, LineLimits, Network, RightLimits
from auction.domain.orders.order_rules import is_multiple
from auction.domain.sealing.seal import split_id
from auction.formats.hubs import bordering_zones
from auction.order_types import handler_of
from auction.order_types.batch import Batch
from solver import Result
from solver.case import Block, LongTermRight
from solver.io.case_file import CaseFile
from solver.order_types import ORDER_TYPES, STRUCTURED_TYPES, AnyOrder, orders_in

EXCHANGES = {"aurora": "Aurora Exchange", "borealis": "Borealis Power", "cirrus": "Cirrus Spot"}
TSOS = {"grid-north": "Northern Grid", "grid-south": "Southern Grid"}


class Cast(NamedTuple):
    setup: Setup
    books: dict[str, Batch]
    networks: dict[str, Network]


def cast_of(file: CaseFile, name: str, run: RunSettings) -> Cast:
    zones = tuple(zone.id for zone in file.zones if not zone.virtual)
    halves = zones[: (len(zones) + 1) // 2], zones[(len(zones) + 1) // 2 :]
    parties = [Party(party, "exchange", title, zones=zones) for party, title in EXCHANGES.items()]
    parties += [Party(party, "tso", TSOS[party], zones=own) for party, own in zip(TSOS, halves, strict=True) if own]
    setup = Setup(
        zones=tuple(_zones_for(file)),
        name=name,
        made_up=True,
        period_minutes=file.period_minutes,
        periods=file.periods,
        lines=tuple(LineSetup(**_fields(line, LineSetup)) for line in file.lines),
        line_sets=tuple(LineSetSetup(**asdict(line_set)) for line_set in file.line_sets),
        flow_based=tuple(RegionSetup(**_fields(region, RegionSetup)) for region in file.flow_based),
        hubs=tuple(_hubs_of(file)),
        long_term_rights=tuple(RightSetup(**_fields(right, RightSetup)) for right in _rights_of(file)),
        borders=tuple(border for region in file.flow_based for border in region.borders),
        rules=file.rules,
        parties=tuple(parties),
        merit_exchange=next(iter(EXCHANGES)) if _has_merit(file) else None,
        timetable=Timetable(auto_open=False),
        run=run,
    )
    return Cast(setup, books_of(file), {tso.id: network_of(file, setup, tso) for tso in setup.tsos})


def _hubs_of(file: CaseFile) -> Iterator[HubSetup]:
    bordering = bordering_zones(file.zones, (border for region in file.flow_based for border in region.borders))
    for hub in (zone.id for zone in file.zones if zone.virtual):
        yield HubSetup(hub, bordering.get(hub) or _nearest_zone(file, hub))


def _nearest_zone(file: CaseFile, hub: str) -> str:
    """The zone of its region that loads the grid most like it, or else one at the other end of a line."""
    zones = [zone.id for zone in file.zones if not zone.virtual]
    for region in (region for region in file.flow_based if hub in region.zones):
        distances = {
            zone: sum(abs(row.ptdf.get(zone, 0) - row.ptdf.get(hub, 0)) for row in region.constraints)
            for zone in zones
            if zone in region.zones
        }
        if distances:
            return min(distances, key=distances.__getitem__)
    ends = [(line.from_zone, line.to_zone) for line in file.lines]
    return next((zone for pair in ends if hub in pair for zone in pair if zone in zones), zones[0])


def _rights_of(file: CaseFile) -> list[LongTermRight]:
    return [right for region in file.flow_based for right in region.long_term_rights]


def _has_merit(file: CaseFile) -> bool:
    return any(order.merit is not None for order in file.orders)


def _zones_for(file: CaseFile) -> Iterator[ZoneSetup]:
    """With a finer tick or lot where the case's orders need one. What is published is rounded as the case says."""
    prices: dict[str, set[float]] = defaultdict(set)
    quantities_mw: dict[str, set[float]] = defaultdict(set)
    for order in orders_in(file):
        handler = handler_of(order)
        prices[order.zone].update(price for _, price in (*handler.prices(order), *handler.costs(order)))
        quantities_mw[order.zone].update(mw for _, mw in handler.quantities(order))
    for zone in (zone for zone in file.zones if not zone.virtual):
        tick = _step_for(prices[zone.id], zone.price_decimals)
        yield ZoneSetup(**asdict(zone), price_tick=tick, lot_mw=_step_for(quantities_mw[zone.id], zone.volume_decimals))


def _step_for(values: set[float], usual_decimals: int) -> float | None:
    for decimals in range(usual_decimals, STEP_DECIMALS + 1):
        if all(is_multiple(value, 1 / 10**decimals) for value in values):
            return None if decimals == usual_decimals else 1 / 10**decimals
    return 0.0


def books_of(file: CaseFile) -> dict[str, Batch]:
    """Each type keeps the order of its ids, on which the solver breaks ties, and linked blocks stay together."""
    orders = sorted(file.orders, key=attrgetter("id"))
    third = len(orders) if _has_merit(file) else (len(orders) + 2) // 3  # merit numbers come from one exchange
    file = replace(file, blocks=_without_lone_loops(file.blocks))
    shares: list[list[AnyOrder]] = [[*orders[:third]], [*orders[third : 2 * third]], [*orders[2 * third :]]]
    for share, order_type in zip(cycle(shares), STRUCTURED_TYPES):
        share += getattr(file, order_type.field)
    return dict(zip(EXCHANGES, map(Batch.of, shares), strict=True))


def _without_lone_loops(blocks: list[Block]) -> list[Block]:
    """A book takes no loop of one block, which clears as the block alone does."""
    sizes = Counter(block.loop for block in blocks)
    return [block if sizes[block.loop] > 1 else replace(block, loop=None) for block in blocks]


def network_of(file: CaseFile, setup: Setup, tso: Party) -> Network:
    """Both sides give a border's capacities. A region's data comes from the TSO of its first zone."""
    own, periods = set(setup.lines_of(tso)), tuple(range(1, file.periods + 1))
    lines = tuple(
        LineLimits(
            line.id, capacity_forward_mw=line.capacity_forward_mw, capacity_backward_mw=line.capacity_backward_mw
        )
        for line in file.lines
        if line.id in own
    )
    first_zones = {region.id: setup.hub_zones.get(region.zones[0], region.zones[0]) for region in file.flow_based}
    regions = [region for region in file.flow_based if first_zones[region.id] in tso.zones]
    domains = tuple(Domain(region.id, region.constraints, periods) for region in regions)
    rights = (RightLimits(right.id, right.capacity_mw) for region in regions for right in region.long_term_rights)
    return Network(lines, flow_based=domains, long_term_rights=tuple(rights))


def under_own_ids(result: Result) -> Result:
    """The sealed case's result, for the case that was shared out."""

    def own(sealed: str) -> str:
        return split_id(sealed)[1]

    def outcomes(found: Any) -> Any:
        return {own(name): value for name, value in found.items()} if isinstance(found, dict) else [*map(own, found)]

    rejected = result.paradoxically_rejected
    return replace(
        result,
        **{one.result_attribute: outcomes(getattr(result, one.result_attribute)) for one in ORDER_TYPES},
        paradoxically_rejected=rejected and [replace(entry, id=own(entry.id)) for entry in rejected],
    )


def _fields(entry: Any, kind: Any) -> dict[str, Any]:
    return {name: getattr(entry, name) for name in kind.__struct_fields__}
