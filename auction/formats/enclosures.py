"""Tell an archive's README, licence or PDF from its data. In doubt it is data, which is then read or refused."""

import re

from auction.formats import limits
from auction.formats.faults import FileError
from auction.formats.model import File
from auction.formats.tables.delimited import header_likeness
from auction.formats.text import BLANKS, as_utf8, lines

DATA_ENDING = re.compile(r"csv|tsv|psv|tab|dat|xml|json|jsonl|xls[xmb]?|ods|parquet|zip|gz|tgz|tar|7z|rar|xz|bz2")
DOCUMENT_ENDING = re.compile(
    r"pdf|docx?|odt|rtf|pptx?|odp|png|jpe?g|gif|svg|tiff?|bmp|webp|xsd|xslt?|url|lnk|sig|asc|p7s|md5|sha\d*"
)
TEXT_ENDING = re.compile(r"|txt|text|md|rst|log|nfo|eml")
# Known by name, since they may quote a table.
DOCUMENT_NAME = re.compile(
    r"[\W_\d]*(?:read[ _-]?me|liesmich|lisez[ _-]?moi|leeme|leggimi|leesmij|licen[cs]e|licencia|lizenz|copying"
    r"|copyright|change[ _-]?log|disclaimer|checksums?|(?:md5|sha\d+)sums?)(?![a-z])"
)
MARKUP = re.compile(r'\s*+(?:<[?!A-Za-z_]|\{|\[\s*+[\[\]{"\d])')
BINARY = re.compile("[\x00-\x08\x0e-\x19]")
CELL_BREAK = re.compile(r"[,;\t|]| {2,}")
NUMBER = re.compile(r"""[\s"'+-]*+\d[\d\s"'.:/+-]*+""")
SAMPLE_LETTERS = 1000  # of each line
ROWS_SHARE = 0.25  # a licence has a line or two of years


def is_enclosure(member: File) -> bool:
    name = re.split(r"[/\\]", member.name)[-1].lower()
    ending = name.rpartition(".")[2] if "." in name else ""
    if DATA_ENDING.fullmatch(ending):
        return False
    if DOCUMENT_ENDING.fullmatch(ending) or DOCUMENT_NAME.match(name) or member.data.startswith(b"%PDF"):
        return True
    return bool(TEXT_ENDING.fullmatch(ending)) and _is_prose(member)


def _is_prose(member: File) -> bool:
    """Judged by the whole, so that a long preamble hides no table."""
    if len(member.data) > limits.MAX_PROSE_BYTES:
        return False
    try:
        filled = [line[:SAMPLE_LETTERS] for line in lines(as_utf8(member)) if line.strip(BLANKS)]
    except FileError:
        return False
    if not filled or MARKUP.match(filled[0]) or any(map(BINARY.search, filled)):
        return False
    rows = [_is_row(line) for line in filled]
    has_table = any(is_row and header_likeness(above) >= 2 for above, is_row in zip(filled, rows[1:], strict=False))
    return not has_table and header_likeness(filled[0]) < 4 and sum(rows) < ROWS_SHARE * len(rows)


def _is_row(line: str) -> bool:
    if len(cells := CELL_BREAK.split(line.strip())) > 2 and any(map(NUMBER.fullmatch, cells)):
        return True
    words = " ".join(cells).split()
    return 2 * sum(1 for word in words if NUMBER.fullmatch(word)) >= len(words)
