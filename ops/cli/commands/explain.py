"""`noonbell explain`."""

import click
import msgspec

from solver import InputError, read_case, read_result
from solver.explain import Explainer, Explanation, UnknownSubject
from solver.verify import verify


@click.command()
@click.argument("case_path", metavar="CASE")
@click.argument("result_path", metavar="RESULT")
@click.argument("subject", metavar="ID")
@click.option("--period", metavar="N", type=int, help="Explain the zone's price in this period. [default: all]")
@click.option("--json", "as_json", is_flag=True, help="Write a line of JSON for each answer.")
def explain(case_path: str, result_path: str, subject: str, period: int | None, as_json: bool) -> int:
    """Say why an order fared as it did, or how a price came about. Needs no database.

    ID is an order of any type, or a zone.
    An order that is rejected though in the money is forced in, and the day is solved again.

    Exit status: 0 explained; 1 the result is not valid for the case; 2 bad input.
    """
    case = read_case(case_path)
    result = read_result(result_path)
    if violations := verify(case, result):
        print(f"this result is not valid for this case, so it has no explanation: {violations[0]}")
        return 1
    try:
        answers = _answers(Explainer(case, result), subject, period)
    except UnknownSubject as unknown:
        raise InputError.at("ID", str(unknown)) from None
    for answer in answers:
        print(msgspec.json.encode(answer).decode() if as_json else _text(answer))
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
