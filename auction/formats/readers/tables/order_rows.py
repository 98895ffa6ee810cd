"""The cells of a table of orders, parsed and checked row by row."""

import re
from collections.abc import Callable
from itertools import product
from typing import Any

from auction.formats.days import Day
from auction.formats.faults import Code
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import clean_name
from auction.formats.readers.tables import timeline
from auction.formats.readers.tables.headings import key_of
from auction.formats.readers.tables.numbers import COST, PRICE, RATIO, SIZE, Bounds, number_of, whole_number
from auction.formats.readers.tables.period_numbers import period_range
from auction.formats.readers.tables.sheet import Cell, name_of, text_of, truth_of, word_of
from auction.formats.readers.tables.table import REQUIRED, Table
from auction.formats.states import is_live
from auction.formats.wording import listed, shown
from auction.formats.zones import one_spelling
from solver.case import MAX_PERIODS, Side

OWN_FIELDS = {
    "order": ("price_full", "merit", "pun"),
    "block": ("min_ratio", "parents", "exclusive_group", "loop"),
    "flexible": ("allowed_periods",),
    "complex": ("sub_id", "fixed_term", "variable_term", "ramp_up", "ramp_down", "scalable", "min_power",
                "scheduled_stop"),
    "storage": ("energy", "level", "charge", "discharge", "efficiency", "cost"),
}  # fmt: skip
TYPES = {kind: kind for kind in OWN_FIELDS} | {
    **dict.fromkeys(("plain", "step", "simple", "limit", "hourly", "curve", "interpolated", "merit", "pun"), "order"),
    "blocks": "block",
    "flexi": "flexible",
    **dict.fromkeys(("store", "battery"), "storage"),
}
SIDES: dict[str, Side] = {
    **dict.fromkeys(("buy", "b", "bid", "purchase", "demand", "kauf", "achat", "compra", "koop"), "buy"),
    **dict.fromkeys(("sell", "s", "ask", "offer", "sale", "supply", "verkauf", "vente", "venta", "verkoop"), "sell"),
}
BID_FIELDS = ("side", "quantity", "price")  # a store has none of them
# The types that may take several rows, and what only one of those rows need give.
SHARED_FIELDS = {"block": ("zone", "side", "price"), "complex": ("zone", "side"), "storage": ("zone",)}
WITHOUT_PERIOD = {"flexible", "storage"}  # such a row holds for the whole day
NO_BID = ""  # the type of a row that is cancelled or faulty


def _choice(choices: dict[str, Any], expected: str) -> Callable[[Cell], Any]:
    def parse(cell: Cell) -> Any:
        word = re.sub(r"[ _-]orders?$", "", word_of(cell))
        if word not in choices:
            raise ValueError(f"{shown(cell)} is not {expected}")
        return choices[word]

    return parse


def _parents(cell: Cell) -> tuple[str, ...]:
    return tuple(dict.fromkeys(clean_name(part) for part in re.split(r"[,;|]", name_of(cell)) if part.strip()))


def _period_list(cell: Cell) -> tuple[int, ...]:
    parts = re.split(r"[,;| ]+", re.sub(r" ?(?:-|\u2013|\.\.|to) ?", "-", text_of(cell)), maxsplit=MAX_PERIODS)
    ranges = {period_range(part) for part in parts if part}
    if sum(last - first + 1 for first, last in ranges) > MAX_PERIODS:
        raise ValueError(f"lists more than the limit of {MAX_PERIODS:,} periods")
    return tuple(sorted({period for first, last in ranges for period in range(first, last + 1)}))


def _types(table: Table) -> list[str]:
    """Without a `type` column, the other columns show what the table holds."""
    if "type" in table:
        return table.read("type", _choice(TYPES, "order, block, flexible, complex or storage"), "order")
    named = key_of(table["id"].heading.bare).removesuffix("id")
    kinds = [
        kind for kind, names in OWN_FIELDS.items() if any(name in table for name in names) or kind == named != "order"
    ]
    if "storage" in kinds and any(name in table for name in BID_FIELDS):
        kinds.remove("storage")
    if len(kinds) > 1:
        raise table.header_fault(f"the columns fit several types of order ({listed(kinds)}); add a column `type`")
    return [kinds[0] if kinds else "order"] * len(table)


