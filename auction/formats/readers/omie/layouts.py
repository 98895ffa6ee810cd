"""The fixed-width lines of OMIE's bid files. A CAB line is a bid, and its DET lines are the steps."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct

from auction.formats.faults import Code, Faults
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import BLANKS, count_lines, label, lines
from auction.formats.model import File
from auction.formats.readers.tables.numbers import COST, PRICE, RATIO, SIZE, Bounds
from auction.formats.wording import shown

NUMBER = re.compile(r" *-?[0-9]+(?:\.[0-9]*)? *")
DECIMAL = r"[ \d-]+\.\d{3}"


class Field(NamedTuple):
    start: int
    end: int
    bounds: Bounds | None = None  # None for text
    whole: bool = False
    words: tuple[str, ...] = ()  # all that its text may be


def _count(start: int, end: int, lowest: int = 0, highest: int = 10**10) -> Field:
    return Field(start, end, Bounds(lowest, highest), whole=True)


class Layout(NamedTuple):
    part: str
    age: str
    width: int
    look: re.Pattern[str]
    fields: dict[str, Field]


LAYOUTS = (
    Layout(
        "CAB",
        "old",
        169,
        re.compile(rf"[ \d]{{10}}.{{37}}[A-Z].{{2}}{DECIMAL}{DECIMAL}"),
        {
            "bid": _count(0, 7),
            "version": _count(7, 10),
            "unit": Field(10, 17),
            "side": Field(47, 48, words=("C", "V")),
            "kind": Field(48, 50, words=("NO",)),
            "other terms": Field(50, 84, words=("0.000 0.000",)),
            "start and stop ramps": Field(139, 153, words=("0.0 0.0",)),
            "ramp up": Field(84, 91, SIZE),
            "ramp down": Field(91, 98, SIZE),
            "fixed term": Field(98, 115, COST),
            "variable term": Field(115, 132, PRICE),
            "zone": _count(153, 155),
            "sent": Field(155, 163),
        },
    ),
    Layout(
        "CAB",
        "new",
        94,
        re.compile(rf"[ \d]{{15}}.{{37}}[A-Z].{DECIMAL}"),
        {
            "bid": _count(0, 10),
            "version": _count(10, 15),
            "unit": Field(15, 22),
            "side": Field(52, 53, words=("C", "V")),
            "kind": Field(53, 54, words=("O",)),
            "fixed term": Field(54, 71, COST),
            "zone": _count(78, 80),
            "sent": Field(80, 88),
        },
    ),
    Layout(
        "DET",
        "old",
        57,
        re.compile(r"[ \d]{14}[ \d-]{13}\.\d{3}[ \d-]{13}\."),
        {
            "bid": _count(0, 7),
            "version": _count(7, 10),
            "period": _count(10, 12, 1, 25),
            "step": _count(12, 14),
            "price": Field(31, 48, PRICE),
            "quantity": Field(48, 55, SIZE),
            "other terms": Field(14, 31, words=("0.000",)),
            "divisible": Field(55, 56, words=("S",)),
            "stop": Field(56, 57, words=("S", "N")),
        },
    ),
    Layout(
        "DET",
        "new",
        60,
        re.compile(r"[ \d]{24}[ \d-]{13}\.\d{3}"),
        {
            "bid": _count(0, 10),
            "version": _count(10, 15),
            "period": _count(15, 18, 1, 100),
            "block": _count(18, 20),
            "step": _count(20, 22),
            "group": _count(22, 24),
            "price": Field(24, 41, PRICE),
            "quantity": Field(41, 48, SIZE),
            "minimum power": Field(48, 55, SIZE),
            "minimum ratio": Field(55, 60, RATIO),
        },
    ),
)


class Line(Struct, gc=False):
    """A line of either file. What its layout lacks is 0. Untracked, or each garbage collection would walk them all."""

    row: int
    bid: int
    version: int
    unit: str = ""
    side: str = ""
    zone: int = 0
    sent: str = ""
    ramp_up: float = 0.0  # MW a minute
    ramp_down: float = 0.0
    fixed_term: float = 0.0
    variable_term: float = 0.0
    period: int = 0
    block: int = 0
    step: int = 0
    group: int = 0
    price: float = 0.0
    quantity: float = 0.0
    minimum_power: float = 0.0
    minimum_ratio: float = 0.0
    stop: str = ""


def layout_of(file: File) -> Layout | None:
    head = file.data[:2000].decode(errors="replace").splitlines()
    first = next((line for line in head if line.strip(BLANKS)), "")
    return next((layout for layout in LAYOUTS if layout.look.match(first)), None)


def read_lines(file: File, layout: Layout, budget: Budget) -> Iterator[Line]:
    count_lines(file, budget)
    faults = Faults()
    # Most texts repeat, and are parsed once.
    fields = [(name.replace(" ", "_"), field, dict[str, object]()) for name, field in layout.fields.items()]
    for row, raw in enumerate(lines(file), 1):
        if not (text := raw.rstrip(BLANKS)):
            continue
        if len(text) != layout.width:
            cause = f"is {len(text)} characters wide, and the {layout.age} {layout.part} layout has {layout.width}"
            faults.add(f"{file.name}, row {row}", cause)
            continue
        values = {}
        for name, field, known in fields:
            cell = text[field.start : field.end]
            try:
                if cell not in known:
                    known[cell] = _value(cell, field)
                if len(field.words) != 1:  # or else it is only checked
                    values[name] = known[cell]
            except ValueError as error:
                place = f"{file.name}, row {row}, columns {field.start + 1}-{field.end} ({name.replace('_', ' ')})"
                faults.add(place, str(error), Code.QUANTITY)
        if not faults:
            yield Line(row, **values)  # type: ignore[arg-type]
    faults.refuse_if_any()


def _value(cell: str, field: Field) -> object:
    if field.words and label(cell) not in field.words:
        raise ValueError(f"is {shown(label(cell))}, and only {' or '.join(field.words)} is read")
    if field.bounds is None:
        return label(cell)
    if not NUMBER.fullmatch(cell) or (field.whole and "." in cell):
        raise ValueError(f"{shown(cell.strip())} is not a {'whole ' if field.whole else ''}number")
    value = field.bounds.check(float(cell))
    return int(value) if field.whole else value
