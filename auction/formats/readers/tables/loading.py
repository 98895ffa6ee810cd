"""Find a sheet's header among its titles, and load the rows below it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

from auction.formats.faults import FileError
from auction.formats.intake import limits
from auction.formats.intake.limits import Budget
from auction.formats.options import Options
from auction.formats.readers.tables.headings import heading_of, is_wide, likeness
from auction.formats.readers.tables.numbers import readings
from auction.formats.readers.tables.sheet import Cell, Row, Sheet, is_blank, text_of, word_of
from auction.formats.readers.tables.table import Column, Table
from auction.formats.states import WITHDRAWN
from auction.formats.wording import shown

CHUNK_ROWS = 200
MAX_NOTES = 1000
UNIT_LIKE = re.compile(r"\b(?:[kmg]wh?|eur|utc|cet)\b|[€%]", re.I)
FOOTER = re.compile(r"(?:source|notes?):|(?:end of \w+|page \d+(?: of \d+)?|confidential)$|\(?\d+ (?:row|record)s?\b")
OFF_THE_QUARTER = re.compile(r":(?!00|15|30|45)\d\d")
TOTAL_WORDS = ("total", "totals", "subtotal", "grand total", "sum", "summe", "somme", "totaal", "totale", "gesamt")
TOTALS = {spell(word) + end for word in TOTAL_WORDS for spell in (str, str.upper, str.capitalize) for end in ("", ":")}


def load_table(sheet: Sheet, options: Options, budget: Budget) -> Table | None:
    """None where no row looks like a header."""
    head = list(islice(sheet.rows, limits.MAX_HEADER_ROW))
    scores = [likeness(cells[: limits.MAX_COLUMNS]) for _, cells in head]
    if max(scores, default=0) < 2:
        return None
    at = scores.index(max(scores))
    titles = [(row, score) for row, score in zip(head[:at], scores, strict=False) if not is_blank(row[1])]
    for ((number, cells), score), ((_, below), _) in pairwise(titles):
        if _heads_a_table(cells, score) and any(readings(cell) for cell in below[: limits.MAX_COLUMNS]):
            cause = f"starts a second table, below that of row {number}; give each its own file or sheet"
            raise FileError.at(f"{sheet.name}, row {head[at][0]}", cause)
    if not is_blank(head[at][1][limits.MAX_COLUMNS :]):
        raise FileError.at(sheet.name, f"has more than the limit of {limits.MAX_COLUMNS:,} columns")
    table = Table(sheet, (head[at][0], head[at][1][: limits.MAX_COLUMNS]), options)
    table.titles = [(f"{sheet.name}, row {number}", cells[: limits.MAX_COLUMNS]) for (number, cells), _ in titles]
    rows = _data_rows(table, head[at][1], chain(head[at + 1 :], sheet.rows), budget)
    # Most cells repeat, and are kept once.
    pools: list[dict[Cell, Cell]] = [{} for _ in table.columns]
    while chunk := list(islice(rows, CHUNK_ROWS)):
        for column, pool, cells in zip(table.columns, pools, zip(*chunk, strict=True), strict=True):
            column.cells += map(pool.setdefault, cells, cells)
    for column in table.columns:
        if column.heading.is_unnamed and column.holds_times and "start" not in table:
            column.take_as("start")
        if _is_time_of_entry(table, column):
            column.is_read = column.is_unit_read = True
            column.take_as("remark")
    if sheet.separator and head[at][0]:  # delimited text
        _refuse_commented_rows(table)
    return table


def _is_time_of_entry(table: Table, column: Column) -> bool:
    """A `timestamp` that is no period's start, where another column says when the row holds."""
    if column.heading.bare.casefold() != "timestamp" or sum(len(table.all(n)) for n in ("period", "hour", "start")) < 2:
        return False
    return any(OFF_THE_QUARTER.search(text_of(cell)) for cell in column.cells)


