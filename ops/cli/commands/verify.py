"""Check a result against its case and the market's rules.

Exit status: 0 the result is valid; 1 it breaks a rule or holds no solution; 2 a file is malformed.
"""

import argparse
from collections import Counter

from solver import read_case, read_result
from solver.verify import verify

SHOWN_FOR_EACH_RULE = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="the case, as JSON or gzipped JSON")
    parser.add_argument("result", metavar="RESULT", help="its result, from any solver")
    parser.add_argument("--require-unpriced", action="store_true", help="judge `unpriced` even where it is left out")


def run(arguments: argparse.Namespace) -> int:
    case, result = read_case(arguments.case), read_result(arguments.result)
    violations = verify(case, result, require_unpriced=arguments.require_unpriced)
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
