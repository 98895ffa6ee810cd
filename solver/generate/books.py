"""Benchmark books of any size. Figures are compared across releases, so the order of the random draws is fixed."""

import math
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

Document = dict[str, Any]
PRICE_MIN = -500
PRICE_MAX = 4000


class Profile(NamedTuple):
    zones: int
    periods: int
    orders: int
    blocks: int
    interpolated: bool = True  # every second zone has interpolated curves
    families: bool = False  # linked blocks, exclusive groups, partial acceptance
    flow_based_zones: int = 0
    flow_based_rows: int = 0  # a period
    cables: bool = False  # losses and ramps on some lines
    complex_orders: int = 0


def bell(hour: float, peak_hour: float, width_hours: float) -> float:
    return math.exp(-(((hour - peak_hour) / width_hours) ** 2))


def load_shape(hour: float) -> float:
    return 0.72 + 0.2 * bell(hour, 8.5, 2.5) + 0.26 * bell(hour, 19, 2.5)


def solar_shape(hour: float) -> float:
    return bell(hour, 13, 3)


class BookMaker:
    def __init__(self, profile: Profile, seed: int) -> None:
        self.profile = profile
        self.rng = random.Random(seed)
        self.names = [f"Z{index:02}" for index in range(profile.zones)]
        self.peak_mw = {zone: math.exp(self.rng.uniform(7.3, 10.3)) for zone in self.names}
        self.cost = {zone: self.rng.uniform(55, 105) for zone in self.names}

    def case(self) -> Document:
        return {
            "format": 1,
            "periods": self.profile.periods,
            "period_minutes": 24 * 60 // self.profile.periods,
            "zones": [{"id": zone, "price_min": PRICE_MIN, "price_max": PRICE_MAX} for zone in self.names],
            "orders": [{"id": f"o{number}", **order} for number, order in enumerate(self.orders())],
            "blocks": self.blocks(),
            "complex_orders": list(self.complex_orders()),
            "lines": list(self.lines()),
            "flow_based": [self.region()] if self.profile.flow_based_zones else [],
        }

    def auctions(self) -> list[tuple[int, int, float]]:
        """Each curve of a zone: its first period, its span, and its share of the zone's volume."""
        return [(period, 1, 1.0) for period in range(1, self.profile.periods + 1)]

    def load(self, zone: str, hour: float) -> float:
        """A zone's demand as a share of its usual peak."""
        return load_shape(hour)

    def is_sloped(self, zone: str) -> bool:
        return self.profile.interpolated and self.names.index(zone) % 2 == 0

    def orders(self) -> Iterator[Document]:
        rng = self.rng
        auctions = self.auctions()
        weight = sum(math.sqrt(peak_mw) for peak_mw in self.peak_mw.values())
        for zone in self.names:
            sun = rng.uniform(0.05, 0.35)
            sloped = self.is_sloped(zone)
            count = round(self.profile.orders / len(auctions) * math.sqrt(self.peak_mw[zone]) / weight) - 2
            for period, span, share in auctions:
                hour = (period - 1 + span / 2) * 24 / self.profile.periods
                size_mw = share * self.peak_mw[zone]
                here = {"zone": zone, "period": period} | ({"span": span} if span > 1 else {})
                must_buy_mw = size_mw * 0.85 * self.load(zone, hour) * rng.uniform(0.98, 1.02)
                must_sell_mw = size_mw * (0.3 + sun * solar_shape(hour))
                yield {**here, "side": "buy", "quantity": round(must_buy_mw, 1), "price": PRICE_MAX}
                yield {**here, "side": "sell", "quantity": round(must_sell_mw, 1), "price": PRICE_MIN}
                for _ in range(count):
                    yield self.priced_order(here, size_mw, count, sloped)

    def priced_order(self, here: Document, size_mw: float, count: int, sloped: bool) -> Document:
        rng = self.rng
        cost = self.cost[here["zone"]]
        sell = rng.random() < 0.6
        mean_mw = size_mw * (0.72 / 0.6 if sell else 0.2 / 0.4) / count
        price = rng.uniform(-200, 1500) if rng.random() < 0.12 else rng.gauss(cost, 0.55 * cost)
        order = {
            **here,
            "side": "sell" if sell else "buy",
            "quantity": max(0.1, round(mean_mw * rng.lognormvariate(-0.72, 1.2), 1)),
            "price": round(price, 1 if rng.random() < 0.7 else 2),
        }
        if sloped:
            width = rng.choice((0.1, 0.1, 0.5, 2, 10))
            order["price_full"] = round(order["price"] + (width if sell else -width), 2)
        return order

    def blocks(self) -> list[Document]:
        rng = self.rng
        made: list[Document] = []
        while len(made) < self.profile.blocks:
            zone = rng.choices(self.names, list(self.peak_mw.values()))[0]
            side = "sell" if rng.random() < 0.75 else "buy"
            head = self.block(len(made), zone, side)
            made.append(head)
            kind = rng.random() if self.profile.families else 1
            if kind < 0.06:
                for _ in range(rng.randint(1, 3)):
                    made.append({**self.block(len(made), zone, side), "parents": [made[-1]["id"]]})
            elif kind < 0.14:
                group = f"g{len(made)}"
                head["exclusive_group"] = group
                for _ in range(rng.randint(2, 11)):
                    made.append({**self.block(len(made), zone, side), "exclusive_group": group})
            elif kind < 0.24:
                head["min_ratio"] = rng.choice((0.1, 0.3, 0.5, 0.8))
        return made

    def block(self, number: int, zone: str, side: str) -> Document:
        rng = self.rng
        per_hour = self.profile.periods // 24
        hours = rng.choice((2, 3, 4, 4, 4, 6, 8, 12, 16, 24))
        first = rng.randrange(25 - hours) * per_hour + 1
        share_mw = 0.9 * sum(self.peak_mw.values()) / self.profile.blocks
        level_mw = min(share_mw * rng.lognormvariate(-0.4, 0.9), 0.08 * self.peak_mw[zone], 900)
        profiled = rng.random() < 0.3
        return {
            "id": f"b{number}",
            "zone": zone,
            "side": side,
            "price": round(rng.gauss(72, 22), 2),
            "quantities": {
                str(period): max(0.1, round(level_mw * (rng.uniform(0.5, 1.2) if profiled else 1), 1))
                for period in range(first, first + hours * per_hour)
            },
        }

    def complex_orders(self) -> Iterator[Document]:
        rng = self.rng
        profile = self.profile
        hosts = sorted(self.names[profile.flow_based_zones :], key=self.peak_mw.__getitem__)[-2:]
        for number in range(profile.complex_orders):
            power_mw = rng.uniform(80, 400)
            cost = rng.uniform(45, 110)
            steps = ((0.45, 0.5 * cost), (0.35, cost), (0.2, 1.3 * cost))
            yield {
                "id": f"c{number}",
                "zone": rng.choice(hosts),
                "fixed_term": round(power_mw * rng.uniform(20, 150)),
                "variable_term": round(0.9 * cost, 2),
                "orders": [
                    {
                        "id": f"c{number}-{period}-{step}",
                        "period": period,
                        "quantity": round(power_mw * share, 1),
                        "price": round(price, 2),
                    }
                    for period in range(1, profile.periods + 1)
                    for step, (share, price) in enumerate(steps)
                ],
            }

    def borders(self) -> list[tuple[str, str]]:
        rng = self.rng
        pairs = set[tuple[int, int]]()
        for index in range(max(1, self.profile.flow_based_zones), self.profile.zones):
            pairs |= {(rng.randrange(max(0, index - 6), index), index), (rng.randrange(index), index)}
        return [(self.names[i], self.names[j]) for i, j in sorted(pairs)]

    def lines(self) -> Iterator[Document]:
        rng = self.rng
        for source, sink in self.borders():
            base_mw = min(self.peak_mw[source], self.peak_mw[sink]) * rng.uniform(0.04, 0.2)
            line: Document = {"id": f"{source}-{sink}", "from": source, "to": sink}
            for key in ("capacity_forward", "capacity_backward"):
                line[key] = [round(base_mw * rng.uniform(0.85, 1.1)) for _ in range(self.profile.periods)]
            if self.profile.cables and rng.random() < 0.15:
                ramp_mw = round(0.25 * base_mw)
                line |= {"loss": 0.03, "ramp_up": ramp_mw, "ramp_down": ramp_mw, "previous_flow": 0}
            yield line

    def region(self) -> Document:
        rng = self.rng
        zones = self.names[: self.profile.flow_based_zones]
        elements = [{zone: rng.gauss(0, 0.12) for zone in zones} for _ in range(self.profile.flow_based_rows)]
        rows = [
            {
                "id": f"cne{number}",
                "period": period,
                "ram": round(rng.uniform(250, 1500)),
                "ptdf": {zone: round(factor + rng.gauss(0, 0.004), 5) for zone, factor in factors.items()},
            }
            for period in range(1, self.profile.periods + 1)
            for number, factors in enumerate(elements)
        ]
        return {"id": "core", "zones": zones, "constraints": rows}
