"""Solve past days again with something changed, and show the differences. No published result is touched.

The days are spread across the installation's workers. Where none is running, they are solved here.
Exit status: 0 every day was compared; 1 some could not be; 2 bad input.
"""

import argparse
import time
from datetime import date
from typing import Any

from auction.runtime.private_files import for_owner_only
from ops.cli.audit.shared import installation, progress
from ops.cli.options import add_data_argument
from solver import InputError
from solver.io.text import as_utf8, load_loosely, read_bytes, write_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("auctions", metavar="AUCTION", nargs="*", help="default: the latest that was cleared")
    add_data_argument(parser)
    parser.add_argument(
        "--since", metavar="DAY", type=date.fromisoformat, help="every cleared auction from this delivery day on"
    )
    parser.add_argument(
        "--until", metavar="DAY", type=date.fromisoformat, help="every cleared auction up to this delivery day"
    )
    parser.add_argument("--without-order", metavar="EXCHANGE:ID", action="append", dest="without_orders")
    parser.add_argument("--without-exchange", metavar="EXCHANGE", action="append", dest="without_exchanges")
    parser.add_argument(
        "--capacity",
        metavar="LINE=MW[/MW]",
        action="append",
        help="in both directions, or forward/backward; +MW adds",
    )
    parser.add_argument("--flow-based", choices=("intuitive", "plain"))
    parser.add_argument("--penalty", choices=("none", "linear", "quadratic", "ratio"), dest="curtailment_penalty")
    parser.add_argument("--time-limit", metavar="S", type=float, dest="time_limit_s", help="default: each run's own")
    parser.add_argument("--scenario", metavar="FILE", help="these and further changes, as JSON; the flags add to it")
    parser.add_argument("-o", "--output", metavar="FILE", help="write all prices and flows, before and after, as JSON")


def run(arguments: argparse.Namespace) -> int:
    scenario = _scenario(arguments)
    with installation(arguments):
        import msgspec

        from auction.analysis.studies.queries import comparison_of, what_if_numbered
        from auction.analysis.studies.tasks import execute_study
        from auction.analysis.studies.usecases import request_what_if
        from auction.domain.accounts.callers import SYSTEM
        from auction.housekeeping import leases

        number, comparisons = request_what_if(SYSTEM, _days(arguments), scenario).number, {}
        study = what_if_numbered(SYSTEM, number)
        progress(f"event {number}: what if, {study.description}")
        for index, day in enumerate(study.days):
            while (day := what_if_numbered(SYSTEM, number).days[index]).status in ("waiting", "running"):
                if not leases.count_held(leases.WORKER_PREFIX):
                    execute_study(number, day.auction)
                time.sleep(0.1)
            if day.summary:
                comparisons[day.auction] = comparison = comparison_of(SYSTEM, number, day.auction)
                print(f"{day.auction}: {day.summary.headline}", *comparison.details, sep="\n  ", flush=True)
            else:
                print(f"{day.auction}: FAILED: {day.failure}", flush=True)
    if len(comparisons) > 1:
        total_eur = sum(one.summary.welfare_change_eur or 0.0 for one in comparisons.values())
        print(f"over the days with a solution: welfare {total_eur:+,.2f} EUR")
    if arguments.output:
        with for_owner_only(arguments.output):
            write_bytes(arguments.output, msgspec.json.encode(comparisons) + b"\n")
    return 0 if len(comparisons) == len(study.days) else 1


def _scenario(arguments: argparse.Namespace) -> dict[str, Any]:
    path = arguments.scenario
    scenario = load_loosely(as_utf8(read_bytes(path), path), path) if path else {}
    if not isinstance(scenario, dict):
        raise InputError.at(path, "must be a JSON object")
    names = ("curtailment_penalty", "time_limit_s")
    scenario |= {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if arguments.flow_based:
        scenario["intuitive"] = arguments.flow_based == "intuitive"
    lists = {name: getattr(arguments, name) for name in ("without_orders", "without_exchanges")}
    for name, more in (lists | {"capacities": [_capacity(text) for text in arguments.capacity or ()]}).items():
        if more and isinstance(scenario.setdefault(name, []), list):  # anything else is refused later, by name
            scenario[name] += more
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


def _days(arguments: argparse.Namespace) -> list[str]:
    from auction.queries.log.evidence import cleared_auctions, latest_auction

    if not (arguments.since or arguments.until):
        return arguments.auctions or [latest_auction()]
    first, last = (str(day or limit) for day, limit in ((arguments.since, "0"), (arguments.until, "9")))
    if not (days := [*arguments.auctions, *(day for day in cleared_auctions() if first <= day[:10] <= last)]):
        raise InputError.at("--since", "no auction was cleared on those days")
    return days
