"""A day of 100 periods with all that a page could get wrong, and an answer that can be worked out by hand.

N sells at 10.125, and S at 50. Of their parallel lines, the cable must carry 5 MW backward in the first hour.
I sells at 80 and J at 90, and their demand pays the PUN. The line from S to I ramps by 20 MW a period, from 0.
F and G are a flow-based region, and G's net position may fall by 10 MW a period. Nothing trades in E.
"""

from datetime import date

from auction.usecases.intake import network, orders
from tests.market import ALPHA, BETA, GAMMA, NORTH, SOUTH, order
from tests.quick_market import QuickMarket

DAY = date(2031, 10, 26)
PERIODS = range(1, 101)
ZONES = ["N", "S", "I", "J", "F", "G", "E"]
EXTRAS = {"N": {"price_decimals": 3, "volume_decimals": 2}, "G": {"ramp_down": 10, "previous_position": 0}}
SETUP = {
    "name": "Tangled market",
    "period_minutes": 15,
    "zones": [{"id": zone, "price_min": -500, "price_max": 4000, **EXTRAS.get(zone, {})} for zone in ZONES],
    "lines": [
        {"id": "Overhead", "from": "N", "to": "S"},
        {"id": "Cable", "from": "N", "to": "S"},
        {"id": "S-I", "from": "S", "to": "I", "ramp_up": 20, "ramp_down": 20, "previous_flow": 0},
        {"id": "I-J", "from": "I", "to": "J"},
        {"id": "S-F", "from": "S", "to": "F"},
        {"id": "S-E", "from": "S", "to": "E"},
    ],
    "flow_based": [{"id": "Core", "zones": ["F", "G"]}],
    "merit_exchange": "gamma",
    "parties": [
        *({"id": name, "role": "exchange", "zones": ZONES} for name in ("alpha", "beta", "gamma")),
        {"id": "north", "role": "tso", "zones": ["N"]},
        {"id": "south", "role": "tso", "zones": ZONES[1:]},
    ],
    "timetable": {"auto_open": False},
}
FORWARD_MW = {"Overhead": 80.25, "Cable": [-5] * 4 + [40] * 96, "S-I": 70, "I-J": 10, "S-F": 0, "S-E": 0}
LINES = [{"id": line, "capacity_forward": mw, "capacity_backward": 30 if mw else 0} for line, mw in FORWARD_MW.items()]
DOMAIN = [{"id": "F-G wire", "period": period, "ram": 25, "ptdf": {"F": 0.5}} for period in PERIODS]


def all_day(name, zone, side, quantity, price, **more):
    return [order(f"{name}-{period}", zone, side, quantity, price, period, **more) for period in PERIODS]


def block(name, price):
    return {"id": name, "zone": "S", "side": "sell", "price": price, "quantities": {"9": 10}, "exclusive_group": "g"}


BOOKS = {
    ALPHA: {
        "orders": all_day("hydro", "N", "sell", 400, 10.125)
        + all_day("town", "N", "buy", 100.25, 200)
        + all_day("coal", "S", "sell", 300, 50)
        + all_day("wind", "F", "sell", 200, 20),
        "blocks": [block("cheap", 20), block("dear", 30)],
    },
    BETA: {
        "orders": all_day("city", "S", "buy", 200, 300)
        + all_day("gas", "S", "sell", 200, 70)
        + all_day("mill", "G", "buy", 100, 150)
        + all_day("oil", "G", "sell", 200, 60)
        + all_day("lonely", "E", "sell", 10, 33)
    },
    GAMMA: {
        "orders": all_day("peak", "S", "sell", 100, 95)
        + all_day("north", "I", "sell", 300, 80, merit=1)
        + all_day("south", "J", "sell", 300, 90, merit=2)
        + all_day("milan", "I", "buy", 100, 500, merit=1, pun=True)
        + all_day("rome", "J", "buy", 300, 500, merit=2, pun=True)
    },
}


def play(clock):
    """Until it is final."""
    market = QuickMarket(clock, SETUP, DAY)
    network.upload_network(NORTH, market.id, {"lines": LINES[:2]})
    network.upload_network(SOUTH, market.id, {"lines": LINES, "flow_based": [{"id": "Core", "constraints": DOMAIN}]})
    for exchange, book in BOOKS.items():
        orders.submit_orders(exchange, market.id, book, "replace")
    market.close()
    market.confirm()
    return market
