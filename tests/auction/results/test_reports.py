"""Fills and curves, against plain sums over a made-up day with every type of order."""

import dataclasses
from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from msgspec.structs import replace

import solver
from auction.demo.cast import cast_of
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from auction.domain.results.fills import apportion, rounded_fills
from auction.domain.sealing.cases import read_sealed
from auction.domain.sealing.seal import case_under, encode_case
from solver.generate import generate
from solver.io.case_file import CaseFile
from solver.report.curves import curves_by_zone


@pytest.fixture(scope="module")
def cleared():
    file = read_document(generate("demo", 2), CaseFile, "case")
    file = replace(file, zones=[replace(zone, volume_decimals=index % 3) for index, zone in enumerate(file.zones)])
    cast = cast_of(file, "Test", RunSettings())
    bids = {  # the exchanges meet in every zone
        party: list(replace(book, orders=file.orders[turn::3]).all_orders())
        for turn, (party, book) in enumerate(cast.books.items())
    }
    case = read_sealed(encode_case(case_under(cast.setup, file.periods, bids, cast.networks, None)))
    return case, solver.solve(case, solver.Limits(solution_limit=1))


def test_each_exchanges_fills_add_up_to_its_rounded_position(cleared):
    case, result = cleared
    fills, positions = rounded_fills(case, result)
    ticks = {zone.id: Decimal(10) ** -zone.volume_decimals for zone in case.zones}
    whole_mw, moved = defaultdict(float), 0
    for party, own in fills.items():
        rounded, unrounded = defaultdict(Decimal), defaultdict(Decimal)
        for zone, period, side, mw, exact in zip(
            own.zone, own.period, own.side, own.quantity_mw, own.unrounded_mw, strict=True
        ):
            sign, mw, exact = 1 if side == "sell" else -1, Decimal(str(mw)), Decimal(str(exact))
            assert mw % ticks[zone] == 0 and abs(mw - exact) < ticks[zone]
            moved += mw != exact.quantize(ticks[zone], ROUND_HALF_UP)
            rounded[zone, period] += sign * mw
            unrounded[zone, period] += sign * exact
            whole_mw[zone, period] += sign * float(exact)
        for (zone, period), total in rounded.items():
            assert total == Decimal(str(positions[party][zone][period - 1]))
            assert total == round(unrounded[zone, period], 7).quantize(ticks[zone], ROUND_HALF_UP)
    assert moved > 0, "rounding each fill alone would have done, so this day proves little"
    assert {kind for own in fills.values() for kind in own.kind} == {"order", "block", "flexible", "complex", "storage"}
    for (zone, period), total_mw in whole_mw.items():
        assert total_mw == pytest.approx(result.net_positions_mw[zone][period - 1], abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_apportioning_meets_every_total_and_moves_nothing_whole(seed):
    rng = np.random.default_rng(seed)
    values, group = rng.integers(-40, 40, 500) / rng.choice([1, 2, 3, 7], 500), rng.integers(0, 60, 500)
    totals = np.rint(np.bincount(group, values, 60))
    whole = apportion(values, group, totals)
    assert np.bincount(group, whole, 60).tolist() == totals.tolist()
    assert np.abs(whole - values).max() < 1


def test_the_clearing_point_lies_on_both_curves(cleared):
    case, result = cleared
    for zone, by_period in curves_by_zone(case, result).items():
        for curves in by_period:
            price = result.prices[zone][curves.period - 1]
            for sign, curve, traded in (
                (1, curves.sell, result.traded_mw.sell),
                (-1, curves.buy, result.traded_mw.buy),
            ):
                assert curve.volumes_mw == sorted(curve.volumes_mw)
                corners = sign * np.array(curve.prices)
                least, most = (np.interp(sign * price + d, corners, curve.volumes_mw) for d in (-1e-5, 1e-5))
                assert least - 0.6 <= traded[zone][curves.period - 1] <= most + 0.6


def test_a_blocks_fills_follow_the_periods_however_it_listed_them(cleared):
    case, result = cleared
    blocks = tuple(replace(one, quantities_mw=dict(reversed(one.quantities_mw.items()))) for one in case.blocks)
    assert rounded_fills(dataclasses.replace(case, blocks=blocks), result) == rounded_fills(case, result)
