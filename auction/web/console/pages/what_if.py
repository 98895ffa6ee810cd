"""A day's what-if studies, and asking for a new one."""

from django.http import HttpResponse

from auction.analysis.studies.queries import studies_left, what_ifs
from auction.analysis.studies.usecases import request_what_if
from auction.domain.log.records import Record
from auction.domain.state import Stage
from auction.web.console.context import PageContext, address
from auction.web.console.forms.asking import Values, attempt, form_of
from auction.web.console.forms.study_forms import groups_of, scenario_of
from auction.web.console.pages.study import state_badge
from auction.web.console.responses import announce, render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, link, prose, when
from solver import InputError


def studies(context: PageContext) -> HttpResponse:
    rows = [
        [
            link(f"Study {study.number}", context.url("audit-study", study.number)),
            prose(study.description),
            len(study.days),
            state_badge(day),
            prose(day.summary.headline if day.summary else day.failure or ""),
            study.requested_by,
            when(study.requested_at),
        ]
        for study in what_ifs(context.caller)
        for day in study.days
        if day.auction == context.state.id
    ]
    if context.caller.is_staff:
        is_ready = any(run.outcome for run in context.state.runs)
        not_yet = "A day can be studied once a run has cleared it."
    else:
        is_ready = context.state.stage == Stage.FINAL
        not_yet = "A day can be studied once its result is final."
    columns = ["Study", "What if", Number("Days"), "This day", "Then", "By", "Asked"]
    return render(
        context,
        "list",
        "What if",
        section_title="Audit" if context.caller.is_staff else None,
        note="A study solves a day again with something changed. It never touches the published result.",
        table=Table("Studies", columns, rows, "No study yet. Start one with New study." if is_ready else not_yet),
        buttons=[Button("New study", context.url("audit-ask"))] if is_ready else [],
    )


def new_study(context: PageContext) -> HttpResponse:
    def perform(given: Values) -> Record:
        if bool(given["from"]) != bool(given["to"]):
            raise InputError.at("to" if given["from"] else "from", "must be given too")
        named = [] if given["from"] else [context.auction_id]
        return request_what_if(context.writer, named, scenario_of(given), given["from"], given["to"])

    groups = groups_of(context)
    initial = {"without_orders": context.request.GET.getlist("without")}
    form = form_of(context, {name: field for group in groups for name, field in group.fields.items()}, initial)
    record = attempt(form, perform)
    if record:
        runs = list(record.envelope.body["runs"])
        auction_id = context.auction_id if context.auction_id in runs else runs[0]
        return announce(context, record, "The study is requested.", address("audit-study", auction_id, record.number))
    parts: list[Values] = []
    for group in groups:
        own = [form[name] for name in group.fields]
        is_open = not parts or any(field.value() or field.errors for field in own)
        parts.append({"title": group.title, "present": group.present, "visible_fields": own, "is_open": is_open})
    left = studies_left(context.caller, context.auction_id)
    return render(context, "study_form", "What if…", form=form, parts=parts, left=left)
