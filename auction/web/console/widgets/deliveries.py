"""Who has delivered what, with the missing and the suspicious first."""

from typing import NamedTuple

from django.utils.html import format_html

from auction.domain.accounts.callers import Role
from auction.domain.market.setup import Party
from auction.domain.members.names import is_member
from auction.domain.sealing.missing_inputs import expected_from, has_delivered
from auction.domain.state import BookState, MemberBooks
from auction.queries.intake.inputs import book_state_of
from auction.queries.market.auctions import AuctionDetail, publications_of
from auction.queries.market.uncut import state_of
from auction.web.console.context import PageContext
from auction.web.console.widgets.tables import Number, Table, Tone, badge, counted, link, prose, when
from auction.web.console.widgets.tags import role

URGENCY: list[Tone] = ["bad", "warn", "idle", "busy", "good"]


class Standing(NamedTuple):
    tone: Tone
    text: str
    remark: str = ""


class Cell(NamedTuple):
    id: str
    is_missing: bool


def delivery_facts(context: PageContext, party: str | None = None) -> dict[str, str]:
    """A party's book or network data, by default the visitor's, as it stands. Under the lock, that is the latest."""
    state = state_of(context.auction_id)
    party = party or context.caller.party or ""
    if context.caller.role == Role.TSO:
        return {"Your data": f"version {state.networks[party].version}" if party in state.networks else "none"}
    book = book_state_of(context.caller, state, party) if is_member(party) else state.books.get(party, BookState())
    whose = "Your book" if party == context.caller.party else f"The book of {party}"
    return {whose: f"{counted(book.size, 'order')}, in version {book.version}"}


def delivery_table(context: PageContext, detail: AuctionDetail, suspects: dict[str, str]) -> Table:
    """`suspects` gives a remark for each party that a check has pointed at."""
    publication = publications_of(context.caller, detail.id)[-1] if detail.publication else None
    ranked = []
    for party in (party for party in context.setup.parties if context.caller.may_see(party.id)):
        book = detail.books.get(party.id)
        network = detail.networks.get(party.id)
        standing = _of_exchange(context, party, detail) if party.role == "exchange" else _of_tso(context, party, detail)
        if party.id in suspects and standing.tone != "bad":
            standing = Standing("warn", "Suspicious", suspects[party.id])
        is_awaited = bool(publication and party.id not in publication.confirmed)
        name = link(
            party.name or party.id, context.url("orders" if party.role == "exchange" else "capacities", party=party.id)
        )
        given = book or network
        row = [
            format_html("{}<small>{} · {}</small>", name, party.id, role(party.role)),
            badge(standing.text, standing.tone),
            prose(standing.remark),
            given.version if given and given.version else None,
            when(given.changed_at if given else None),
        ]
        if publication:
            silence = "No answer" if publication.status == "final" else "Awaited"
            row.append(badge(silence, "idle") if is_awaited else badge("Confirmed", "good"))
        ranked.append((not is_awaited, URGENCY.index(standing.tone), row))
    columns = ["Party", "State", "Delivered", Number("Version"), "Last change", *(["Result"] if publication else [])]
    rows = [row for *_, row in sorted(ranked, key=lambda entry: entry[:2])]
    empty = "None of yours count in this auction." if context.is_outsider else "The set-up has no party yet."
    return Table("Deliveries", columns, rows, empty)


def members_orders(context: PageContext, exchange: str) -> int:
    return context.state.member_books.get(exchange, MemberBooks()).size


def _of_exchange(context: PageContext, party: Party, detail: AuctionDetail) -> Standing:
    own = _of_book(detail.books.get(party.id))
    if party.id not in context.state.member_books:
        return own
    of_members = f"{counted(members_orders(context, party.id), 'order')} of members"
    if own.tone != "bad":
        return own._replace(remark=f"{own.remark}; {of_members}")
    if has_delivered(context.state, party.id):
        return Standing("good", "Received", of_members)
    return own._replace(remark=f"Its own book is missing; {of_members}")


def _of_book(book: BookState | None) -> Standing:
    if not book or not (book.size or book.declared):
        return Standing("bad", "Missing", "No orders")
    if book.declared:
        return Standing("good", book.declared.capitalize(), counted(book.size, "order"))
    return Standing("busy", "Received", f"{counted(book.size, 'order')}, not declared complete")


def _of_tso(context: PageContext, party: Party, detail: AuctionDetail) -> Standing:
    lines = context.setup.lines_of(party)
    regions = context.setup.regions_of(party)
    network = detail.networks.get(party.id)
    own = expected_from(party, context.setup)
    del own["confirmation"]  # an open warning is shown as such
    if lacking := list(dict.fromkeys(one.id for one in detail.missing if one.id in own.get(one.kind, ()))):
        names = ", ".join(lacking[:4]) + (f" and {len(lacking) - 4} more" if len(lacking) > 4 else "")
        return Standing("bad", "Incomplete" if network else "Missing", f"Lacks {names}")
    if network is None:
        if not (lines or regions):
            return Standing("good", "Nothing needed", "It has no border")
        return Standing("idle", "Nothing given", "Other TSOs' values hold")
    if network.flags:
        return Standing("warn", "Cannot be met", network.flags[0])
    scope = [counted(len(ids), noun) for noun, ids in (("line", lines), ("region", regions)) if ids]
    return Standing("good", "Complete", " and ".join(scope))


def border_cells(context: PageContext, detail: AuctionDetail) -> list[Cell]:
    setup = context.setup
    tso = context.setup.party(context.caller.party)
    if context.caller.is_staff:
        ids = [*(region.id for region in setup.flow_based), *(line.id for line in setup.lines)]
        ids += [right.id for right in setup.long_term_rights]
    else:
        ids = [*setup.regions_of(tso), *setup.lines_of(tso), *setup.rights_of(tso)] if tso and tso.role == "tso" else []
    missing = {one.id for one in detail.missing if one.kind not in ("book", "confirmation")}
    return sorted((Cell(name, name in missing) for name in ids), key=lambda cell: not cell.is_missing)
