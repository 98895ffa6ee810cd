"""What a column's heading means, whatever its letter case, spacing or unit."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from auction.formats.tables.sheet import Cell, text_of
from auction.formats.zones import short_name

# Each field, with the other names that it goes by.
SYNONYMS = {
    "id": "order_id bid_id identifier block_id complex_id",
    "type": "order_type kind",
    "zone": "area bidding_zone bidding_area area_code",
    "side": "buy_sell",
    "quantity": "volume qty",
    "price": "limit_price",
    "price_full": "",
    "merit": "merit_number",
    "pun": "",
    "min_ratio": "minimum_acceptance_ratio min_acceptance_ratio minimum_ratio mar",
    "parents": "parent linked_to parent_id",
    "exclusive_group": "",
    "allowed_periods": "",
    "sub_id": "sub_order_id",
    "fixed_term": "",
    "variable_term": "",
    "ramp_up": "",
    "ramp_down": "",
    "scalable": "",
    "min_power": "minimum_power",
    "scheduled_stop": "",
    "period": "periods position mtu first_period start_period delivery_period periodo",
    "hour": "",
    "last_period": "end_period",
    "span": "",
    "start": "start_time time date_time timestamp delivery_start period_start mtu_start",
    "end": "end_time delivery_end period_end mtu_end",
    "date": "day delivery_day delivery_date",
    "timezone": "tz",
    "minutes": "resolution period_minutes",
    "from": "from_zone from_area out_domain out_area",
    "to": "to_zone to_area in_domain in_area",
    "line": "line_id",
    "capacity": "atc ntc capacity_forward offered_capacity",
    "capacity_backward": "",
    "ram": "",
    "presolved": "",
    "non_redundant": "",
    "cne_name": "",
    "cnec_name": "",
    "cont_name": "",
    "direction": "",
}
FIELDS = {name.replace("_", ""): field for field, others in SYNONYMS.items() for name in (field, *others.split())}
UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$|[\s_]+(?:in )?([kmg]wh?|(?:eur|€)(?:[/_]mwh)?|cet)$|[\s_]*(utc)$", re.I)
PTDF = re.compile(r"ptdf[\s_:.-]+(.+)", re.I)
ARROW = re.compile(r"\s*(?:-*>|=>|→|➔|\sto\s|_to_)\s*", re.I)
BESIDE_A_BORDER = re.compile(r"^(?:(?:atc|ntc|capacity|from)[ _:]+)+|[ _]+(?:atc|ntc|capacity)$", re.I)
TIME_FIELDS = ("period", "hour", "start", "date")
LONGEST = 200
LEADING_COLUMNS = 20  # a wide table has a border among them


class Heading(NamedTuple):
    text: str  # as written
    bare: str  # without its unit
    unit: str
    field: str | None = None
    hub: str | None = None  # of a PTDF column

    @property
    def border(self) -> tuple[str, str] | None:
        return None if self.field or self.hub else _border(self.bare)


@lru_cache(maxsize=4096)
def heading_of(cell: Cell) -> Heading:
    text = " ".join(unicodedata.normalize("NFKC", text_of(cell)[:LONGEST]).split())
    bare, unit = text.strip("#*: "), ""
    if found := UNIT.search(bare):
        bare, unit = bare[: found.start()], (found[1] or found[2] or found[3] or "").strip().lower()
    if field := FIELDS.get(key_of(bare)):
        return Heading(text, bare, unit, field)
    if found := PTDF.fullmatch(bare):
        return Heading(text, bare, unit, hub=found[1])
    return Heading(text, bare, unit)


def key_of(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


def likeness(cells: Iterable[Cell]) -> int:
    """How much a row looks like a header."""
    headings = [heading_of(cell) for cell in cells if cell != ""]
    fields = {heading.field for heading in headings if heading.field}
    if not fields:
        return 0
    by_column = any(heading.hub or heading.bare == "1" for heading in headings)
    return len(fields) + (by_column or is_wide(headings))


def is_wide(headings: Sequence[Heading]) -> bool:
    """Borders beside a time. Details above a table have dashes too, as in `Type;Day-ahead` or `Period;1-24`."""
    borders = filter(None, (heading.border for heading in headings[:LEADING_COLUMNS]))
    has_time = any(heading.field in TIME_FIELDS for heading in headings)
    return has_time and any(not source.isdecimal() for source, _ in borders)


@lru_cache(maxsize=4096)
def _border(text: str) -> tuple[str, str] | None:
    """`BE>NL`, `BE to NL` or `ATC BE-NL`. Zones' own names hold dashes too, as in `DE-LU-FR`."""
    text = BESIDE_A_BORDER.sub("", text)
    if len(parts := ARROW.split(text)) > 1:
        return (parts[0], parts[1]) if len(parts) == 2 and all(parts) and "<" not in text else None
    for marks in (r" [-–—] ", r"[-–—]", r"[_/ ]"):  # noqa: RUF001
        splits = [(text[: mark.start()].strip(), text[mark.end() :].strip()) for mark in re.finditer(marks, text)]
        known = [pair for pair in splits if all(map(short_name, pair))]
        if len(known) == 1:
            return known[0]
        is_one_zone = len(text) > 3 and short_name(text)  # DE-LU is, and B-A is not Bosnia
        if len(splits) == 1 and all(splits[0]) and not is_one_zone and ("_" not in marks or text.isupper()):
            return splits[0]
    return None
