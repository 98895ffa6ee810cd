"""The start page, the list of days, and logging in and out."""

from django import forms
from django.contrib import auth
from django.http import HttpResponse, HttpResponseNotAllowed
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.debug import sensitive_variables

from auction.domain.accounts.access import MAX_NAME_LENGTH, MAX_PASSWORD_LENGTH
from auction.domain.accounts.callers import Role
from auction.domain.errors import NotAuthenticated, Throttled
from auction.domain.state import Stage
from auction.models import Account
from auction.queries.market.auctions import list_auctions
from auction.queries.market.overview import current_auction
from auction.usecases.accounts.logins import log_in
from auction.web.api.errors import status_of
from auction.web.console.context import PageContext, address
from auction.web.console.forms.asking import bound_form
from auction.web.console.pages.prices import prices
from auction.web.console.pages.showing import with_result
from auction.web.console.responses import redirect, render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, badge, link, page_of, when
from auction.web.console.widgets.tags import stage

DAYS_A_PAGE = 50
FALLBACKS = {"partial": "Partly decoupled", "full": "Fully decoupled", "local": "Decoupled zones"}


class LoginForm(forms.Form):
    name = forms.CharField(
        max_length=MAX_NAME_LENGTH, widget=forms.TextInput({"autocomplete": "username", "autofocus": True})
    )
    password = forms.CharField(
        max_length=MAX_PASSWORD_LENGTH, strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"})
    )
    code = forms.CharField(
        label="One-time code",
        help_text="Only if your account uses them.",
        required=False,
        max_length=20,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )


def home(context: PageContext) -> HttpResponse:
    if context.caller.role == Role.PUBLIC:
        for latest in list_auctions(limit=1, stage=Stage.FINAL)[1]:
            # Decoupled zones have an auction of their own, which must not stand for the whole market.
            same_day = list_auctions(day=latest.day, stage=Stage.FINAL)[1] if latest.fallback else [latest]
            return with_result(prices)(PageContext(context.request, "results", min(one.id for one in same_day)))
        headline = "No result is final yet"
        advice = "Prices appear here once the parties have confirmed a result."
        return render(
            context, "waiting", "Prices", headline=headline, advice=advice, button=Button("Log in", address("login"))
        )
    if auction_id := current_auction():
        return redirect(context, address("board", auction_id))
    if context.caller.role == Role.OPERATOR:
        return redirect(context, address("start"))
    advice = "The market's operator opens it. Its board then appears here."
    return render(context, "waiting", "Today", headline="There is no auction yet", advice=advice, live=5)


def days(context: PageContext) -> HttpResponse:
    is_public = context.caller.role == Role.PUBLIC
    total, _ = list_auctions(limit=0)
    pager = page_of(range(total), context.number("page"), DAYS_A_PAGE)
    _, auctions = list_auctions((pager.number - 1) * DAYS_A_PAGE, DAYS_A_PAGE)
    rows = [
        [
            link(f"{one.day:%a} {one.id}", address("results" if is_public else "board", one.id)),
            stage(one.stage),
            badge(FALLBACKS[one.fallback.kind], "warn") if one.fallback else "Coupled",
            when(one.gate_closes_at),
            one.periods,
            one.period_minutes,
            link("Results", address("results", one.id)) if one.stage == Stage.FINAL else "",
        ]
        for one in auctions
    ]
    columns = ["Delivery day", "Stage", "Market", "The gate's deadline", Number("Periods"), Number("Each", "min"), ""]
    return render(
        context,
        "list",
        "All days",
        table=Table("Auctions", columns, rows, "No auction has opened yet."),
        pager=pager,
        buttons=[Button("Open an auction", address("days-open"))] if context.caller.role == Role.OPERATOR else [],
    )


@sensitive_variables()
def login(context: PageContext) -> HttpResponse:
    request = context.request
    form = bound_form(context, LoginForm)
    refusal = None
    status = 200
    if form.is_valid():
        try:
            auth.login(request, log_in(**form.cleaned_data, address=request.META.get("REMOTE_ADDR", "")))
        except (NotAuthenticated, Throttled) as error:
            refusal = error
            status = status_of(error) if isinstance(error, Throttled) else 200
        else:
            wanted = context.text("next")
            is_own = wanted.startswith("/") and wanted.isprintable() and url_has_allowed_host_and_scheme(wanted, None)
            return redirect(context, wanted if is_own else address("home"))
    return render(
        context, "login", "Log in", status=status, form=form, refusal=refusal, is_new=not Account.objects.exists()
    )


def logout(context: PageContext) -> HttpResponse:
    if context.request.method != "POST":
        return HttpResponseNotAllowed(["POST"])
    auth.logout(context.request)
    return redirect(context, address("login"))
