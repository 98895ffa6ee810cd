"""From an auction's events to its case. The same events always give the same bytes, and so the same hash."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec.structs import asdict, replace

from auction.domain.log.blobs import ReadBlob
from auction.domain.market.setup import LineSetup, RegionSetup, Setup, ZoneSetup
from auction.domain.network.limits import NO_RAMP_MW, Domain, Network, given, joint_constraints, lowest, read_network
from auction.domain.orders.books import COLLECTIONS, Batch, Bid, bids_within, fold_books, renamed
from auction.domain.state import AuctionState, Opening, fold
from solver import Result
from solver.case import Constraint, DailyRamp, Line, LineSet, Region, Zone
from solver.io.case_file import CaseFile

if TYPE_CHECKING:
    from auction.domain.log.records import Record

SEPARATOR = ":"  # no party's id holds one
MAX_ORDER_ID_LENGTH = 360  # leaves room for the exchange's id within a case's limit


def sealed_id(party: str, order_id: str) -> str:
    """An order's id in the case, where exchanges' ids must not clash."""
    return party + SEPARATOR + order_id


def split_id(case_id: str) -> tuple[str, str]:
    """The exchange, and its own id for the order."""
    party, _, order_id = case_id.partition(SEPARATOR)
    return party, order_id


def read_stored_setup(content: bytes) -> Setup:
    return msgspec.json.decode(content, type=Setup)


def networks_of(state: AuctionState, read_blob: ReadBlob) -> dict[str, Network]:
    return {party: read_network(read_blob(network.blob)) for party, network in state.networks.items()}


def case_from_events(auction_id: str, records: Sequence["Record"], read_blob: ReadBlob) -> bytes:
    """The case after these records of the auction. Give them up to a seal's event to check its hash."""
    state = fold(auction_id, records)
    books = fold_books((record for record in records if record.envelope.auction == auction_id), read_blob)
    bids = {party: book.as_entered() for party, book in books.items()}
    return encode_case(build_case(state, bids, read_blob, state.seal.opening if state.seal else None))


def encode_case(file: CaseFile) -> bytes:
    return msgspec.json.encode(file)


def build_case(
    state: AuctionState, bids: Mapping[str, Iterable[Bid]], read_blob: ReadBlob, opening: Opening | None
) -> CaseFile:
    """Where network data is missing, nothing may flow: see `gaps` first."""
    setup = read_stored_setup(read_blob(state.setup_blob))
    return case_under(setup, state.periods, bids, networks_of(state, read_blob), opening)


def case_under(
    setup: Setup,
    periods: int,
    bids: Mapping[str, Iterable[Bid]],
    networks: Mapping[str, Network],
    opening: Opening | None,
) -> CaseFile:
    """What was delivered for an exchange, a zone or a border that has since been decoupled is left out."""
    lists: dict[str, list[Any]] = {name: [] for name in COLLECTIONS.values()}
    for party, zones in sorted((one.id, one.zones) for one in setup.exchanges if one.id in bids):
        book = Batch.of(sorted(bids_within(bids[party], set(zones)), key=attrgetter("id")))
        prefix = sealed_id(party, "")
        lists["orders"] += [replace(order, id=prefix + order.id) for order in book.orders]  # the bulk, kept quick
        for name in ("blocks", "flexible_orders", "complex_orders"):
            lists[name] += [renamed(bid, prefix.__add__) for bid in getattr(book, name)]
    return replace(bare_case(setup, periods, networks, opening), **lists)


def bare_case(
    setup: Setup, periods: int, networks: Mapping[str, Network] | None = None, opening: Opening | None = None
) -> CaseFile:
    """The case without its orders."""
    zones, lines, sets, domains = (
        given(networks or {}, name) for name in ("zones", "lines", "line_sets", "flow_based")
    )
    positions_mw, flows_mw = (opening.positions_mw, opening.flows_mw) if opening else ({}, {})
    return CaseFile(
        format=1,
        periods=periods,
        period_minutes=setup.period_minutes,
        zones=[_zone(zone, zones.get(zone.id, []), periods, positions_mw) for zone in setup.zones],
        lines=[_line(line, lines.get(line.id, []), periods, flows_mw) for line in setup.lines],
        line_sets=[_line_set(entry, sets.get(entry.id, []), periods, flows_mw) for entry in setup.line_sets],
        flow_based=[region_of(region, domains.get(region.id, []), periods) for region in setup.flow_based],
        rules=setup.rules,
    )


