"""Blocks, with their links and groups, and flexible orders."""

from solver.case import Block, FlexibleOrder, sign_of
from solver.explain.answer import Draft, Explanation, eur, fate_of, moneyness, mw, per_mwh, periods_text, reason_of
from solver.explain.facts import Facts
from solver.explain.forced_in import tell_forced_in
from solver.verify.violation import TOLERANCE_PRICE, TOLERANCE_RATIO

PARADOX = "paradoxically_rejected"


def tell_block(facts: Facts, block: Block, draft: Draft) -> None:
    """What it bids, and how it stands on its own."""
    mean = facts.mean_price(block.zone, block.quantities_mw)
    margin = facts.margin(block)
    energy_mwh = sum(block.quantities_mw.values()) * facts.case.period_hours
    surplus_eur = facts.surplus_eur(block.id)
    when = periods_text(period for period, power_mw in block.quantities_mw.items() if power_mw)
    draft.say(f"It {block.side}s {mw(energy_mwh, 'MWh')} in {block.zone} in {when} at {per_mwh(block.price)}.")
    draft.say(
        f"The mean price, weighted by its quantities, is {per_mwh(mean)}. It is {moneyness(margin)}, which is "
        f"a {'loss' if surplus_eur < 0 else 'gain'} of {eur(abs(surplus_eur))} on the whole block.",
        price=mean,
        order_price=block.price,
        margin=margin,
        surplus_eur=surplus_eur,
        ratio=facts.ratio(block.id),
    )


def explain_block(facts: Facts, block: Block, draft: Draft) -> Explanation:
    tell_block(facts, block, draft)
    group = [other.id for other in facts.case.blocks if other.exclusive_group == block.exclusive_group is not None]
    winners = [name for name in group if name != block.id and facts.ratio(name)]
    fate = fate_of(facts.ratio(block.id), 1.0)
    return draft.done(fate, *(_rejected if fate == "rejected" else _accepted)(facts, block, winners, draft))


def _accepted(facts: Facts, block: Block, winners: list[str], draft: Draft) -> tuple[str, str]:
    margin = facts.margin(block)
    ratio = facts.ratio(block.id)
    if ratio < 1 - TOLERANCE_RATIO:
        draft.say(f"It is accepted to {ratio:.2%}, and its minimum is {block.min_ratio:.2%}.")
    if margin < -TOLERANCE_PRICE:
        helpers = [name for name in facts.descendants(block.id) if facts.ratio(name)]
        cover_eur = sum(facts.surplus_eur(name) * facts.ratio(name) for name in helpers)
        draft.say(f"Its accepted descendants, {draft.names(helpers)}, gain {eur(cover_eur)}.", cover_eur=cover_eur)
        return "covered_by_children", f"it is {moneyness(margin)}, but its children cover the loss"
    if ratio < 1 - TOLERANCE_RATIO:
        limiting = [name for name in block.parents if facts.ratio(name) <= ratio + TOLERANCE_RATIO]
        if limiting:
            return "limited_by_parent", f"it cannot be accepted further than its parent {draft.names(limiting)}"
        if winners and ratio + sum(map(facts.ratio, winners)) > 1 - TOLERANCE_RATIO:
            return "shares_group", f"it shares its exclusive group with {draft.names(winners)}"
    return reason_of(margin), f"it is {moneyness(margin)}"


def _rejected(facts: Facts, block: Block, winners: list[str], draft: Draft) -> tuple[str, str]:
    margin = facts.margin(block)
    own_eur = facts.surplus_eur(block.id)
    missing = [name for name in facts.ancestors(block.id) if not facts.ratio(name)]
    helpers = [name for name in facts.descendants(block.id) if facts.surplus_eur(name) > 0] if own_eur < 0 else []
    answer = reason_of(margin), f"it is {moneyness(margin)}"
    cover_eur = 0.0
    if helpers:
        helpers = list(dict.fromkeys([*helpers, *(a for name in helpers for a in facts.ancestors(name))]))
        helpers = [name for name in helpers if name != block.id and name not in missing and not facts.ratio(name)]
        cover_eur = sum(map(facts.surplus_eur, helpers))
        verdict = "would" if cover_eur >= -own_eur else "would not"
        draft.say(
            f"With {eur(cover_eur)}, its relatives {draft.names(helpers)} {verdict} cover that.", cover_eur=cover_eur
        )
    is_wanted = margin >= -TOLERANCE_PRICE or cover_eur >= -own_eur
    if margin > TOLERANCE_PRICE or cover_eur > -own_eur > 0:
        answer = PARADOX, f"paradoxically, since {'its family gains' if helpers else f'it is {moneyness(margin)}'}"
    if winners:
        won_eur = sum(facts.surplus_eur(name) * facts.ratio(name) for name in winners)
        draft.say(f"In its exclusive group, {draft.names(winners)} won, and gains {eur(won_eur)}.", sibling_eur=won_eur)
        if is_wanted and sum(map(facts.ratio, winners)) + max(block.min_ratio, 2 * TOLERANCE_RATIO) > 1:
            answer = "sibling_won", f"its sibling {draft.names(winners)} won the exclusive group"
    if missing:
        family_eur = own_eur + sum(map(facts.surplus_eur, missing))
        draft.say(
            f"It can be accepted only with {draft.names(missing)}. Together they would "
            f"{'lose' if family_eur < 0 else 'gain'} {eur(abs(family_eur))}.",
            family_eur=family_eur,
        )
        parents = [name for name in block.parents if name in missing]
        answer = "parent_rejected", f"its parent {draft.names(parents)} was rejected"
    if is_wanted:
        tell_forced_in(facts, draft, [block.id, *missing, *helpers], block.zone, block.quantities_mw)
    return answer


def explain_flexible(facts: Facts, order: FlexibleOrder, draft: Draft) -> Explanation:
    prices = facts.result.prices[order.zone]
    allowed = sorted(order.periods or range(1, facts.case.periods + 1))
    priced = [period for period in allowed if facts.is_priced(order.zone, period)]
    margins = {period: sign_of(order.side) * (prices[period - 1] - order.price) for period in priced}
    best = max(margins, key=margins.__getitem__)
    chosen = facts.result.flexible_periods.get(order.id)
    period = chosen or best
    draft.say(
        f"It {order.side}s {mw(order.quantity_mw)} in {order.zone} at {per_mwh(order.price)}, "
        f"in one period out of {periods_text(allowed)}."
    )
    draft.say(
        f"The price in period {period}, {'as chosen' if chosen else 'its best'}, is {per_mwh(prices[period - 1])}.",
        period=period,
        price=prices[period - 1],
        order_price=order.price,
        margin=margins[period],
    )
    state = f"it is {moneyness(margins[period])} in period {period}"
    if chosen:
        if margins[best] > margins[chosen] + TOLERANCE_PRICE:
            draft.say(f"Period {best} has a better price for it, but the auction chooses by the welfare of all.")
        return draft.done("accepted", reason_of(margins[period]), state)
    if margins[best] >= -TOLERANCE_PRICE:
        tell_forced_in(facts, draft, [order.id], order.zone, {best: order.quantity_mw})
    if margins[best] > TOLERANCE_PRICE:
        return draft.done("rejected", PARADOX, f"paradoxically, since {state}")
    return draft.done("rejected", reason_of(margins[best]), f"{state}, its best")
