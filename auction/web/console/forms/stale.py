"""A form carries what its page showed, so that a page left open cannot undo what others did meanwhile.

Values are compared as the texts that a browser sends for them, which every kind of field has.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
from django import forms
from django.http import QueryDict
from django.utils.html import format_html
from django.utils.safestring import SafeString

from auction.domain.errors import Clash, Stale
from auction.domain.merging import merged, moved
from auction.web.console.widgets.tables import NOTHING, Table, prose
from solver import InputError

FIELD = "shown"
Texts = tuple[str, ...]  # several where a field takes several choices, and none where it is empty
Fields = Mapping[str, forms.Field]
EDITED = "Someone else changed this while your page was open. Check the form: saving again keeps your values."
MOVED = "This changed while your page was open. Read it again before you go on."


class Shown(msgspec.Struct, omit_defaults=True):
    """The `values` that the form edits, and the `facts` on which its user decides."""

    values: dict[str, Texts] = {}
    facts: dict[str, str] = {}

    def __html__(self) -> SafeString:
        return format_html('<input type="hidden" name="{}" value="{}">', FIELD, msgspec.json.encode(self).decode())

    __str__ = __html__


def shown_in(data: Mapping[str, Any]) -> Shown | None:
    try:
        return msgspec.json.decode(data[FIELD], type=Shown) if FIELD in data else None
    except msgspec.DecodeError:
        raise InputError.at("The form", "is damaged. Load the page again.") from None


def texts_of(fields: Fields, values: Mapping[str, Any]) -> dict[str, Texts]:
    """What a browser would send if its user left these values alone."""
    editable = {name: field for name, field in fields.items() if not field.disabled}
    return {name: _texts(field, values.get(name)) for name, field in editable.items()}


def rebased(data: QueryDict, fields: Fields, standing: Mapping[str, Texts]) -> tuple[QueryDict, list[Clash]]:
    """The posted form as if its user had made the same changes to what stands now, and where that overwrites."""
    shown = shown_in(data)
    if shown is None:
        return data, []
    sent = {name: _tidy(data.getlist(name)) for name in standing}
    values, clashes = merged(shown.values, sent, standing)
    following = data.copy()
    for name, texts in values.items():
        if texts != sent[name]:
            following.setlist(name, list(texts))
    return following, [_worded(clash, fields[clash.place]) for clash in clashes]


def require_facts(data: Mapping[str, Any], facts: Mapping[str, str]) -> None:
    shown = shown_in(data)
    if shown and (clashes := moved(shown.facts, facts)):
        raise Stale(MOVED, clashes)


def table_of(clashes: Sequence[Clash]) -> Table:
    width = 4 if any(clash.sent is not None for clash in clashes) else 3
    rows = [[prose(NOTHING if cell is None else cell) for cell in clash[:width]] for clash in clashes]
    return Table("What changed meanwhile", ["What", "Your page showed", "It is now", "You sent"][:width], rows)


def _texts(field: forms.Field, value: Any) -> Texts:
    if isinstance(field.widget, forms.CheckboxInput):
        return ("on",) if value else ()
    text: Any = field.widget.format_value(field.prepare_value(value))
    return _tidy(text if isinstance(text, list) else [text or ""])


def _tidy(texts: Sequence[Any]) -> Texts:
    tidied = (str(text).replace("\r\n", "\n").strip() for text in texts)
    return tuple(sorted(filter(None, tidied)))


def _worded(clash: Clash, field: forms.Field) -> Clash:
    labels = {str(value): str(label) for value, label in getattr(field, "choices", ())}
    texts = (", ".join(labels.get(text, text) for text in each) or "empty" for each in clash[1:])
    return Clash(str(field.label or clash.place), *texts)