def plain_zone(zone: ZoneSetup) -> Zone:
    return Zone(*(getattr(zone, name) for name in Zone.__struct_fields__))


def _zone(zone: ZoneSetup, uploads: list[Any], periods: int, positions_mw: Mapping[str, float]) -> Zone:
    if zone.ramps_waived:
        return replace(plain_zone(zone), ramp_up_mw=None, ramp_down_mw=None, daily_ramp=None)
    plain = replace(plain_zone(zone), **_ramps(zone, uploads, periods))
    if daily := [asdict(entry.daily_ramp) for entry in (zone, *uploads) if entry.daily_ramp]:
        plain = replace(plain, daily_ramp=DailyRamp(**{name: min(one[name] for one in daily) for name in daily[0]}))
    if zone.id in positions_mw and (daily or _has_ramp(plain)):
        plain = replace(plain, previous_position_mw=positions_mw[zone.id])
    return plain


def _line(line: LineSetup, uploads: list[Any], periods: int, flows_mw: Mapping[str, float]) -> Line:
    capacities: dict[str, Any] = {
        name: tuple(value or 0.0 for value in lowest(uploads, name, periods))
        for name in ("capacity_forward_mw", "capacity_backward_mw")
    }
    plain = Line(**asdict(line) | capacities | _ramps(line, uploads, periods))
    return replace(plain, previous_flow_mw=flows_mw[line.id]) if line.id in flows_mw and _has_ramp(plain) else plain


def _line_set(line_set: LineSet, uploads: list[Any], periods: int, flows_mw: Mapping[str, float]) -> LineSet:
    plain = replace(line_set, **_ramps(line_set, uploads, periods))
    if all(line in flows_mw for line in line_set.lines) and flows_mw and _has_ramp(plain):
        return replace(plain, previous_flow_mw=round(sum(flows_mw[line] for line in line_set.lines), 6))
    return plain


def region_of(region: RegionSetup, domains: list[Domain], periods: int) -> Region:
    covered = set().union(*(domain.covered for domain in domains))
    no_exchange = tuple(
        Constraint("no domain", period, 0.0, {zone: 1.0})
        for period in range(1, periods + 1)
        if period not in covered
        for zone in region.zones
    )
    zones = set(region.zones)  # a decoupled zone has no net position, so its factors drop out
    rows = tuple(
        row if zones >= row.ptdf.keys() else replace(row, ptdf={z: f for z, f in row.ptdf.items() if z in zones})
        for row in joint_constraints(domains)
    )
    return Region(region.id, region.zones, rows + no_exchange, region.intuitive)


def _ramps(entry: Any, uploads: list[Any], periods: int) -> dict[str, Any]:
    """The ramps that a TSO has tightened. The others stand as in the set-up."""
    return {
        name: tuple(NO_RAMP_MW if value is None else value for value in lowest([entry, *uploads], name, periods))
        for name in ("ramp_up_mw", "ramp_down_mw")
        if any(getattr(upload, name) is not None for upload in uploads)
    }


def _has_ramp(entry: Zone | Line | LineSet) -> bool:
    return entry.ramp_up_mw is not None or entry.ramp_down_mw is not None


def opening_from(auction_id: str, publication: int, result: Result) -> Opening:
    return Opening(
        auction=auction_id,
        publication=publication,
        positions_mw={zone: values[-1] for zone, values in result.published.net_positions_mw.items()},
        flows_mw={line: values[-1] for line, values in result.published.flows_mw.items()},
    )
