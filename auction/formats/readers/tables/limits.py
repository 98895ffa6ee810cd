"""Limits on zones' net positions, long or with JAO's column for each zone, and the capacities of sets of lines."""

from collections.abc import Iterator
from dataclasses import replace

from auction.formats.faults import Code
from auction.formats.intake.limits import Budget
from auction.formats.model import Reading
from auction.formats.readers.tables import timeline
from auction.formats.readers.tables.capacities import Direction, Held, filled, series_of
from auction.formats.readers.tables.intervals import series_keys
from auction.formats.readers.tables.numbers import POWER, SIZE
from auction.formats.readers.tables.sheet import name_of
from auction.formats.readers.tables.table import Column, Table
from auction.formats.wording import shown
from auction.formats.zones import one_spelling

# The field of each column with values, and the limit that it gives.
OF_ZONES = {"max_import": "max_import", "max_export": "max_export"}
OF_LINE_SETS = {"capacity": "capacity_forward", "capacity_backward": "capacity_backward"}
NO_LIMITS = (
    "holds the least and greatest net positions that a flow-based domain allows, which are no limits of their own; "
    "send the domain, and JAO's allocation constraints"
)


def read_limits(table: Table, reading: Reading, budget: Budget) -> None:
    if "extreme_position" in table:
        raise table.header_fault(NO_LIMITS, Code.MARKET_RULES)
    line = timeline.read_timeline(table)
    steps = timeline.own_steps(table, line, series_keys(table))
    columns = list(_columns(table))
    budget.spend_rows((sum(line.spans) - len(table)) * len(columns), table.name)
    found: dict[Direction, Held] = {}
    for column, limit, holders in columns:
        for index, limit_mw in filled(table, column, SIZE if limit in OF_ZONES else POWER):
            held = found.setdefault((holders[index], limit, None), {})
            if earlier := next((held[period] for period in line.range_of(index) if period in held), None):
                cause = f"{shown(holders[index])} is given twice for this period, first in row {table.rows[earlier[0]]}"
                table.fault(index, column, cause, Code.POSITION)
            held |= dict.fromkeys(line.range_of(index), (index, limit_mw))
    if not found and not table.faults:
        raise table.header_fault("has no limits below the header", Code.MISSING)
    reading.series += (replace(one, to_zone=None, limit=one.to_zone) for one in series_of(table, found, line, steps))
    line.describe(reading)


def _columns(table: Table) -> Iterator[tuple[Column, str, list[str]]]:
    """Each with its limit, and with the zone or the set of lines that each row is about."""
    is_of_sets = "line_set" in table
    for field, limit in (OF_LINE_SETS if is_of_sets else OF_ZONES).items():
        for column in table.all(field):
            if is_of_sets:
                yield column, limit, table.read("line_set", name_of, code=Code.AREA)
            elif column.heading.zone:
                yield column, limit, [column.heading.zone] * len(table)
            else:
                table.require("zone")
                yield column, limit, one_spelling(table.read("zone", name_of, code=Code.AREA))
