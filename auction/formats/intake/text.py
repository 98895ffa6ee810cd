"""Text as people save it, turned into UTF-8."""

import io
import re
import unicodedata
from collections.abc import Iterator

from auction.formats.faults import FileError
from auction.formats.intake import limits
from auction.formats.intake.limits import Budget
from auction.formats.model import File
from auction.formats.wording import shown
from solver.errors import InputError
from solver.io.text import recode

OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"%PDF": "a PDF file; send the table itself, as CSV or xlsx",
    b"7z\xbc\xaf": "a 7z archive; use zip or gzip",
    b"Rar!": "a RAR archive; use zip or gzip",
    b"\xfd7zXZ": "an xz archive; use zip or gzip",
    b"BZh9": "a bzip2 archive; use zip or gzip",
}
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Where a spreadsheet may begin a cell, whichever separator it splits on, and would take what follows for a formula.
CELL_START = r"(?:\A|(?<=[;\t\r\n]))"
FORMULA_AHEAD = r"""(?=[ "']*+[-+=@\t\r\n\uff1d\uff0b\uff0d\uff20])"""
FORMULA = re.compile(CELL_START + FORMULA_AHEAD)
MARKED_AS_TEXT = re.compile(f"{CELL_START}'{FORMULA_AHEAD}")
BLANKS = " \t\r\n\x00\x1a\xa0\u2007\u2009\u202f\u200b\ufeff\u3000"


def as_utf8(file: File) -> File:
    for magic, what in OTHER_FORMATS.items():
        if file.data.startswith(magic):
            raise FileError.at(file.name, f"is {what}")
    try:
        data = recode(file.data, file.name)
    except InputError as error:
        raise FileError(error.problems) from None
    if not data or data.isspace():
        raise FileError.at(file.name, "is empty")
    return File(file.name, data)


def count_lines(file: File, budget: Budget) -> None:
    data = file.data
    budget.spend_rows(data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n"), file.name)


def lines(file: File) -> Iterator[str]:
    """The lines of a UTF-8 file, with their ends, whichever those are."""
    stream = io.TextIOWrapper(io.BytesIO(file.data), encoding="utf-8", newline="")
    number = 0
    while line := stream.readline(limits.MAX_LINE_BYTES + 1):
        number += 1
        if len(line) > limits.MAX_LINE_BYTES:
            cause = f"is longer than the limit of {limits.MAX_LINE_BYTES:,} characters"
            raise FileError.at(f"{file.name}, row {number}", cause)
        yield line


def clean_name(text: str) -> str:
    """An id or a zone's name. Raises `ValueError` with the cause."""
    text = text.strip(BLANKS)
    if not text:
        raise ValueError("is empty")
    if len(text) > limits.MAX_ID_LENGTH:
        raise ValueError(f"is longer than the limit of {limits.MAX_ID_LENGTH} characters")
    if not text.isprintable() and CONTROLS.search(text):
        raise ValueError(f"{shown(text)} holds a line break or another control character")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def label(text: str) -> str:
    """Free text, such as a network element's name, on one line."""
    return unicodedata.normalize("NFC", " ".join(CONTROLS.sub(" ", text[: limits.MAX_ID_LENGTH * 2]).split()))
