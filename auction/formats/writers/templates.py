"""Tables to fill in: one for each type of order and each shape of network data, with rows that the readers accept."""

from collections.abc import Sequence
from typing import NamedTuple

from auction.formats.faults import FileError
from auction.formats.wording import listed, shown
from auction.formats.writers.exports import WRITERS, Export, Value

FORMATS = ("csv", "xlsx")
FOR_TSOS = ("capacities", "capacities-wide", "position-limits", "line-set-capacities", "long-term-rights", "flow-based")


class Template(NamedTuple):
    summary: str
    header: str
    rows: list[tuple[Value, ...]]  # {a} and {b} stand for two zones, or {a} for a set of lines


TEMPLATES = {
    "orders": Template(
        "Step orders",
        "id,zone,period,side,quantity,price",
        [("buy-1", "{a}", 1, "buy", 100, 80.5), ("sell-1", "{a}", 1, "sell", 120, 35.25)],
    ),
    "curves": Template(
        "Interpolated orders, and orders that span periods",
        "id,zone,period,side,quantity,price,price_full,span",
        [("slope-1", "{a}", 1, "sell", 50, 20, 60.5, 1), ("span-1", "{a}", 1, "buy", 10, 90, None, 2)],
    ),
    "merit-orders": Template(
        "Merit and PUN orders",
        "id,zone,period,side,quantity,price,merit,pun",
        [("merit-1", "{a}", 1, "sell", 60, 30.5, 1, False), ("pun-1", "{a}", 1, "buy", 40, 120, 1, True)],
    ),
    "blocks": Template(
        "Blocks: profiled, curtailable, linked and exclusive",
        "id,zone,period,side,quantity,price,min_ratio,parents,exclusive_group",
        [
            ("base", "{a}", 1, "sell", 40, 30.5, 1, None, None),
            ("base", "{a}", 2, "sell", 60, 30.5, 1, None, None),
            ("top-up", "{a}", 2, "sell", 20, 45, 0.5, "base", None),
            ("early", "{a}", 1, "buy", 15, 70, 1, None, "pump"),
            ("late", "{a}", 2, "buy", 15, 70, 1, None, "pump"),
        ],
    ),
    "loop-blocks": Template(
        "Loop blocks, which are accepted together or not at all",
        "id,zone,period,side,quantity,price,loop",
        [("fill", "{a}", 1, "buy", 50, 20.5, "pump"), ("empty", "{a}", 2, "sell", 40, 45, "pump")],
    ),
    "flexible-orders": Template(
        "Flexible orders, whose period the auction chooses",
        "id,zone,side,quantity,price,allowed_periods",
        [("any-time", "{a}", "sell", 25, 55.5, None), ("first-two", "{a}", "sell", 10, 50, "1 to 2")],
    ),
    "complex-orders": Template(
        "Minimum-income, load-gradient and scalable orders",
        "id,zone,period,side,quantity,price,fixed_term,variable_term,ramp_up,ramp_down,"
        "scheduled_stop,scalable,min_power",
        [
            ("coal", "{a}", 1, "sell", 100, 25.5, 2000, 30, 50, 50, True, False, None),
            ("coal", "{a}", 2, "sell", 150, 32, 2000, 30, 50, 50, False, False, None),
            ("gas", "{a}", 1, "sell", 80, 40, 500, None, None, None, False, True, 30),
            ("gas", "{a}", 2, "sell", 80, 40, 500, None, None, None, False, True, 30),
        ],
    ),
    "storage-orders": Template(
        "Storage orders, for the whole day or by period",
        "id,zone,period,energy,charge,discharge,level,efficiency,cost",
        [
            ("battery", "{a}", None, 200, 100, 100, 50, 0.9, 2.5),
            ("fleet", "{a}", 1, 60, 30, 0, None, None, None),
            ("fleet", "{a}", 2, 60, 10, 30, None, None, None),
        ],
    ),
    "capacities": Template(
        "Capacities, a row for each direction and period",
        "from,to,period,capacity",
        [("{a}", "{b}", 1, 1000), ("{a}", "{b}", 2, 950.5), ("{b}", "{a}", 1, 800), ("{b}", "{a}", 2, 800)],
    ),
    "capacities-wide": Template(
        "Capacities, a column for each direction", "period,{a}>{b},{b}>{a}", [(1, 1000, 800), (2, 950.5, 800)]
    ),
    "position-limits": Template(
        "Limits on a zone's net position",
        "zone,period,max_import,max_export",
        [("{a}", 1, 1800, 1500), ("{a}", 2, 1800, 0)],
    ),
    "line-set-capacities": Template(
        "Capacities of a set of lines",
        "line_set,period,capacity_forward,capacity_backward",
        [("{a}", 1, 3600, 2400), ("{a}", 2, 3450.5, 2400)],
    ),
    "long-term-rights": Template(
        "Long-term rights",
        "from,to,period,capacity,type",
        [("{a}", "{b}", 1, 600, "LTA"), ("{a}", "{b}", 2, 600, "LTA")],
    ),
    "flow-based": Template(
        "Flow-based constraints",
        "id,period,ram,ptdf_{a},ptdf_{b}",
        [("north-south", 1, 420, 0.25, -0.04), ("north-south", 2, 400, 0.25, -0.04)],
    ),
}


def write_template(name: str, file_format: str, zones: Sequence[str] = ()) -> bytes:
    if name not in TEMPLATES:
        raise FileError.at("template", f"{shown(name)} is not one of {listed(TEMPLATES, len(TEMPLATES))}")
    if file_format not in FORMATS:
        raise FileError.at("format", f"{shown(file_format)} is not csv or xlsx")
    template, (a, b, *_) = TEMPLATES[name], dict.fromkeys((*zones, "BE", "NL"))
    if name == "line-set-capacities" and not zones:
        a = "into-BE"
    others = zones[2:]
    columns = [column.format(a=a, b=b) for column in template.header.split(",")]
    rows = [[cell.format(a=a, b=b) if isinstance(cell, str) else cell for cell in row] for row in template.rows]
    if name == "flow-based":  # a column for each zone of the region
        columns += [f"ptdf_{zone}" for zone in others]
        rows = [[*row, *[0] * len(others)] for row in rows]
    return WRITERS[file_format](Export(name, columns, rows))
