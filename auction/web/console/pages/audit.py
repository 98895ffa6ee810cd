"""The auditor's pages: the chain, the replay and the evidence."""

import re

from django.http import HttpResponse

from auction.analysis.studies.queries import Replay, replays_of
from auction.analysis.studies.usecases import request_replay
from auction.domain.accounts.callers import STAFF
from auction.domain.analysis.studies import Pair, Seen
from auction.queries.log import evidence
from auction.queries.log.log_audit import audit_log
from auction.queries.results import why
from auction.queries.results.publications import Shown, find_result
from auction.web.console.asking import ask
from auction.web.console.menus import EXCHANGES, Button
from auction.web.console.routing import ANYONE, DAY, page
from auction.web.console.tables import Number, Table, badge, code, figure, link, period_labels
from auction.web.console.visit import Visit, address
from solver.explain import Explanation

PERIODS = re.compile(r"[Pp]eriods? ([0-9]{1,4})(?: to ([0-9]{1,4}))?")


def _shown(visit: Visit) -> Shown:
    return find_result(visit.caller, visit.auction_id, run=visit.number("run"))


@page(DAY + "why/order/", EXCHANGES, "why-order")
def why_order(visit: Visit) -> HttpResponse:
    answer = why.why_order(_shown(visit), visit.request.GET.get("id", ""), visit.text("party") or None)
    return _told(visit, answer)


@page(DAY + "why/price/", ANYONE, "why-price")
def why_price(visit: Visit) -> HttpResponse:
    answer = why.why_price(_shown(visit), visit.text("zone"), visit.number("period", visit.day.periods) or 1)
    return _told(visit, answer)


def _told(visit: Visit, answer: Explanation) -> HttpResponse:
    """An explanation counts periods, and every page gives times."""
    labels, text = period_labels(visit.day), " ".join([answer.headline, *answer.sentences])
    named = {int(number) for pair in PERIODS.findall(text) for number in pair if number}
    starts = [f"period {at} starts at {label}" for at, label in enumerate(labels, 1) if at in named]
    return visit.fragment("parts/why", answer=answer, starts=starts)


@page(DAY + "audit/", STAFF, "audit")
def audit(visit: Visit) -> HttpResponse:
    replays, number = replays_of(visit.caller, visit.auction_id), visit.number("replay")
    replay = next((one for one in replays if number in (None, one.number)), None)
    is_cleared = any(run.outcome for run in visit.state.runs)
    history_rows = [
        [link(one.number, visit.url("audit", replay=one.number)), one.run, one.requested_by, _verdict(one)]
        for one in replays
    ]
    return visit.render(
        "audit",
        "Replay and evidence",
        section_title="Audit",
        live=1 if replay and replay.status in ("waiting", "running") else 0,
        button=Button("Replay the run", visit.url("audit-replay"), posts=True) if is_cleared else None,
        has_result=visit.state.publication or visit.state.publishable_runs,
        replay=replay,
        verdict=replay and _verdict(replay),
        pairs=replay and replay.report and _pair_table(replay.report.incumbents),
        replays=replays[1:] and Table("Replays", ["Replay", Number("Run"), "By", "Verdict"], history_rows),
    )


def _verdict(replay: Replay) -> str:
    if replay.report:
        return badge("Identical", "good") if replay.report.identical else badge("Different", "bad")
    return badge(replay.status.capitalize(), "bad" if replay.status == "failed" else "busy")


def _pair_table(pairs: list[Pair]) -> Table:
    def side(seen: Seen | None) -> list[object]:
        return [seen.node, seen.welfare_eur, code(seen.digest, 10)] if seen else [None] * 3

    columns: list[str | Number] = ["Number"]
    for name in ("Recorded", "Replayed"):
        columns += [Number(f"{name} at node"), Number("Welfare", "EUR", 2), "Digest"]
    rows = [
        [
            str(pair.number),
            *side(pair.recorded),
            *side(pair.replayed),
            badge("Not valid", "bad")
            if pair.violations
            else badge("Same", "good")
            if pair.same
            else badge("Differs", "bad"),
        ]
        for pair in pairs
    ]
    return Table("Incumbents, recorded and replayed", [*columns, ""], rows, "The run had no incumbent.")


@page(DAY + "audit/replay/", STAFF, "audit-replay", posts=True)
def replay(visit: Visit) -> HttpResponse:
    return ask(
        visit,
        "Replay the run",
        lambda _: request_replay(visit.writer, visit.auction_id, visit.number("run")),
        "The replay is requested.",
        says=["A worker rebuilds the case from the events, solves it again, and compares every incumbent."],
        back=visit.url("audit"),
    )


@page(DAY + "audit/chain/", STAFF, "audit-chain")
def chain(visit: Visit) -> HttpResponse:
    found = evidence.chain_state(visit.caller, visit.auction_id)
    facts = [
        ("State", badge("Intact", "good") if found.intact else badge("Broken", "bad")),
        *([("Fault", found.fault)] if found.fault else []),
        ("Events", figure(found.events)),
        ("Last event", link(found.head_number, address("log-event", found.head_number))),
        ("Its hash", code(found.head_hash)),
        ("Signing key", code(found.key_id or "unknown")),
    ]
    return visit.fragment("parts/facts", facts=facts)


@page(DAY + "audit/gap/", STAFF, "audit-gap")
def gap(visit: Visit) -> HttpResponse:
    found = evidence.certified_gap(_shown(visit))
    amounts = {"Bound by arithmetic": found.bound_eur, "Certified gap": found.certified_gap_eur}
    amounts["The search's own gap"] = found.search_gap_eur
    return visit.fragment("parts/facts", facts=[(name, f"{figure(eur, 2)} EUR") for name, eur in amounts.items()])


@page("log/check/", STAFF, "log-check", posts=True)
def check_log(visit: Visit) -> HttpResponse:
    """Only when asked for, since it reads every event and every blob."""
    return visit.render(
        "check", "The state of the chain", report=audit_log() if visit.request.method == "POST" else None
    )
