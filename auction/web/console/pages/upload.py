"""Upload files: see what they would change, or their errors by row, and then submit them."""

from contextlib import suppress

from django import forms
from django.conf import settings
from django.http import HttpResponse

from auction.demo import showcase
from auction.domain.accounts.callers import BIDDERS, Role
from auction.domain.errors import NotFound, Stale, TooLarge
from auction.domain.log.records import Record
from auction.domain.members.member import EUR
from auction.domain.merging import version_of
from auction.formats.writers.exports import MEDIA_TYPES
from auction.formats.writers.templates import FOR_TSOS
from auction.queries.results.downloads import template_offers
from auction.runtime.moment import move_on
from auction.usecases.intake.uploads import Upload, upload_files
from auction.web.console.context import PageContext
from auction.web.console.forms import fields, stale
from auction.web.console.forms.asking import Values, form_of
from auction.web.console.forms.faults import FORM_FAULTS, add_faults, place_in_words
from auction.web.console.pages.orders import after_delivery, book_url
from auction.web.console.responses import announce, attachment, fragment, render
from auction.web.console.widgets.bidders import Bidder, bidder_asked, entry_notes
from auction.web.console.widgets.deliveries import delivery_facts
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.previews import preview_of
from auction.web.console.widgets.tables import Table, link, prose
from solver import InputError

MODES = [("merge", "Add to what is there, and update it"), ("replace", "Replace everything")]
DECIMALS = [("", "Find it from the file"), (".", "Point: 1,234.5"), (",", "Comma: 1.234,5")]
OVERTAKEN = "Something else came in after your preview. Here is what the upload would change now."
ORDER_FORMATS = "CSV, Excel, JSON, Nord Pool's orders, or OMIE's CAB and DET files together."
NETWORK_FORMATS = "CSV, Excel, JSON, ENTSO-E XML, or JAO's domains, long-term allocations and limits."
PORTFOLIO_HELP = "For the orders that name none. “Replace everything” then replaces only this portfolio."
Contents = list[tuple[str, bytes]]  # each file's name and content


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class Files(forms.Field):
    """An empty file goes on to the readers, which say what is wrong with it."""

    widget = FilesInput


def upload(context: PageContext) -> HttpResponse:
    is_network = context.caller.role == Role.TSO
    if not context.may_deliver and context.request.method != "POST":
        advice = "Nothing can be uploaded unless an operator reopens it."
        board = context.url("board")
        return render(
            context,
            "waiting",
            "Upload",
            headline="The gate is closed",
            advice=advice,
            button=Button("Go to the board", board),
        )
    bidder = _bidder(context)
    form = form_of(context, _fields(bidder))
    values: Values = {"form": form}
    if form.is_valid():
        try:
            files = _files(form.cleaned_data)
            if "submit" in context.request.POST and (record := _submit(context, form, files)):
                usual = context.url("capacities" if is_network else "board")
                if bidder and bidder.member:
                    usual = book_url(context, bidder)
                return announce(context, record, "The upload is accepted.", after_delivery(context, record, usual))
            values |= _preview(context, form.cleaned_data, files)
        except InputError as error:
            rows = [[prose(place_in_words(place)), prose(cause)] for place, cause in error.problems]
            values["faults"] = Table("Errors", ["Where", "What is wrong"], rows)
        except FORM_FAULTS as error:
            add_faults(form, error)
    if context.is_partial:
        return fragment(context, "parts/preview", **values)
    templates = [
        [
            prose(offer.title),
            *(
                link(f"↓ {label}", f"/api/v1/templates/{offer.name}.{kind}")
                for label, kind in (("CSV", "csv"), ("Excel", "xlsx"))
            ),
        ]
        for offer in template_offers()
        if (offer.name in FOR_TSOS) == is_network
    ]
    return render(
        context,
        "upload",
        "Upload capacities" if is_network else "Upload orders",
        templates=Table("Templates", ["Template", "", ""], templates),
        has_sample=showcase.has_sample(context.setup, bidder and bidder.party),
        notes=entry_notes(context, bidder) if bidder else [],
        **values,
    )


