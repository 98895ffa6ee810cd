"""The made-up members of the demonstration's late exchange, and what they bid on each day."""

import math
from datetime import date
from decimal import Decimal

from auction.domain.members.curves import CurveGrid
from auction.domain.members.member import ExchangeRate, Portfolio, Terms
from auction.domain.members.standing import StandingOrder
from auction.order_types.batch import Batch
from solver.case import Block
from solver.generate.demo import PERIODS, between

UTILITY = Terms(
    id="lantern",
    name="Lantern Energy",
    acer_code="MADEUP001.NL",
    portfolios=(
        Portfolio("town", "NL", "11XMADEUP-TOWN-1", "Customers and a gas engine"),
        Portfolio("wind", "DE_LU", "11XMADEUP-WIND-2", "Wind farms"),
    ),
    cash_limit_eur=Decimal(2_500_000),
    fee_eur_per_mwh=Decimal("0.04"),
)
HYDRO = Terms(
    id="alpenglow",
    name="Alpenglow Hydro",
    acer_code="MADEUP002.CH",
    portfolios=(Portfolio("lakes", "DE_LU", "12XMADEUP-LAKE-3", "Reservoirs"),),
    currency="CHF",
    cash_limit_eur=Decimal(500_000),
    fee_eur_per_mwh=Decimal("0.04"),
)
MILL = Terms(
    id="reedbed",
    name="Reedbed Paper Mill",
    acer_code="MADEUP003.BE",
    portfolios=(Portfolio("mill", "BE", "22XMADEUP-MILL-4", "The mill"),),
    cash_limit_eur=Decimal(1_000_000),
    fee_eur_per_mwh=Decimal("0.06"),
)
MEMBERS = (UTILITY, HYDRO, MILL)
MILL_LOAD = StandingOrder(
    id="base-load",
    curves=CurveGrid(portfolio="mill", prices=[120, 300], volumes={period: [25, 15] for period in PERIODS}),
)
TOWN_PRICES = [0.0, 40.0, 70.0, 95.0, 130.0, 180.0, 400.0]
TOWN_RELIEF_MW = (0, 6, 14, 34, 52, 74, 90)  # what it sheds or makes itself, at each of those prices


def rate_on(day: date) -> ExchangeRate:
    return ExchangeRate(day=day, currency=HYDRO.currency, per_eur=Decimal(9300 + 7 * (day.toordinal() % 11)).scaleb(-4))


def utility_grids(day: date) -> list[CurveGrid]:
    """The town buys at low prices and sells at high ones. The wind sells whenever the price is not negative."""
    town: dict[int, list[float | None]] = {}
    wind: dict[int, list[float | None]] = {}
    for period in PERIODS:
        turn = 2 * math.pi * period / len(PERIODS)
        load_mw = round(62 - 14 * math.cos(turn) - 8 * math.sin(2 * turn) - day.weekday())
        town[period] = [load_mw - relief_mw for relief_mw in TOWN_RELIEF_MW]
        wind_mw = round(24 + 12 * math.sin(turn + day.weekday()))
        wind[period] = [-(wind_mw // 2), -wind_mw]
    return [
        CurveGrid(portfolio="town", prices=TOWN_PRICES, volumes=town),
        CurveGrid(portfolio="wind", prices=[-10, 0], volumes=wind),
    ]


def hydro_book() -> Batch:
    """In francs."""
    peaks = {"morning": (between(7, 10), 52.5), "evening": (between(17, 21), 61.0)}
    blocks = [
        Block(id=name, zone="DE_LU", side="sell", price=price, quantities_mw=dict.fromkeys(periods, 60.0))
        for name, (periods, price) in peaks.items()
    ]
    return Batch(blocks=blocks)
