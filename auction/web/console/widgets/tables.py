"""Tables and their cells. They are rendered here, because a template is too slow for thousands of cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from html import escape
from typing import Any, Literal, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from django.core.paginator import Page, Paginator
from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

from auction.formats.days import Day
from solver.rounding import one_half_up

Tone = Literal["good", "warn", "bad", "busy", "idle"]
T = TypeVar("T")
PAGE_ROWS = 100
NOTHING = "\N{EN DASH}"


class Number(NamedTuple):
    """A column of numbers. With `decimals` None, each has those that it needs."""

    label: str
    unit: str = ""
    decimals: int | None = 0
    signed: bool = False


@dataclass
class Table:
    """The first column names its row. Text is escaped, unless it comes from the functions below."""

    caption: str
    columns: Sequence[Any]  # a heading, or a `Number`
    rows: Sequence[Sequence[Any]]
    empty: str = "There is nothing here."

    def __str__(self) -> SafeString:
        if not self.rows:
            return format_html('<p class="empty">{}</p>', self.empty)
        head = "".join(map(_heading, self.columns))
        body = "".join(
            f'<tr><th scope="row">{_text(row[0])}</th>{"".join(map(_cell, self.columns[1:], row[1:]))}</tr>'
            for row in self.rows
        )
        return mark_safe(
            f'<div class="scroll" tabindex="0" role="group" aria-label="{escape(self.caption)}">'
            f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        )

    __html__ = __str__

    def insert(self, at: int, column: str | Number, cells: Iterable[Any]) -> None:
        """One more column, with a cell for each row."""
        self.columns = [*self.columns[:at], column, *self.columns[at:]]
        self.rows = [[*row[:at], cell, *row[at:]] for row, cell in zip(self.rows, cells, strict=True)]


def page_of(rows: Sequence[T], number: int | None, size: int = PAGE_ROWS) -> "Page[T]":
    """A number beyond the end gives the last page."""
    return Paginator(rows, size).get_page(number or 1)


def figure(value: float | None, decimals: int | None = 0, signed: bool = False) -> str:
    if value is None:
        return NOTHING
    places = 6 if decimals is None else decimals
    rounded = one_half_up(value, places)  # a format would round 0.125 to 0.12
    text = f"{rounded:{'+' if signed and rounded else ''},.{places}f}"
    return text.rstrip("0").rstrip(".") if decimals is None else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def when(instant: datetime | None) -> str:
    return timezone.localtime(instant).strftime("%d %b %H:%M:%S %Z") if instant else NOTHING


def period_labels(day: Day) -> list[str]:
    """Each period's local start. Where a time comes twice, it has its zone's name or its day."""
    starts = [day.start_of(period).astimezone(ZoneInfo(day.timezone)) for period in range(1, day.periods + 1)]
    plain = [f"{start:%H:%M}" for start in starts]
    if starts[0].date() != starts[-1].date():
        return [f"{start:%a %H:%M}" for start in starts]
    return [f"{text} {start:%Z}" if plain.count(text) > 1 else text for text, start in zip(plain, starts, strict=True)]


def by_period(caption: str, day: Day, columns: Iterable[tuple[Number, Sequence[float | None]]]) -> Table:
    pairs = list(columns)
    rows = list(zip(period_labels(day), *(values for _, values in pairs), strict=True))
    return Table(caption, ["Start", *(column for column, _ in pairs)], rows)


def link(text: object, url: str) -> SafeString:
    return format_html('<a href="{}">{}</a>', url, text)


def badge(text: str, tone: Tone) -> SafeString:
    """Each tone has a sign of its own beside its colour."""
    return format_html('<span class="badge {}">{}</span>', tone, text)


def code(text: str, length: int | None = None) -> SafeString:
    return format_html('<code title="{}">{}</code>', text, text[:length])


def prose(text: object) -> SafeString:
    """A cell that may wrap."""
    return format_html('<span class="prose">{}</span>', text)


def meter(share: float) -> SafeString:
    return format_html('<meter value="{}" aria-label="{} %"></meter>', f"{share:.3f}", round(100 * share))


def _heading(column: str | Number) -> str:
    if isinstance(column, str):
        return f'<th scope="col">{escape(column)}</th>'
    unit = f" <small>{escape(column.unit)}</small>" if column.unit else ""
    return f'<th scope="col" class="n">{escape(column.label)}{unit}</th>'


def _cell(column: str | Number, value: Any) -> str:
    if isinstance(column, str):
        return f"<td>{_text(value)}</td>"
    is_number = isinstance(value, int | float)
    return f'<td class="n">{figure(value, column.decimals, column.signed) if is_number else _text(value)}</td>'


def _text(value: Any) -> str:
    if isinstance(value, SafeString):
        return value
    return NOTHING if value is None else escape(str(value))
