"""Numbers in any European spelling. `1,234` has two readings, and needs a clue from the numbers around it."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from auction.formats.readers.tables.sheet import Cell, text_of
from auction.formats.wording import shown

PLAIN = re.compile(r"-?[0-9]{1,15}(\.(?:[0-9]{1,2}|[0-9]{4,20}))?")
WITH_UNIT = re.compile(r"([-+(]?) ?(€|eur)? ?([-+]?[\d.,'\u2019 ]*\d[.,]?(?:e[-+]?\d+)?[-)]?) ?([^\d.,].*)?", re.I)
SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
LONGEST = 60


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,3}})?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Bounds(NamedTuple):
    lowest: float
    highest: float
    above_lowest: bool = False

    def check(self, value: float) -> float:
        if value < self.lowest or (self.above_lowest and value == self.lowest):
            raise ValueError(f"{value:.12g} must be {'above' if self.above_lowest else 'at least'} {self.lowest:,.0f}")
        if value > self.highest:
            raise ValueError(f"{value:.12g} must be at most {self.highest:,.0f}")
        return value + 0.0


PRICE, POWER, PTDF, RATIO = Bounds(-1e6, 1e6), Bounds(-1e9, 1e9), Bounds(-1e3, 1e3), Bounds(0, 1)
QUANTITY, SIZE, COST = Bounds(0, 1e7, above_lowest=True), Bounds(0, 1e7), Bounds(0, 1e12)


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """`-€5` and `12 MW` as the number and what stands beside it."""
    if isinstance(cell, str) and not PLAIN.fullmatch(cell) and len(text := text_of(cell)) <= LONGEST:
        found = WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text).translate(SIGNS))
        if found and (found[2] or found[4]) and not readings(cell):
            return found[1] + found[3], (found[2] or "") + (found[4] or "")
    return cell, ""


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell} if math.isfinite(cell) else {}
    if plain := PLAIN.fullmatch(cell):
        return {".": float(cell)} if plain[1] else dict.fromkeys(".,", float(cell))
    text = text_of(cell)
    if len(text) > LONGEST:
        return {}
    text = unicodedata.normalize("NFKC", text).translate(SIGNS)
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):  # as accountants write them
        text = "-" + (negative[1] or negative[2])
    found = {}
    for mark, pattern in PATTERNS.items():
        if match := pattern.fullmatch(text):
            found[mark] = float(text.replace(match["group"] or " ", "").replace(mark, "."))
    if "e" in text.lower() and len(found) == 2:  # 1.234E+03 has no thousands
        found = {mark: value for mark, value in found.items() if mark in text} or found
    return found


def clues(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell cannot do without."""
    amounts = (split_unit(cell)[0] for cell in cells)
    return {next(iter(found)) for found in map(readings, amounts) if len(found) == 1}


class AmbiguousError(ValueError):
    def __init__(self, cell: Cell, found: dict[str, float]) -> None:
        super().__init__(
            f"{shown(cell)} is ambiguous: {found['.']:.12g} or {found[',']:.12g}? "
            "Write it with two or four decimals or without a separator, or state the decimal mark"
        )
        self.found = found


def number_of(cell: Cell) -> float:
    found = readings(cell)
    if not found:
        raise ValueError(f"{shown(cell)} is not a number")
    if len(set(found.values())) > 1:
        raise AmbiguousError(cell, found)
    return next(iter(found.values()))


def whole_number(value: float, lowest: int, highest: int) -> int:
    if not value.is_integer():
        raise ValueError(f"{value:.12g} is not a whole number")
    return int(Bounds(lowest, highest).check(value))
