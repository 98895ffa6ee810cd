"""Scheduled exchanges: on its borders, a region's positions are carried at the least cost."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from solver.case import Floats, Region
from solver.verify.choice import Choice, largest_moves
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_MW, Violation, number, where

RULE = "6-exchanges"
EXCUSE_PER_QUADRATIC_COST = 100  # in price tolerances: an exchange may lie 0.005 MW from the cheapest


def check_exchanges(outcome: Outcome) -> Iterator[Violation]:
    for region in outcome.case.regions:
        if region.borders:
            yield from _region(outcome, region)


def _region(outcome: Outcome, region: Region) -> Iterator[Violation]:
    exchanges_mw = outcome.table(outcome.result.exchanges_mw, (border.id for border in region.borders))
    sends = outcome.incidence(region, region.borders)
    sent_mw = sends @ exchanges_mw
    positions_mw = outcome.regional_mw[[outcome.case.zone_index[zone] for zone in region.zones]]
    unbalanced = where(np.abs(sent_mw - positions_mw) > TOLERANCE_MW)
    for zone, t in unbalanced:
        yield Violation(
            RULE,
            f"zone {region.zones[zone]!r} has a regional position of {number(positions_mw[zone, t])} MW in period "
            f"{t + 1}, but its borders carry {number(sent_mw[zone, t])} MW",
        )
    if not unbalanced:
        yield from _cheaper_exchanges(region, sends, exchanges_mw)


def _cheaper_exchanges(region: Region, sends: Floats, exchanges_mw: Floats) -> Iterator[Violation]:
    """The decisions are indexed [forward or backward, border, period - 1]."""
    parts_mw = np.maximum([exchanges_mw, -exchanges_mw], 0)
    linear = np.array([[border.cost_linear] for border in region.borders])
    quadratic = np.array([[border.cost_quadratic] for border in region.borders])
    choice = Choice(
        gain=-(linear + 2 * quadratic * parts_mw).ravel(),
        room_down=parts_mw.ravel(),
        room_up=np.full(parts_mw.size, np.inf),
        size_mw=np.broadcast_to(1 + EXCUSE_PER_QUADRATIC_COST * quadratic, parts_mw.shape).ravel(),
    )
    choice.hold(sparse.kron(np.hstack([sends, -sends]), sparse.eye_array(exchanges_mw.shape[1]), format="csr"))
    move = choice.better_move()
    if move is None:
        return
    forward, backward = move.reshape(parts_mw.shape)
    t = int(np.abs(forward - backward).sum(axis=0).argmax())
    names = ", ".join(repr(region.borders[border].id) for border in largest_moves(forward[:, t] - backward[:, t]))
    yield Violation(RULE, f"in period {t + 1}, other exchanges on {names} would carry the same positions at less cost")
