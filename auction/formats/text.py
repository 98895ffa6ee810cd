"""Text as people save it, turned into UTF-8."""

import codecs
import io
import json
import re
import unicodedata
from collections.abc import Iterator

from auction.formats import limits
from auction.formats.faults import FileError, shown
from auction.formats.limits import Budget
from auction.formats.model import File

OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"%PDF": "a PDF file; send the table itself, as CSV or xlsx",
    b"7z\xbc\xaf": "a 7z archive; use zip or gzip",
    b"Rar!": "a RAR archive; use zip or gzip",
    b"\xfd7zXZ": "an xz archive; use zip or gzip",
    b"BZh9": "a bzip2 archive; use zip or gzip",
}
FENCE = re.compile(rb"\s*+```\w*+")
DECLARED_ENCODING = re.compile(rb"""\s*+<\?xml[^>]{0,100}encoding=["']((?:iso-8859|windows)-\d{1,4})["']""", re.I)
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
BLANKS = " \t\r\n\x00\xa0\u2007\u2009\u202f\u200b\ufeff\u3000"
# Windows-1252, which is Latin-1 but for 27 signs such as the euro.
WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def as_utf8(file: File) -> File:
    for magic, what in OTHER_FORMATS.items():
        if file.data.startswith(magic):
            raise FileError.at(file.name, f"is {what}")
    data = _recode(file).removeprefix(codecs.BOM_UTF8)
    if fence := FENCE.match(data):  # pasted with the marks of a code block
        data = data[fence.end() :].rstrip().removesuffix(b"```")
    if data.endswith((b"\x1a", b"\x00")):  # what old exports pad a file with
        data = data.rstrip(b"\x1a\x00")
    if not data or data.isspace():
        raise FileError.at(file.name, "is empty")
    return File(file.name, data)


def _recode(file: File) -> bytes:
    encoding = json.detect_encoding(file.data)  # by the byte-order mark, or by where the zero bytes stand
    if not encoding.startswith("utf-8"):
        try:
            return file.data.decode(encoding).encode()
        except UnicodeError:
            raise FileError.at(file.name, f"is not text, or is damaged {encoding.upper()}") from None
    data = file.data.removeprefix(codecs.BOM_UTF8)
    try:
        if not data.isascii():
            data.decode()
        return data
    except UnicodeError:
        pass
    try:
        if declared := DECLARED_ENCODING.match(data):
            return data.decode(declared[1].decode()).encode()
    except (LookupError, UnicodeError):
        pass
    return data.decode("latin-1").translate(WESTERN).encode()


def count_lines(file: File, budget: Budget) -> None:
    data = file.data
    budget.spend_rows(data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n"), file.name)


def lines(file: File) -> Iterator[str]:
    """The lines of a UTF-8 file, with their ends, whichever those are."""
    stream = io.TextIOWrapper(io.BytesIO(file.data), encoding="utf-8", errors="replace", newline="")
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
