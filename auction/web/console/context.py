"""One request to a page: who asks, about which auction, and the ways to answer."""

import hashlib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.loader import render_to_string
from django.urls import reverse

from auction.domain.accounts.callers import PUBLIC, Caller, Request
from auction.domain.errors import Conflict, NotAuthenticated, NotFound, Throttled, TooLarge, Unavailable
from auction.domain.log.blobs import digest
from auction.domain.log.records import Record
from auction.domain.market.setup import Setup
from auction.domain.state import AuctionState, Stage
from auction.formats.days import MARKET_TIMEZONE, Day
from auction.models import Account
from auction.projections import auctions, setups
from auction.queries.market.auctions import AuctionSummary, day_of, list_auctions, summary_of
from auction.queries.market.overview import neighbours_of
from auction.runtime import clock
from auction.web.console.forms import stale
from auction.web.console.forms.faults import add_faults
from auction.web.console.widgets import menus
from solver import InputError

T = TypeVar("T")
FORM_FAULTS = (InputError, Conflict, NotAuthenticated, Throttled, TooLarge, Unavailable)
LIVE_MARK = 'data-seen=""'
_HIDDEN_INPUTS = re.compile(r'<input type="hidden"[^>]*>')  # tokens, which differ at each rendering


class PageContext:
    def __init__(self, request: HttpRequest, name: str, auction_id: str | None) -> None:
        self.request, self.name, self.auction_id = request, name, auction_id or ""
        self.caller: Caller = request.user.caller if isinstance(request.user, Account) else PUBLIC
        self.is_partial = "HX-Request" in request.headers
        self._facts: Callable[[], Mapping[str, str]] | None = None

    @cached_property
    def state(self) -> AuctionState:
        """Uncut. What a party is shown comes from the queries."""
        return auctions.load(self.auction_id)

    @cached_property
    def auction(self) -> AuctionSummary:
        return summary_of(self.state)

    @cached_property
    def setup(self) -> Setup:
        return setups.setup_of(self.state)

    @cached_property
    def day(self) -> Day:
        return day_of(self.state)

    @cached_property
    def has_auction(self) -> bool:
        with suppress(NotFound):
            return bool(self.auction_id and self.state)
        return False

    @cached_property
    def market(self) -> Setup | None:
        if self.has_auction:
            return self.setup
        known = setups.configurations()
        if not known:
            return None
        coming = setups.in_force(known, clock.now().date() + timedelta(days=2))  # not one that is years ahead
        return setups.setup_in((coming or known[0]).setup_blob)

    @property
    def is_outsider(self) -> bool:
        """A party that is not in this auction, as after a decoupling."""
        return bool(self.caller.party and self.has_auction and not self.setup.party(self.caller.party))

    @property
    def may_deliver(self) -> bool:
        """The gate may be open for other parties only, or the visitor decoupled."""
        party, state = self.caller.party or "", self.state
        return (
            bool(self.setup.party(party)) and self.auction.stage == Stage.OPEN and party in (state.open_to or [party])
        )

    @property
    def timezone(self) -> str:
        return self.market.timezone if self.market else MARKET_TIMEZONE

    @property
    def local_now(self) -> datetime:
        return clock.now().astimezone(ZoneInfo(self.timezone))

    def text(self, name: str) -> str:
        """A parameter of the address."""
        return self.request.GET.get(name, "").replace("\0", "").strip()

    def number(self, name: str, highest: int = 10**15) -> int | None:
        if not (text := self.text(name)):
            return None
        if not re.fullmatch("[0-9]{1,16}", text) or not 1 <= int(text) <= highest:
            raise InputError.at(name, f"must be a whole number from 1 to {highest:,}")
        return int(text)

    def url(self, name: str, *parameters: object, **query: object) -> str:
        """Of another page of this auction."""
        return address(name, self.auction_id, *parameters, **query)

    def form(self, kind: type[forms.Form], **options: Any) -> Any:
        if self.request.method == "POST":
            options = {"data": self.request.POST, "files": self.request.FILES} | options
        return kind(label_suffix="", **options)

    def rest_on(self, facts: Callable[[], Mapping[str, str]]) -> None:
        """A write is refused unless these facts, read under the log's lock, are those that the form carries."""
        self._facts = facts

    def _require_facts(self) -> None:
        if self._facts:
            stale.require_facts(self.request.POST, self._facts())

    @property
    def writer(self) -> Caller:
        """The caller under the form's idempotency key, so that a second click gets the first one's receipt."""
        caller = replace(self.caller, precondition=self._require_facts)
        key = self.request.POST.get("once", "")
        if not re.fullmatch("[0-9a-f]{32}", key):
            return caller
        fields = sorted(item for item in self.request.POST.lists() if "password" not in item[0])
        sent = [_content_hash(file) for _, files in self.request.FILES.lists() for file in files]
        fingerprint = digest(ascii((self.request.get_full_path(), fields, sent)).encode())
        # Going back and sending the form with other values is a new request.
        return replace(caller, request=Request(f"{key}-{fingerprint[:16]}", fingerprint))

    def attempt(self, form: forms.Form, perform: Callable[[dict[str, Any]], T]) -> T | None:
        """Perform a posted, valid form. A refusal becomes the form's errors."""
        if not form.is_valid():
            return None
        try:
            return perform(form.cleaned_data)
        except FORM_FAULTS as error:
            add_faults(form, error)
            return None

    def done(self, record: Record | None, news: str, to: str) -> HttpResponse:
        messages.success(self.request, news, extra_tags=str(record.number) if record else "")
        return self.go(to)

    def go(self, to: str) -> HttpResponse:
        return HttpResponse(headers={"HX-Redirect": to}) if self.is_partial else HttpResponseRedirect(to)

    def fragment(self, template: str, **values: Any) -> HttpResponse:
        return HttpResponse(render_to_string(f"console/{template}.html", {"context": self, **values}, self.request))

    def render(self, template: str, title: str, *, status: int = 200, **values: Any) -> HttpResponse:
        """With `live`, the page asks for itself every so many seconds, and gets no content while nothing changed."""
        values |= {"title": title, "now": clock.now(), "caller": self.caller, "market": self.market}
        values["menus"] = menus.menus_of(self)
        if self.has_auction:
            values |= {"auction": self.auction, "neighbours": neighbours_of(self.caller, self.auction)}
            if self.state.fallback:
                values["siblings"] = [one for one in list_auctions(day=self.state.day)[1] if one.id != self.auction_id]
        response = self.fragment(template, **values)
        response.status_code = status
        if values.get("live"):
            before, _, rest = response.content.decode().partition(LIVE_MARK)
            seen = digest(_HIDDEN_INPUTS.sub("", rest).encode())[:16]
            if self.request.headers.get("X-Seen") == seen:
                return HttpResponse(status=204)
            response.content = f'{before}data-seen="{seen}"{rest}'
        return response


def address(name: str, *parameters: object, **query: object) -> str:
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return reverse(name, args=parameters) + (f"?{urlencode(given)}" if given else "")


def _content_hash(file: UploadedFile) -> str:
    """The file is left ready to be read."""
    found = hashlib.sha256()
    for chunk in file.chunks():
        found.update(chunk)
    file.seek(0)
    return found.hexdigest()


def attachment(name: str, media_type: str, content: bytes) -> HttpResponse:
    return HttpResponse(content, media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})
