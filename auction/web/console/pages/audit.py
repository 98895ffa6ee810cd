"""The auditor's pages: the chain, the replay and the evidence."""

import re

from django.http import HttpResponse

from auction.analysis.studies.queries import Replay, replays_of
from auction.analysis.studies.usecases import request_replay
from auction.domain.studies.reports import Pair, ReplayReport, Seen
from auction.queries.log import evidence
from auction.queries.log.log_audit import audit_log
from auction.queries.results import why
from auction.queries.results.publications import Shown, find_result
from auction.web.console.context import PageContext, address
from auction.web.console.forms.asking import ask
from auction.web.console.responses import fragment, render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, Tone, badge, code, figure, link, period_labels
from solver.explain import Explanation

PERIODS = re.compile(r"[Pp]eriods? ([0-9]{1,4})(?: to ([0-9]{1,4}))?")

LOOKS: dict[str | None, tuple[str, Tone]] = {
    "identical": ("Identical", "good"),
    "as_good": ("As good", "good"),
    "better_exists": ("A better result exists", "warn"),
    "invalid": ("Invalid or forged", "bad"),
    None: ("Different", "warn"),  # release 0.1.0 said no more
}


def _shown(context: PageContext) -> Shown:
    return find_result(context.caller, context.auction_id, run=context.number("run"))


def why_order(context: PageContext) -> HttpResponse:
    answer = why.why_order(_shown(context), context.request.GET.get("id", ""), context.text("party") or None)
    return _told(context, answer)


def why_price(context: PageContext) -> HttpResponse:
    answer = why.why_price(_shown(context), context.text("zone"), context.number("period", context.day.periods) or 1)
    return _told(context, answer)


def _told(context: PageContext, answer: Explanation) -> HttpResponse:
    """An explanation counts periods, and every page gives times."""
    labels = period_labels(context.day)
    text = " ".join([answer.headline, *answer.sentences])
    named = {int(number) for pair in PERIODS.findall(text) for number in pair if number}
    starts = [f"period {at} starts at {label}" for at, label in enumerate(labels, 1) if at in named]
    return fragment(context, "parts/why", answer=answer, starts=starts)


def audit(context: PageContext) -> HttpResponse:
    replays = replays_of(context.caller, context.auction_id)
    number = context.number("replay")
    replay = next((one for one in replays if number in (None, one.number)), None)
    is_cleared = any(run.outcome for run in context.state.runs)
    history_rows = [
        [link(one.number, context.url("audit", replay=one.number)), one.run, one.requested_by, _verdict(one)]
        for one in replays
    ]
    return render(
        context,
        "audit",
        "Replay and evidence",
        section_title="Audit",
        live=1 if replay and replay.status in ("waiting", "running") else 0,
        button=Button("Replay the run", context.url("audit-replay"), posts=True) if is_cleared else None,
        has_result=context.state.publication or context.state.publishable_runs,
        replay=replay,
        tone=replay and replay.report and _look_of(replay.report)[1],
        verdict=replay and _verdict(replay),
        pairs=replay and replay.report and _pair_table(replay.report.incumbents),
        replays=replays[1:] and Table("Replays", ["Replay", Number("Run"), "By", "Verdict"], history_rows),
    )


def _verdict(replay: Replay) -> str:
    if replay.report:
        return badge(*_look_of(replay.report))
    return badge(replay.status.capitalize(), "bad" if replay.status == "failed" else "busy")


def _look_of(report: ReplayReport) -> tuple[str, Tone]:
    return LOOKS["identical" if report.identical else report.verdict]


def _pair_table(pairs: list[Pair]) -> Table:
    def side(seen: Seen | None) -> list[object]:
        return [seen.node, seen.welfare_eur, code(seen.digest, 10)] if seen else [None] * 3

    def verdict(pair: Pair) -> str:
        if pair.violations:
            return badge("Not valid", "bad")
        return badge("Same", "good") if pair.same else badge("Differs", "bad")

    columns: list[str | Number] = ["Number"]
    for name in ("Recorded", "Replayed"):
        columns += [Number(f"{name} at node"), Number("Welfare", "EUR", 2), "Digest"]
    rows = [[str(pair.number), *side(pair.recorded), *side(pair.replayed), verdict(pair)] for pair in pairs]
    return Table("Incumbents, recorded and replayed", [*columns, ""], rows, "The run had no incumbent.")


def replay(context: PageContext) -> HttpResponse:
    return ask(
        context,
        "Replay the run",
        lambda _: request_replay(context.writer, context.auction_id, context.number("run")),
        "The replay is requested.",
        says=["A worker rebuilds the case from the events, solves it again, and compares every incumbent."],
        back=context.url("audit"),
    )


def chain(context: PageContext) -> HttpResponse:
    found = evidence.chain_state(context.caller, context.auction_id)
    facts = [
        ("State", badge("Intact", "good") if found.intact else badge("Broken", "bad")),
        *([("Fault", found.fault)] if found.fault else []),
        ("Events", figure(found.events)),
        ("Last event", link(found.head_number, address("log-event", found.head_number))),
        ("Its hash", code(found.head_hash)),
        ("Signing key", code(found.key_id or "unknown")),
    ]
    return fragment(context, "parts/facts", facts=facts)


def gap(context: PageContext) -> HttpResponse:
    found = evidence.certified_gap(_shown(context))
    amounts = {"Bound by arithmetic": found.bound_eur, "Certified gap": found.certified_gap_eur}
    amounts["The search's own gap"] = found.search_gap_eur
    return fragment(context, "parts/facts", facts=[(name, f"{figure(eur, 2)} EUR") for name, eur in amounts.items()])


def check_log(context: PageContext) -> HttpResponse:
    """Only when asked for, since it reads every event and every blob."""
    return render(
        context, "check", "The state of the chain", report=audit_log() if context.request.method == "POST" else None
    )
