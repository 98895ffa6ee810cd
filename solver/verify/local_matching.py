"""Rule 7, local matching: a zone serves the price takers that its own plain orders could.

A window is the periods of one order: its first, counted from 0, and its span.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solver.case import Bools, Case, Floats, Ints, LineSet
from solver.verify.outcome import BUY, SELL, Outcome
from solver.verify.violation import TOLERANCE_MW, Violation, number, where

RULE = "7-scarcity"

Window = tuple[int, int]


def check_local_matching(outcome: Outcome) -> Iterator[Violation]:
    """How far it must yield to a forced flow or a ramp takes a search, so networks that force a flow are left out."""
    case = outcome.case
    is_short = outcome.price_taking & (outcome.taken_mw < case.orders.quantity_mw - TOLERANCE_MW)
    if not case.rules.local_matching or not is_short.any():
        return
    island = _islands(outcome)
    for label in sorted(set(island.tolist()) - set(island[_forced_zones(outcome)].tolist())):
        for side in (BUY, SELL):
            yield from _island(outcome, island == label, side)


def _island(outcome: Outcome, members: Bools, side: int) -> Iterator[Violation]:
    """The zones that share curtailment answer for it together."""
    case = outcome.case
    limit = outcome.price_max if side == BUY else -outcome.price_min
    at_limit = outcome.at_ceiling if side == BUY else outcome.at_floor
    widest = limit[members & ~outcome.is_hub].max(initial=-np.inf)
    shares = np.array([zone.shares_curtailment for zone in case.zones])
    sharing = (members & shares & (limit == widest))[:, None] & at_limit
    ending = f"MW fewer price-taking {'buys' if side == BUY else 'sells'} than local orders could match"
    together_mw = np.zeros(case.periods)
    # How little the matches with spans can yield takes a search, and only an optimal result claims to have ended it.
    lacking = _lacking_with_spans_mw if outcome.result.status == "optimal" else _lacking_mw
    for zone in np.flatnonzero(members).tolist():
        for (t, span), lacking_mw in lacking(outcome, zone, side, at_limit[zone]).items():
            together_mw[t : t + span] += lacking_mw * sharing[zone, t : t + span]
            if lacking_mw > TOLERANCE_MW and not sharing[zone, t : t + span].all():
                when = f"period {t + 1}" if span == 1 else f"periods {t + 1} to {t + span}"
                yield Violation(
                    RULE, f"in {when}, zone {outcome.zone_ids[zone]!r} accepts {number(lacking_mw)} {ending}"
                )
    lossless = (outcome.kept[members[outcome.source]] == 1).all()
    for t in where(lossless & (together_mw > TOLERANCE_MW * sharing.sum(axis=0))):
        names = ", ".join(repr(outcome.zone_ids[zone]) for zone in where(sharing[:, t]))
        text = f"the zones that share curtailment ({names}) accept {number(together_mw[t])}"
        yield Violation(RULE, f"in period {t + 1}, {text} {ending}")


def _takers_and_offers(outcome: Outcome, zone: int, side: int) -> tuple[Ints, Ints]:
    orders = outcome.case.orders
    here = (orders.zone == zone) & ~orders.pun
    on_side = (orders.sign > 0) == (side == SELL)
    return np.flatnonzero(here & on_side & outcome.price_taking), np.flatnonzero(here & ~on_side)


def _lacking_mw(outcome: Outcome, zone: int, side: int, _: Bools) -> dict[Window, float]:
    """What the zone's one-period orders could match, less what all its price takers got."""
    orders = outcome.case.orders
    takers, offers = _takers_and_offers(outcome, zone, side)
    offered_mw = _by_window(outcome, offers, orders.quantity_mw)
    served_mw = np.zeros(outcome.case.periods)
    for (t, span), power_mw in _by_window(outcome, takers, outcome.taken_mw).items():
        served_mw[t : t + span] += power_mw
    wanted_mw = _by_window(outcome, takers, orders.quantity_mw * (orders.span == 1))
    return {
        (t, 1): min(wanted_mw.get((t, 1), 0), offered_mw.get((t, 1), 0)) - power_mw
        for t, power_mw in enumerate(served_mw.tolist())
    }


def _lacking_with_spans_mw(outcome: Outcome, zone: int, side: int, at_limit: Bools) -> dict[Window, float]:
    """What the zone's price takers could be matched with, less what they got.

    A match yields where an offer with a span would trade at a loss. Such an offer therefore counts only as far as it
    is accepted, unless every one of its periods is short and stands at the limit.
    """
    orders = outcome.case.orders
    takers, offers = _takers_and_offers(outcome, zone, side)
    wanted_mw = _by_window(outcome, takers, orders.quantity_mw)
    served_mw = _by_window(outcome, takers, outcome.taken_mw)
    offered_mw = _by_window(outcome, offers, orders.quantity_mw)
    is_short = np.zeros(len(at_limit), dtype=bool)
    for (t, span), power_mw in wanted_mw.items():
        is_short[t : t + span] |= served_mw[t, span] < power_mw - TOLERANCE_MW
    sure_mw = _by_window(outcome, offers, outcome.taken_mw)
    for t, span in offered_mw:
        if span == 1 or (is_short & at_limit)[t : t + span].all():
            sure_mw[t, span] = offered_mw[t, span]
    most_mw = _matched_mw(wanted_mw, offered_mw)
    surely_mw = _matched_mw(wanted_mw, sure_mw)
    return {window: min(most_mw[window], surely_mw[window]) - served_mw[window] for window in wanted_mw}


def _by_window(outcome: Outcome, rows: Ints, power_mw: Floats) -> dict[Window, float]:
    orders = outcome.case.orders
    windows, window = np.unique(orders.span[rows] * outcome.case.periods + orders.period[rows] - 1, return_inverse=True)
    spans, firsts = np.divmod(windows, outcome.case.periods)
    sums_mw = np.bincount(window, power_mw[rows], len(windows))
    return dict(zip(zip(firsts.tolist(), spans.tolist(), strict=True), sums_mw.tolist(), strict=True))


def _matched_mw(wanted_mw: dict[Window, float], offered_mw: dict[Window, float]) -> dict[Window, float]:
    """Orders over the same periods meet first. Then each span, the shortest first, meets what single periods leave."""
    short_mw = defaultdict(float, wanted_mw)  # negative where offers are left over
    for window, power_mw in offered_mw.items():
        short_mw[window] -= power_mw
    for span, t in sorted((span, t) for t, span in short_mw if span > 1):
        way = np.sign(short_mw[t, span])
        singles = [(period, 1) for period in range(t, t + span)]
        met_mw = max(0.0, min(way * short_mw[t, span], *(-way * short_mw[single] for single in singles)))
        short_mw[t, span] -= way * met_mw
        for single in singles:
            short_mw[single] += way * met_mw
    return {window: power_mw - max(short_mw[window], 0) for window, power_mw in wanted_mw.items()}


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
