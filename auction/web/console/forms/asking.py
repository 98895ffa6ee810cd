"""A page with one form: it says what will happen, asks for what it needs, and acts."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

from django import forms
from django.http import HttpResponse

from auction.domain.errors import Stale
from auction.domain.fallbacks.events import OverrideProposed
from auction.domain.log.records import Record
from auction.queries.market.uncut import state_of
from auction.usecases.writing import undisturbed
from auction.web.console.context import PageContext
from auction.web.console.forms import stale
from auction.web.console.forms.faults import FORM_FAULTS, add_faults
from auction.web.console.forms.stale import Fields
from auction.web.console.responses import announce, render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import when

T = TypeVar("T")
Values = dict[str, Any]


def bound_form(context: PageContext, kind: type[forms.Form], **options: Any) -> forms.Form:
    if context.request.method == "POST":
        options = {"data": context.request.POST, "files": context.request.FILES} | options
    return kind(label_suffix="", **options)


def attempt(form: forms.Form, perform: Callable[[Values], T]) -> T | None:
    """Perform a posted, valid form. A refusal becomes the form's errors."""
    if not form.is_valid():
        return None
    try:
        return perform(form.cleaned_data)
    except FORM_FAULTS as error:
        add_faults(form, error)
        return None


def form_of(context: PageContext, fields: Fields, initial: Mapping[str, Any] | None = None) -> forms.Form:
    return bound_form(context, type("Form", (forms.Form,), dict(fields)), initial=initial)


def ask(
    context: PageContext,
    title: str,
    perform: Callable[[Values], Record | None],
    news: str,
    *,
    says: Sequence[str] = (),
    warnings: Sequence[str] = (),
    fields: Fields | None = None,
    initial: Mapping[str, Any] | None = None,
    edits: Callable[[], Mapping[str, Any]] | None = None,
    rests_on: Callable[[], Mapping[str, str]] | None = None,
    submit: str = "",
    is_grave: bool = False,
    back: str = "",
    then: Callable[[Record], str] | None = None,
    others: Sequence[Button] = (),
    links: Sequence[Button] = (),
) -> HttpResponse:
    """It leads `back`, by default to the day's board, unless `then` gives another address.

    `others` are grave answers besides the form's own, and `links` lead to what helps to decide.
    `edits` reads the values that the form changes. `perform` then gets those that stand, with the user's changes.
    `rests_on` reads the facts that must still be as the page showed them. By default, they are all that it says,
    and the course of its auction.
    """
    back = back or context.url("board")
    said = {"The step": title, "What it does": " ".join(says), "Warnings": " ".join(warnings)}
    facts = rests_on or (lambda: {} if edits else said | course_of(context))
    context.rest_on(facts)
    shown = stale.Shown(facts=dict(facts()))
    if edits:
        form, record = edit(context, fields or {}, initial or {}, edits, perform, shown)
    else:
        form = form_of(context, fields or {}, initial)
        record = attempt(form, perform)
    if form.is_valid():  # a refusal has made it invalid
        if record and isinstance(record.event, OverrideProposed):
            return announce(
                context, record, "Proposed. It takes effect once a second operator approves it.", context.url("board")
            )
        return announce(context, record, news, then(record) if then and record else back)
    values: Values = {"consequences": says, "warnings": warnings, "is_grave": is_grave, "others": others}
    return render(
        context, "form", title, form=form, submit=submit or title, back=back, links=links, shown=shown, **values
    )


def course_of(context: PageContext) -> dict[str, str]:
    """What colleagues may have decided meanwhile. Sealing and running, which go on by themselves, are left out."""
    if not context.auction_id:
        return {}
    state = state_of(context.auction_id)
    publication = state.publication
    return {
        "The gate's deadline": when(state.gate_closes_at),
        "The result": f"publication {publication.number} is {publication.status}" if publication else "none is out",
        "The market": state.fallback.text if state.fallback else "coupled",
    }


def edit(
    context: PageContext,
    fields: Fields,
    initial: Mapping[str, Any],
    edits: Callable[[], Mapping[str, Any]],
    perform: Callable[[Values], Record | None],
    shown: stale.Shown,
) -> tuple[forms.Form, Record | None]:
    """Fields with an `initial` value are questions about the change, such as its first day, and are not merged."""
    kind = type("Form", (forms.Form,), dict(fields))
    edited = {name: field for name, field in fields.items() if name not in initial}
    with undisturbed() if context.request.method == "POST" else nullcontext():
        standing = edits()
        shown.values = stale.texts_of(edited, standing)
        if context.request.method != "POST":
            return bound_form(context, kind, initial={**standing, **initial}), None
        data, clashes = stale.rebased(context.request.POST, edited, shown.values)
        form = bound_form(context, kind, data=data, initial={**standing, **initial})
        if clashes:
            add_faults(form, Stale(stale.EDITED, clashes))
        return form, attempt(form, perform)
