"""On random days every euro has an owner, and the line for rounding holds nothing else.

`python -m tests.auction.settlement.test_random_days 200` tries that many seeds of each kind of day.
"""

import random
import sys
from decimal import Decimal

import pytest
from msgspec.structs import replace

from auction.domain.fallbacks.decoupling import local_setup, remaining_setup
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup import IncomeKey
from auction.domain.members.names import exchange_of
from auction.domain.settlement.amounts import CENT
from auction.domain.settlement.ledger import ledger_of
from auction.domain.settlement.rounding import rounding_bound_eur
from auction.domain.settlement.trades import Trades
from tests.auction.settlement.days import final_day, shared_out
from tests.solver.random_books import RandomBook

# The features, and the number of periods.
KINDS = {
    "losses": ({"losses", "interpolated", "negative", "forced"}, 3),
    "regions": ({"flow_based", "losses", "interpolated", "blocks"}, 2),
    "rights": ({"flow_based", "interpolated"}, 2),
    "pun": ({"pun", "interpolated", "losses"}, 2),
    "curtailment": ({"scarcity", "flow_based", "ramps", "losses"}, 3),
    "decoupling": ({"flow_based", "losses", "interpolated", "span"}, 3),
    "long day": ({"losses", "interpolated"}, 100),
}


def random_days(kind, seed):
    """Odd seeds publish volumes to six decimals, which leaves the rounding no room for more than cents."""
    rng = random.Random(f"{kind} {seed}")
    features, periods = KINDS[kind]
    case = RandomBook(rng, features, periods, zones=2 if periods == 100 else 4).case
    for zone in case["zones"]:
        zone |= {"volume_decimals": 6 if seed % 2 else rng.choice((0, 1)), "price_decimals": rng.choice((0, 2, 3))}
    if periods == 100:
        case["period_minutes"] = 15
    if kind == "pun":
        case["rules"]["pun_tolerance"] = rng.choice((0, 50))
    if kind in ("rights", "decoupling"):
        region = case["flow_based"][0]
        pairs = list(zip(region["zones"], region["zones"][1:], strict=False))
        region["borders"] = [{"id": f"border-{a}{b}", "from": a, "to": b} for a, b in pairs]
        region["long_term_rights"] = [{"id": f"lt-{a}{b}", "from": b, "to": a, "capacity": 33.3} for a, b in pairs]
    cast = shared_out(case)
    keys = tuple(IncomeKey(one.id, rng.choice((0, 33.3, 100))) for one in (*cast.setup.lines, *cast.setup.borders))
    setups = [replace(cast.setup, income_keys=keys)]
    if kind == "decoupling":
        zones = tuple(rng.sample("ABCD", rng.choice((1, 2))))
        setups = [remaining_setup(setups[0], Decoupling(zones=zones)), local_setup(setups[0], zones)]
    fee = Decimal(rng.randrange(1, 999)) / 10_000
    return list(filter(None, (final_day(cast._replace(setup=setup), fee) for setup in setups)))


def pun_slack_eur(day, trades):
    """The tolerance, and what the rounding of each PUN order's fill and of its zone's price adds to it."""
    zones = {zone.id: zone for zone in day.setup.zones}
    slack_eur = day.day.periods * Decimal(day.setup.rules.pun_range_eur[1]) + CENT
    for trade in (trade for trade in trades if (trade.party, trade.order) in day.pun_orders):
        zone = zones[trade.zone]
        apart = abs(trade.price_eur_mwh - day.prices[zone.id][trade.period - 1])
        slack_eur += (apart + 1) / 10**zone.volume_decimals + trade.energy_mwh / 10**zone.price_decimals / 2
    return slack_eur


def check(day):
    lines = ledger_of(day)
    assert str(sum(line.amount_eur for line in lines)) == "0.00"
    assert all(line.amount_eur.as_tuple().exponent == -2 for line in lines)
    *owned, rounding = lines
    assert {exchange_of(line.party) for line in owned} <= {party.id for party in day.setup.parties}
    assert "rounding" not in {line.item for line in owned}
    bound_eur = rounding_bound_eur(day, len(lines))
    assert abs(rounding.amount_eur) <= bound_eur
    trades = [trade for exchange in day.outcome.fills_blobs for trade in Trades(day, exchange)]
    assert len({trade.id for trade in trades}) == len(trades)
    traded_eur = sum(line.amount_eur for line in lines if line.item in ("sales", "purchases"))
    assert sum(trade.amount_eur for trade in trades) == traded_eur
    fees_eur = [line.amount_eur for line in lines if line.item == "fees"]
    assert (sum(fees_eur), sum(map(abs, fees_eur))) == (0, 2 * sum(trade.fee_eur for trade in trades))
    for line in (line for line in lines if line.item == "pun_imbalance"):
        assert abs(line.amount_eur) <= pun_slack_eur(day, trades)
    if all(zone.volume_decimals == 6 for zone in day.setup.zones):
        assert bound_eur < (len(trades) + len(lines)) * CENT / 2 + 2
    return abs(rounding.amount_eur) / bound_eur


@pytest.mark.parametrize("kind", KINDS)
def test_the_money_adds_up(kind):
    days = [day for seed in range(2 if kind == "long day" else 4) for day in random_days(kind, seed)]
    assert len(days) >= 2
    for day in days:
        check(day)


if __name__ == "__main__":
    for name in KINDS:
        shares = [check(day) for number in range(int(sys.argv[1])) for day in random_days(name, number)]
        print(f"{name}: {len(shares)} days add up, and their rounding takes at most {max(shares):.0%} of its bound")
