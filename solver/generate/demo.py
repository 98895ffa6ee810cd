"""A small, believable spring day in western Europe, with every order type. The names are real; the bids are not."""

import random
from collections.abc import Iterator
from typing import Any, NamedTuple

from solver.generate.books import PRICE_MAX, PRICE_MIN, Document, load_shape, solar_shape

HOURS = range(1, 25)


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
STEP_ZONES = ("ES", "PT", "IT_NORD", "IT_CNOR")  # the others bid interpolated curves
# From, to, MW forward, MW backward, and the loss of a sea cable.
BORDERS = (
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
)
# Each critical element's RAM in MW, and its PTDFs in the order of CORE.
ELEMENTS = {
    "Vigy-Ensdorf": (1050, (-0.04, 0.07, -0.06, 0.16, 0.00)),
    "Avelgem-Avelin": (900, (0.02, -0.22, 0.00, 0.12, -0.09)),
    "Zandvliet-Rilland": (800, (0.01, 0.20, -0.01, 0.08, -0.14)),
    "Diele-Meeden": (750, (0.03, -0.10, 0.06, -0.03, -0.21)),
    "St. Peter-Pleinting": (700, (-0.27, 0.02, 0.04, 0.00, 0.03)),
}


class DemoDay:
    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.gas_price = self.rng.uniform(85, 105)  # of the power from a good gas plant

    def case(self) -> Document:
        return {
            "format": 1,
            "periods": len(HOURS),
            "period_minutes": 60,
            "zones": [{"id": zone, "price_min": PRICE_MIN, "price_max": PRICE_MAX} for zone in FLEETS],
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
                    "periods": [3, 4, 14],
                },
            ],
            "complex_orders": list(self.complex_orders()),
            "lines": list(self.lines()),
            "flow_based": [{"id": "core", "zones": list(CORE), "constraints": list(self.constraints())}],
        }

    def orders(self) -> list[Document]:
        orders = [order for zone in FLEETS for order in self.zone_orders(zone)]
        for merit, order in enumerate(sorted(orders, key=lambda order: order["price"]), 1):
            if order["zone"].startswith("IT_"):
                order["merit"] = merit if order["side"] == "sell" else len(orders) + 1 - merit
                if order["price"] == PRICE_MAX:
                    order["pun"] = True
        for period in HOURS[::4]:
            works = {"zone": "DE_LU", "period": period, "span": 4, "side": "buy", "quantity": 250, "price": 90}
            orders.append({"id": f"DE_LU-electrolysis-{period}", **works})
        return orders

    def zone_orders(self, zone: str) -> Iterator[Document]:
        rng, fleet, gas = self.rng, FLEETS[zone], self.gas_price * (1.12 if zone.startswith("IT_") else 1)
        sun, wind, water = rng.uniform(0.8, 1.1), rng.uniform(0.6, 1.2), rng.uniform(0.5, 0.75) * gas
        for hour in HOURS:
            wind = min(1.5, max(0.3, wind + rng.gauss(0, 0.05)))
            # Name, side, share of the peak, first and last price, and the number of orders between them.
            for name, side, share, first, last, count in (
                ("load", "buy", 0.92 * load_shape(hour - 0.5) * rng.uniform(0.99, 1.01), PRICE_MAX, PRICE_MAX, 1),
                ("industry", "buy", 0.04, 400, 120, 2),
                ("storage", "buy", 0.08, 60, 0, 3),
                ("solar", "sell", fleet.solar * sun * solar_shape(hour - 0.5), -15, 4, 2),
                ("wind", "sell", fleet.wind * wind, -25, 8, 2),
                ("base", "sell", fleet.base, -10, 40, 3),
                ("hydro", "sell", fleet.hydro, 0.7 * water, 1.7 * water, 4),
                ("thermal", "sell", fleet.thermal, 0.65 * gas, 1.7 * gas, 6),
                ("peaker", "sell", 0.2, 2 * gas, 5 * gas, 2),
            ):
                step = (last - first) / count
                for k in range(count if share > 0.001 else 0):
                    price = first + step * (k + rng.uniform(0, 0.3))
                    order = {"id": f"{zone}-{name}-{hour}-{k + 1}", "zone": zone, "period": hour, "side": side}
                    order |= {"quantity": round(fleet.peak_mw * share / count, 1), "price": round(price, 2)}
                    if step and zone not in STEP_ZONES:
                        order["price_full"] = round(price + step, 2)
                    yield order

    def block(self, name: str, side: str, hours: range, power_mw: float, cost: float, **more: Any) -> Document:
        price = round(cost * self.gas_price * self.rng.uniform(0.93, 1.07), 2)
        quantities = {str(hour): power_mw for hour in hours}
        return {"id": name, "zone": name.split("-")[0], "side": side, "price": price, "quantities": quantities, **more}

    def blocks(self) -> Iterator[Document]:
        for zone in ("BE", "DE_LU", "FR", "NL"):
            yield self.block(f"{zone}-baseload", "sell", HOURS, 400, 0.72)
            yield self.block(f"{zone}-morning", "sell", range(7, 11), 300, 0.95)
            yield self.block(f"{zone}-evening", "sell", range(18, 23), 350, 1.05, min_ratio=0.4)
        yield self.block("DE_LU-start-up", "sell", range(17, 23), 250, 1.15)
        yield self.block("DE_LU-full-load", "sell", range(17, 23), 400, 0.75, parents=["DE_LU-start-up"])
        for name, first in (("night", 2), ("noon", 11), ("afternoon", 14)):
            yield self.block(f"AT-pump-{name}", "buy", range(first, first + 4), 300, 0.7, exclusive_group="AT-pump")

    def complex_orders(self) -> Iterator[Document]:
        gas = self.gas_price
        yield self.plant("ES-combined-cycle", 0.55, fixed_term=12_000, variable_term=round(0.55 * gas, 2))
        yield self.plant("ES-old-coal", 0.8, stops=True, fixed_term=150_000, variable_term=round(gas, 2))
        yield self.plant("PT-slow-steam", 0.6, ramp_up=120, ramp_down=120)
        minimum_mw = {str(hour): 100 for hour in range(18, 24)}
        yield self.plant("ES-scalable", 0.55, scalable=True, fixed_term=9_000, min_power=minimum_mw)

    def plant(self, name: str, cost: float, stops: bool = False, **conditions: Any) -> Document:
        steps = [
            {"id": f"{name}-{hour}-{k}", "period": hour, "quantity": 200, "price": round(share * self.gas_price, 2)}
            | ({"scheduled_stop": True} if stops and hour <= 3 and k == 1 else {})
            for hour in HOURS
            for k, share in ((1, cost), (2, cost + 0.2))
        ]
        return {"id": name, "zone": name.split("-")[0], "orders": steps, **conditions}

    def lines(self) -> Iterator[Document]:
        for source, sink, forward_mw, backward_mw, loss in BORDERS:
            line: Document = {"id": f"{source}-{sink}", "from": source, "to": sink}
            line |= {"capacity_forward": [forward_mw] * len(HOURS), "capacity_backward": [backward_mw] * len(HOURS)}
            yield line | ({"loss": loss, "ramp_up": 600, "ramp_down": 600} if loss else {})

    def constraints(self) -> Iterator[Document]:
        for hour in HOURS:
            for name, (ram_mw, factors) in ELEMENTS.items():
                for way, sign in (("direct", 1), ("opposite", -1)):
                    yield {
                        "id": f"{name} {way}",
                        "period": hour,
                        "ram": round(ram_mw * self.rng.uniform(0.9, 1.1)),
                        "ptdf": {zone: sign * factor + 0.0 for zone, factor in zip(CORE, factors, strict=True)},
                    }
