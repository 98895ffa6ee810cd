"""Capacities, prices, net positions and exchanges. Power flows from `out_Domain` to `in_Domain`."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from auction.formats.days import MINUTE, RESOLUTIONS, utc_text
from auction.formats.entsoe.periods import periods_of
from auction.formats.entsoe.tree import Node
from auction.formats.faults import Code, Faults, FileError, shown
from auction.formats.limits import Budget
from auction.formats.model import DAY_AHEAD, Reading, Series
from auction.formats.text import label
from auction.formats.zones import short_name

POWER_UNITS = (
    "measure_Unit.name",
    "measurement_Unit.name",
    "quantity_Measure_Unit.name",
    "quantity_Measurement_Unit.name",
)
PRICE_UNITS = ("price_Measure_Unit.name", "price_Measurement_Unit.name")
# Offered capacity, then available (ATC), then net (NTC): each is what the one after it leaves to the market.
PRECEDENCE = {"A31": 0, "A26": 1, "A27": 2}
NET_POSITION = "B09"
LINE = "connectingLine_RegisteredResource.mRID"


def read_series(nodes: list[Node], domain: str | None, reading: Reading, budget: Budget) -> None:
    faults = Faults()
    for node in _most_final(nodes, reading) if reading.kind == "capacities" else nodes:
        try:
            reading.series.extend(_series(node, domain, reading, budget))
        except FileError as error:
            faults.include(error)
    if reading.kind == "capacities" and reading.market == DAY_AHEAD:
        _check_overlaps(reading.series, faults)
    faults.refuse_if_any()


def _series(node: Node, domain: str | None, reading: Reading, budget: Budget) -> Iterator[Series]:
    to_zone, line, currency, sign = None, None, None, 1
    if reading.kind == "prices":
        zone = node.required("in_Domain.mRID" if node.text("in_Domain.mRID") else "out_Domain.mRID", Code.AREA)
        field, currency = "price.amount", label(node.text("currency_Unit.name") or "EUR")
        check_unit(node, PRICE_UNITS, "MWH")
    else:
        zone, to_zone = node.required("out_Domain.mRID", Code.AREA), node.required("in_Domain.mRID", Code.AREA)
        field, line = "quantity", label(node.text(LINE) or "") or None
        check_unit(node, POWER_UNITS, "MAW")
        if zone == to_zone:
            raise node.fault(f"`in_Domain` and `out_Domain` are the same area, {shown(zone)}", Code.AREA)
        if reading.kind == "net_positions":
            (zone, sign), to_zone = _zone_and_sign(node, zone, to_zone, domain), None
    for period in periods_of(node, budget):
        values: list[float] = []
        for point, count in period.points:
            values += [sign * point.number(field) + 0.0] * count
        yield Series(zone, to_zone, period.start, period.minutes, values, period.place, line=line, currency=currency)


def check_unit(node: Node, names: tuple[str, ...], expected: str) -> None:
    if (unit := node.text(*names)) not in (None, expected):
        raise node.fault(f"the unit is {shown(unit)}, and must be {expected}", Code.QUANTITY)


def _zone_and_sign(node: Node, source: str, sink: str, domain: str | None) -> tuple[str, int]:
    """One of a net position's areas is the zone, and the other is the region around it. Export is positive."""
    if (business := node.text("businessType")) not in (None, NET_POSITION):
        raise node.fault(f"business type {shown(business)} is not a net position ({NET_POSITION})", Code.UNREADABLE)

    def likeness_to_region(area: str) -> tuple[bool, bool, bool]:
        return "REGION" in area, short_name(area) is None, area == domain

    if likeness_to_region(source) == likeness_to_region(sink):
        raise node.fault(f"cannot tell which of {shown(source)} and {shown(sink)} is the zone", Code.AREA)
    return (source, 1) if likeness_to_region(source) < likeness_to_region(sink) else (sink, -1)


def _most_final(nodes: list[Node], reading: Reading) -> list[Node]:
    """Where a direction of a line has several kinds of capacity, keep the one that the market gets."""
    ranked = [
        (
            node,
            (node.text("out_Domain.mRID"), node.text("in_Domain.mRID"), node.text(LINE)),
            PRECEDENCE.get(node.text("businessType") or "", 3),
        )
        for node in nodes
    ]
    best: dict[tuple[str | None, ...], int] = {}
    for _, direction, rank in ranked:
        best[direction] = min(rank, best.get(direction, rank))
    kept = [node for node, direction, rank in ranked if rank == best[direction]]
    if len(kept) < len(nodes):
        count = len(nodes) - len(kept)
        reading.warnings.append(
            f"{reading.name}: left out {count} series, as offered capacity outranks ATC, and ATC NTC"
        )
    return kept


def _check_overlaps(found: list[Series], faults: Faults) -> None:
    directions = defaultdict(list)
    for series in found:
        directions[series.zone, series.to_zone, series.line].append(series)
    for group in directions.values():
        seen: dict[datetime, float] = {}
        for series in group if len(group) > 1 else ():
            for instant, value in _quarters(series):
                if (other := seen.setdefault(instant, value)) != value:
                    cause = f"overlaps an earlier period: {utc_text(instant)} has both {other:g} and {value:g} MW"
                    faults.add(series.place, cause, Code.INTERVAL)
                    break


def _quarters(series: Series) -> Iterator[tuple[datetime, float]]:
    assert series.start is not None
    for offset in range(0, series.minutes * len(series.values), RESOLUTIONS[0]):
        yield series.start + offset * MINUTE, series.values[offset // series.minutes]
