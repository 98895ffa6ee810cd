"""Flow-based constraints as JAO publishes them: a row for each, with a RAM and a PTDF column for each hub."""

from collections import Counter

from auction.formats.days import minutes_for
from auction.formats.faults import Code
from auction.formats.intake.limits import MAX_ID_LENGTH, Budget
from auction.formats.intake.text import label
from auction.formats.model import FlowConstraint, Reading
from auction.formats.readers.tables import timeline
from auction.formats.readers.tables.headings import key_of
from auction.formats.readers.tables.numbers import POWER, PTDF
from auction.formats.readers.tables.sheet import NOTHING, Cell, text_of, truth_of, word_of
from auction.formats.readers.tables.table import Column, Table
from auction.formats.readers.tables.vocabulary import JAO_DETAILS
from auction.formats.wording import shown


def read_flow_based(table: Table, reading: Reading, budget: Budget) -> None:
    table.require("ram")
    columns = [column for column in table.columns if column.heading.hub]
    hubs = [label(column.heading.hub or "") for column in columns]
    if not hubs:
        raise table.header_fault("the header has no PTDF column, such as `ptdf_BE`", Code.MISSING)
    for hub, count in Counter(hub.upper() for hub in hubs).items():
        if count > 1:
            raise table.header_fault(f"hub {shown(hub)} has two PTDF columns", Code.AREA)
    for column in table.columns:
        if JAO_DETAILS.fullmatch(key_of(column.heading.bare)):
            column.is_read = column.is_unit_read = True
    # Rows that are not presolved still show how long the others hold.
    line = timeline.read_timeline(table)
    steps = timeline.own_steps(table, line, [None] * len(table))
    kept = _drop_redundant(table)
    budget.spend_rows((sum(line.spans[index] for index in kept) - len(kept)) * len(hubs), table.name)
    rams = table.numbers("ram", POWER)
    factors = [_factors(table, column) for column in columns]
    names = _names(table)
    table.read("direction", _check_direction, None)
    minutes = line.minutes or table.options.minutes or minutes_for(max(line.periods, default=1))
    seen: Counter[tuple[str, int]] = Counter()
    for index, (row, *own) in enumerate(zip(kept, *factors, strict=True)):
        ptdf = {hub: factor for hub, factor in zip(hubs, own, strict=True) if factor is not None}
        for period in line.range_of(row)[:: steps[row]] if table.is_sound(index) else ():
            seen[names[index], period] += 1
            name = names[index] + (f" #{count}" if (count := seen[names[index], period]) > 1 else "")
            start = line.start_of(period, table.options.timezone)
            reading.constraints.append(
                FlowConstraint(name, start, minutes * steps[row], rams[index], ptdf, None if start else period)
            )
    line.describe(reading)


def _factors(table: Table, column: Column) -> list[float | None]:
    """JAO writes null for a hub that a constraint does not concern. Elsewhere, a PTDF may have been forgotten."""
    factors = table.numbers(column, PTDF, None)
    has_jao_names = timeline.is_from_jao(table) or any(name in table for name in ("cne_name", "cnec_name", "presolved"))
    if not has_jao_names and any(factor is not None for factor in factors):
        for index in (index for index, cell in enumerate(column.cells) if word_of(cell) in NOTHING):
            table.fault(index, column, "has no PTDF; write 0 if that is meant", Code.MISSING)
    return factors


def _drop_redundant(table: Table) -> list[int]:
    """Returns the indexes that the rows which stay had before."""
    flags = [table.read(column, truth_of, True) for column in table.all("presolved")]
    presolved = [any(row) for row in zip(*flags, strict=True)] or [True] * len(table)
    if not all(presolved):
        table.warn(f"left out {presolved.count(False)} rows that are not presolved, and so redundant")
        table.keep(presolved)
    return [index for index, is_kept in enumerate(presolved) if is_kept]


def _check_direction(cell: Cell) -> None:
    """It only names the row: JAO's PTDFs already have the direction's sign."""
    if word_of(cell) not in ("direct", "opposite"):
        raise ValueError(f"{shown(cell)} is not DIRECT or OPPOSITE; give each direction a row with its own PTDFs")


def _names(table: Table) -> list[str]:
    """The element, its contingency and its direction. JAO's own ids change with each download."""
    fields = ("cne_name", "cnec_name", "cont_name", "direction", "id")
    parts = [table.read(name, lambda cell: label(text_of(cell)), "") for name in fields]
    names = []
    for element, whole_name, contingency, direction, identifier in zip(*parts, strict=True):
        named = (element or whole_name, contingency, direction) if element or whole_name else (identifier,)
        names.append(" / ".join(filter(None, named))[: MAX_ID_LENGTH - 10] or "constraint")
    return names
