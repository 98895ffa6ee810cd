"""Books at the edges of real use, where ties, empty places and scales far apart strain the arithmetic."""

import random
from itertools import pairwise

LOWEST, HIGHEST = -500, 4000


class Builder:
    def __init__(self, seed, zones="ABC", periods=4, minutes=60, capacity_mw=300):
        self.rng, self.zones, self.day = random.Random(seed), zones, range(1, periods + 1)
        self.places = [(zone, period) for zone in zones for period in self.day]
        self.book = {
            "format": 1,
            "periods": periods,
            "period_minutes": minutes,
            "zones": [{"id": zone, "price_min": LOWEST, "price_max": HIGHEST} for zone in zones],
            "orders": [],
            "blocks": [],
            "lines": [
                {"id": a + b, "from": a, "to": b, "capacity_forward": capacity_mw, "capacity_backward": capacity_mw}
                for a, b in pairwise(zones + zones[0] * (len(zones) > 2))
            ],
        }

    def order(self, zone, period, side, quantity_mw, price, **more):
        name, bid = f"o{len(self.book['orders'])}", {"quantity": round(quantity_mw, 1), "price": round(price, 2)}
        self.book["orders"].append({"id": name, "zone": zone, "period": period, "side": side, **bid, **more})

    def curves(self, places, low, high, sizes_mw=(20, 75.5, 200), count=6):
        for zone, period in places:
            for side, sign in (("buy", -1), ("sell", 1)) * count:
                price = round(self.rng.uniform(low, high), 2)
                slope = {"price_full": round(price + sign * self.rng.choice((0.01, 5)), 2)} if zone == "B" else {}
                self.order(zone, period, side, self.rng.choice(sizes_mw), price, **slope)

    def blocks(self, count, low, high, sizes_mw=(10, 45.5, 120)):
        for number in range(count):
            first, size_mw = self.rng.choice(self.day), self.rng.choice(sizes_mw)
            periods = self.day[first - 1 :][: self.rng.randint(1, max(2, len(self.day) // 4))]
            block = {"id": f"b{number}", "zone": self.rng.choice(self.zones), "side": self.rng.choice(("buy", "sell"))}
            block |= {"price": round(self.rng.uniform(low, high), 2), "quantities": {str(t): size_mw for t in periods}}
            self.book["blocks"].append(block)
        return self.book


def equal_prices(seed):
    made = Builder(seed)
    for zone, period in made.places:
        for side in ("buy", "sell") * 250:
            made.order(zone, period, side, made.rng.uniform(0.1, 9), 50)
    return made.blocks(8, 50, 50)


def identical_blocks(seed):
    made = Builder(seed, "A")
    made.curves(made.places, 20, 80)
    block = {"zone": "A", "side": "sell", "price": 35, "quantities": {str(period): 25 for period in made.day}}
    return made.book | {"blocks": [block | {"id": f"b{number}"} for number in range(40)]}


def empty_places(seed):
    made = Builder(seed, "ABCD")
    made.curves([(zone, period) for zone, period in made.places if zone != "C" and period != 2], 20, 80, count=2)
    made.book["zones"].append({"id": "island", "price_min": LOWEST, "price_max": HIGHEST})
    return made.blocks(8, 20, 80)


def no_orders(seed):
    return Builder(seed).book


def only_blocks(seed):
    return Builder(seed, periods=2).blocks(10, 20, 80, (10, 20))


def only_sellers(seed):
    made = Builder(seed)
    for zone, period in made.places:
        made.order(zone, period, "sell", 100, made.rng.choice((LOWEST, 0, HIGHEST)))
    return made.book


def tiny_beside_huge(seed):
    made = Builder(seed, capacity_mw=20_000)
    made.curves(made.places, 20, 80, (0.1, 0.1, 50_000))
    return made.blocks(8, 20, 80, (0.1, 50_000))


def negative_prices(seed):
    made = Builder(seed)
    made.curves(made.places, -400, -10)
    made.book["lines"][0]["loss"] = 0.03
    return made.blocks(8, -300, -100)


def all_short(seed):
    made = Builder(seed, "ABCD")
    made.curves(made.places, 20, 300)
    for zone, period in made.places:
        made.order(zone, period, "buy", made.rng.uniform(2000, 50_000), HIGHEST)
    return made.blocks(8, 20, 300)


def all_long(seed):
    made = Builder(seed, "ABCD")
    made.curves(made.places, -50, 50)
    for zone, period in made.places:
        made.order(zone, period, "sell", made.rng.uniform(2000, 50_000), LOWEST)
    return made.blocks(8, -50, 50)


def day_of(periods):
    def book(seed):
        per_hour = 4 if periods > 25 else 1
        made = Builder(seed, "AB", periods, 60 // per_hour, 100)
        made.curves(made.places, 20, 80, count=4)
        for period in made.day[::per_hour]:
            made.order("A", period, made.rng.choice(("buy", "sell")), 80, made.rng.uniform(40, 60), span=per_hour)
        made.book["lines"][0] |= {"ramp_up": 60, "ramp_down": 60, "previous_flow": 0}
        return made.blocks(8, 35, 65)

    return book


MAKERS = (equal_prices, identical_blocks, empty_places, no_orders, only_blocks, only_sellers, tiny_beside_huge)
HARD_BOOKS = {maker.__name__: maker for maker in (*MAKERS, negative_prices, all_short, all_long)}
HARD_BOOKS |= {f"{periods}_periods": day_of(periods) for periods in (23, 25, 92, 100)}
