"""The run, live."""

from collections import Counter

from django.http import HttpResponse
from msgspec.structs import asdict

from auction.domain.accounts.callers import Role
from auction.domain.documents import read_document
from auction.domain.log.records import Record
from auction.domain.market.setup import RunSettings
from auction.domain.state import ENDED, Run, Stage
from auction.formats.writers.exports import Export
from auction.queries.market.auctions import progress_of, run_of, whole_state
from auction.queries.market.uncut import state_of
from auction.usecases.runs import attempts
from auction.web.console.context import PageContext
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values, ask, course_of
from auction.web.console.forms.setup_forms import run_fields
from auction.web.console.responses import csv_attachment, render
from auction.web.console.widgets.charts import Chart, Line
from auction.web.console.widgets.diagnosis import shown_diagnosis
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, Tone, badge, code, counted, figure, when

MAX_POINTS = 300
ENDINGS = {
    "proof": "It proved its result the best.",
    "gap": "It reached the gap that was asked for.",
    "time_limit": "Its time ran out.",
    "node_limit": "It reached its limit of nodes.",
    "solution_limit": "It reached its limit of solutions.",
    "interrupt": "It was stopped, and took the best that it had.",
    "stall": "It ended by itself, and cannot close the gap further.",
}
Point = tuple[float, float | None, float]  # seconds, welfare and bound


def latest_run(context: PageContext) -> HttpResponse:
    if started := whole_state(context.caller, context.auction_id).runs:
        return numbered_run(context, len(started))
    may_start = context.caller.role == Role.OPERATOR and context.auction.stage == Stage.SEALED
    button = (
        Button("Start a run", context.url("run-new")) if may_start else Button("Go to the board", context.url("board"))
    )
    advice = "A run starts once the gate has closed and the case is sealed. It then appears here."
    return render(context, "waiting", "Run", headline="There is no run yet", advice=advice, button=button, live=1)


def numbered_run(context: PageContext, run: int) -> HttpResponse:
    shown = run_of(context.caller, context.auction_id, run)
    points = _points(context, shown)
    outcome = shown.outcome
    settings = shown.settings
    seconds, welfare_eur, bound_eur = points[-1] if points else (0.0, None, None)
    found = [[str(i.number), i.seconds, i.node, i.welfare_eur, i.gap_eur, code(i.digest, 10)] for i in shown.incumbents]
    idle_refresh_s = 0 if context.state.stage in ENDED else 3  # its buttons follow the day
    euros = [Number("Welfare", "EUR", 2), Number("Gap", "EUR", 2)]
    return render(
        context,
        "run",
        f"Run {run}",
        live=1 if shown.is_active else idle_refresh_s,
        run=shown,
        runs=context.state.runs,
        state=badge(*_standing(shown)),
        ending=_ending(shown),
        diagnosis=shown_diagnosis(context, shown),
        losses=[f"{counted(count, 'attempt')} lost: {cause}." for cause, count in Counter(shown.losses).items()],
        buttons=_buttons(context, shown),
        figures=[
            ("Best welfare", figure(welfare_eur, 2), "EUR"),
            ("Proved bound", figure(bound_eur, 2), "EUR"),
            ("Gap", figure(None if welfare_eur is None or bound_eur is None else bound_eur - welfare_eur, 2), "EUR"),
            ("Searched for", figure(seconds, 1), f"of {figure(settings.time_limit_s, None)} s"),
        ],
        chart=None if welfare_eur is None else _chart(points, shown, welfare_eur),
        points=Table(
            "Progress",
            [Number("Time", "s"), euros[0], Number("Bound", "EUR", 2)],
            [(f"{s:.2f}", *rest) for s, *rest in points],
        ),
        incumbents=Table(
            "Incumbents",
            ["Number", Number("After", "s", 2), Number("Node"), *euros, "Digest"],
            found[::-1],
            "None yet. Each valid solution that beats the last appears here." if shown.is_active else "None.",
        ),
        facts=[
            ("Requested", when(shown.requested_at)),
            ("Ended", when(shown.ended_at)),
            ("Case", code(shown.case_blob, 16)),
            ("Nodes", figure(outcome.nodes if outcome else None)),
            ("Target gap", f"{figure(settings.gap_eur, 2)} EUR"),
            ("Threads", settings.threads or "One for each core"),
            ("Versions", ", ".join(f"{name} {version}" for name, version in shown.versions.items())),
        ],
    )


