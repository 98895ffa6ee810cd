"""Delimited text. The separator is the one under which the header makes most sense."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from auction.formats.faults import FileError
from auction.formats.intake import limits
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import count_lines, lines
from auction.formats.model import File
from auction.formats.readers.tables.headings import likeness
from auction.formats.readers.tables.sheet import Row, Sheet

SEPARATORS = ",;\t|"
HEADER_LETTERS = 2**15


def delimited_sheet(file: File, budget: Budget) -> Sheet:
    count_lines(file, budget)
    head = [line[:HEADER_LETTERS].replace('"', "") for line in islice(lines(file), limits.MAX_HEADER_ROW)]
    separator = max(SEPARATORS, key=lambda mark: max(likeness(line.split(mark, limits.MAX_COLUMNS)) for line in head))
    budget.spend_cells(file.data.count(separator.encode()), file.name)
    return Sheet(file.name, _rows(file, separator), separator)


def _rows(file: File, separator: str) -> Iterator[Row]:
    source = lines(file)
    if b'" ' in file.data:  # blanks after a closing quote, which a strict reader refuses
        padding = re.compile(f'(?<=[^{re.escape(separator)}"]") ++(?={re.escape(separator)}|\\s*+$)')
        source = (padding.sub("", line) for line in source)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"has a cell longer than the limit of {csv.field_size_limit():,} characters, or an open quote"
        else:
            cause = "has a quote that is not closed, or text after a closing quote"
        raise FileError.at(f"{file.name}, row {number}", cause) from None
