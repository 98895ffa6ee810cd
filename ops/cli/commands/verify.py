"""`noonbell verify`."""

from collections import Counter

import click

from ops.cli.main import EXIT_NOT_COMPARED
from solver import Case, Result, read_case, read_result
from solver.verify import verify as violations_of

SHOWN_FOR_EACH_RULE = 10


@click.command()
@click.argument("case_path", metavar="CASE")
@click.argument("result_path", metavar="RESULT")
@click.option("--require-unpriced", is_flag=True, help="Judge `unpriced` even where it is left out.")
@click.option("--reference", is_flag=True, help="Also compare welfare, prices and ties with the textbook model.")
def verify(case_path: str, result_path: str, require_unpriced: bool, reference: bool) -> int:
    """Check any solver's result against its case and the rules.

    With --reference, a valid result's selection is solved again with the textbook model, and on a small book every
    selection is tried. That judges what the rules alone cannot: the welfare, the gap and the choices among equals.

    Exit status: 0 the result is valid; 1 it breaks a rule, holds no solution, or the reference differs; 2 a file is
    malformed; 3 it is valid, but the reference could not compare its welfare, prices or ties.
    """
    case = read_case(case_path)
    result = read_result(result_path)
    violations = violations_of(case, result, require_unpriced=require_unpriced)
    if not violations:
        print(f"valid: no rule is broken, and the welfare is {result.welfare_eur:,.2f} EUR", flush=True)
        return _compare(case, result, may_be_old=not require_unpriced) if reference else 0
    counts: Counter[str] = Counter()
    for violation in violations:
        counts[violation.rule] += 1
        if counts[violation.rule] <= SHOWN_FOR_EACH_RULE:
            print(violation)
    print("not valid:", ", ".join(f"{rule} ({count})" for rule, count in counts.items()))
    return 1


def _compare(case: Case, result: Result, may_be_old: bool) -> int:
    from solver.second_opinion import second_opinion  # cvxpy is slow to import

    findings = []
    for finding in second_opinion(case, result, may_be_old=may_be_old):
        print(finding, flush=True)
        findings.append(finding)
    if differing := [finding.subject for finding in findings if finding.verdict == "differs"]:
        print(f"the reference DIFFERS on: {', '.join(differing)}")
        return 1
    agreed = [finding.subject for finding in findings if finding.verdict != "open"]
    left_open = [finding.subject for finding in findings if finding.verdict == "open"]
    if not agreed:
        print("the reference gives NO opinion")
    elif left_open:
        print(f"the reference agrees on: {', '.join(agreed)}. Not compared: {', '.join(left_open)}")
    else:
        print("the reference agrees")
    return EXIT_NOT_COMPARED if any(finding.is_missing for finding in findings) else 0
