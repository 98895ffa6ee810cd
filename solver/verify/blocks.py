"""Rule 2: blocks, their families and groups, and flexible orders."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from solver.case import Block, Case, Floats, sign_of
from solver.result import Table
from solver.verify.choice import Choice, largest_moves
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_PRICE, TOLERANCE_RATIO, Violation, number, where

RULE = "2-blocks"
LOOP_RULE = "2-loops"


def block_margin(case: Case, block: Block, prices: Table) -> float:
    """How far the block is in the money, in EUR/MWh. The blocks of a loop are judged as one."""
    members = [block] if block.loop is None else case.loops[block.loop]
    price = prices[block.zone]
    total_mw = sum(mw for member in members for mw in member.quantities_mw.values())
    # Shares come first, as the product of a price and a minute quantity loses its digits.
    return sum(
        sign_of(member.side) * mw / total_mw * (price[period - 1] - member.price)
        for member in members
        for period, mw in member.quantities_mw.items()
    )


def stand_alone_blocks(case: Case) -> list[Block]:
    parents = {parent for block in case.blocks for parent in block.parents}
    unlinked = (block for block in case.blocks if not block.parents and block.id not in parents)
    return [block for block in unlinked if block.exclusive_group is None and block.loop is None]


def _fault(block: Block, text: str) -> Violation:
    """Of the money that a block makes, which for a loop block is that of its loop."""
    if block.loop is None:
        return Violation(RULE, f"block {block.id!r} {text}")
    return Violation(LOOP_RULE, f"block {block.id!r}, judged with its loop {block.loop!r}, {text}")


def check_loops(outcome: Outcome) -> Iterator[Violation]:
    for name, members in outcome.case.loops.items():
        ratios = {block.id: outcome.result.block_ratios.get(block.id, 0) for block in members}
        if max(ratios.values()) - min(ratios.values()) > TOLERANCE_RATIO:
            listed = ", ".join(f"{block!r} has {number(ratio)}" for block, ratio in ratios.items())
            yield Violation(LOOP_RULE, f"the blocks of loop {name!r} need one ratio, but {listed}")


def check_blocks(outcome: Outcome) -> Iterator[Violation]:
    case = outcome.case
    result = outcome.result
    accepted = [block for block in case.blocks if result.block_ratios.get(block.id, 0) > TOLERANCE_RATIO]
    ratios = np.array([result.block_ratios[block.id] for block in accepted], dtype=float)
    margins = np.array([block_margin(case, block, result.prices) for block in accepted], dtype=float)
    partial = ratios < 1 - TOLERANCE_RATIO
    carried = {parent for block in accepted for parent in block.parents}
    childless = np.array([block.id not in carried for block in accepted], dtype=bool)
    yield from _rejections(outcome)
    broken = list(_ratios(outcome))
    for i in where(partial & childless & (np.abs(margins) > TOLERANCE_PRICE)):
        text = f"is accepted in part ({number(ratios[i])}) but is {number(margins[i])} EUR/MWh from the money"
        broken.append(_fault(accepted[i], text))
    broken = broken or list(_earnings(accepted, ratios, margins, "final"))
    if case.rules.check_published_prices and not broken:
        rounded = np.array([block_margin(case, block, result.published.prices) for block in accepted], dtype=float)
        broken = list(_earnings(accepted, ratios, np.where(partial, 0.0, rounded), "published"))
    yield from broken


def _ratios(outcome: Outcome) -> Iterator[Violation]:
    ratios = outcome.result.block_ratios
    groups = defaultdict[str, float](float)
    for block in outcome.case.blocks:
        ratio = ratios.get(block.id, 0)
        if abs(ratio) <= TOLERANCE_RATIO:
            continue
        start = f"block {block.id!r} has a ratio of {number(ratio)}"
        if not block.min_ratio - TOLERANCE_RATIO <= ratio <= 1 + TOLERANCE_RATIO:
            allowed = "1" if block.min_ratio == 1 else f"from {number(block.min_ratio)} to 1"
            yield Violation(RULE, f"{start}, but it must be 0 or {allowed}")
        for parent in block.parents:
            above = ratios.get(parent, 0)
            if ratio > (above if above > TOLERANCE_RATIO else 0) + TOLERANCE_RATIO:
                yield Violation(RULE, f"{start}, but its parent {parent!r} has only {number(above)}")
        if block.exclusive_group:
            groups[block.exclusive_group] += ratio
    for name, total in groups.items():
        if total > 1 + TOLERANCE_RATIO:
            yield Violation(RULE, f"the ratios in exclusive group {name!r} sum to {number(total)}, which is above 1")


def _rejections(outcome: Outcome) -> Iterator[Violation]:
    deepest = outcome.case.rules.max_delta_p
    if deepest is None:
        return
    for block in stand_alone_blocks(outcome.case):
        rejected = outcome.result.block_ratios.get(block.id, 0) <= TOLERANCE_RATIO
        margin = block_margin(outcome.case, block, outcome.result.prices)
        if rejected and margin > deepest + TOLERANCE_PRICE:
            text = f"is rejected {number(margin)} EUR/MWh in the money, but `max_delta_p` is {number(deepest)}"
            yield Violation(RULE, f"block {block.id!r} {text}")


def _earnings(accepted: list[Block], ratios: Floats, margins: Floats, prices: str) -> Iterator[Violation]:
    """No other ratios for the accepted blocks, within links and groups, earn them more. So none bears a loss."""
    size_mw = np.array([sum(block.quantities_mw.values()) for block in accepted], dtype=float)
    choice = Choice(margins * size_mw, ratios, 1 - ratios, size_mw, TOLERANCE_RATIO)
    index = {block.id: i for i, block in enumerate(accepted)}
    rows = [{i: 1.0, index[parent]: -1.0} for i, block in enumerate(accepted) for parent in block.parents]
    groups: dict[str, dict[int, float]] = defaultdict(dict)
    for i, block in enumerate(accepted):
        if block.exclusive_group:
            groups[block.exclusive_group][i] = 1.0
    highest = np.r_[np.zeros(len(rows)), np.ones(len(groups))]
    entries = [(factor, r, i) for r, row in enumerate([*rows, *groups.values()]) for i, factor in row.items()]
    if entries:
        factors, row_index, column_index = zip(*entries, strict=True)
        terms = sparse.csr_array((factors, (row_index, column_index)), shape=(len(highest), len(accepted)))
        choice.limit(terms, highest - terms @ ratios)
    move = choice.better_move()
    if move is None:
        return
    losing = where((move < -1e-9) & (margins < -TOLERANCE_PRICE))
    for i in losing:
        text = f"is accepted at a loss of {number(-margins[i])} EUR/MWh at the {prices} prices, which nothing covers"
        yield _fault(accepted[i], text)
    if not losing:
        changes = (f"{accepted[i].id!r} {number(ratios[i] + move[i])}" for i in largest_moves(move))
        yield Violation(RULE, f"at the {prices} prices the accepted blocks earn more at ratios {', '.join(changes)}")


def check_flexible_orders(outcome: Outcome) -> Iterator[Violation]:
    case = outcome.case
    result = outcome.result
    judges = {"price": result.prices}
    if case.rules.check_published_prices:
        judges["published price"] = result.published.prices
    for order in case.flexible_orders:
        period = result.flexible_periods.get(order.id)
        if period is None:
            continue
        start = f"flexible order {order.id!r} is accepted in period {period}"
        if order.periods is not None and period not in order.periods:
            yield Violation(RULE, f"{start}, which it does not allow")
        for name, prices in judges.items():
            price = prices[order.zone][period - 1]
            if sign_of(order.side) * (price - order.price) < -TOLERANCE_PRICE:
                yield Violation(
                    RULE, f"{start} at a loss: it bids {number(order.price)}, at a {name} of {number(price)}"
                )
