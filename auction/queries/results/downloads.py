"""Files to download: a result's tables, templates, and the files that a party uploaded."""

import io
import re
from datetime import datetime
from functools import partial
from itertools import islice
from typing import IO, NamedTuple

import msgspec
from msgspec import Raw, Struct

from auction.domain.accounts.callers import BIDDERS, PUBLIC, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.network.events import NetworkUploaded
from auction.domain.orders.events import MemberOrdersChanged, OrdersChanged
from auction.domain.results.tables import EVERYTHING, RESULT_TABLES
from auction.eventlog.reading import read_blob, records
from auction.formats.writers import publications, templates
from auction.formats.writers.entsoe import Publisher
from auction.formats.writers.exports import MEDIA_TYPES, WRITERS, write_xlsx
from auction.projections import auctions, setups
from auction.queries.audience import visible_to
from auction.queries.results.publications import Shown, curves_of
from auction.queries.results.result_tables import StoredSource, market_of
from auction.queries.results.stored_files import stored
from solver import InputError

MAX_PUBLIC_XLSX_ROWS = 200_000
BULKY = (EVERYTHING, "fills", "curves")
BY_EXCHANGE = (EVERYTHING, "fills", "positions", "storage", "paradoxically-rejected")


class Download(NamedTuple):
    content: bytes | IO[bytes]
    content_type: str
    filename: str  # safe in a header


class Offer(Struct):
    name: str
    title: str
    formats: list[str]


class UploadedFile(Struct, kw_only=True):
    party: str
    version: int
    event: int
    at: datetime
    name: str
    hash: str


def result_offers(caller: Caller) -> list[Offer]:
    offers = [
        Offer(name, table.title, [*WRITERS, *(["xml"] if name in publications.TABLES else [])])
        for name, table in RESULT_TABLES.items()
        if caller.role in table.roles
    ]
    return [*offers, Offer(EVERYTHING, "All but the curves", ["xlsx"])]


def result_download(
    shown: Shown, name: str, file_format: str, *, party: str | None = None, zone: str | None = None
) -> Download:
    if name in RESULT_TABLES:
        shown.caller.require(*RESULT_TABLES[name].roles)
    _require_offered(result_offers(shown.caller), name, file_format)
    # Only what decides the content names a stored file, or each made-up parameter would cost a build.
    may_choose = shown.caller.is_staff or shown.caller.role in BIDDERS
    party = shown.caller.own_party(party) if party and may_choose and name in BY_EXCHANGE else None
    zone = _known_zone(shown, zone) if zone and name == "curves" else None
    build = partial(_built, shown, name, file_format, party, zone)
    content = stored(shown, (name, file_format, party, zone), build, is_bulky=name in BULKY)
    mark = "-decoupled" if shown.sealed_state.fallback else ""
    return _download(f"{shown.state.id}{mark}-{name}-{shown.status}.{file_format}", MEDIA_TYPES[file_format], content)


def _built(shown: Shown, name: str, file_format: str, party: str | None, zone: str | None) -> bytes:
    if file_format == "xml":
        return market_of(shown).document(name, _publisher(shown))
    source = StoredSource(shown, party, zone)
    if name == EVERYTHING:
        # A party that was decoupled has no tables of its own.
        is_inside = shown.caller.is_staff or shown.setup.party(shown.caller.market_party)
        offers = result_offers(shown.caller if is_inside else PUBLIC)
        names = [offer.name for offer in offers if offer.name not in (EVERYTHING, "curves")]
        return write_xlsx(*(RESULT_TABLES[each].build(each, source) for each in names))
    table = RESULT_TABLES[name].build(name, source)
    if (name, file_format, shown.caller.role) == ("curves", "xlsx", Role.PUBLIC):
        rows = list(islice(table.rows, MAX_PUBLIC_XLSX_ROWS + 1))
        table = table._replace(rows=rows)
        if len(rows) > MAX_PUBLIC_XLSX_ROWS:
            cause = f"have more than {MAX_PUBLIC_XLSX_ROWS:,} rows; choose a `zone`, or take them as CSV"
            raise InputError.at("curves", cause)
    return WRITERS[file_format](table)


