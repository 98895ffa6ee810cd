"""A sheet is numbered rows of cells, whatever held them. A cell is text, or a number that was stored as one."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from auction.formats.intake.text import BLANKS, MARKED_AS_TEXT, clean_name
from auction.formats.wording import shown

Cell = str | float
Row = tuple[int, Sequence[Cell]]
NOTHING = {"", "na", "n/a", "n/e", "null", "none", "nan", "-"}
TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1", "x", "wahr", "vrai", "waar", "verdadero", "vero", "ja", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "onwaar", "falso", "nein", "non", "nee"), False),
}


class Sheet(NamedTuple):
    name: str
    rows: Iterator[Row]
    separator: str | None = None


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip(BLANKS)
    return str(int(cell)) if cell.is_integer() and abs(cell) < 2**53 else repr(cell)


def name_of(cell: Cell) -> str:
    text = text_of(cell)
    # The two ways in which a spreadsheet is told that a cell is text.
    if text.startswith('="'):
        text = re.sub(r'\A="([^"]*)"\Z', r"\1", text)
    elif "'" in text:
        text = MARKED_AS_TEXT.sub("", text)
    return clean_name(text)


def word_of(cell: Cell) -> str:
    """A keyword, whatever its letter case, width or punctuation."""
    return unicodedata.normalize("NFKC", text_of(cell)).casefold().rstrip(".")


def truth_of(cell: Cell) -> bool:
    word = word_of(cell).removesuffix(".0").removesuffix(",0")
    if word not in TRUTHS:
        raise ValueError(f"{shown(cell)} is neither true nor false")
    return TRUTHS[word]


def is_blank(cells: Sequence[Cell]) -> bool:
    return not any(map(text_of, cells))
