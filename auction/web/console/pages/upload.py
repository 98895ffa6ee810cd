"""Upload files: see what they would change, or their errors by row, and then submit them."""

from contextlib import suppress

from django import forms
from django.conf import settings
from django.http import HttpResponse

from auction.demo import showcase
from auction.domain.accounts.callers import Role
from auction.domain.errors import NotFound, Stale, TooLarge
from auction.domain.log.records import Record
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
from auction.web.console.pages.orders import after_delivery
from auction.web.console.responses import announce, attachment, fragment, render
from auction.web.console.widgets.deliveries import delivery_facts
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.previews import preview_of
from auction.web.console.widgets.tables import Table, link, prose
from solver import InputError

MODES = [("merge", "Add to what is there, and update it"), ("replace", "Replace everything")]
DECIMALS = [("", "Find it from the file"), (".", "Point: 1,234.5"), (",", "Comma: 1.234,5")]
OVERTAKEN = "Something else came in after your preview. Here is what the upload would change now."
FORMATS = {
    Role.EXCHANGE: "CSV, Excel, JSON, Nord Pool's orders, or OMIE's CAB and DET files together.",
    Role.TSO: "CSV, Excel, JSON, ENTSO-E XML, or JAO's domains, long-term allocations and limits.",
}
Contents = list[tuple[str, bytes]]  # each file's name and content


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class Files(forms.Field):
    """An empty file goes on to the readers, which say what is wrong with it."""

    widget = FilesInput


def upload(context: PageContext) -> HttpResponse:
    role = context.caller.role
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
    asked = {
        "files": Files(label="Files", help_text=f"{FORMATS[role]} Also zipped or gzipped."),
        "mode": fields.one_of("How", MODES),
        "decimal": fields.one_of("Decimal mark", DECIMALS, required=False),
    }
    form = form_of(context, asked)
    values: Values = {"form": form}
    if form.is_valid():
        try:
            files = _files(form.cleaned_data)
            if "submit" in context.request.POST and (record := _submit(context, form, files)):
                usual = context.url("board" if role == Role.EXCHANGE else "capacities")
                return announce(context, record, "The upload is accepted.", after_delivery(context, record, usual))
            values |= _preview(context, form.cleaned_data, files)
        except InputError as error:
            rows = [[prose(place_in_words(place)), prose(cause)] for place, cause in error.problems]
            values["faults"] = Table("Errors", ["Where", "What is wrong"], rows)
        except FORM_FAULTS as error:
            add_faults(form, error)
    if context.is_partial:
        return fragment(context, "parts/preview", **values)
    is_network = role == Role.TSO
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
        has_sample=showcase.has_sample(context.setup, context.caller.party),
        **values,
    )


def _files(given: Values) -> Contents:
    if sum(file.size for file in given["files"]) > settings.MAX_BODY_BYTES:
        raise TooLarge("too_large", f"The upload is larger than the limit of {settings.MAX_BODY_BYTES:,} bytes.")
    return [(file.name, file.read()) for file in given["files"]]


def _dry_run(context: PageContext, given: Values, files: Contents) -> Upload:
    return upload_files(
        context.caller, context.auction_id, files, given["mode"], dry_run=True, decimal=given["decimal"]
    )


def _preview(context: PageContext, given: Values, files: Contents) -> Values:
    facts = delivery_facts(context)  # first, so that they are never newer than the changes
    done = _dry_run(context, given, files)
    return preview_of(done) | {"shown": stale.Shown({"changes": (version_of(done.changes),)}, facts)}


def _submit(context: PageContext, form: forms.Form, files: Contents) -> Record | None:
    """None if the preview no longer holds."""
    given = form.cleaned_data
    if not _is_untouched(context, given, files):
        context.rest_on(lambda: delivery_facts(context))
    try:
        return upload_files(context.writer, context.auction_id, files, given["mode"], decimal=given["decimal"]).record
    except Stale as error:
        add_faults(form, Stale(OVERTAKEN, error.clashes))
        move_on()
        return None


def _is_untouched(context: PageContext, given: Values, files: Contents) -> bool:
    """Other orders may stream into a book, as long as the files still change what their preview showed."""
    shown = stale.shown_in(context.request.POST)
    if not shown or given["mode"] == "replace" or shown.facts == delivery_facts(context):
        return False
    with suppress(*FORM_FAULTS):  # the submission reports them, unless it is a repeated one
        return shown.values == {"changes": (version_of(_dry_run(context, given, files).changes),)}
    return False


def sample(context: PageContext) -> HttpResponse:
    if not showcase.has_sample(context.setup, context.caller.party):
        raise NotFound("no_sample", "Only the demonstration has a sample book.")
    return attachment(showcase.SAMPLE_NAME, MEDIA_TYPES["csv"], showcase.sample_book(context.state.day))