def curves_as_json(shown: Shown, zone: str, period: int | None = None) -> list[Raw]:
    """`curves_of`, with each period's already written. They can have millions of corners."""
    build = partial(_curve_lines, shown, _known_zone(shown, zone))
    content = stored(shown, ("curve lines", zone), build, is_bulky=True)
    with io.BytesIO(content) if isinstance(content, bytes) else content as lines:
        return [Raw(line.rstrip()) for number, line in enumerate(lines, 1) if period in (None, number)]


def _curve_lines(shown: Shown, zone: str) -> bytes:
    return msgspec.json.Encoder().encode_lines(curves_of(shown, zone))


def _known_zone(shown: Shown, zone: str) -> str:
    if zone not in shown.outcome.curves_blobs:
        raise NotFound("unknown_zone", f"Auction {shown.state.id} has no zone {zone[:80]!r}.")
    return zone


def _publisher(shown: Shown) -> Publisher:
    """Each change of a result's status is a later revision, and a document is the same whenever it is fetched."""
    day = market_of(shown).day
    publication = shown.publication
    if publication is None:
        return Publisher(day, shown.run.ended_at or shown.run.requested_at, status="preliminary")
    revision = 2 * publication.number - (publication.status == "preliminary")
    return Publisher(day, publication.final_at or publication.published_at, revision, publication.status)


def template_offers() -> list[Offer]:
    return [Offer(name, template.summary, list(templates.FORMATS)) for name, template in templates.TEMPLATES.items()]


def template_download(caller: Caller, name: str, file_format: str) -> Download:
    """A party finds its own zones in the examples."""
    _require_offered(template_offers(), name, file_format)
    content = templates.write_template(name, file_format, _example_zones(caller, name))
    return _download(f"{name}.{file_format}", MEDIA_TYPES[file_format], content)


def _example_zones(caller: Caller, template: str) -> tuple[str, ...]:
    known = setups.configurations() if caller.party else []
    setup = setups.setup_in(known[-1].setup_blob) if known else None
    party = setup.party(caller.market_party) if setup else None
    if not setup or not party:
        return ()
    regions = [region for region in setup.flow_based if region.id in setup.regions_of(party)]
    if template == "flow-based" and regions:
        return tuple(regions[0].zones)
    if template == "position-limits":
        return party.zones
    if template == "line-set-capacities":
        return tuple(setup.line_sets_of(party))
    rights = [right for right in setup.long_term_rights if right.id in setup.rights_of(party)]
    if template == "long-term-rights" and rights:
        return rights[0].from_zone, rights[0].to_zone
    own = [(line.from_zone, line.to_zone) for line in setup.lines if line.id in setup.lines_of(party)]
    return own[0] if own and party.role == "tso" else party.zones


def uploaded_files(caller: Caller, auction_id: str) -> list[UploadedFile]:
    """In the order of their arrival. A party gets its own."""
    kinds = (OrdersChanged.KIND, MemberOrdersChanged.KIND, NetworkUploaded.KIND)
    return [
        UploadedFile(party=event.party, version=event.version, event=record.number, at=record.at, name=name, hash=blob)
        for record in records(visible_to(caller), auction=auctions.load(auction_id).id, kind__in=kinds)
        if isinstance(event := record.event, OrdersChanged | NetworkUploaded)
        for name, blob in event.sources
    ]


def uploaded_file(caller: Caller, auction_id: str, file_hash: str) -> Download:
    for file in uploaded_files(caller, auction_id):
        if file.hash == file_hash:
            return _download(file.name, "application/octet-stream", read_blob(file.hash))
    raise NotFound("unknown_file", f"Auction {auction_id} has no such file.")


def _require_offered(offers: list[Offer], name: str, file_format: str) -> None:
    formats = {offer.name: offer.formats for offer in offers}
    if name not in formats:
        raise NotFound("unknown_table", f"There is no table {name[:80]!r}. The tables are {', '.join(formats)}.")
    if file_format not in formats[name]:
        raise NotFound("unknown_format", f"The table {name} comes as {', '.join(formats[name])}.")


def _download(name: str, media_type: str, content: bytes | IO[bytes]) -> Download:
    return Download(content, media_type, re.sub(r"[^A-Za-z0-9._-]+", "_", name))
