"""Judge a result by the market's rules. It imports nothing of the search, so it shares no mistake with it.

`verify` and `Violation` are public. It does not judge whether a better result exists, nor the choice among equals.
"""

from solver.case import Case
from solver.result import Result
from solver.verify import (
    blocks,
    complex_orders,
    exchanges,
    explanations,
    flow_based,
    local_matching,
    merit,
    network,
    orders,
    rights,
    scarcity,
    storage,
    totals,
)
from solver.verify.outcome import Outcome
from solver.verify.shape import check_shape
from solver.verify.unpriced import check_unpriced
from solver.verify.violation import Violation

__all__ = ["Violation", "verify"]

CHECKS = (
    orders.check_orders,
    blocks.check_blocks,
    blocks.check_loops,
    blocks.check_flexible_orders,
    complex_orders.check_complex_orders,
    storage.check_storage_orders,
    merit.check_merit_queues,
    merit.check_merit_across_zones,
    merit.check_pun,
    network.check_network,
    network.check_hubs,
    flow_based.check_regions,
    rights.check_rights,
    exchanges.check_exchanges,
    scarcity.check_price_limits,
    local_matching.check_local_matching,
    totals.check_rounding,
    totals.check_net_positions,
    totals.check_welfare,
    explanations.check_explanations,
)


def verify(case: Case, result: Result, *, require_unpriced: bool = False) -> list[Violation]:
    """Every broken rule, with up to 100 entries for each kind of fault. An empty list means a valid result.

    Results of release 0.1.0 have no `unpriced`, so its absence is a fault only with `require_unpriced`.
    """
    if not result.has_solution:
        return [Violation("status", f"the status is {result.status}, so there is no solution to verify")]
    malformed = list(check_shape(case, result))
    if malformed:
        return malformed
    outcome = Outcome(case, result)
    return [
        *outcome.unknown_orders(),
        *(violation for check in CHECKS for violation in check(outcome)),
        *check_unpriced(outcome, optional=not require_unpriced),
    ]
