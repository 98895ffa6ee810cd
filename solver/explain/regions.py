"""What parts the prices inside a flow-based region: its binding constraints, and its long-term rights."""

from solver.case import Constraint, Region
from solver.explain.answer import LISTED, Draft, listed, mw, per_mwh
from solver.explain.facts import Facts
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, TOLERANCE_RATIO, TOLERANCE_SHADOW


def binding(facts: Facts, region: Region, t: int) -> list[tuple[Constraint, float]]:
    """With their shadow prices."""
    rows = zip(region.constraints, facts.result.shadow_prices.get(region.id, ()), strict=False)
    return [(row, price) for row, price in rows if row.period == t + 1 and price > 1e-9]


def tell_region(facts: Facts, region: Region, zone: str, t: int, draft: Draft) -> None:
    prices = facts.result.prices
    markets = (name for name in region.zones if not facts.is_hub(name) and facts.is_priced(name, t + 1))
    differences = {name: prices[name][t] - prices[zone][t] for name in markets}
    apart = [name for name, difference in differences.items() if abs(difference) > TOLERANCE_PRICE]
    for other in sorted(apart, key=lambda name: -abs(differences[name]))[:LISTED]:
        causes = _causes(facts, region, zone, other, t)
        if causes:
            draft.say(
                f"In the flow-based region {region.id}, the price of {other} less that of {zone} is "
                f"{per_mwh(differences[other])}. Of that, {listed(causes)}.",
                **{f"difference:{other}": differences[other]},
            )
    if region.long_term_rights:
        _tell_rights(facts, region, zone, t, draft)


def _causes(facts: Facts, region: Region, zone: str, other: str, t: int) -> list[str]:
    """Of the other zone's price less this one's."""
    rows = binding(facts, region, t)
    parts = [(row.id, price * (row.ptdf.get(zone, 0.0) - row.ptdf.get(other, 0.0))) for row, price in rows]
    parts = sorted((part for part in parts if abs(part[1]) > TOLERANCE_PRICE), key=lambda part: -abs(part[1]))
    causes = [f"the binding constraint {name} makes {per_mwh(part)}" for name, part in parts[:LISTED]]
    ends = [facts.case.zone_index[zone], facts.case.zone_index[other]]
    prices = facts.outcome.prices[ends, t]
    rest = prices[1] - prices[0] - sum(part for _, part in parts[:LISTED])
    at_position_limit = (facts.outcome.position_room_mw[ends, t] <= TOLERANCE_MW).any()
    if abs(rest) > TOLERANCE_SHADOW and (rows or at_position_limit):
        possible = {
            "other constraints": parts[LISTED:],
            "the intuitive rule": region.intuitive,
            "a price limit": facts.outcome.at_limit[ends, t].any(),
            "ramps": any(facts.case.zones[end].has_ramp for end in ends),
            "a limit on a net position": at_position_limit,
        }
        why = " or ".join(name for name, applies in possible.items() if applies) or "other constraints"
        causes.append(f"{per_mwh(rest)} are due to {why}")
    return causes


def _tell_rights(facts: Facts, region: Region, zone: str, t: int, draft: Draft) -> None:
    """The zone's own rights first."""
    share = facts.result.flow_based_shares[region.id][t]
    if share >= 1 - TOLERANCE_RATIO:
        return
    flows_mw = {right: facts.result.long_term_flows_mw[right.id][t] for right in region.long_term_rights}
    used = [right for right, flow_mw in flows_mw.items() if flow_mw > TOLERANCE_MW]
    used.sort(key=lambda right: (zone not in (right.from_zone, right.to_zone), -flows_mw[right]))
    carried = [f"{r.id} carries {mw(flows_mw[r])} {draft.route(r.from_zone, r.to_zone)}" for r in used[:LISTED]]
    draft.say(
        f"Long-term rights allow more than the flow-based domain of {region.id}. The day uses {share:.1%} of that "
        f"domain and {1 - share:.1%} of the rights" + (f": {listed(carried)}." if carried else "."),
        flow_based_share=share,
    )