def _refuse_commented_rows(table: Table) -> None:
    first = table.columns[0]
    marked = [index for index, cell in enumerate(first.cells) if str(cell).startswith("#")]
    for index in marked if len(marked) < len(table) else ():
        table.fault(index, first, "is ambiguous: is the row commented out? Delete it, or take the # off")


def _heads_a_table(cells: Sequence[Cell], score: int) -> bool:
    """Titles name a field or two as well, as in `Zone;BE;Date;2026-01-15`."""
    return score >= 4 or is_wide([heading_of(cell) for cell in cells[: limits.MAX_COLUMNS]])


def _data_rows(table: Table, header: Sequence[Cell], rows: Iterator[Row], budget: Budget) -> Iterator[Sequence[Cell]]:
    width = len(table.columns)
    for number, cells in rows:
        # Most rows are plainly data, and skip the slower questions.
        unusual = len(cells) != width or "" in cells or not text_of(cells[0]) or cells[0] in TOTALS
        if unusual or not table.rows or cells == header:
            if is_blank(cells) or cells == header or _is_remark(table, number, cells):
                continue
            if not is_blank(cells[width:]):
                cause = f"has {len(cells)} cells, and the header has {width}"
                hint = "; put a number with a comma in quotes" if table.separator == "," else ""
                table.faults.add(f"{table.name}, row {number}", cause + hint)
                continue
            if table.separator and any(column.heading.hub for column in table.columns[len(cells) :]):
                table.faults.add(f"{table.name}, row {number}", "ends before its last PTDF; was the file cut off?")
                continue
            budget.spend_cells(max(width - len(cells), 0), table.name)
            cells = [*cells[:width], *[""] * (width - len(cells))]
        table.rows.append(number)
        yield cells


def _is_remark(table: Table, number: int, cells: Sequence[Cell]) -> bool:
    """A row of units under the header, a row of totals, a comment, or a sentence below an empty row."""
    if not table.rows and _is_units(table, cells):
        for column, cell in zip(table.columns, cells, strict=False):
            unit = text_of(cell).strip("()[]")
            if unit not in ("", "-", column.heading.text, column.heading.unit):
                column.heading = column.heading._replace(unit=f"{column.heading.unit} {unit}".strip())
        return True
    filled = [cell for cell in cells if cell != ""]
    first = word_of(filled[0])
    stands_apart = bool(table.rows) and number > table.rows[-1] + 1
    is_footnote = FOOTER.match(first) or (stands_apart and len(first.split()) > 2 and first[0].isalpha())
    is_comment = len(filled) == 1 and (first.startswith("#") or is_footnote)
    may_be_named = len(filled) >= len(table.columns) and table.columns[0].heading.field in ("id", "cne_name")
    is_total = first in TOTALS and not may_be_named and not any(map(_is_word, filled[1:]))
    if is_comment or is_total:
        if len(table.warnings) < limits.MAX_HEADER_ROW:
            table.warn(f"left out row {number}, {shown(filled[0])}")
        if len(table.titles) >= MAX_NOTES:
            raise FileError.at(table.name, f"has more than the limit of {MAX_NOTES:,} titles, comments and footnotes")
        if is_comment:
            table.titles.append((f"{table.name}, row {number}", filled))
        return True
    return False


def _is_units(table: Table, cells: Sequence[Cell]) -> bool:
    """No row of data is without a digit, unless it only cancels. What the units say is judged with the headings."""
    texts = [text_of(cell) for column, cell in zip(table.columns, cells, strict=False) if cell != column.heading.text]
    has_data = any(map(readings, cells)) or any(re.search(r"\d", text) or word_of(text) in WITHDRAWN for text in texts)
    return not has_data and any(text == "-" or text[:1] in ("(", "[") or UNIT_LIKE.search(text) for text in texts)


def _is_word(cell: Cell) -> bool:
    return text_of(cell)[:1].isalpha()
