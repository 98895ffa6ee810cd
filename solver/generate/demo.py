"""A small, believable spring day in western Europe, in quarters of an hour, with every order type.

The names are real; the bids are not.
"""

import random
from collections.abc import Iterator
from typing import Any, NamedTuple

from solver.generate.books import PRICE_MAX, PRICE_MIN, Document, load_shape, solar_shape

QUARTERS = 4  # in an hour
PERIODS = range(1, 24 * QUARTERS + 1)


class Fleet(NamedTuple):
    """A zone's peak demand, and its plants as shares of that."""

    peak_mw: float
    solar: float
    wind: float
    base: float  # nuclear and run of river
    hydro: float
    thermal: float


FLEETS = {
    "AT": Fleet(8_500, 0.30, 0.15, 0.30, 0.45, 0.40),
    "BE": Fleet(11_500, 0.40, 0.18, 0.32, 0.05, 0.65),
    "DE_LU": Fleet(68_000, 0.52, 0.26, 0.12, 0.06, 0.80),
    "FR": Fleet(60_000, 0.20, 0.12, 0.70, 0.20, 0.20),
    "NL": Fleet(16_000, 0.55, 0.25, 0.04, 0.00, 0.95),
    "DK_1": Fleet(3_600, 0.35, 0.70, 0.05, 0.00, 0.60),
    "NO_2": Fleet(5_500, 0.00, 0.10, 0.25, 1.50, 0.00),
    "ES": Fleet(33_000, 0.55, 0.24, 0.24, 0.25, 0.55),
    "PT": Fleet(7_500, 0.30, 0.25, 0.15, 0.40, 0.45),
    "IT_NORD": Fleet(24_000, 0.20, 0.00, 0.14, 0.18, 0.85),
    "IT_CNOR": Fleet(4_200, 0.25, 0.03, 0.20, 0.08, 0.85),
}
CORE = ("AT", "BE", "DE_LU", "FR", "NL")
HUBS = {"ALBE": "BE", "ALDE": "DE_LU"}  # the ends of the link ALEGrO, each with the zone in which it lies
# The borders inside the region, each with the MW of long-term rights in both directions.
CORE_BORDERS = {
    ("AT", "DE_LU"): 4000,
    ("BE", "FR"): 1900,
    ("BE", "NL"): 1200,
    ("DE_LU", "FR"): 3000,
    ("DE_LU", "NL"): 1800,
}
STEP_ZONES = ("ES", "PT", "IT_NORD", "IT_CNOR")  # the others bid interpolated curves
# From, to, MW forward, MW backward, and the loss of a sea cable.
LINES = (
    ("DK_1", "DE_LU", 2500, 2500, 0),
    ("DK_1", "NL", 700, 700, 0),
    ("NO_2", "DK_1", 1630, 1630, 0.029),
    ("NO_2", "DE_LU", 1400, 1400, 0.031),
    ("NO_2", "NL", 700, 700, 0.032),
    ("FR", "ES", 2800, 2600, 0),
    ("ES", "PT", 3200, 3000, 0),
    ("FR", "IT_NORD", 3400, 1100, 0),
    ("AT", "IT_NORD", 500, 150, 0),
    ("IT_NORD", "IT_CNOR", 3900, 1500, 0),
    ("ALBE", "ALDE", 1000, 1000, 0),
)
# Each critical element's RAM in MW, and its PTDFs in the order of CORE and HUBS.
ELEMENTS = {
    "Vigy-Ensdorf": (1050, (-0.04, 0.07, -0.06, 0.16, 0.00, 0.03, -0.05)),
    "Avelgem-Avelin": (900, (0.02, -0.22, 0.00, 0.12, -0.09, -0.17, -0.02)),
    "Zandvliet-Rilland": (800, (0.01, 0.20, -0.01, 0.08, -0.14, 0.14, -0.04)),
    "Diele-Meeden": (750, (0.03, -0.10, 0.06, -0.03, -0.21, -0.11, -0.02)),
    "St. Peter-Pleinting": (700, (-0.27, 0.02, 0.04, 0.00, 0.03, 0.02, 0.03)),
}


