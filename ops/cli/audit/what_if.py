"""`noonbell audit what-if`."""

import time
from datetime import date
from typing import Any, get_args

import click

from auction.runtime.private_files import for_owner_only
from ops.cli.audit.shared import installation, progress
from ops.cli.options import data_option
from solver import InputError
from solver.case import CurtailmentPenalty
from solver.io.text import as_utf8, load_loosely, read_bytes, write_bytes


@click.command("what-if")
@click.argument("auctions", metavar="[AUCTION]...", nargs=-1)
@data_option
@click.option("--since", metavar="DAY", type=date.fromisoformat, help="Every cleared auction from this delivery day.")
@click.option("--until", metavar="DAY", type=date.fromisoformat, help="Every cleared auction up to this delivery day.")
@click.option("--without-order", "without_orders", metavar="EXCHANGE:ID", multiple=True)
@click.option("--without-exchange", "without_exchanges", metavar="EXCHANGE", multiple=True)
@click.option(
    "--capacity",
    "capacities",
    metavar="LINE=MW[/MW]",
    multiple=True,
    help="In both directions, or forward/backward; +MW adds.",
)
@click.option("--flow-based", type=click.Choice(["intuitive", "plain"]))
@click.option("--penalty", "curtailment_penalty", type=click.Choice(get_args(CurtailmentPenalty)))
@click.option("--time-limit", "time_limit_s", metavar="S", type=float, help="[default: each run's own]")
@click.option("--scenario", "path", metavar="FILE", help="These and further changes, as JSON; the flags add to it.")
@click.option("-o", "--output", metavar="FILE", help="Write all prices and flows, before and after, as JSON.")
def what_if(
    auctions: tuple[str, ...],
    data: str | None,
    since: date | None,
    until: date | None,
    output: str | None,
    **changes: Any,
) -> int:
    """Solve past days again with something changed, and show the differences. No published result is touched.

    The days are spread across the installation's workers. Where none is running, they are solved here.

    Exit status: 0 every day was compared; 1 some could not be; 2 bad input.
    """
    scenario = _scenario(**changes)
    with installation(data):
        import msgspec

        from auction.analysis.studies.queries import comparison_of, what_if_numbered
        from auction.analysis.studies.tasks import execute_study
        from auction.analysis.studies.usecases import request_what_if
        from auction.domain.accounts.callers import SYSTEM
        from auction.housekeeping import leases

        number = request_what_if(SYSTEM, _days(auctions, since, until), scenario).number
        comparisons = {}
        study = what_if_numbered(SYSTEM, number)
        progress(f"event {number}: what if, {study.description}")
        for index, day in enumerate(study.days):
            while (day := what_if_numbered(SYSTEM, number).days[index]).status in ("waiting", "running"):
                if not leases.count_held(leases.WORKER_PREFIX):
                    execute_study(number, day.auction)
                time.sleep(0.1)
            if day.summary:
                comparison = comparison_of(SYSTEM, number, day.auction)
                comparisons[day.auction] = comparison
                print(f"{day.auction}: {day.summary.headline}", *comparison.details, sep="\n  ", flush=True)
            else:
                print(f"{day.auction}: FAILED: {day.failure}", flush=True)
    if len(comparisons) > 1:
        total_eur = sum(one.summary.welfare_change_eur or 0.0 for one in comparisons.values())
        print(f"over the days with a solution: welfare {total_eur:+,.2f} EUR")
    if output:
        with for_owner_only(output):
            write_bytes(output, msgspec.json.encode(comparisons) + b"\n")
    return 0 if len(comparisons) == len(study.days) else 1


def _scenario(path: str | None, flow_based: str | None, capacities: tuple[str, ...], **fields: Any) -> dict[str, Any]:
    """The file's scenario, with the flags added. The other flags are named as its fields."""
    scenario = load_loosely(as_utf8(read_bytes(path), path), path) if path else {}
    if not isinstance(scenario, dict):
        raise InputError.at(str(path), "must be a JSON object")
    if flow_based:
        scenario["intuitive"] = flow_based == "intuitive"
    fields["capacities"] = tuple(_capacity(text) for text in capacities)
    for name, value in fields.items():
        if value is None or value == ():
            continue
        if not isinstance(value, tuple):
            scenario[name] = value
        elif isinstance(scenario.setdefault(name, []), list):  # anything else is refused later, by name
            scenario[name] += value
    return scenario


def _capacity(text: str) -> dict[str, Any]:
    line, _, values = text.rpartition("=")
    forward, _, backward = values.partition("/")
    try:
        return {"line": line, **_direction("forward", forward), **_direction("backward", backward or forward)}
    except ValueError:
        raise InputError.at("--capacity", f"must be like N-S=500 or N-S=500/300, not {text!r}") from None


def _direction(name: str, text: str) -> dict[str, float]:
    return {f"{name}_added": float(text[1:])} if text.startswith("+") else {name: float(text)}


def _days(auctions: tuple[str, ...], since: date | None, until: date | None) -> list[str]:
    from auction.queries.log.evidence import cleared_auctions, latest_auction

    if not (since or until):
        return list(auctions) or [latest_auction()]
    first = str(since or date.min)
    last = str(until or date.max)
    days = [*auctions, *(day for day in cleared_auctions() if first <= day[:10] <= last)]
    if not days:
        raise InputError.at("--since", "no auction was cleared on those days")
    return days
