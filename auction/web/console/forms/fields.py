"""Form fields for the market's values."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.utils import timezone

from auction.domain.market.setup import MAX_PARTY_ID_LENGTH, PARTY_ID_PATTERN
from auction.formats.days import YEARS
from auction.usecases.writing import MAX_REASON_LENGTH
from solver import InputError

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_SPACED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\s[0-9]{3})+(?:[.,][0-9]*)?")
_PLAINLY_SPACED = re.compile(r"[-+]?[1-9] [0-9]{3}(?:[.,][0-9]*)?")
# In a list: `1 200` anywhere, `12 500` alone, or a group that no number begins with, as in `10 000`.
_ONE_OR_TWO = re.compile(r"(?<!\S)(?:[1-9] [0-9]{3}|^[1-9][0-9] [0-9]{3}$|[1-9][0-9]{0,2} 0[0-9]{2})(?![0-9])")


def _joined(text: str) -> str:
    """A spreadsheet sets thousands apart with a no-break space. A plain one may as well part two numbers."""
    if not _SPACED.fullmatch(text):
        return text
    if re.search(r"[ \t]", text) and not _PLAINLY_SPACED.fullmatch(text):
        raise ValidationError(f"“{text[:40]}” could be several numbers. Write one, without spaces.")
    return "".join(text.split())


def read_numbers(text: str) -> list[float]:
    """With semicolons between them, or else with spaces where that leaves no doubt."""
    if ";" in text:
        return [read_number(part) for part in text.split(";") if part.strip()]
    if doubt := _ONE_OR_TWO.search(text):
        one = doubt[0].replace(" ", "")
        two = doubt[0].replace(" ", "; ")
        raise ValidationError(f"“{doubt[0]}” is ambiguous: write {one} for one number, or {two} for two.")
    return [read_number(word) for word in re.findall(r"[^ \t]+", text)]


def read_number(text: str) -> float:
    """With a decimal point or comma. `1,234` could be either of two numbers."""
    typed = _joined(text.strip().replace("\N{MINUS SIGN}", "-"))
    if _GROUPED.fullmatch(typed):
        raise ValidationError(f"{typed} is ambiguous: write {typed.replace(',', '')} or {typed.replace(',', '.')}.")
    plain = typed.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValidationError(f"“{text[:40]}” is not a number such as 1250.5.")
    return float(plain)


def write_number(value: float | None) -> str:
    return "" if value is None else repr(value + 0.0).removesuffix(".0")


def split_row(text: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise ValidationError("This must be one line, and shorter.") from None
    return [cell.strip() for cell in cells]


def join_row(cells: Iterable[object], separator: str) -> str:
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="").writerow(cells)
    return stream.getvalue()


class Figure(forms.CharField):
    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        return read_number(text) if text else None

    def prepare_value(self, value: Any) -> Any:
        return write_number(value) if isinstance(value, int | float) else value


class Amount(Figure):
    """Money or a rate, as the decimal that was written."""

    def to_python(self, value: Any) -> Any:
        number = super().to_python(value)
        return None if number is None else Decimal(write_number(number))

    def prepare_value(self, value: Any) -> Any:
        return f"{value.normalize():f}" if isinstance(value, Decimal) else value


class Series(forms.CharField):
    """One number, or several with semicolons between them."""

    def to_python(self, value: Any) -> Any:
        values = read_numbers(super().to_python(value) or "")
        return values if len(values) > 1 else next(iter(values), None)

    def prepare_value(self, value: Any) -> Any:
        if value is None or isinstance(value, str):
            return value
        return "; ".join(map(write_number, value if isinstance(value, Sequence) else [value]))


class Words(forms.CharField):
    """Names with commas between them. One that holds a comma stands in quotes."""

    def to_python(self, value: Any) -> Any:
        return list(filter(None, split_row(super().to_python(value) or "", ",")))

    def prepare_value(self, value: Any) -> Any:
        return value if value is None or isinstance(value, str) else join_row(value, ",")


def identifier(label: str, help_text: str, *, disabled: bool = False) -> forms.Field:
    check = RegexValidator(PARTY_ID_PATTERN, "Use letters, digits and _ . - only, and start with a letter or a digit.")
    return forms.CharField(
        label=label, help_text=help_text, max_length=MAX_PARTY_ID_LENGTH, validators=[check], disabled=disabled
    )


def reason(label: str = "Reason", *, required: bool = True) -> forms.Field:
    return forms.CharField(label=label, required=required, max_length=MAX_REASON_LENGTH, help_text="The log keeps it.")


def moment(label: str, *, required: bool = True, help_text: str = "") -> forms.Field:
    widget = forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")
    help_text = f"{help_text} In {timezone.get_current_timezone_name()} time.".strip()
    return forms.DateTimeField(label=label, required=required, widget=widget, help_text=help_text)


def read_moment(text: str, place: str) -> datetime | None:
    """From the address. Without an offset, it is the market's time."""
    try:
        instant = forms.DateTimeField(required=False).clean(text)
    except (ValidationError, OverflowError):
        raise InputError.at(place, "must be a time such as 2026-03-01T11:55, that the clocks show only once") from None
    if instant and instant.year not in YEARS:
        raise InputError.at(place, f"must lie in the years {YEARS[0]} to {YEARS[-1]}")
    return instant


def read_end(text: str, place: str, *, by_minutes: bool = False) -> datetime | None:
    """The last instant that is shown as this time: 12:00:00 lasts until 12:00:01."""
    instant = read_moment(text, place)
    if instant is None or instant.microsecond:
        return instant
    seconds = 59 if by_minutes and not re.search(r"[T ]\d\d:\d\d:\d\d", text) else instant.second
    return instant.replace(second=seconds, microsecond=999_999)


def day(label: str, help_text: str = "", *, required: bool = True) -> forms.Field:
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    return forms.DateField(label=label, help_text=help_text, required=required, widget=widget)


def one_of(label: str, choices: Iterable[Any], **options: Any) -> forms.Field:
    pairs = [choice if isinstance(choice, tuple) else (choice, choice) for choice in choices]
    coerce = int if pairs and isinstance(pairs[-1][0], int) else str
    return forms.TypedChoiceField(label=label, choices=pairs, coerce=coerce, empty_value=None, **options)


def some_of(label: str, choices: Iterable[Any], *, required: bool = False, **options: Any) -> forms.Field:
    pairs = [choice if isinstance(choice, tuple) else (choice, choice) for choice in choices]
    coerce = int if pairs and isinstance(pairs[-1][0], int) else str
    widget = forms.CheckboxSelectMultiple if pairs else forms.MultipleHiddenInput
    return forms.TypedMultipleChoiceField(
        label=label, choices=pairs, coerce=coerce, required=required, widget=widget, **options
    )


def tick(label: str, help_text: str = "") -> forms.Field:
    return forms.BooleanField(label=label, required=False, help_text=help_text)


def without_blanks(values: dict[str, Any]) -> dict[str, Any]:
    """So that a field left empty takes its default."""
    return {name: value for name, value in values.items() if value not in (None, "", [])}
