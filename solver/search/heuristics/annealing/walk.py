"""Threshold accepting on the quadratic model: a random change is kept unless it loses more than a falling threshold."""

from typing import NamedTuple

import numpy as np

from solver.backends.compiled import compiled
from solver.case import Bools, Floats, Ints

FIRST_WEIGHT = 0.4  # of each EUR that an accepted order loses
HEAVIER = 1.15  # after each stage, for an order that still loses


class Model(NamedTuple):
    """By order. Each parent comes before its children. Money is in EUR an hour."""

    effects: Floats
    surplus: Floats  # at the prices of the start
    cushion: Floats  # the surplus that an accepted order should keep, with its accepted descendants
    change_cost: Floats  # of ending in another state than at the start
    parent: Ints  # or -1
    group: Ints  # or -1
    is_strict: Bools  # never taken in at a loss, and dropped once it is picked at one, or it would serve to save others


@compiled
def walk(model: Model, start: Bools, picks: Ints, thresholds: Floats) -> Bools:
    """The best selection without a loss, or else the last. Each row of `picks` has one stage's orders to change."""
    effects, first_surplus, cushion, change_cost, parent, group, is_strict = model
    count = len(start)
    children = np.flatnonzero(parent >= 0)
    grouped = np.flatnonzero(group >= 0)
    accepted = start.copy()
    trial = start.copy()
    surplus = first_surplus.copy()
    trial_surplus = surplus.copy()
    weight = np.full(count, FIRST_WEIGHT)
    family = np.empty(count)
    changed = np.empty(count, dtype=np.int64)
    best = accepted
    best_total = -np.inf
    total = 0.0
    for stage in range(len(picks)):
        _loss(surplus, accepted, model, children, weight, family)
        for order in range(count):
            if accepted[order] and family[order] < cushion[order]:
                weight[order] *= HEAVIER
        loss = _loss(surplus, accepted, model, children, weight, family)
        for step in range(picks.shape[1]):
            if loss == 0 and total > best_total:
                best = accepted.copy()
                best_total = total
            pick = picks[stage, step]
            changes = _change(pick, accepted, trial, surplus, model, children, grouped, step % 2 == 1, changed)
            gain = 0.0
            for number in range(changes):
                order = changed[number]
                way = 1.0 if trial[order] else -1.0
                gain += way * surplus[order] - effects[order, order] / 2
                gain += change_cost[order] if trial[order] == start[order] else -change_cost[order]
                for other in changed[:number]:
                    gain -= way * (1.0 if trial[other] else -1.0) * effects[order, other]

            must_go = is_strict[pick] and accepted[pick] and surplus[pick] < cushion[pick]
            is_kept = must_go or gain + loss > -thresholds[stage, step]
            if is_strict[pick] and trial[pick] and changes == 1:
                is_kept &= surplus[pick] - effects[pick, pick] >= cushion[pick]
            if is_kept:
                for order in range(count):
                    trial_surplus[order] = surplus[order]
                for order in changed[:changes]:
                    way = 1.0 if trial[order] else -1.0
                    for other in range(count):
                        trial_surplus[other] -= way * effects[order, other]
                trial_loss = _loss(trial_surplus, trial, model, children, weight, family)
                is_kept = must_go or gain + loss - trial_loss > -thresholds[stage, step]
            if is_kept:
                total += gain
                loss = trial_loss
                surplus, trial_surplus = trial_surplus, surplus
            for order in changed[:changes]:
                accepted[order] = trial[order] = trial[order] if is_kept else accepted[order]
    return best


@compiled
def _change(
    pick: int,
    accepted: Bools,
    trial: Bools,
    surplus: Floats,
    model: Model,
    children: Ints,
    grouped: Ints,
    brings_children: bool,
    changed: Ints,
) -> int:
    """Change one order in `trial`, with what its links and groups demand. Lists the changes, and gives their number."""
    parent = model.parent
    group = model.group
    trial[pick] = not accepted[pick]
    changed[0] = pick
    changes = 1
    member = pick
    while trial[pick] and member >= 0:
        if not trial[member]:
            trial[member] = True
            changed[changes] = member
            changes += 1
        if group[member] >= 0:
            for rival in grouped:
                if group[rival] == group[member] and rival != member and trial[rival] and accepted[rival]:
                    trial[rival] = False
                    changed[changes] = rival
                    changes += 1
        member = parent[member]
    for child in children:
        if trial[child] != accepted[child]:
            continue
        follows_in = brings_children and not accepted[parent[child]] and group[child] < 0 and surplus[child] > 0
        wanted = trial[parent[child]] and (accepted[child] or follows_in)
        if wanted != trial[child]:
            trial[child] = wanted
            changed[changes] = child
            changes += 1
    return changes


@compiled
def _loss(surplus: Floats, accepted: Bools, model: Model, children: Ints, weight: Floats, family: Floats) -> float:
    """The weighted sum of what accepted orders lack. Leaves each one's surplus with its descendants in `family`."""
    parent = model.parent
    cushion = model.cushion
    for order in range(len(surplus)):
        family[order] = surplus[order] * accepted[order]
    for child in children[::-1]:
        family[parent[child]] += family[child]
    loss = 0.0
    for order in range(len(surplus)):
        if accepted[order] & (family[order] < cushion[order]):
            loss += weight[order] * (cushion[order] - family[order])
    return loss
