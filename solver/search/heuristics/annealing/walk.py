"""Threshold accepting on the quadratic model: a random change is kept unless it loses more than a falling threshold."""

from typing import NamedTuple

import numpy as np

from solver.backends.compiled import compiled
from solver.case import Bools, Floats, Ints


class Model(NamedTuple):
    """By order. Each parent comes before its children. Money is in EUR an hour."""

    effects: Floats
    surplus: Floats  # at the prices of the start
    cushion: Floats  # the surplus that an accepted order should keep, with its accepted descendants
    change_cost: Floats  # of ending in another state than at the start
    parent: Ints  # or -1
    group: Ints  # or -1


@compiled
def walk(model: Model, start: Bools, picks: Ints, thresholds: Floats, loss_weights: Floats) -> Bools:
    """The selection after trying to change each of the picked orders in turn. A loss counts with its weight."""
    effects, first_surplus, cushion, change_cost, parent, group = model
    count = len(start)
    accepted = start.copy()
    surplus = first_surplus.copy()
    trial = start.copy()
    trial_surplus = np.empty(count)
    family = np.empty(count)
    changed = np.empty(count, dtype=np.int64)
    loss = np.inf
    for step in range(-1, len(picks)):
        # The first step changes nothing, and only measures the loss at the start.
        changes = 0
        if step >= 0:
            pick = picks[step]
            way = -1.0 if accepted[pick] else 1.0
            if parent[pick] < 0 and group[pick] < 0:
                alone = way * surplus[pick] - effects[pick, pick] / 2 + change_cost[pick]
                if way < 0 and alone + loss_weights[step] * loss < -thresholds[step]:
                    continue
            trial[pick] = not accepted[pick]
            member = pick
            while way > 0 and member >= 0:
                trial[member] = True
                if group[member] >= 0:
                    for rival in range(count):
                        if group[rival] == group[member] and rival != member:
                            trial[rival] = False
                member = parent[member]
            for order in range(count):
                if parent[order] >= 0 and not trial[parent[order]]:
                    trial[order] = False
                elif parent[order] >= 0 and not accepted[parent[order]] and group[order] < 0 and step % 2:
                    trial[order] |= surplus[order] > 0  # half the time, a parent brings its gaining children
                if trial[order] != accepted[order]:
                    changed[changes] = order
                    changes += 1

        gain = 0.0
        for order in range(count):
            trial_surplus[order] = surplus[order]
        for order in changed[:changes]:
            way = 1.0 if trial[order] else -1.0
            gain += way * trial_surplus[order] - effects[order, order] / 2
            gain += change_cost[order] if trial[order] == start[order] else -change_cost[order]
            for other in range(count):
                trial_surplus[other] -= way * effects[order, other]
        for order in range(count):
            family[order] = trial_surplus[order] if trial[order] else 0.0
        trial_loss = 0.0
        for order in range(count - 1, -1, -1):
            if trial[order]:
                trial_loss += max(0.0, cushion[order] - family[order])
                if parent[order] >= 0:
                    family[parent[order]] += family[order]

        is_kept = step < 0 or gain - loss_weights[step] * (trial_loss - loss) > -thresholds[step]
        for order in changed[:changes]:
            accepted[order] = trial[order] = trial[order] if is_kept else accepted[order]
        if is_kept:
            loss = trial_loss
            for order in range(count):
                surplus[order] = trial_surplus[order]
    return accepted
