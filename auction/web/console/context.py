"""One request to a page: who asks, and about which auction."""

import datetime as dt
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from django.http import HttpRequest
from django.urls import reverse

from auction.domain.accounts.callers import PUBLIC, Caller
from auction.domain.errors import NotFound
from auction.domain.market.setup import Setup
from auction.domain.state import AuctionState, Stage
from auction.formats.days import MARKET_TIMEZONE, YEARS, Day
from auction.models import Account
from auction.queries.market.auctions import AuctionSummary, day_of, summary_of
from auction.queries.market.uncut import coming_setup, state_of, stored_setup
from auction.runtime import clock
from auction.web.console.forms import stale
from auction.web.console.forms.idempotency import request_of
from solver import InputError


class PageContext:
    def __init__(self, request: HttpRequest, name: str, auction_id: str | None) -> None:
        self.request = request
        self.name = name
        self.auction_id = auction_id or ""
        self.caller: Caller = request.user.caller if isinstance(request.user, Account) else PUBLIC
        self.is_partial = "HX-Request" in request.headers
        self._facts: Callable[[], Mapping[str, str]] | None = None

    @cached_property
    def state(self) -> AuctionState:
        """Uncut. What a party is shown comes from the queries."""
        return state_of(self.auction_id)

    @cached_property
    def auction(self) -> AuctionSummary:
        return summary_of(self.state)

    @cached_property
    def setup(self) -> Setup:
        return stored_setup(self.state.setup_blob)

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
        return self.setup if self.has_auction else coming_setup()

    @property
    def is_outsider(self) -> bool:
        """A party that is not in this auction, as after a decoupling."""
        party = self.caller.market_party
        return bool(party and self.has_auction and not self.setup.party(party))

    @property
    def may_deliver(self) -> bool:
        """The gate may be open for other parties only, or the visitor decoupled."""
        party = self.caller.market_party or ""
        is_invited = party in (self.state.open_to or [party])
        return bool(self.setup.party(party)) and self.auction.stage == Stage.OPEN and is_invited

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
        text = self.text(name)
        if not text:
            return None
        if not re.fullmatch("[0-9]{1,16}", text) or not 1 <= int(text) <= highest:
            raise InputError.at(name, f"must be a whole number from 1 to {highest:,}")
        return int(text)

    def date(self, name: str) -> dt.date | None:
        if not self.text(name):
            return None
        with suppress(ValueError):
            day = dt.date.fromisoformat(self.text(name))
            if day.year in YEARS:
                return day
        raise InputError.at(name, "must be a day such as 2026-03-29")

    def url(self, name: str, *parameters: object, **query: object) -> str:
        """Of another page of this auction."""
        return address(name, self.auction_id, *parameters, **query)

    def rest_on(self, facts: Callable[[], Mapping[str, str]]) -> None:
        """A write is refused unless these facts, read under the log's lock, are those that the form carries."""
        self._facts = facts

    def _require_facts(self) -> None:
        if self._facts:
            stale.require_facts(self.request.POST, self._facts())

    @property
    def writer(self) -> Caller:
        """The caller under the form's idempotency key, so that a second click gets the first one's receipt."""
        return replace(self.caller, precondition=self._require_facts, request=request_of(self.request))


def address(name: str, /, *parameters: object, **query: object) -> str:
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return reverse(name, args=parameters) + (f"?{urlencode(given)}" if given else "")
