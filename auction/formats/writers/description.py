"""What the readers understood, as plain JSON data: the output of `noonbell inspect` and of a dry run."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

import msgspec

from auction.formats.days import utc_text
from auction.formats.model import FlowConstraint, Reading, Series
from auction.order_types.batch import Batch


def describe(readings: Sequence[Reading]) -> dict[str, Any]:
    """Readings of one kind are listed together. Those of several are each a `part`."""
    groups: dict[Any, list[Reading]] = {}
    grids = {(r.day, r.minutes) for r in readings if r.kind == "orders" and r.minutes}
    for reading in readings:
        apart = reading.kind == "orders" and len(grids) > 1  # their period numbers mean different times
        groups.setdefault((reading.kind, apart and (reading.day, reading.minutes)), []).append(reading)
    parts = [_part(group) for group in groups.values()]
    return parts[0] if len(parts) == 1 else {"kind": "several", "parts": parts}


def _part(readings: list[Reading]) -> dict[str, Any]:
    kind = readings[0].kind
    found: dict[str, Any] = {"kind": kind}
    if kind == "orders":
        day = next((reading.day for reading in readings if reading.day), None)
        minutes = next((reading.minutes for reading in readings if reading.minutes), None)
        found |= {"day": day and day.isoformat(), "minutes": minutes}
        batch = Batch.of(order for reading in readings for order in reading.batch.all_orders())
        found |= msgspec.to_builtins(batch.lists, str_keys=True)
        for order in found["complex_orders"]:
            order.setdefault("side", "sell")
            order.setdefault("fixed_term", 0.0)
        found["withdrawn"] = [identifier for reading in readings for identifier in reading.withdrawn]
    elif kind == "flow_based":
        found["constraints"] = [_constraint(row) for reading in readings for row in reading.constraints]
    elif kind == "acknowledgement":
        found["reasons"] = [reason._asdict() for reading in readings for reason in reading.reasons]
    else:
        found["series"] = [_series(series) for reading in readings for series in reading.series]
    found["sources"] = [source for source, _ in groupby(map(_source, readings))]  # a file may hold many lists
    found["warnings"] = [warning for reading in readings for warning in reading.warnings]
    return found


def _series(series: Series) -> dict[str, Any]:
    found: dict[str, Any] = {"from": series.zone, "to": series.to_zone} if series.to_zone else {"zone": series.zone}
    if series.limit:
        found = {"zone" if series.limit.startswith("max_") else "line_set": series.zone, "limit": series.limit}
    found |= {"start": series.start and utc_text(series.start), "minutes": series.minutes, "values": series.values}
    extras = {
        "first_period": None if series.start else series.first_period,
        "line": series.line,
        "currency": series.currency,
    }
    return found | {name: value for name, value in extras.items() if value}


def _constraint(row: FlowConstraint) -> dict[str, Any]:
    start = row.start and utc_text(row.start)
    found = {"id": row.id, "start": start, "minutes": row.minutes, "ram": row.ram_mw, "ptdf": row.ptdf}
    return found | ({"period": row.period} if row.period else {})


def _source(reading: Reading) -> dict[str, Any]:
    found: dict[str, Any] = {"name": reading.name, "format": reading.format, "market": reading.market}
    if reading.is_long_term:
        found["long_term_rights"] = True
    return found | ({"document": asdict(reading.header)} if reading.header else {})