def _points(context: PageContext, run: Run) -> list[Point]:
    """The best welfare and the lowest bound that were known at each moment."""
    progress = progress_of(context.caller, context.auction_id, run.number)
    seen: list[Point] = [
        (p.seconds, p.welfare_eur, p.bound_eur) for p in progress[:: -(len(progress) // MAX_POINTS + 1)]
    ]
    seen += [(i.seconds, i.welfare_eur, i.welfare_eur + i.gap_eur) for i in run.incumbents]
    seen.sort(key=lambda point: point[0])
    outcome = run.outcome
    if outcome and outcome.is_valid:
        last_s = max([outcome.seconds, *(point[0] for point in seen)])
        seen.append((last_s, outcome.welfare_eur, outcome.welfare_eur + outcome.gap_eur))
    return [point for point in seen if abs(point[2]) < float("inf")]


def _chart(points: list[Point], run: Run, best_eur: float) -> Chart:
    """Around the best welfare, because the gap is a millionth of it."""
    lines = [
        Line("Welfare", [None if welfare is None else welfare - best_eur for _, welfare, _ in points]),
        Line("Bound", [None if welfare is None else bound - best_eur for _, welfare, bound in points]),
    ]
    chart = Chart("steps", "Welfare and bound over time", "Seconds", "EUR from the best welfare found", lines)
    chart.x = [point[0] for point in points]
    chart.marks = [(i.seconds, i.welfare_eur - best_eur) for i in run.incumbents]
    return chart


def _ending(run: Run) -> str:
    outcome = run.outcome
    if not outcome:
        return ""
    if outcome.status == "infeasible":
        return "It proved that the case has no valid result."
    if outcome.stopped_by == "node_limit" and outcome.nodes != run.settings.node_limit:
        return ENDINGS["stall"]  # as results of release 0.1.0 record it
    return ENDINGS.get(outcome.stopped_by or "", "")


def _standing(run: Run) -> tuple[str, Tone]:
    if run.is_active and run.stop_requested:
        return "Stopping", "busy"
    if run.is_active:
        return "Searching" if run.status == "running" else "Waiting for a worker", "busy"
    if run.outcome and run.outcome.is_valid:
        return f"{run.outcome.status.capitalize()}, verified", "good"
    return "No result", "bad"


def _buttons(context: PageContext, run: Run) -> list[Button]:
    """The next step comes last."""
    is_valid = bool(run.outcome and run.outcome.is_valid)
    buttons = [Button("See its results", context.url("results", run=run.number))] if is_valid else []
    if context.caller.role != Role.OPERATOR:
        return buttons
    if run.is_active and not run.stop_requested:
        buttons.append(Button("Stop and take the best", context.url("run-stop", run.number)))
    elif context.state.stage == Stage.VERIFIED and run in context.state.publishable_runs:
        label, name = ("Review the result", "board-release") if run.is_held else ("Publish it", "board-publish")
        buttons.append(Button(label, context.url(name, run.number)))
    elif context.state.stage == Stage.SEALED:
        buttons.append(Button("Start a run", context.url("run-new")))
    return buttons


def progress_file(context: PageContext, run: int) -> HttpResponse:
    points = _points(context, run_of(context.caller, context.auction_id, run))
    table = Export("progress", ("seconds", "welfare_eur", "bound_eur"), points)
    return csv_attachment(f"{context.auction_id}-run-{run}", table)


def new_run(context: PageContext) -> HttpResponse:
    def perform(given: Values) -> Record:
        return attempts.request_run(context.writer, context.auction_id, read_document(given, RunSettings, "settings"))

    return ask(
        context,
        "Start a run",
        perform,
        "The run is requested.",
        says=["It solves the sealed case. Earlier runs and their results are kept."],
        fields=run_fields(),
        initial=asdict(context.setup.run),
        rests_on=lambda: course_of(context) | {"Runs so far": str(len(state_of(context.auction_id).runs))},
        then=lambda _: context.url("run"),
    )


def stop_run(context: PageContext, run: int) -> HttpResponse:
    best = run_of(context.caller, context.auction_id, run).best
    effect = f"Its best so far is within {figure(best.gap_eur, 2)} EUR of the optimum." if best else ""
    return ask(
        context,
        "Stop and take the best",
        lambda given: attempts.stop_run(context.writer, context.auction_id, run, given["reason"]),
        "The run is stopping.",
        says=[f"The search ends, and cannot be resumed. {effect}"],
        warnings=[] if best else ["It has found nothing yet, so it may end without a result."],
        fields={"reason": fields.reason()},
        is_grave=True,
        rests_on=dict,  # the best only gets better, and must not stand in the way of a stop
        back=context.url("run-numbered", run),
    )
