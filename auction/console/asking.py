"""A page with one form: it says what will happen, asks for what it needs, and acts."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from django import forms
from django.http import HttpResponse

from auction.console.menus import Button
from auction.console.visit import Visit
from auction.domain.events.safeguards import OverrideProposed
from auction.domain.records import Record

Fields = Mapping[str, forms.Field]
Values = dict[str, Any]


def form_of(visit: Visit, fields: Fields, initial: Mapping[str, Any] | None = None) -> forms.Form:
    return visit.form(type("Form", (forms.Form,), dict(fields)), initial=initial)


def ask(
    visit: Visit,
    title: str,
    perform: Callable[[Values], Record | None],
    news: str,
    *,
    says: Sequence[str] = (),
    warnings: Sequence[str] = (),
    fields: Fields | None = None,
    initial: Mapping[str, Any] | None = None,
    submit: str = "",
    is_grave: bool = False,
    back: str = "",
    then: Callable[[Record], str] | None = None,
    others: Sequence[Button] = (),
    links: Sequence[Button] = (),
) -> HttpResponse:
    """It leads `back`, by default to the day's board, unless `then` gives another address.

    `others` are grave answers besides the form's own, and `links` lead to what helps to decide.
    """
    form, back = form_of(visit, fields or {}, initial), back or visit.url("board")
    record = visit.attempt(form, perform)
    if form.is_valid():  # a refusal has made it invalid
        if record and isinstance(record.event, OverrideProposed):
            return visit.done(
                record, "Proposed. It takes effect once a second operator approves it.", visit.url("board")
            )
        return visit.done(record, news, then(record) if then and record else back)
    context: Values = {"consequences": says, "warnings": warnings, "is_grave": is_grave, "others": others}
    return visit.render("form", title, form=form, submit=submit or title, back=back, links=links, **context)
