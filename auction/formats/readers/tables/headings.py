"""What a column's heading means, whatever its letter case, spacing or unit."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from auction.formats.readers.tables.sheet import Cell, text_of
from auction.formats.readers.tables.vocabulary import FIELDS, TIME_FIELDS, is_remark
from auction.formats.units import unit_of
from auction.formats.zones import short_name
from auction.runtime.caching import cached

UNIT = re.compile(
    r"\s*[(\[]([^()\[\]]*)[)\]]$"
    r"|(?:[\s_]+(?:in )?|(?-i:(?<=[a-z])(?=[A-Z]{2})))([kmg]wh?|(?:eur|€)(?:(?:[/_]| per )mwh)?|cet)$"
    r"|[\s_]*(utc)$",
    re.I,
)
PTDF = re.compile(r"ptdf[\s_:.-]*[(\[]([^()\[\]]+)[)\]]|ptdf[\s_:.-]+([^()\[\]]+)", re.I)
ARROW = re.compile(r"\s*(?:-*>|=>|→|➔|\sto\s|_to_)\s*", re.I)
CAPACITY_WORD = r"(?:atc|ntc|offered|capacity|day-ahead)"
BESIDE_A_BORDER = re.compile(rf"^(?:(?:{CAPACITY_WORD}|from|border)[ _:]+)+|(?:[ _]+{CAPACITY_WORD})+$", re.I)
# JAO heads a zone's limits `limitDown_PL` and `limitUp_PL`, and its client `jao-py` `PL_import` and `PL_export`.
POSITION_LIMITS = {
    "max_import": re.compile(r"(?i:limit_?down)_(\w+)|([A-Z][A-Z0-9_]*)_import"),
    "max_export": re.compile(r"(?i:limit_?up)_(\w+)|([A-Z][A-Z0-9_]*)_export"),
}
EXTREME = re.compile(r"(?:[Mm]in|[Mm]ax)([A-Z][A-Z0-9_]+)")  # JAO's `maxNetPos`
LONGEST = 200
LEADING_COLUMNS = 20  # a wide table has a border among them


class Heading(NamedTuple):
    text: str  # as written
    bare: str  # without its unit
    unit: str  # or whatever else stands in its brackets
    field: str | None = None
    hub: str | None = None  # of a PTDF column
    zone: str | None = None  # of a column with one zone's limit

    @property
    def border(self) -> tuple[str, str] | None:
        ends = None if self.field or self.hub or is_remark(self.bare) else _border(self.bare)
        return ends if ends and all(map(_may_be_zone, ends)) else None

    @property
    def is_unnamed(self) -> bool:
        """As pandas heads its index."""
        return self.text in ("", "Unnamed: 0", "index")


@cached(max_mib=2)
def heading_of(cell: Cell) -> Heading:
    text = " ".join(unicodedata.normalize("NFKC", text_of(cell)[:LONGEST]).split())
    bare = text.strip("#*: ") or text
    unit = ""
    if (found := UNIT.search(bare)) and key_of(bare[: found.start()]) != "ptdf":
        bare = bare[: found.start()]
        unit = (found[1] or found[2] or found[3] or "").strip()
    if (found := PTDF.fullmatch(bare)) and not unit_of(hub := (found[1] or found[2]).strip()):
        return Heading(text, bare, unit, hub=hub)
    for field, pattern in POSITION_LIMITS.items():
        if (found := pattern.fullmatch(bare)) and key_of(bare) not in FIELDS:
            return Heading(text, bare, unit, field, zone=found[1] or found[2])
    if (found := EXTREME.fullmatch(bare)) and short_name(found[1]):
        return Heading(text, bare, unit, "extreme_position")
    return Heading(text, bare, unit, FIELDS.get(key_of(bare)))


def key_of(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


def likeness(cells: Iterable[Cell]) -> int:
    """How much a row looks like a header."""
    headings = [heading_of(cell) for cell in cells]
    fields = {heading.field for heading in headings if heading.field}
    if not fields:
        return 2 if is_wide(headings) else 0
    by_column = any(heading.hub or heading.bare.upper() in ("1", "H1", "Q1") for heading in headings)
    return len(fields) + (by_column or is_wide(headings))


def is_wide(headings: Sequence[Heading]) -> bool:
    """Borders beside a time."""
    has_time = any(heading.field in TIME_FIELDS for heading in headings) or any(h.is_unnamed for h in headings[:1])
    return has_time and any(heading.text and heading.border for heading in headings[:LEADING_COLUMNS])


def _border(text: str) -> tuple[str, str] | None:
    """`BE>NL`, `BE to NL` or `ATC BE-NL`. Zones' own names hold dashes too, as in `DE-LU-FR`."""
    text = BESIDE_A_BORDER.sub("", text)
    if len(parts := ARROW.split(text)) > 1:
        return (parts[0], parts[1]) if len(parts) == 2 and all(parts) else None
    for marks in (r" [-–—] ", r"[-–—]", r"[_/ ]"):  # noqa: RUF001
        splits = [(text[: mark.start()].strip(), text[mark.end() :].strip()) for mark in re.finditer(marks, text)]
        known = [pair for pair in splits if all(map(short_name, pair))]
        if len(known) == 1:
            return known[0]
        is_one_zone = len(text) > 3 and short_name(text)  # DE-LU is, and B-A is not Bosnia
        if len(splits) == 1 and not is_one_zone and ("_" not in marks or text.isupper()):
            source, sink = splits[0]
            are_names = source[:1].isalpha() and sink[:1].isalpha() and source[0].isupper() == sink[0].isupper()
            return splits[0] if are_names else None
    return None


def _may_be_zone(name: str) -> bool:
    """A market names its zones freely, but `NL import` and `flow_BE` say more than a zone's name."""
    words = re.split(r"[ _]", name)
    says_more = any(map(short_name, words)) and (" " in name or any(word.islower() for word in words))
    is_word = key_of(name) in FIELDS or re.search(r"[<\[]|\((?![A-Z\d]+\))| \(", name)
    return bool(short_name(name)) or not (says_more or is_word)
