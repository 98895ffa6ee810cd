"""Rule 8 on a published result: its prices given its volumes, and then its volumes and flows given its prices."""

from collections.abc import Callable
from itertools import repeat

import numpy as np

from solver.case import Bools, Floats
from solver.reference.conditions import Conditions, Freedom, own_ranges
from solver.reference.equals import Choice, choose_among_equals
from solver.reference.market import Market
from solver.reference.prices import Prices, middles_of, nearest_prices, turns, with_smallest_shadow_prices
from solver.reference.program import Box
from solver.second_opinion.finding import Verdict
from solver.second_opinion.published import Published
from solver.verify.violation import TOLERANCE_PRICE

SAME_PRICE = 0.005  # EUR/MWh: half a cent
SAME_MW = 0.02
AIMS = {
    "curtailment": "rule 8.2 makes curtailment least, and shares it",
    "storage": "among equals, storage runs least",
    "volume": "rule 8.3 makes the volume at the money greatest, and shares it",
    "merit": "rule 8.4 serves lower merit numbers first",
    "flows": "rule 8.5 takes the flows of least cost",
    "rights": "among equals, the flow-based share is the largest, and rights carry least",
}


def compare_prices(published: Published) -> tuple[Verdict, str]:
    return _confirmed(_compare_prices, published)


def compare_choices(published: Published) -> tuple[Verdict, str]:
    return _confirmed(_compare_choices, published)


def _confirmed(compare: Callable[[Published], tuple[Verdict, str]], published: Published) -> tuple[Verdict, str]:
    """Whatever is no agreement is tried again by a second method."""
    verdict, text = compare(published)
    if verdict == "agrees":
        return verdict, text
    with published.with_exact_corners():
        return compare(published)


def _nearest_prices(published: Published, order: list[Bools]) -> Prices | None:
    stated = published.prices
    own = own_ranges(published.market, published.x)
    ranges = Box(np.minimum(own.low, stated), np.maximum(own.high, stated))
    ranges.hold(published.given_prices, stated)
    freedom = Freedom(ranges, published.at_limit, order, other_volumes=False)
    return nearest_prices(published.market, published.clearing, freedom)


def _has_the_first_releases_prices(published: Published) -> bool:
    """Release 0.1.0 chose all zones' prices in one turn, and listed nothing as `unpriced`."""
    if published.result.unpriced or published.market.is_hub.any():
        return False
    prices = _nearest_prices(published, [~published.market.is_hub])
    return prices is not None and bool(np.abs(prices.by_cell - published.prices).max() <= SAME_PRICE)


def _compare_prices(published: Published) -> tuple[Verdict, str]:
    market = published.market
    stated = published.prices
    prices = _nearest_prices(published, turns(market, published.x))
    if prices is None:
        return "open", "the textbook model finds no prices for these volumes within its finer tolerances"
    objection = _pun_objection(published, prices) or _price_objection(published, prices.by_cell)
    if objection and published.is_valid(published.rival(published.x, prices)):
        if published.may_be_old and _has_the_first_releases_prices(published):
            return "agreed_then", f"they follow rule 8.1 as it stood in release 0.1.0. Today, {objection}"
        return "differs", objection
    apart = np.abs(prices.by_cell - stated)
    if apart.max() > SAME_PRICE:
        return (
            "open",
            f"the textbook model has other prices, as for {_cell(market, apart.argmax())}, but no better ones",
        )
    judged = np.count_nonzero(~published.given_prices)
    if judged == len(stated):
        return "agrees", f"all {judged:,} are those of rule 8.1"
    rest = "lie in a congested intuitive region, or in the periods of a span beside a price limit"
    if not judged:
        return "open", f"all of them {rest}"
    return "agrees", f"{judged:,} are those of rule 8.1. The others are taken as published, as they {rest}"


def _pun_objection(published: Published, prices: Prices) -> str | None:
    market = published.market
    for t, queue in market.pun_queues.items():
        taken_mw = published.x[queue]
        stated_pun = (published.result.pun_prices or [])[t] or 0.0
        stated = abs(taken_mw @ (stated_pun - published.prices[market.cell[queue]]))
        least = abs(taken_mw @ (prices.pun[t] - prices.by_cell[market.cell[queue]]))
        if stated > least + SAME_PRICE * max(taken_mw.sum(), 1):
            return f"the PUN of period {t + 1} is {stated_pun:.4f}, but {prices.pun[t]:.4f} leaves less imbalance"
    return None


def _price_objection(published: Published, prices: Floats) -> str | None:
    """The first turn in which the two differ decides."""
    market = published.market
    stated = published.prices
    middles = middles_of(market, published.x)
    for cells in turns(market, published.x):
        apart = np.abs(prices - stated) * cells
        if apart.max() <= SAME_PRICE:
            continue
        if ((prices - middles)[cells] ** 2).sum() >= ((stated - middles)[cells] ** 2).sum():
            return None
        cell = int(apart.argmax())
        return (
            f"the price of {_cell(market, cell)} is {stated[cell]:.4f}, but rule 8.1 chooses {prices[cell]:.4f}. "
            f"Prices that differ: {(np.abs(prices - stated) > SAME_PRICE).sum():,}"
        )
    return None


