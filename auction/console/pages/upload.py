"""Upload files: see what they would change, or their errors by row, and then submit them."""

from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpResponse

from auction.console import fields
from auction.console.asking import Values, form_of
from auction.console.menus import Button
from auction.console.pages.orders import after_delivery
from auction.console.routing import DAY, page
from auction.console.tables import Table, counted, figure, link, prose
from auction.console.visit import FORM_FAULTS, Visit, attachment
from auction.demo import showcase
from auction.domain.callers import PARTIES, Role
from auction.domain.errors import NotFound, TooLarge
from auction.formats.exports import MEDIA_TYPES
from auction.queries.downloads import template_offers
from auction.usecases.files import Upload, upload_files
from solver import InputError

SHOWN_CHANGES = 50
MODES = [("merge", "Add to what is there, and update it"), ("replace", "Replace everything")]
DECIMALS = [("", "Find it from the file"), (".", "Point: 1,234.5"), (",", "Comma: 1.234,5")]
WORDING = {
    "side": "{}",
    "quantity": "{} MW",
    "price": "{} EUR/MWh",
    "price_full": "whole at {} EUR/MWh",
    "fixed_term": "fixed term {} EUR",
    "variable_term": "variable term {} EUR/MWh",
    "ramp_up": "ramp up {} MW",
    "ramp_down": "ramp down {} MW",
    "ram": "RAM {} MW",
}
FORMATS = {
    Role.EXCHANGE: "CSV, Excel, JSON, Nord Pool's orders, or OMIE's CAB and DET files together.",
    Role.TSO: "CSV, Excel, JSON, ENTSO-E XML, or JAO's flow-based tables.",
}


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class Files(forms.Field):
    """An empty file goes on to the readers, which say what is wrong with it."""

    widget = FilesInput


@page(DAY + "upload/", PARTIES, "upload", posts=True)
def upload(visit: Visit) -> HttpResponse:
    role = visit.caller.role
    if not visit.may_deliver and visit.request.method != "POST":
        advice, board = "Nothing can be uploaded unless an operator reopens it.", visit.url("board")
        return visit.render(
            "waiting", "Upload", headline="The gate is closed", advice=advice, button=Button("Go to the board", board)
        )
    asked = {
        "files": Files(label="Files", help_text=f"{FORMATS[role]} Also zipped or gzipped."),
        "mode": fields.one_of("How", MODES),
        "decimal": fields.one_of("Decimal mark", DECIMALS, required=False),
    }
    form, context = form_of(visit, asked), dict[str, Any]()
    if form.is_valid():
        try:
            done = _take(visit, form.cleaned_data, dry_run="submit" not in visit.request.POST)
        except FORM_FAULTS as error:
            found = error.problems if isinstance(error, InputError) else [("The upload", str(error))]
            context["faults"] = Table("Errors", ["Where", "What is wrong"], [list(map(prose, one)) for one in found])
        else:
            if done.record:
                usual = visit.url("board" if role == Role.EXCHANGE else "capacities")
                return visit.done(done.record, "The upload is accepted.", after_delivery(visit, done.record, usual))
            context = _preview(done)
    if visit.is_partial:
        return visit.fragment("parts/preview", **context)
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
        if offer.name.startswith(("capacities", "flow-based")) == is_network
    ]
    return visit.render(
        "upload",
        "Upload capacities" if is_network else "Upload orders",
        form=form,
        templates=Table("Templates", ["Template", "", ""], templates),
        has_sample=showcase.has_sample(visit.setup, visit.caller.party),
        **context,
    )


def _take(visit: Visit, given: Values, *, dry_run: bool) -> Upload:
    if sum(file.size for file in given["files"]) > settings.MAX_BODY_BYTES:
        raise TooLarge("too_large", f"It is larger than the limit of {settings.MAX_BODY_BYTES:,} bytes.")
    files = [(file.name, file.read()) for file in given["files"]]
    caller = visit.caller if dry_run else visit.writer
    return upload_files(caller, visit.auction_id, files, given["mode"], dry_run=dry_run, decimal=given["decimal"])


def _preview(done: Upload) -> Values:
    changes, read = done.changes or {}, []
    for one in done.readings:
        sizes = {
            "order": len(one.book.orders),
            "block": len(one.book.blocks),
            "flexible order": len(one.book.flexible_orders),
        }
        sizes |= {
            "complex order": len(one.book.complex_orders),
            "capacity row": len(one.series),
            "constraint": len(one.constraints),
        }
        read.append((one.name, f"{one.format}: {', '.join(counted(n, noun) for noun, n in sizes.items() if n)}"))
    rows = [
        [_subject(item), prose(_value(item["before"], item["after"])), prose(_value(item["after"], item["before"]))]
        for item in changes.get("items", [])[:SHOWN_CHANGES]
    ]
    return {
        "facts": read[:SHOWN_CHANGES],
        "figures": [
            (name.title(), figure(changes.get(name, 0)), "") for name in ("added", "changed", "removed", "unchanged")
        ],
        "cautions": [*done.flags, *done.warnings],
        "changes": Table("The first changes", ["What", "Before", "After"], rows, "It would change nothing."),
    }


def _subject(item: Values) -> str:
    if "field" not in item:
        return item["id"]
    first, last = item["first_period"], item["last_period"]
    periods = f"period {first}" if first == last else f"periods {first} to {last}"
    return prose(f"{item['id']}, {item['field'].replace('capacity_', '').replace('_', ' ')}, {periods}")


def _value(value: Any, other: Any) -> str:
    """Of an entry that has a counterpart, only what differs."""
    if not isinstance(value, dict):
        return figure(value, None) + " MW" * (value is not None)
    shown = ((name, each) for name, each in value.items() if name != "id" and (other or {}).get(name) != each)
    return ", ".join(_brief(name, each) for name, each in shown)


def _brief(name: str, value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return f"{name.replace('_', ' ')} ({counted(len(value), 'value')})"
    text = figure(value, None) if isinstance(value, float) else str(value)
    return WORDING[name].format(text) if name in WORDING else f"{name.replace('_', ' ')} {text}"


@page(DAY + "upload/sample.csv", Role.EXCHANGE, "upload-sample")
def sample(visit: Visit) -> HttpResponse:
    if not showcase.has_sample(visit.setup, visit.caller.party):
        raise NotFound("no_sample", "Only the demonstration has a sample book.")
    return attachment(showcase.SAMPLE_NAME, MEDIA_TYPES["csv"], showcase.sample_book(visit.state.day))
