"""Long-term rights: the share of the flow-based domain, the flows on the rights, and the rent that pays for them."""

from collections.abc import Iterator

import numpy as np

from solver.verify.flow_based import RegionOutcome
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_RATIO, TOLERANCE_SHADOW, Violation, number, where

RULE = "6-rights"


def check_rights(outcome: Outcome) -> Iterator[Violation]:
    for region in outcome.case.regions:
        if region.long_term_rights:
            view = RegionOutcome(outcome, region)
            yield from [*_shares(view), *_flows(view)] or _rent(view)


def _shares(view: RegionOutcome) -> Iterator[Violation]:
    for t in where((view.share < -TOLERANCE_RATIO) | (view.share > 1 + TOLERANCE_RATIO)):
        text = f"has a flow-based share of {number(view.share[t])} in period {t + 1}, outside [0, 1]"
        yield Violation(RULE, f"region {view.region.id!r} {text}")


def _flows(view: RegionOutcome) -> Iterator[Violation]:
    flows_mw = view.right_flows_mw
    most_mw = (1 - view.share) * view.right_capacities_mw
    for right, t in where((flows_mw < -TOLERANCE_MW) | (flows_mw > most_mw + TOLERANCE_MW)):
        yield Violation(
            RULE,
            f"right {view.region.long_term_rights[right].id!r} carries {number(flows_mw[right, t])} MW in period "
            f"{t + 1}, but a flow-based share of {number(view.share[t])} leaves it [0, {number(most_mw[right, t])}]",
        )


def _rent(view: RegionOutcome) -> Iterator[Violation]:
    """The rent is the larger of what the two domains would earn. Only free prices show that."""
    periods = len(view.share)
    rent = -(view.positions_mw * view.prices).sum(axis=0)
    flow_based = np.bincount(view.t, view.shadow_prices * view.whole_ram_mw, periods)
    owed = (view.right_capacities_mw * np.maximum(view.right_spreads, 0)).sum(axis=0)
    volume_mw = np.bincount(view.t, np.abs(view.whole_ram_mw) * (view.shadow_prices != 0), periods)
    volume_mw = 1 + volume_mw + view.right_capacities_mw.sum(axis=0) + np.abs(view.positions_mw).sum(axis=0)
    worth = np.bincount(view.t, np.abs(view.shadow_prices), periods) + np.abs(view.prices).sum(axis=0)
    tolerance = TOLERANCE_SHADOW * volume_mw + TOLERANCE_MW * worth
    free = (view.not_above & view.not_below).all(axis=0)
    for t in where(free & (np.abs(rent - np.maximum(flow_based, owed)) > tolerance)):
        yield Violation(
            RULE,
            f"region {view.region.id!r} earns {number(rent[t])} EUR an hour in period {t + 1}, not the larger of "
            f"{number(flow_based[t])} at its shadow prices and the {number(owed[t])} that its rights are owed",
        )
