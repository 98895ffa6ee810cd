"""Files in, in any format that is read, and tables out."""

from datetime import date
from typing import Any, Literal

from django.http import HttpResponse
from msgspec import Struct
from rest_framework.response import Response

from auction.domain.accounts.callers import ACCOUNT_ROLES, PARTIES, Role
from auction.domain.errors import Refused
from auction.formats.days import MARKET_TIMEZONE
from auction.formats.options import Options
from auction.formats.reading import read_files
from auction.formats.writers.description import describe
from auction.formats.writers.exports import MEDIA_TYPES
from auction.formats.writers.receiving import xml_header
from auction.queries.results import downloads, publications
from auction.queries.results.downloads import Offer, UploadedFile
from auction.usecases.intake import acknowledgements, uploads
from auction.usecases.intake.uploads import FileMode
from auction.web.api import versions
from auction.web.api.call import Call
from auction.web.api.errors import status_of
from auction.web.api.routing import ANYONE, route
from auction.web.api.shapes import Download, Number, Page, Paging, Receipt, Strict, receipt
from solver import InputError

Mark = Literal[".", ","]


class HowToUpload(Strict, kw_only=True):
    mode: FileMode = "merge"
    dry_run: bool = False
    decimal: Mark | None = None
    party: str | None = None
    portfolio: str | None = None


class HowToRead(Strict, kw_only=True):
    day: date | None = None
    minutes: Number | None = None
    timezone: str = MARKET_TIMEZONE
    decimal: Mark | None = None


class WhichRows(Strict, kw_only=True):
    publication: Number | None = None
    run: Number | None = None
    party: str | None = None
    zone: str | None = None


class Uploaded(Struct, kw_only=True):
    """A dry run has `understood` and no `receipt`. A repeated request has its first receipt and no `changes`."""

    receipt: Receipt | None
    understood: dict[str, Any] | None
    changes: dict[str, Any] | None
    warnings: list[str]
    flags: list[str]


@route(
    "POST",
    "auctions/<word:auction>/files/",
    (*PARTIES, Role.TRADER),
    document=bytes,
    status=201,
    other_statuses={200: "A dry run."},
    version=versions.of_delivery,
)
def upload_files(call: Call, auction: str, query: HowToUpload) -> Uploaded:
    """Upload orders, capacities or flow-based constraints: one file as the body, or several as a multipart form

    With `dry_run=true` nothing changes, and the answer shows what was understood and what would change. Otherwise
    XML is answered with an ENTSO-E acknowledgement document, unless the request accepts only JSON.
    """
    accepts_xml = call.request.accepts("application/xml") or call.request.accepts("text/xml")
    header = xml_header(uploads.named(call.files)) if accepts_xml and not query.dry_run else None
    try:
        upload = uploads.upload_files(
            call.caller,
            auction,
            call.files,
            query.mode,
            dry_run=query.dry_run,
            decimal=query.decimal,
            party=query.party,
            portfolio=query.portfolio,
        )
    except (InputError, Refused) as error:
        if header is None:
            raise
        status = status_of(error) if isinstance(error, Refused) else 400
        return _xml(acknowledgements.rejection(call.caller, header, error), status)
    if header is not None:
        return _xml(acknowledgements.acceptance(call.caller, header, upload), 201)
    answer = Uploaded(
        receipt=receipt(upload.record) if upload.record else None,
        understood=upload.understood() if query.dry_run else None,
        changes=upload.changes,
        warnings=upload.warnings,
        flags=upload.flags,
    )
    return Response(answer, 200) if query.dry_run else answer  # type: ignore[return-value]


def _xml(content: bytes, status: int) -> Any:
    return HttpResponse(content, MEDIA_TYPES["xml"], status)


@route("GET", "auctions/<word:auction>/files/", ACCOUNT_ROLES)
def list_files(call: Call, auction: str, query: Paging) -> Page[UploadedFile]:
    """The accepted files. A party gets its own"""
    return call.page_of(query, downloads.uploaded_files(call.caller, auction))


@route("GET", "auctions/<word:auction>/files/<word:file>/", ACCOUNT_ROLES)
def get_file(call: Call, auction: str, file: str) -> Download:
    """An accepted file, byte for byte, by its SHA-256"""
    return Download(*downloads.uploaded_file(call.caller, auction, file))


@route("POST", "inspect/", ACCOUNT_ROLES, scope="read", document=bytes)
def inspect_files(call: Call, query: HowToRead) -> dict[str, Any]:
    """What is understood of any files, as `noonbell inspect` prints it. Nothing is kept"""
    options = Options(query.day, query.minutes, query.timezone, query.decimal)
    return describe(read_files(uploads.named(call.files), options))


@route("GET", "templates/", ANYONE)
def list_templates(call: Call, query: Paging) -> Page[Offer]:
    """The tables to fill in"""
    return call.page_of(query, downloads.template_offers())


@route("GET", "templates/<word:template>/", ANYONE)
def get_template(call: Call, template: str) -> Download:
    """A table to fill in, such as `orders.csv` or `capacities.xlsx`"""
    return Download(*downloads.template_download(call.caller, *_name_and_format(template)))


@route("GET", "auctions/<word:auction>/result/tables/", ANYONE)
def list_tables(call: Call, auction: str, query: Paging) -> Page[Offer]:
    """The tables of the result that you may download"""
    publications.find_result(call.caller, auction)
    return call.page_of(query, downloads.result_offers(call.caller))


@route("GET", "auctions/<word:auction>/result/tables/<word:table>/", ANYONE)
def get_table(call: Call, auction: str, table: str, query: WhichRows) -> Download:
    """A table of the result, such as `prices.xml`, `fills.csv` or `all.xlsx`

    `party` chooses an exchange's rows, and `zone` one zone's curves.
    """
    shown = publications.find_result(call.caller, auction, publication=query.publication, run=query.run)
    return Download(*downloads.result_download(shown, *_name_and_format(table), party=query.party, zone=query.zone))


def _name_and_format(text: str) -> tuple[str, str]:
    name, _, file_format = text.partition(".")
    return name, file_format or "csv"
