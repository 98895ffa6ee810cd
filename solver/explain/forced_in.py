"""Tell what would happen if a rejected order were accepted all the same."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from solver.explain.answer import LISTED, Draft, eur, mw, per_mwh
from solver.explain.facts import Facts
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE
from solver.work import NumericalFailure, Stopped

if TYPE_CHECKING:
    from solver.explain.forcing import Effect, Searched

CENT = 0.01
FAR = 20  # rejected orders


def tell_forced_in(facts: Facts, draft: Draft, ids: list[str], zone: str, profile_mw: Mapping[int, float]) -> None:
    """The first id is the order in question. The others are relatives that it needs."""
    forcing = facts.forcing
    forcing.choose(ids, min(profile_mw))
    # Only this way of accepting it is tried, so every claim below is about no other.
    way = f" with {draft.names(ids[1:])}" if ids[1:] else f" for period {min(profile_mw)}" * (ids[0] in facts.flexible)
    opening = f"Forced in{way}"
    try:
        held = forcing.with_others_held()
    except (Stopped, NumericalFailure):
        draft.say("The day could not be solved again with it forced in.")
        return
    if held is None:
        draft.say(f"{opening}, with the other choices as they are, it finds no counterpart within the grid's limits.")
    else:
        before = facts.mean_price(zone, profile_mw)
        after = sum(held.prices[zone][t - 1] * power_mw for t, power_mw in profile_mw.items()) / sum(
            profile_mw.values()
        )
        move = f"move from {per_mwh(before)} to" if abs(after - before) > TOLERANCE_PRICE else "stay at"
        giving_way = f" instead of {draft.names(held.dropped)}" if held.dropped else ""
        start = f"{opening}{giving_way}, with the other choices as they are, its price would"
        draft.confide(
            f"{start} {move} {per_mwh(after)}.",
            instead=f"{start} {_direction(after - before)}.",
            forced_price=after,
            forced_welfare_change_eur=held.welfare_change_eur,
        )
        _tell_effect(facts, draft, ids[0], held)
    _tell_search(facts, draft, forcing.with_others_free(), held if held and held.is_valid else None, f"it{way}")


def _direction(change: float) -> str:
    if abs(change) <= TOLERANCE_PRICE:
        return "stay as it is"
    return "rise" if change > 0 else "fall"


def _tell_effect(facts: Facts, draft: Draft, order_id: str, effect: "Effect") -> None:
    """Even the reader's own loss is confidential: it tells the new price, which is a rival's bid."""
    losses_eur = dict(effect.losses_eur)
    own_eur = losses_eur.pop(order_id, 0.0)
    if own_eur >= CENT:
        loss = "fall short of its condition by" if order_id in facts.complex else "lose"
        draft.confide(
            f"It would then {loss} {eur(own_eur)}, and no order is accepted at a loss.",
            instead="It would then make a loss, and no order is accepted at a loss.",
            forced_loss_eur=own_eur,
        )
    if losses_eur:
        shown = list(losses_eur)[:LISTED] if draft.sees_all else []
        amounts = "".join(
            f" {draft.names([name])} would lack {eur(losses_eur[name])}." for name in shown if losses_eur[name] >= CENT
        )
        draft.say(f"A loss would then fall on {draft.names(losses_eur)}, which the rules forbid.{amounts}")
    if effect.too_deep:
        draft.say(f"It would leave {draft.names(effect.too_deep)} rejected too deep in the money.")
    if effect.outbids:
        is_more = effect.curtailment_change_mwh > TOLERANCE_MW
        more = f" {mw(effect.curtailment_change_mwh, 'MWh')} more of" if is_more and draft.sees_all else ""
        draft.say(f"It would curtail{more} price-taking orders that their own zone can serve, against local matching.")
    elif not effect.is_valid and own_eur < CENT and not losses_eur and not effect.too_deep:
        rounded = ", the one on rounded prices included" if facts.case.rules.check_published_prices else ""
        draft.say(f"No prices were found that would then keep every rule{rounded}.")
    if effect.is_valid:
        draft.say(f"That would keep every rule, and {_consequence(facts, draft, effect)}.")


def _tell_search(facts: Facts, draft: Draft, searched: "Searched", held: "Effect | None", it: str) -> None:
    best = searched.best
    bound_eur = searched.bound_change_eur
    opening = "With the other choices free"
    least = (
        f" Any result that accepts {it} loses at least {eur(-bound_eur)} of welfare."
        if -math.inf < bound_eur < -CENT and draft.sees_all
        else ""
    )
    if best and len(best.dropped) > FAR and bound_eur > best.welfare_change_eur + CENT:
        best = None  # a heuristic's last resort says nothing about what the order would cost
    if best is None or (held and _rank(best) >= _rank(held)):
        best = held
    if best is None and bound_eur == -math.inf:
        draft.say(f"{opening}, the search proves that no valid result accepts {it}.")
    elif best is None:
        draft.say(f"{opening}, a short search found no valid result near this one that accepts {it}.{least}")
    else:
        is_proved = bound_eur <= best.welfare_change_eur + CENT
        draft.confide(best_welfare_change_eur=best.welfare_change_eur)
        if best is held:
            draft.say(f"{opening}, {'there is' if is_proved else 'a short search found'} no better way to accept {it}.")
        else:
            which = "the best valid result with" if is_proved else "the best result that a short search found with"
            without = f"would reject {draft.names(best.dropped)}, and " if best.dropped else ""
            draft.say(
                f"{opening}, {which} {it} {without}{_consequence(facts, draft, best)}.{'' if is_proved else least}"
            )


def _rank(effect: "Effect") -> tuple[float, float]:
    return round(effect.curtailment_change_mwh, 3), -round(effect.welfare_change_eur, 2)


def _consequence(facts: Facts, draft: Draft, effect: "Effect") -> str:
    change_eur = effect.welfare_change_eur
    rules = facts.case.rules
    welfare = f"{eur(abs(change_eur))} of welfare" if draft.sees_all else "welfare"
    if change_eur < -CENT:
        return f"would lose {welfare}"
    if effect.curtailment_change_mwh > TOLERANCE_MW and (rules.curtailment_penalty != "none" or rules.local_matching):
        more = f"{mw(effect.curtailment_change_mwh, 'MWh')} more of" if draft.sees_all else "more"
        return f"would curtail {more} price-taking orders, which counts before welfare"
    if change_eur <= CENT:
        return "would give the same welfare: the auction chose one of two equal results"
    if change_eur <= facts.result.gap_eur + CENT:
        return f"would gain {welfare}: the search stopped with a gap of {eur(facts.result.gap_eur)}"
    if facts.curtailed_mw() > TOLERANCE_MW:
        return f"would gain {welfare}, but would share the curtailment differently, which counts first"
    return f"would gain {welfare}, which is more than the result's gap allows"
