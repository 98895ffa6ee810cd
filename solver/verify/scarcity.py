"""Rule 7: price limits and local matching."""

from collections.abc import Iterator

import numpy as np

from solver.case import Bools, Case, Ints, LineSet
from solver.verify.outcome import BUY, SELL, Outcome
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, Violation, number, where

RULE = "7-scarcity"


def check_price_limits(outcome: Outcome) -> Iterator[Violation]:
    lowest, highest, prices = outcome.price_min, outcome.price_max, outcome.prices
    for zone, t in where((prices < lowest[:, None] - TOLERANCE_PRICE) | (prices > highest[:, None] + TOLERANCE_PRICE)):
        yield Violation(
            RULE,
            f"zone {outcome.zone_ids[zone]!r} has a price of {number(prices[zone, t])} in period {t + 1}, "
            f"outside its limits [{number(lowest[zone])}, {number(highest[zone])}]",
        )


def check_local_matching(outcome: Outcome) -> Iterator[Violation]:
    """A zone serves the price takers that its own orders could. Zones that share curtailment do so together.

    How far this must yield to a forced flow or a ramp takes a search, so networks that force a flow are left out.
    """
    case, orders, taking = outcome.case, outcome.case.orders, outcome.price_taking
    if not case.rules.local_matching or not (taking & (outcome.taken_mw < orders.quantity_mw - TOLERANCE_MW)).any():
        return
    plain_mw = orders.quantity_mw * ((orders.span == 1) & ~orders.pun)
    matched_mw = np.minimum(outcome.sum_orders(plain_mw * taking), outcome.sum_orders(plain_mw)[::-1])
    lacking_mw = matched_mw - outcome.sum_orders(outcome.taken_mw * taking)
    island, forced = _islands(outcome), _forced_zones(outcome)
    shares = np.array([zone.shares_curtailment for zone in case.zones])
    for label in sorted(set(island.tolist()) - set(island[forced].tolist())):
        members = island == label
        lossless = (outcome.kept[members[outcome.source]] == 1).all()
        for side, verb, limit, at_limit in (
            (BUY, "buys", outcome.price_max, outcome.at_ceiling),
            (SELL, "sells", -outcome.price_min, outcome.at_floor),
        ):
            widest = limit[members & ~outcome.is_hub].max(initial=-np.inf)
            sharing = (members & shares & (limit == widest))[:, None] & at_limit
            ending = f"MW fewer price-taking {verb} than local orders could match"
            for zone, t in where(members[:, None] & ~sharing & (lacking_mw[side] > TOLERANCE_MW)):
                text = f"zone {outcome.zone_ids[zone]!r} accepts {number(lacking_mw[side, zone, t])}"
                yield Violation(RULE, f"in period {t + 1}, {text} {ending}")
            together_mw = (lacking_mw[side] * sharing).sum(axis=0)
            for t in where(lossless & (together_mw > TOLERANCE_MW * sharing.sum(axis=0))):
                names = ", ".join(repr(outcome.zone_ids[zone]) for zone in where(sharing[:, t]))
                text = f"the zones that share curtailment ({names}) accept {number(together_mw[t])}"
                yield Violation(RULE, f"in period {t + 1}, {text} {ending}")


def _islands(outcome: Outcome) -> Ints:
    """A label for each zone, equal for zones that lines, line sets or regions join."""
    case = outcome.case
    ends = {line.id: (line.from_zone, line.to_zone) for line in case.lines}
    sets = ([zone for line in group.lines for zone in ends[line]] for group in case.line_sets)
    label = np.arange(len(case.zones))
    for joined in (*ends.values(), *sets, *(region.zones for region in case.regions)):
        labels = label[[case.zone_index[zone] for zone in joined]]
        label[np.isin(label, labels)] = labels.min()
    return label


def _forced_zones(outcome: Outcome) -> Bools:
    """The zones beside which the network may not be able to stand idle."""
    case = outcome.case
    started = {line for group in case.line_sets if _forces_a_flow(case, group) for line in group.lines}
    lines = np.array([bool(line.previous_flow_mw) or line.id in started for line in case.lines], dtype=bool)
    lines |= ((outcome.lowest_flow_mw > 0) | (outcome.highest_flow_mw < 0)).any(axis=1)
    forced = np.array([bool(zone.previous_position_mw) for zone in case.zones])
    forced[outcome.source[lines]] = True
    for region in case.regions:
        if not region.long_term_rights:  # the rights' domain always lets a region stand idle
            forced[case.zone_index[region.zones[0]]] |= any(row.ram_mw < 0 for row in region.constraints)
    return forced


def _forces_a_flow(case: Case, group: LineSet) -> bool:
    least_mw = min(case.series(group.capacity_forward_mw).min(), case.series(group.capacity_backward_mw).min())
    return bool(group.previous_flow_mw or least_mw < 0)
