"""`noonbell verify`."""

from collections import Counter

import click

from solver import read_case, read_result
from solver.verify import verify as violations_of

SHOWN_FOR_EACH_RULE = 10


@click.command()
@click.argument("case_path", metavar="CASE")
@click.argument("result_path", metavar="RESULT")
@click.option("--require-unpriced", is_flag=True, help="Judge `unpriced` even where it is left out.")
def verify(case_path: str, result_path: str, require_unpriced: bool) -> int:
    """Check any solver's result against its case and the rules.

    Exit status: 0 the result is valid; 1 it breaks a rule or holds no solution; 2 a file is malformed.
    """
    case = read_case(case_path)
    result = read_result(result_path)
    violations = violations_of(case, result, require_unpriced=require_unpriced)
    if not violations:
        print(f"valid: no rule is broken, and the welfare is {result.welfare_eur:,.2f} EUR")
        return 0
    counts: Counter[str] = Counter()
    for violation in violations:
        counts[violation.rule] += 1
        if counts[violation.rule] <= SHOWN_FOR_EACH_RULE:
            print(violation)
    print("not valid:", ", ".join(f"{rule} ({count})" for rule, count in counts.items()))
    return 1
