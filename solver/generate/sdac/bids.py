"""The bids that tie periods together: blocks, scalable complex orders and storage."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from solver.generate.books import Document
from solver.generate.sdac.day import HOURS, PERIODS, QUARTERS, Day
from solver.generate.sdac.europe import CORE, NORDIC

BLOCKS = 6000
STORES = 150
BLOCK_SHARE = dict.fromkeys(CORE, 1.0) | dict.fromkeys(NORDIC, 0.5)  # for each MW of peak; elsewhere 0.12
START_UP_COST = 60  # EUR/MW
SCALABLE_FLEETS = (("ES", 45, (80, 400)), ("PT", 8, (80, 400)), ("IE_SEM", 25, (30, 120)))  # zone, plants, MW
SCALABLE_STEPS = ((0.4, 0.9), (0.4, 1), (0.2, 1.2))  # the share of a plant's power, and the factor on its cost


class Plant(NamedTuple):
    zone: str
    side: str
    power_mw: float
    price: float


class Blocks:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.rng = day.rng
        self.made: list[Document] = []

    def draw(self) -> list[Document]:
        day = self.day
        weights = {zone: peak_mw * BLOCK_SHARE.get(zone, 0.12) for zone, peak_mw in day.peak_mw.items()}
        while len(self.made) < BLOCKS * day.scale:
            zone = day.some_zone(weights)
            kind = self.rng.random()
            plant = self._plant(zone)
            if kind < 0.05:
                self._exclusive_group(plant)
            elif kind < 0.11:
                self._family(plant._replace(side="sell"))
            elif kind < 0.14:
                self._loop(plant)
            else:
                self._single(plant, divisible=kind < 0.24)
        return self.made

    def _plant(self, zone: str) -> Plant:
        side = "sell" if self.rng.random() < 0.75 else "buy"
        power_mw = min(45 * self.rng.lognormvariate(-0.3, 1.0), 0.06 * self.day.peak_mw[zone], 900)
        return Plant(zone, side, power_mw, self.rng.gauss(1, 0.25) * self.day.cost[zone])

    def _hours(self, lengths: Sequence[int]) -> range:
        length = self.rng.choice(lengths)
        first = self.rng.randrange(HOURS + 1 - length)
        return range(first, first + length)

    def _block(self, plant: Plant, hours: range) -> Document:
        is_flat = self.rng.random() >= 0.25
        quantities_mw = {}
        for hour in hours:
            factor = 1 if is_flat else self.rng.uniform(0.5, 1.1)
            for quarter in range(1, QUARTERS + 1):
                quantities_mw[str(QUARTERS * hour + quarter)] = max(0.1, round(plant.power_mw * factor, 1))
        return {"zone": plant.zone, "side": plant.side, "price": round(plant.price, 2), "quantities": quantities_mw}

    def _add(self, block: Document) -> str:
        name = f"b{len(self.made)}"
        self.made.append({"id": name} | block)
        return name

    def _single(self, plant: Plant, divisible: bool) -> None:
        terms = {"min_ratio": self.rng.choice((0.1, 0.3, 0.5, 0.8))} if divisible else {}
        hours = self._hours((1, 2, 3, 4, 4, 4, 6, 8, 12, 16, 24))
        self._add(self._block(plant, hours) | terms)

    def _exclusive_group(self, plant: Plant) -> None:
        """One plant's schedules, each of which pays for its start."""
        group = f"g{len(self.made)}"
        start_up = START_UP_COST if plant.side == "sell" else -START_UP_COST
        for _ in range(self.rng.randint(4, 24)):
            hours = self._hours(range(3, 17))
            schedule = plant._replace(power_mw=2 * plant.power_mw, price=plant.price + start_up / len(hours))
            self._add(self._block(schedule, hours) | {"exclusive_group": group})

    def _family(self, plant: Plant) -> None:
        """A dear first block, on which cheaper ones depend."""
        rng = self.rng
        running = self._hours((6, 8, 12, 16, 24))
        parent = self._add(self._block(plant._replace(power_mw=2 * plant.power_mw, price=1.1 * plant.price), running))
        for _ in range(rng.randint(1, 5)):
            length = rng.randint(1, len(running))
            cheaper = plant._replace(price=plant.price * rng.uniform(0.75, 1))
            delay = rng.randint(0, len(running) - length)
            child = self._add(self._block(cheaper, running[delay : delay + length]) | {"parents": [parent]})
            parent = rng.choice((parent, child))

    def _loop(self, plant: Plant) -> None:
        """A classic day draws these too, and drops them."""
        loop = f"g{len(self.made)}"
        buyer = plant._replace(side="buy", price=0.6 * plant.price)
        seller = Plant(plant.zone, "sell", 0.85 * plant.power_mw, 1.1 * plant.price)
        for leg, starts in ((buyer, (2, 3, 11, 12)), (seller, (7, 18, 19))):
            first = self.rng.choice(starts)
            block = self._block(leg, range(first, first + 2))
            if not self.day.classic:
                self._add(block | {"loop": loop})


def scalable_orders(day: Day) -> Iterator[Document]:
    for zone, plants, range_mw in SCALABLE_FLEETS:
        for number in range(math.ceil(plants * day.scale)):
            yield _scalable_order(day, f"c-{zone}-{number}", zone, day.rng.uniform(*range_mw))


def _scalable_order(day: Day, name: str, zone: str, power_mw: float) -> Document:
    cost = day.rng.gauss(1.05, 0.2) * day.cost[zone]
    fixed_term_eur = round(power_mw * day.rng.uniform(20, 150))
    has_minimum = day.rng.random() < 0.4
    steps = [
        {"quantity": round(power_mw * share, 1), "price": round(cost * factor, 2)} for share, factor in SCALABLE_STEPS
    ]
    periods = range(1, PERIODS + 1)
    return {
        "id": name,
        "zone": zone,
        "scalable": True,
        "fixed_term": fixed_term_eur,
        "min_power": dict.fromkeys(map(str, periods), steps[0]["quantity"]) if has_minimum else {},
        "orders": [
            {"id": f"{name}-{period}-{number}", "period": period} | step
            for period in periods
            for number, step in enumerate(steps)
        ],
    }


def storage_orders(day: Day) -> Iterator[Document]:
    rng = day.rng
    for number in range(round(STORES * day.scale)):
        zone = day.some_zone(day.peak_mw)
        power_mw = round(rng.uniform(10, 150))
        energy_mwh = power_mw * rng.choice((1, 2, 2, 4))
        yield {
            "id": f"s{number}",
            "zone": zone,
            "energy": energy_mwh,
            "level": energy_mwh / 4,
            "charge": power_mw,
            "discharge": power_mw,
            "efficiency": rng.choice((0.78, 0.86, 0.9)),
            "cost": round(rng.uniform(2, 20), 2),
        }