class OrderRows:
    """A table's values by field. An empty cell is None."""

    def __init__(self, table: Table, budget: Budget) -> None:
        self.table = table
        self.types = _types(table)
        states = table.read("status", lambda cell: is_live(text_of(cell)), True)
        self.cancelled = [index for index, state in enumerate(states) if state is False]
        live_types = {kind for kind, state in zip(self.types, states, strict=True) if state is not False}
        if live_types - {"storage"}:
            table.require("id", "zone", *BID_FIELDS)
        if "storage" in live_types:
            table.require("id", "zone", "energy", "charge", "discharge")
        self.line = timeline.read_timeline(table, optional=bool(self.cancelled or live_types & WITHOUT_PERIOD))
        if self.line.is_mixed and {"flexible", "complex"} & set(self.types):
            raise table.header_fault("flexible and complex orders need one resolution in all rows", Code.RESOLUTION)
        # A later row of a block or complex order need not repeat what its first row says, nor a cancelled row anything.
        may_be_empty = bool(self.cancelled or live_types & SHARED_FIELDS.keys())
        quantities = table.numbers("quantity", SIZE, None if may_be_empty else REQUIRED)
        default = None if may_be_empty or 0 in quantities else REQUIRED
        parsers: dict[str, Callable[[Cell], Any]] = {
            "merit": lambda cell: whole_number(number_of(cell), 0, 10**15),
            "parents": _parents,
            "allowed_periods": _period_list,
            **dict.fromkeys(("exclusive_group", "loop", "sub_id", "portfolio"), name_of),
            **dict.fromkeys(("pun", "scalable", "scheduled_stop"), truth_of),
        }
        bounds = {"price_full": PRICE, "variable_term": PRICE, "min_ratio": RATIO, "fixed_term": COST}
        bounds |= dict.fromkeys(("ramp_up", "ramp_down", "min_power", "energy", "level", "charge", "discharge"), SIZE)
        bounds |= {"efficiency": Bounds(0, 1, above_lowest=True), "cost": Bounds(0, PRICE.highest)}
        self.values: dict[str, list[Any]] = {
            "id": table.read("id", name_of),
            "zone": one_spelling(table.read("zone", name_of, default, code=Code.AREA)),
            "side": table.read("side", _choice(SIDES, "buy or sell"), default, code=Code.UNREADABLE),
            "quantity": quantities,
            "price": table.numbers("price", PRICE, default),
            **{name: table.read(name, parse, None) for name, parse in parsers.items() if name in table},
            **{name: table.numbers(name, limits, None) for name, limits in bounds.items() if name in table},
        }
        self._check_ids(states)
        for index in self.cancelled:
            self.types[index] = NO_BID
        self.set_aside_faulty()
        spread = sum(span - 1 for span, kind in zip(self.line.spans, self.types, strict=True) if kind != "order")
        listed_periods = sum(len(periods or ()) for periods in self.values.get("allowed_periods", ()))
        budget.spend_rows(spread + listed_periods, table.name)
        self._check_fields()
        self._check_periods()
        self.set_aside_faulty()

    def set_aside_faulty(self) -> None:
        """With the other rows of their orders and loops, so that one fault does not seem to be several."""
        ids = self.values["id"]
        if self.table.faulty_rows:
            faulty = {identifier for index, identifier in enumerate(ids) if not self.table.is_sound(index)}
            loops = {name: loop for name, loop in zip(ids, self.values.get("loop", ()), strict=False) if loop}
            broken = {loops.get(name) for name in faulty}
            faulty.update(name for name, loop in loops.items() if loop in broken)
            self.types = [NO_BID if name in faulty else kind for name, kind in zip(ids, self.types, strict=True)]

    def _check_ids(self, states: list[bool]) -> None:
        ids = self.values["id"]
        first: dict[str, int] = {}
        for index, identifier in enumerate(ids if len(set(ids)) < len(ids) else ()):
            earlier = first.setdefault(identifier, index)
            kind = self.types[index]
            if earlier == index or None in (identifier, kind, self.types[earlier], states[index], states[earlier]):
                continue
            if states[index] != states[earlier]:
                cause = f"{shown(identifier)} is both live and cancelled: see row {self.table.rows[earlier]}"
                self.table.fault(index, "status", cause, Code.SERIES_CONFLICT)
            elif states[index] and (kind != self.types[earlier] or kind not in SHARED_FIELDS):
                cause = f"duplicate id {shown(identifier)}, already used in row {self.table.rows[earlier]}"
                self.table.fault(index, "id", cause, Code.SERIES_CONFLICT)

    def _check_fields(self) -> None:
        for owner, names in OWN_FIELDS.items():
            for name in names:
                for index, value in enumerate(self.values.get(name, ())):
                    if value not in (None, False) and self.types[index] not in (owner, NO_BID):
                        self.table.fault(
                            index, name, f"belongs to the type `{owner}`, and the row is `{self.types[index]}`"
                        )
        stores = [index for index, kind in enumerate(self.types) if kind == "storage"]
        for index, name in product(stores, BID_FIELDS):
            if self.values[name][index] is not None:
                self.table.fault(index, name, "must be empty for a storage order, which has `charge` and `discharge`")
        for name in ("zone", *BID_FIELDS):
            for index, value in enumerate(self.values[name] if None in self.values[name] else ()):
                is_needed = self.types[index] not in (NO_BID, "storage") and self.values["quantity"][index] != 0
                if value is None and is_needed and name not in SHARED_FIELDS.get(self.types[index], ()):
                    self.table.fault(index, name, "is empty", Code.MISSING)

    def _check_periods(self) -> None:
        line = self.line
        last = MAX_PERIODS
        if line.day and line.minutes:
            last = Day.on(line.day, line.minutes, self.table.options.timezone).periods
        for index, (period, span) in enumerate(zip(line.periods, line.spans, strict=True)):
            if not period and self.types[index] not in (*WITHOUT_PERIOD, NO_BID):
                self.table.fault(index, line.column, "is empty", Code.POSITION)
            elif period + span - 1 > last:
                cause = f"lies beyond the {last} periods of {line.day or 'the longest day'}; a book is for one day"
                self.table.fault(index, line.column, cause, Code.INTERVAL)

    def get(self, name: str, index: int) -> Any:
        return self.values[name][index] if name in self.values else None

    def shared(self, name: str, indexes: list[int], default: Any = None, *, required: bool = False) -> Any:
        """The one value that a field has in these rows."""
        stated = [(index, value) for index in indexes if (value := self.get(name, index)) is not None]
        for index, value in stated:
            if value != stated[0][1]:
                first_row = self.table.rows[stated[0][0]]
                cause = f"differs from row {first_row}, which is part of {shown(self.get('id', index))} too"
                self.table.fault(index, name, cause)
        if required and not stated:
            self.table.fault(indexes[0], name, "is empty", Code.MISSING)
        return stated[0][1] if stated else default