def between(first_hour: int, last_hour: int) -> range:
    """The periods from one o'clock to another."""
    return range(first_hour * QUARTERS + 1, last_hour * QUARTERS + 1)


class DemoDay:
    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.gas_price = self.rng.uniform(85, 105)  # of the power from a good gas plant

    def case(self) -> Document:
        return {
            "format": 1,
            "periods": len(PERIODS),
            "period_minutes": 60 // QUARTERS,
            "zones": [
                *({"id": zone, "price_min": PRICE_MIN, "price_max": PRICE_MAX} for zone in FLEETS),
                *({"id": hub, "virtual": True} for hub in HUBS),
            ],
            "orders": self.orders(),
            "blocks": list(self.blocks()),
            "flexible_orders": [
                {"id": "NO_2-smelter", "zone": "NO_2", "side": "sell", "price": 45, "quantity": 120},
                {
                    "id": "DK_1-boiler",
                    "zone": "DK_1",
                    "side": "buy",
                    "price": 50,
                    "quantity": 80,
                    "periods": [*between(2, 4), *between(13, 14)],
                },
            ],
            "complex_orders": list(self.complex_orders()),
            "storage_orders": [
                {"id": "BE-battery", "zone": "BE", "energy": 800, "level": 200, "charge": 200, "discharge": 200}
                | {"efficiency": 0.88, "cost": 5}
            ],
            "lines": list(self.lines()),
            "line_sets": [{"id": "into-Italy", "lines": ["FR-IT_NORD", "AT-IT_NORD"], "capacity_forward": 3700}],
            "flow_based": [self.region()],
        }

    def orders(self) -> list[Document]:
        orders = [order for zone in FLEETS for order in self.zone_orders(zone)]
        for merit, order in enumerate(sorted(orders, key=lambda order: order["price"]), 1):
            if order["zone"].startswith("IT_"):
                order["merit"] = merit if order["side"] == "sell" else len(orders) + 1 - merit
                if order["price"] == PRICE_MAX:
                    order["pun"] = True
        for period in PERIODS[::QUARTERS]:
            works = {"zone": "DE_LU", "period": period, "span": QUARTERS, "side": "buy", "quantity": 250, "price": 90}
            orders.append({"id": f"DE_LU-electrolysis-{period}", **works})
        return orders

    def zone_orders(self, zone: str) -> Iterator[Document]:
        rng = self.rng
        fleet = FLEETS[zone]
        gas = self.gas_price * (1.12 if zone.startswith("IT_") else 1)
        sun = rng.uniform(0.8, 1.1)
        wind = rng.uniform(0.6, 1.2)
        water = rng.uniform(0.5, 0.75) * gas
        for period in PERIODS:
            hour = (period - 0.5) / QUARTERS
            wind = min(1.5, max(0.3, wind + rng.gauss(0, 0.025)))
            # Name, side, share of the peak, first and last price, and the number of steps between them.
            for name, side, share, first, last, steps in (
                ("load", "buy", 0.92 * load_shape(hour) * rng.uniform(0.995, 1.005), PRICE_MAX, PRICE_MAX, 1),
                ("industry", "buy", 0.04, 400, 120, 1),
                ("pumps", "buy", 0.08, 60, 0, 2),
                ("solar", "sell", fleet.solar * sun * solar_shape(hour), -15, 4, 1),
                ("wind", "sell", fleet.wind * wind, -25, 8, 1),
                ("base", "sell", fleet.base, -10, 40, 2),
                ("hydro", "sell", fleet.hydro, 0.7 * water, 1.7 * water, 3),
                ("thermal", "sell", fleet.thermal, 0.65 * gas, 1.7 * gas, 6),
                ("peaker", "sell", 0.2, 2 * gas, 5 * gas, 1),
            ):
                count = steps if zone in STEP_ZONES else 1
                step = (last - first) / count
                for k in range(count if share > 0.001 else 0):
                    price = first + step * (k + rng.uniform(0, 0.3 if zone in STEP_ZONES else 0.02))
                    order = {"id": f"{zone}-{name}-{period}-{k + 1}", "zone": zone, "period": period, "side": side}
                    order |= {"quantity": round(fleet.peak_mw * share / count, 1), "price": round(price, 2)}
                    if step and zone not in STEP_ZONES:
                        order["price_full"] = round(price + step, 2)
                    yield order

    def block(self, name: str, side: str, periods: range, power_mw: float, cost: float, **more: Any) -> Document:
        price = round(cost * self.gas_price * self.rng.uniform(0.93, 1.07), 2)
        quantities = {str(period): power_mw for period in periods}
        return {"id": name, "zone": name.split("-")[0], "side": side, "price": price, "quantities": quantities, **more}

    def blocks(self) -> Iterator[Document]:
        for zone in ("BE", "DE_LU", "FR", "NL"):
            yield self.block(f"{zone}-baseload", "sell", PERIODS, 400, 0.72)
            yield self.block(f"{zone}-morning", "sell", between(6, 10), 300, 0.95)
            yield self.block(f"{zone}-evening", "sell", between(17, 22), 350, 1.05, min_ratio=0.4)
        yield self.block("DE_LU-start-up", "sell", between(16, 22), 250, 1.15)
        yield self.block("DE_LU-full-load", "sell", between(16, 22), 400, 0.75, parents=["DE_LU-start-up"])
        for name, first in (("night", 1), ("noon", 10), ("afternoon", 13)):
            yield self.block(f"AT-pump-{name}", "buy", between(first, first + 4), 300, 0.7, exclusive_group="AT-pump")

    def complex_orders(self) -> Iterator[Document]:
        gas = self.gas_price
        yield self.plant("ES-combined-cycle", 0.55, fixed_term=12_000, variable_term=round(0.55 * gas, 2))
        yield self.plant("ES-old-coal", 0.8, stops=True, fixed_term=150_000, variable_term=round(gas, 2))
        yield self.plant("PT-slow-steam", 0.6, ramp_up=30, ramp_down=30)
        minimum_mw = {str(period): 100 for period in between(17, 23)}
        yield self.plant("ES-scalable", 0.55, scalable=True, fixed_term=9_000, min_power=minimum_mw)

    def plant(self, name: str, cost: float, stops: bool = False, **conditions: Any) -> Document:
        steps = [
            {"id": f"{name}-{t}-{k}", "period": t, "quantity": 200, "price": round(share * self.gas_price, 2)}
            | ({"scheduled_stop": True} if stops and t in between(0, 3) and k == 1 else {})
            for t in PERIODS
            for k, share in ((1, cost), (2, cost + 0.2))
        ]
        return {"id": name, "zone": name.split("-")[0], "orders": steps, **conditions}

    def lines(self) -> Iterator[Document]:
        for source, sink, forward_mw, backward_mw, loss in LINES:
            line: Document = {"id": "ALEGrO" if source in HUBS else f"{source}-{sink}", "from": source, "to": sink}
            line |= {"capacity_forward": [forward_mw] * len(PERIODS), "capacity_backward": [backward_mw] * len(PERIODS)}
            yield line | ({"loss": loss, "ramp_up": 150, "ramp_down": 150} if loss else {})

    def region(self) -> Document:
        rights = [
            {"id": f"lt-{source}-{sink}", "from": source, "to": sink, "capacity": capacity_mw}
            for ends, capacity_mw in CORE_BORDERS.items()
            for source, sink in (ends, ends[::-1])
        ]
        borders = [{"id": f"{a}-{b}", "from": a, "to": b} for a, b in (*CORE_BORDERS, *HUBS.items())]
        region = {"id": "core", "zones": [*CORE, *HUBS], "constraints": list(self.constraints())}
        return region | {"long_term_rights": rights, "borders": borders}

    def constraints(self) -> Iterator[Document]:
        """A domain holds for an hour."""
        for hour in range(24):
            for name, (usual_mw, factors) in ELEMENTS.items():
                for way, sign in (("direct", 1), ("opposite", -1)):
                    ram_mw = round(usual_mw * self.rng.uniform(0.9, 1.1))
                    ptdf = {zone: sign * factor + 0.0 for zone, factor in zip((*CORE, *HUBS), factors, strict=True)}
                    for period in between(hour, hour + 1):
                        yield {"id": f"{name} {way}", "period": period, "ram": ram_mw, "ptdf": ptdf}
