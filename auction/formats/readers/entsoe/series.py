"""Capacities, prices, net positions and exchanges. Power flows from `out_Domain` to `in_Domain`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from auction.formats.days import MINUTE, RESOLUTIONS, utc_text
from auction.formats.faults import Code, Faults
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import label
from auction.formats.model import DAY_AHEAD, Reading, Series
from auction.formats.readers.entsoe.periods import periods_of
from auction.formats.readers.entsoe.tree import Node
from auction.formats.readers.entsoe.vocabulary import CURRENCIES, LINE, POWER_UNITS, PRICE_UNITS
from auction.formats.wording import runs_of, shown
from auction.formats.zones import short_name

# Offered capacity, then available (ATC), then net (NTC): each is what the one after it leaves to the market.
PRECEDENCE = {"A31": 0, "A26": 1, "A27": 2}
NET_POSITION = "B09"


def read_series(nodes: list[Node], domain: str | None, reading: Reading, budget: Budget) -> None:
    faults = Faults()
    ranked: list[tuple[int, Series]] = []
    for node in nodes:
        with faults.gathering():
            rank = PRECEDENCE.get(node.text("businessType") or "", len(PRECEDENCE))
            ranked += [(rank, series) for series in _series(node, domain, reading, budget)]
    is_on_offer = reading.kind == "capacities" and reading.market == DAY_AHEAD
    reading.series = _most_final(ranked, reading, faults) if is_on_offer else [series for _, series in ranked]
    faults.refuse_if_any()


def _series(node: Node, domain: str | None, reading: Reading, budget: Budget) -> Iterator[Series]:
    to_zone, line, currency, sign = None, None, None, 1
    if reading.kind == "prices":
        zone = node.required("in_Domain.mRID" if node.text("in_Domain.mRID") else "out_Domain.mRID", Code.AREA)
        field, currency = "price.amount", node.code(CURRENCIES, "currency_Unit.name", reason=Code.QUANTITY) or "EUR"
        node.code(["MWH"], *PRICE_UNITS, reason=Code.QUANTITY)
    else:
        zone, to_zone = node.required("out_Domain.mRID", Code.AREA), node.required("in_Domain.mRID", Code.AREA)
        field, line = "quantity", label(node.text(LINE) or "") or None
        node.code(["MAW"], *POWER_UNITS, reason=Code.QUANTITY)
        if zone == to_zone:
            raise node.fault(f"`in_Domain` and `out_Domain` are the same area, {shown(zone)}", Code.AREA)
        if reading.kind == "net_positions":
            (zone, sign), to_zone = _zone_and_sign(node, zone, to_zone, domain), None
    for period in periods_of(node, budget):
        values: list[float] = []
        for point, count in period.points:
            values += [sign * point.number(field) + 0.0] * count
        yield Series(zone, to_zone, period.start, period.minutes, values, period.place, line=line, currency=currency)


def _zone_and_sign(node: Node, source: str, sink: str, domain: str | None) -> tuple[str, int]:
    """One of a net position's areas is the zone, and the other is the region around it. Export is positive."""
    node.code([NET_POSITION], "businessType")

    def likeness_to_region(area: str) -> tuple[bool, bool, bool]:
        return "REGION" in area, short_name(area) is None, area == domain

    if likeness_to_region(source) == likeness_to_region(sink):
        raise node.fault(f"cannot tell which of {shown(source)} and {shown(sink)} is the zone", Code.AREA)
    return (source, 1) if likeness_to_region(source) < likeness_to_region(sink) else (sink, -1)


def _most_final(ranked: list[tuple[int, Series]], reading: Reading, faults: Faults) -> list[Series]:
    """Where a direction of a line has several kinds of capacity at one time, keep the one that the market gets."""
    if len({(series.zone, series.to_zone, series.line) for _, series in ranked}) == len(ranked):
        return [series for _, series in ranked]
    best: dict[object, dict[datetime, tuple[int, float]]] = defaultdict(dict)
    for rank, series in sorted(ranked, key=lambda pair: pair[0]):
        held = best[series.zone, series.to_zone, series.line]
        for instant, value in _quarters(series):
            its_rank, other = held.setdefault(instant, (rank, value))
            if its_rank == rank and other != value:
                cause = f"overlaps an earlier period: {utc_text(instant)} has both {other:g} and {value:g} MW"
                faults.add(series.place, cause, Code.INTERVAL)
                break
    faults.refuse_if_any()
    kept = []
    for rank, series in ranked:
        held = best[series.zone, series.to_zone, series.line]
        quarters = list(_quarters(series))
        each = series.minutes // RESOLUTIONS[0]
        for run in runs_of(index for index, (instant, _) in enumerate(quarters) if held[instant][0] == rank):
            step = 1 if run[0] % each or len(run) % each else each
            values = [quarters[index][1] for index in run[::step]]
            kept.append(replace(series, start=quarters[run[0]][0], minutes=step * RESOLUTIONS[0], values=values))
    if kept != [series for _, series in ranked]:
        reading.warnings.append(f"{reading.name}: left out some values, as offered capacity outranks ATC, and ATC NTC")
    return kept


def _quarters(series: Series) -> Iterator[tuple[datetime, float]]:
    assert series.start is not None
    for offset in range(0, series.minutes * len(series.values), RESOLUTIONS[0]):
        yield series.start + offset * MINUTE, series.values[offset // series.minutes]
