"""Judge what the verifier cannot: is a valid result the best one, and the one that rule 8 chooses among equals?

The textbook model solves the published selection again. It objects only where it holds a better result that the
verifier accepts, so neither a solver's noise nor a flaw in the model can condemn an honest result.
"""

from collections.abc import Callable, Iterator

from solver.case import Case
from solver.reference.solving import Unsettled
from solver.result import Result
from solver.second_opinion.equals import compare_choices, compare_prices
from solver.second_opinion.finding import Finding, Verdict
from solver.second_opinion.published import Published
from solver.second_opinion.welfare import compare_selections, compare_welfare

__all__ = ["Finding", "second_opinion"]

MAX_SIZE = 400_000  # a European day has five times as much
COMPARISONS: dict[str, Callable[[Published], tuple[Verdict, str]]] = {
    "welfare": compare_welfare,
    "prices": compare_prices,
    "equals": compare_choices,
    "selections": compare_selections,
}


def second_opinion(case: Case, result: Result, *, may_be_old: bool = True) -> Iterator[Finding]:
    """For a result that the verifier has accepted. Each finding comes as soon as it is made.

    Unless `may_be_old` is false, prices that follow rule 8.1 of release 0.1.0 are not held against it.
    """
    size = _size(case)
    if size > MAX_SIZE:
        text = f"the book is too large for the textbook model, with {size:,} orders and factors against {MAX_SIZE:,}"
        yield Finding("size", "open", text)
        return
    published = Published(case, result, may_be_old)
    for subject, compare in COMPARISONS.items():
        try:
            yield Finding(subject, *compare(published))
        except Unsettled as failure:
            yield Finding(subject, "open", str(failure))


def _size(case: Case) -> int:
    """About the number of entries in the model."""
    return (
        len(case.orders)
        + sum(len(block.quantities_mw) for block in case.blocks)
        + sum(len(order.orders) for order in case.complex_orders)
        + sum(len(region.zones) * len(region.constraints) for region in case.regions)
        + case.periods * (len(case.zones) + len(case.lines) + len(case.flexible_orders) + len(case.storage_orders))
    )
