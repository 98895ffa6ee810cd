"""The market's set-up as it stands, and the guide to a first one."""

from datetime import date
from functools import partial

import msgspec
from django.http import HttpResponse

from auction.domain.accounts.callers import Role
from auction.domain.fallbacks.overrides import ChangeSetup
from auction.domain.market.setup import Setup
from auction.domain.market.setup_changes import differences, entries_of
from auction.domain.market.setup_checks import setup_flags
from auction.queries.accounts import list_accounts
from auction.queries.market.auctions import SetupVersion, list_auctions, setup_on, setup_versions
from auction.queries.market.uncut import states_under_way, stored_setup, stored_versions
from auction.web.console.context import PageContext, address
from auction.web.console.forms.setup_asking import chosen_version, first_open_day, version_of_day
from auction.web.console.forms.setup_forms import PARTS
from auction.web.console.forms.setup_words import Section, change_table, in_words
from auction.web.console.responses import attachment, redirect, render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.setup_tables import entry_table
from auction.web.console.widgets.tables import Table, code, link, prose


def overview(context: PageContext) -> HttpResponse:
    is_operator = context.caller.role == Role.OPERATOR
    versions = setup_versions(context.caller)
    if not versions and is_operator:
        return redirect(context, address("start"))
    if not versions:
        return render(context, "waiting", "Set-up", headline="There is no set-up yet", advice="The operator makes it.")
    version = chosen_version(context)
    setup = setup_on(context.caller, version.valid_from)
    if context.text("download"):
        content = msgspec.json.format(msgspec.json.encode(setup))
        return attachment(f"setup-{version.valid_from}.json", "application/json", content)
    coming = version_of_day(versions, first_open_day(context))
    is_future = version.valid_from > context.local_now.date()
    may_edit = is_operator and (is_future or version.valid_from >= coming.valid_from)
    lists = []
    settings = []
    for name, part in PARTS.items():
        url = address("setup-edit", name, day=version.valid_from)
        if part.entry:
            table = entry_table(name, setup, partial(_entry_url, name, version.valid_from) if may_edit else None)
            lists.append((part.title, table, may_edit and link(f"Add a {part.noun}", url)))
        else:
            values = entries_of(setup)[name, None]
            facts = [(field.label, in_words(values[key])) for key, field in part.form(setup).items()]
            settings.append((part.title, facts, may_edit and link("Change", url)))
    rows = [
        [
            link(one.valid_from, address("setup", day=one.valid_from)),
            "The next gate" if one == coming else None,
            prose(one.reason),
            code(one.hash, 10),
        ]
        for one in versions
    ]
    return render(
        context,
        "setup",
        "Set-up",
        version=version,
        later=[one.valid_from for one in versions if one.valid_from > version.valid_from],
        lists=lists,
        settings=settings,
        is_operator=is_operator,
        may_withdraw=is_operator and is_future,
        flags=setup_flags(setup) if context.caller.is_staff else [],
        sections=_not_in_force(version, setup) if context.caller.is_staff else [],
        versions=Table("Versions", ["From delivery day", "Holds at", "Reason", "Hash"], rows[::-1]),
    )


def _entry_url(part: str, day: date, entry_id: str) -> str:
    return address("setup-edit", part, day=day, id=entry_id)


def _not_in_force(version: SetupVersion, setup: Setup) -> list[Section]:
    """The changes that wait for approval, and the auctions of this version's days that run under other values."""
    first_days = list(stored_versions())
    found = []
    for state in states_under_way():
        for override in state.overrides:
            if override.status == "proposed" and isinstance(override.action, ChangeSetup):
                notes = [f"{override.proposed_by} proposes to {override.text}."]
                notes.append(link("Review it", address("board-approve", state.id, override.number)))
                found.append(Section("A change waits for a second operator", notes, []))
        holds_from = max((day for day in first_days if day <= state.day), default=None)
        if holds_from == version.valid_from and not state.fallback:
            title = f"Auction {state.id} runs under other values"
            changes = differences(stored_setup(state.setup_blob), setup)
            tables = change_table(title, changes, ("What", "In the auction", "In this version"))
            found += [Section(title, ["They were changed after its gate had closed."], tables)] if tables else []
    return found


def guide(context: PageContext) -> HttpResponse:
    setup = context.market or Setup(zones=())
    with_login = {account.party for account in list_accounts(context.caller) if account.enabled}
    lacking = [party for party in setup.parties if party.id not in with_login]
    needs_tso = bool(setup.lines or setup.flow_based) and not setup.tsos
    flags = setup_flags(setup) if setup.exchanges and not needs_tso else []
    first = {"role": lacking[0].role, "party": lacking[0].id, "username": lacking[0].id} if lacking else {}
    steps = [
        (
            "Name the market and its zones",
            "Prices are found for each zone and period.",
            bool(setup.zones),
            Button("Change the market" if setup.zones else "Create the market", address("setup-new")),
        ),
        (
            "Join the zones",
            f"Lines: {', '.join(line.id for line in setup.lines[:12]) or 'none, so each zone clears alone'}.",
            bool(setup.lines or setup.flow_based or len(setup.zones) == 1),
            Button("Add a line", address("setup-edit", "lines", guided=1)),
        ),
        (
            "Add the exchanges and TSOs",
            "Exchanges bring orders, and TSOs the lines' capacities. "
            f"So far: {', '.join(party.id for party in setup.parties[:12]) or 'none'}.",
            bool(setup.exchanges) and not needs_tso,
            Button("Add a party", address("setup-edit", "parties", guided=1)),
        ),
        (
            "Give each party a login",
            f"Still without one: {', '.join(party.id for party in lacking[:12])}." if lacking else "",
            bool(setup.parties) and not lacking,
            Button("Add an account", address("admin:auction_account_add", **first, guided=1)),
        ),
        (
            "Open the first auction",
            "Under Set-up, the timetable can open each following day by itself.",
            bool(list_auctions(limit=0)[0]),
            Button("Open an auction", address("days-open")),
        ),
    ]
    following = next((number for number, step in enumerate(steps, 1) if not step[2]), None)
    return render(context, "start", "From nothing to a first auction", steps=steps, following=following, flags=flags)