def _compare_choices(published: Published) -> tuple[Verdict, str]:
    prices = _with_shadow_prices(published)
    if prices is None:
        return "open", "the textbook model finds no shadow prices for these prices within its finer tolerances"
    equals = choose_among_equals(published.market, published.clearing, prices)
    for choice in equals.choices:
        column = _departure(published, choice, equals.x)
        if column is None:
            continue
        name, unit = _column(published.market, column)
        text = f"{name} is {published.x[column]:,.3f}{unit}, not {equals.x[column]:,.3f}{unit}: {AIMS[choice.aim]}"
        if published.is_valid(published.rival(equals.x, prices)):
            return "differs", text
        return "open", f"the textbook model chooses otherwise for {name}, but the verifier rejects its result"
    return "agrees", f"curtailment, volumes and flows are those of rules 8.2 to 8.5{published.reservation}"


def _with_shadow_prices(published: Published) -> Prices | None:
    stated = published.prices
    near = Box(stated - TOLERANCE_PRICE, stated + TOLERANCE_PRICE)
    freedom = Freedom(near, published.at_limit, [], other_volumes=False)
    conditions = Conditions(published.market, published.clearing, freedom, integers=repeat(np.ones(1)))
    prices = with_smallest_shadow_prices(conditions, stated, [])
    if prices is None or published.result.pun_prices is None:
        return prices
    return prices._replace(pun=np.array(published.result.pun_prices, dtype=float))


def _departure(published: Published, choice: Choice, x: Floats) -> int | None:
    """The column that shows best that the published result made this choice otherwise."""
    market = published.market
    columns = np.array(choice.columns)
    change = x[columns] - published.x[columns]
    apart_mw = np.abs(change) * np.where(market.program.box().high[columns] <= 1, market.program.size_mw[columns], 1)
    if choice.aim == "volume":  # merit numbers deal their volume out again, so only its sum belongs to this choice
        by_merit = np.isin(columns, np.flatnonzero(market.case.orders.merit >= 0))
        moved = int(np.count_nonzero(apart_mw[by_merit] > SAME_MW / 100))
        if abs(change[by_merit].sum()) <= SAME_MW * max(1, moved):
            apart_mw[by_merit] = 0
    unique_mw = apart_mw * (choice.square > 0)  # a square leaves one best value, and a linear cost may leave many
    if unique_mw.max() > SAME_MW:
        return int(columns[unique_mw.argmax()])
    is_linear = choice.square == 0
    saving = -(choice.linear * change)[is_linear].sum()
    if apart_mw.max() <= SAME_MW:
        return None
    cost_per_mw = float(np.abs(choice.linear * change).sum() / apart_mw.sum())
    if saving > SAME_MW * max(1, cost_per_mw):
        return int(columns[apart_mw.argmax()])
    return None


def _cell(market: Market, cell: int | np.integer) -> str:
    zone, t = divmod(int(cell), market.case.periods)
    return f"{market.case.zones[zone].id!r} in period {t + 1}"


def _column(market: Market, column: int) -> tuple[str, str]:
    """What it stands for, and its unit."""
    curtailment = market.curtailment
    ratios = {column: f"the ratio of block {name!r}" for name, column in market.blocks.items()}
    powers = {k: f"order {name!r}" for k, name in enumerate(market.case.orders.ids)}
    powers |= {k: f"sub-order {name!r}" for name, k in market.sub_orders.items()}
    powers[curtailment.all_served] = "the price-taking volume that is served"
    for k, (cell, _) in zip(curtailment.served, curtailment.places, strict=True):
        powers[k] = f"the price-taking volume served in {_cell(market, cell)}"
    for name, store in market.stores.items():
        powers |= {k: f"what {name!r} buys in period {t}" for t, k in enumerate(store.charge, 1)}
        powers |= {k: f"what {name!r} sells in period {t}" for t, k in enumerate(store.discharge, 1)}
    for link in market.network.links:
        powers[link.forward] = f"the forward flow on {link.line.id!r} in period {link.t + 1}"
        powers[link.backward] = f"the backward flow on {link.line.id!r} in period {link.t + 1}"
    for flow_based in market.network.regions:
        shares = enumerate(flow_based.rights_shares, 1)
        ratios |= {k: f"the rights' share of {flow_based.region.id!r} in period {t}" for t, k in shares}
        for name, flows in flow_based.rights.items():
            powers |= {k: f"the flow on right {name!r} in period {t}" for t, k in enumerate(flows, 1)}
    return (ratios[column], "") if column in ratios else (powers[column], " MW")
