"""Flow-based constraints as JAO publishes them: a row for each, with a RAM and a PTDF column for each hub."""

from collections import Counter

from auction.formats.days import minutes_for
from auction.formats.faults import Code, shown
from auction.formats.limits import MAX_ID_LENGTH, Budget
from auction.formats.model import FlowConstraint, Reading
from auction.formats.tables import timeline
from auction.formats.tables.headings import key_of
from auction.formats.tables.numbers import POWER, PTDF
from auction.formats.tables.sheet import text_of, truth_of
from auction.formats.tables.table import Table
from auction.formats.text import label

JAO_MINUTES = 60


def read_flow_based(table: Table, reading: Reading, budget: Budget) -> None:
    table.require("ram")
    columns = [column for column in table.columns if column.heading.hub]
    hubs = [label(column.heading.hub or "") for column in columns]
    if not hubs:
        raise table.header_fault("the header has no PTDF column, such as `ptdf_BE`", Code.MISSING)
    for hub, count in Counter(hub.upper() for hub in hubs).items():
        if count > 1:
            raise table.header_fault(f"hub {shown(hub)} has two PTDF columns", Code.AREA)
    _drop_redundant(table)
    from_jao = "start" in table and key_of(table["start"].heading.text) == "datetimeutc"
    line = timeline.read_timeline(table, usual_minutes=JAO_MINUTES if from_jao else None)
    budget.spend_rows((sum(line.spans) - len(table)) * len(hubs), table.name)
    rams, factors = table.numbers("ram", POWER), [table.numbers(column, PTDF, None) for column in columns]
    names = _names(table)
    table.faults.refuse_if_any()  # JAO has dozens of other columns, which need no warning
    minutes = line.minutes or table.options.minutes or minutes_for(max(line.periods, default=1))
    seen: Counter[tuple[str, int]] = Counter()
    for index, row in enumerate(zip(*factors, strict=True)):
        ptdf = {hub: factor for hub, factor in zip(hubs, row, strict=True) if factor is not None}
        for period in line.range_of(index):
            seen[names[index], period] += 1
            name = names[index] + (f" #{count}" if (count := seen[names[index], period]) > 1 else "")
            start = line.start_of(period, table.options.timezone)
            reading.constraints.append(
                FlowConstraint(name, start, minutes, rams[index], ptdf, None if start else period)
            )
    reading.day, reading.minutes, reading.guessed = line.day, line.minutes, line.guessed


def _drop_redundant(table: Table) -> None:
    presolved = table.read("presolved" if "presolved" in table else "non_redundant", truth_of, True)
    table.faults.refuse_if_any()
    if not any(presolved):
        raise table.header_fault("has no presolved constraint below the header", Code.MISSING)
    if not all(presolved):
        table.warn(f"left out {presolved.count(False)} rows that are not presolved, and so redundant")
        table.keep(presolved)


def _names(table: Table) -> list[str]:
    """The element, its contingency and its direction. JAO's own ids change with each download."""
    fields = ("cne_name" if "cne_name" in table else "cnec_name", "cont_name", "direction", "id")
    parts = [table.read(name, lambda cell: label(text_of(cell)), "") for name in fields]
    return [
        (" / ".join(filter(None, named)) if named[0] else identifier or "constraint")[: MAX_ID_LENGTH - 10]
        for *named, identifier in zip(*parts, strict=True)
    ]
