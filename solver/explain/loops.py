"""The blocks of a loop, which are judged as one."""

from solver.case import Block
from solver.explain.answer import Draft, Explanation, eur, fate_of, moneyness, reason_of
from solver.explain.blocks import PARADOX, tell_block
from solver.explain.facts import Facts
from solver.explain.forced_in import tell_forced_in
from solver.verify.violation import TOLERANCE_PRICE, TOLERANCE_RATIO


def explain_loop_block(facts: Facts, block: Block, draft: Draft) -> Explanation:
    members = facts.loop_of(block)
    tell_block(facts, block, draft)
    margin = facts.loop_margin(block)
    surplus_eur = sum(facts.surplus_eur(member.id) for member in members)
    others = [member.id for member in members if member is not block]
    draft.say(loop_margin=margin, loop_surplus_eur=surplus_eur)
    if others:
        verb = "lose" if surplus_eur < 0 else "gain"
        draft.say(
            f"It is in a loop with {draft.names(others)}. They have one ratio, and are judged as one block: "
            f"whole, they {verb} {eur(abs(surplus_eur))} together."
        )
    state = f"its loop is {moneyness(margin)}"
    ratio = facts.ratio(block.id)
    fate = fate_of(ratio, 1.0)
    if fate != "rejected":
        if ratio < 1 - TOLERANCE_RATIO:
            least = max(member.min_ratio for member in members)
            draft.say(f"The loop is accepted to {ratio:.2%}, and its minimum is {least:.2%}.")
        if facts.margin(block) < -TOLERANCE_PRICE:
            return draft.done(fate, "covered_by_loop", f"it is {moneyness(facts.margin(block))}, but {state}")
        return draft.done(fate, reason_of(margin), state)
    if margin >= -TOLERANCE_PRICE:
        draft.say("What follows is about all blocks of the loop together.")
        tell_forced_in(facts, draft, [facts.forcing.id_of_loop(block.id)], block.zone, block.quantities_mw)
    if margin > TOLERANCE_PRICE:
        return draft.done(fate, PARADOX, f"paradoxically, since {state}")
    return draft.done(fate, reason_of(margin), state)
