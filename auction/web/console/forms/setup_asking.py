"""A form that changes the set-up. A change that reaches further than its own version is shown before it is saved."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import msgspec
from django.http import HttpResponse

from auction.domain.errors import NotFound
from auction.domain.fallbacks.events import OverrideProposed
from auction.domain.gate import calendar
from auction.domain.log.records import Record
from auction.domain.market.setup import Setup
from auction.domain.market.setup_checks import read_setup
from auction.domain.market.versions import FAR_AHEAD, SetupPreview, version_on
from auction.domain.merging import version_of
from auction.domain.state import Stage
from auction.queries.log.events import earlier_receipt
from auction.queries.market.auctions import SetupVersion, list_auctions, setup_versions
from auction.queries.market.uncut import stored_versions
from auction.runtime import clock
from auction.usecases.market import setups
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields, stale
from auction.web.console.forms.asking import Values, edit
from auction.web.console.forms.setup_words import for_form, sections_of
from auction.web.console.responses import announce, render
from auction.web.console.widgets.menus import Button
from solver import InputError


def first_open_day(context: PageContext) -> date:
    """The first delivery day that a change can still reach in full."""
    tomorrow = context.local_now.date() + timedelta(days=1)
    stages = {auction.stage for auction in list_auctions(day=tomorrow)[1]}
    setup = version_on(stored_versions(), tomorrow)
    is_late = setup is not None and calendar.gate_closes_at(setup, tomorrow) <= clock.now()
    is_past = Stage.OPEN not in stages if stages else is_late
    return tomorrow + timedelta(days=1) if is_past else tomorrow


def version_of_day(versions: list[SetupVersion], day: date) -> SetupVersion:
    return next((one for one in reversed(versions) if one.valid_from <= day), versions[0])


def chosen_version(context: PageContext) -> SetupVersion:
    """The one that holds on the day in the address, or else at the next gate."""
    versions = setup_versions(context.caller)
    if not versions:
        raise NotFound("no_setup", "The market has no set-up yet.")
    with suppress(ValueError):
        return version_of_day(versions, date.fromisoformat(context.text("day")))
    return version_of_day(versions, first_open_day(context))


@dataclass
class SetupForm:
    """`document` makes the whole new set-up from the form's values, or None to withdraw the version of `day`."""

    context: PageContext
    title: str
    day: date
    document: Callable[[Values], setups.SetupDocument | None]
    asked: Values = field(default_factory=dict)
    part: str = ""
    edits: Callable[[], Mapping[str, Any]] = dict  # the values that stand
    rests_on: Callable[[], Mapping[str, str]] = dict
    initial: Values = field(default_factory=dict)
    says: Sequence[str] = ()
    others: Sequence[Button] = ()
    submit: str = "Save"
    is_grave: bool = False
    is_withdrawal: bool = False
    always_previews: bool = False
    _preview: SetupPreview | None = None
    _previewed: Setup | None = None

    def answer(self) -> HttpResponse:
        context = self.context
        context.rest_on(self.rests_on)
        shown = stale.Shown(facts=dict(self.rests_on()))
        initial = {"valid_from": self.day, "carry_forward": True, "reason": "", **self.initial}
        earlier = earlier_receipt(context.writer)
        if earlier:  # a second click would find its change made, and could not be previewed
            return self._done(earlier)
        form, record = edit(context, self.asked | self._questions(), initial, self.edits, self._perform, shown)
        if form.is_valid() and not self._preview:
            return self._done(record)
        preview = self._preview
        return render(
            context,
            "setup_change",
            self.title,
            form=form,
            shown=shown,
            step=self,
            back=self._back(),
            preview=preview,
            sections=preview and sections_of(preview),
            overrides=[words for effect in preview.auctions for words in effect.overrides] if preview else [],
            previewed=preview and version_of([preview, self._previewed]),
            kept_file=self._kept_file(),
        )

    def _kept_file(self) -> str:
        """A browser cannot send a file a second time, so the form carries what was read from it."""
        if "file" not in self.asked:
            return ""
        if self._previewed:
            return msgspec.json.encode(self._previewed).decode()
        return "" if self.context.request.FILES else self.context.request.POST.get("kept_file", "")

    def _questions(self) -> Values:
        asked = {}
        if not self.is_withdrawal:
            asked["valid_from"] = fields.day("Holds from delivery day", "You see what it reaches before it is saved.")
        if len(stored_versions()) > self.is_withdrawal:
            asked["carry_forward"] = fields.tick("Carry the change into later versions")
        return asked | {"reason": fields.reason(required=self.is_withdrawal)}

    def _perform(self, given: Values) -> Record | None:
        stale.require_facts(self.context.request.POST, self.rests_on())
        try:
            return self._save({"valid_from": self.day, "carry_forward": True} | given)
        except InputError as error:
            raise (error if "file" in self.asked else for_form(error, self.part, list(self.asked))) from None

    def _save(self, given: Values) -> Record | None:
        day = given["valid_from"]
        reason = given["reason"]
        carry_forward = given["carry_forward"]
        document = self.document(given)
        setup = None if document is None else read_setup(document)
        if setup and setup == version_on(stored_versions(), day):
            return None
        preview = setups.preview_setup(self.context.caller, setup, day, carry_forward)
        is_confirmed = self.context.request.POST.get("previewed") == version_of([preview, setup])
        if self._reaches_far(preview) and not is_confirmed:
            self._preview = preview
            self._previewed = setup
            return None
        if setup is None:
            return setups.withdraw_setup(self.context.writer, day, reason, carry_forward)
        return setups.configure_market(self.context.writer, setup, day, reason, carry_forward)

    def _reaches_far(self, preview: SetupPreview) -> bool:
        """Whether it does more than the form itself shows."""
        versions = stored_versions()
        is_far_ahead = preview.valid_from not in versions and preview.valid_from > clock.now().date() + FAR_AHEAD
        is_on_another = version_on(versions, preview.valid_from) != version_on(versions, self.day)
        return bool(self.always_previews or preview.auctions or preview.later_versions or is_far_ahead or is_on_another)

    def _done(self, record: Record | None) -> HttpResponse:
        news = "The version is withdrawn." if self.is_withdrawal else "The set-up is saved."
        if record is None:
            news = "The set-up is as it was, so nothing was saved."
        elif isinstance(record.event, OverrideProposed):
            news = "Proposed. It takes effect once a second operator approves it."
        return announce(self.context, record, news, self._back(getattr(record and record.event, "valid_from", None)))

    def _back(self, day: date | None = None) -> str:
        is_new = not list_auctions(limit=0)[0] and len(stored_versions()) <= 1
        if is_new or self.context.text("guided"):
            return address("start")
        return address("setup", day=day or self.day)