def _bidder(context: PageContext) -> Bidder | None:
    return None if context.caller.role == Role.TSO else bidder_asked(context)


def _facts(context: PageContext) -> dict[str, str]:
    return delivery_facts(context, _party(context))


def _party(context: PageContext) -> str | None:
    """The member for which an exchange uploads."""
    asked = context.text("party")
    return asked if asked and context.caller.role in BIDDERS else None


def _fields(bidder: Bidder | None) -> dict[str, forms.Field]:
    formats = ORDER_FORMATS if bidder else NETWORK_FORMATS
    asked = {
        "files": Files(label="Files", help_text=f"{formats} Also zipped or gzipped."),
        "mode": fields.one_of("How", MODES),
        "decimal": fields.one_of("Decimal mark", DECIMALS, required=False),
    }
    if bidder and bidder.member:
        choices = [("", "Find it from the file"), *bidder.portfolios]
        asked["portfolio"] = fields.one_of("Portfolio", choices, required=False, help_text=PORTFOLIO_HELP)
    return asked


def _options(context: PageContext, given: Values) -> Values:
    return {"decimal": given["decimal"], "party": _party(context), "portfolio": given.get("portfolio")}


def _files(given: Values) -> Contents:
    if sum(file.size for file in given["files"]) > settings.MAX_BODY_BYTES:
        raise TooLarge("too_large", f"The upload is larger than the limit of {settings.MAX_BODY_BYTES:,} bytes.")
    return [(file.name, file.read()) for file in given["files"]]


def _dry_run(context: PageContext, given: Values, files: Contents) -> Upload:
    return upload_files(
        context.caller, context.auction_id, files, given["mode"], dry_run=True, **_options(context, given)
    )


def _preview(context: PageContext, given: Values, files: Contents) -> Values:
    facts = _facts(context)  # first, so that they are never newer than the changes
    done = _dry_run(context, given, files)
    bidder = _bidder(context)
    return preview_of(done, bidder.currency if bidder else EUR) | {
        "shown": stale.Shown({"changes": (version_of(done.changes),)}, facts)
    }


def _submit(context: PageContext, form: forms.Form, files: Contents) -> Record | None:
    """None if the preview no longer holds."""
    given = form.cleaned_data
    checked = _facts(context)
    shown = stale.shown_in(context.request.POST)
    was_untouched = _is_untouched(context, given, files)

    def facts() -> dict[str, str]:
        """Under the lock, the files are read again only if yet more has come in."""
        latest = _facts(context)
        if shown and was_untouched and (latest == checked or _is_untouched(context, given, files)):
            return shown.facts
        return latest

    context.rest_on(facts)
    try:
        return upload_files(context.writer, context.auction_id, files, given["mode"], **_options(context, given)).record
    except Stale as error:
        add_faults(form, Stale(OVERTAKEN, error.clashes))
        move_on()
        return None


def _is_untouched(context: PageContext, given: Values, files: Contents) -> bool:
    """Other orders may stream into a book, as long as the files still change what their preview showed."""
    shown = stale.shown_in(context.request.POST)
    if not shown or given["mode"] == "replace" or shown.facts == _facts(context):
        return False
    with suppress(*FORM_FAULTS):  # the submission reports them, unless it is a repeated one
        return shown.values == {"changes": (version_of(_dry_run(context, given, files).changes),)}
    return False


def sample(context: PageContext) -> HttpResponse:
    if not showcase.has_sample(context.setup, context.caller.party):
        raise NotFound("no_sample", "Only the demonstration has a sample book.")
    return attachment(showcase.SAMPLE_NAME, MEDIA_TYPES["csv"], showcase.sample_book(context.state.day))
