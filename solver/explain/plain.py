"""Step, interpolated, span, merit and PUN orders."""

from solver.explain.answer import Draft, Explanation, fate_of, moneyness, mw, per_mwh, periods_text, reason_of
from solver.explain.facts import Facts
from solver.verify.violation import TOLERANCE_PRICE


def explain_order(facts: Facts, index: int, draft: Draft) -> Explanation:
    orders = facts.case.orders
    outcome = facts.outcome
    zone = facts.case.zones[orders.zone[index]].id
    first = int(orders.period[index])
    sign = int(orders.sign[index])
    own = orders.price[index]
    full = orders.price_full[index]
    whole_mw = orders.quantity_mw[index]
    periods = range(first, first + orders.span[index])
    taken_mw = outcome.taken_mw[index]
    price = outcome.pun_prices[first - 1] if orders.pun[index] else facts.mean_price(zone, dict.fromkeys(periods, 1.0))
    margin = sign * (price - own)
    width = abs(full - own)
    fate = fate_of(taken_mw, whole_mw)

    limit = f"from {per_mwh(own)}, and wholly at {per_mwh(full)}" if width else f"at {per_mwh(own)}"
    draft.say(f"It {'sells' if sign > 0 else 'buys'} {mw(whole_mw)} in {zone} in {periods_text(periods)} {limit}.")
    if orders.pun[index]:
        draft.say(f"It is judged by the national price (PUN) of {per_mwh(price)}, not by its zone's.")
    else:
        draft.say(f"The {'mean price of those periods' if len(periods) > 1 else 'price'} is {per_mwh(price)}.")
    draft.say(f"{mw(taken_mw)} are accepted.", price=price, order_price=own, margin=margin, accepted_mw=taken_mw)

    share = min(max(margin / width, 0.0), 1.0) if width else float(margin > TOLERANCE_PRICE)
    is_short = taken_mw < (share - TOLERANCE_PRICE / (width or 1.0)) * whole_mw - 1e-3
    if outcome.price_taking[index] and fate != "accepted":
        short_mw = max(facts.curtailed_mw(zone, period, sign) for period in periods)
        amount = f"{mw(short_mw)} of " if draft.sees_all else ""
        draft.say(
            f"It takes any price, but {zone} lacks {amount}{'demand' if sign > 0 else 'supply'}. "
            "The price-taking orders share what there is.",
            curtailed_mw=whole_mw - taken_mw,
        )
        return draft.done(fate, "curtailed", f"it is curtailed by {mw(whole_mw - taken_mw)}")
    if is_short:
        draft.say("In one of its periods the price stands at a limit. It may then be rejected though in the money.")
        return draft.done(fate, "price_at_limit", f"it is {moneyness(margin)}, but a price is at its limit")
    if 0 < share < 1:
        return draft.done(fate, "interpolated", f"the price lies {share:.1%} of the way between its two prices")
    if abs(margin) <= TOLERANCE_PRICE and not width:
        if orders.merit[index] >= 0:
            draft.say(
                f"Orders at the money are served by merit number, the lowest first. Its own is {orders.merit[index]}."
            )
            return draft.done(fate, "merit", "it is at the money, where its merit number decides")
        draft.say("Orders at the money take only what the market needs, and equal ones share that in proportion.")
    return draft.done(fate, reason_of(margin), f"it is {moneyness(margin)}")
