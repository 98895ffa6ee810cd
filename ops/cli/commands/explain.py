"""Say why an order was accepted or rejected, or why a price is what it is. Needs no database.

An order that is rejected though in the money is forced in, and the day is solved again.
Exit status: 0 explained; 1 the result is not valid for the case; 2 bad input.
"""

import argparse

import msgspec

from solver import InputError, read_case, read_result
from solver.explain import Explainer, Explanation, UnknownSubject
from solver.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="the case, as JSON or gzipped JSON")
    parser.add_argument("result", metavar="RESULT", help="its result")
    parser.add_argument("id", metavar="ID", help="an order of any type, or a zone")
    parser.add_argument(
        "--period", metavar="N", type=int, help="explain the zone's price in this period (default: all)"
    )
    parser.add_argument("--json", action="store_true", help="write a line of JSON for each answer")


def run(arguments: argparse.Namespace) -> int:
    case, result = read_case(arguments.case), read_result(arguments.result)
    if violations := verify(case, result):
        print(f"this result is not valid for this case, so it has no explanation: {violations[0]}")
        return 1
    try:
        answers = _answers(Explainer(case, result), arguments.id, arguments.period)
    except UnknownSubject as unknown:
        raise InputError.at("ID", str(unknown)) from None
    for answer in answers:
        print(msgspec.json.encode(answer).decode() if arguments.json else _text(answer))
    return 0


def _answers(explainer: Explainer, subject: str, period: int | None) -> list[Explanation]:
    case = explainer.facts.case
    if period is not None:
        return [explainer.price(subject, period)]
    try:
        return [explainer.order(subject)]
    except UnknownSubject:
        if subject not in case.zone_index:
            raise
    return [explainer.price(subject, period) for period in range(1, case.periods + 1)]


def _text(answer: Explanation) -> str:
    title = answer.headline if answer.kind == "price" else f"{answer.subject}: {answer.headline}"
    return "\n  ".join([title, *answer.sentences])
