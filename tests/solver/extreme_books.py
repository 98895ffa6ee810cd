"""Honest books of every kind, each with one more entry that is extreme, but that the case format allows.

`python -m tests.solver.extreme_books FIRST LAST` clears a range of them, and prints each fault and the counts.
"""

import math
import random
import sys
import warnings
from collections import Counter

from solver import InputError, Limits, parse_case, solve
from solver.verify import verify
from tests.solver.random_books import MIXES, TODAYS_MIXES, RandomBook

TINY = (5e-324, 1e-300, 1e-15, 1e-12, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
QUANTITIES = (*TINY, 1e4, 1e5, 1e6, 9_999_999.9, 1e7)
SIZES = (0, *TINY, 1e6, 1e7, 1e8, 1e9)
CHARGES = (0, *TINY, 1e3, 1e5, 1e6)
COSTS = (0, *TINY, 1e6, 1e9, 1e12)
SHARES = (0, *TINY, 0.5, 0.999, 1 - 1e-6, 1 - 1e-9, math.nextafter(1, 0))
KINDS = (
    *("slope", "slope", "order", "order", "pun_order", "block", "block", "flexible_order", "complex_order"),
    *("complex_order", "line", "line", "line_set", "constraint", "constraint", "zone", "rule"),
)
TODAYS_KINDS = ("storage_order", "storage_order", "loop", "right", "border", "limit", "share")
FIRST_OF_TODAY = 100_000  # the seeds from here on draw today's rules
# A result only gets better, so a few nodes show whether there is one. Only a book without one is searched on.
BRIEFLY, TO_THE_FIRST = Limits(time_limit_s=60, node_limit=8), Limits(time_limit_s=60, solution_limit=1)


def extreme_book(seed):
    """The kind of the extreme entry, and the case as JSON data."""
    rng = random.Random(f"extreme {seed}")
    kinds, mixes = (TODAYS_KINDS, TODAYS_MIXES) if seed >= FIRST_OF_TODAY else (KINDS, MIXES.keys() - TODAYS_MIXES)
    kind = kinds[seed % len(kinds)]
    allowed, always = MIXES[rng.choice(sorted(mixes))]
    features = {name for name in allowed if rng.random() < min(0.5, 2 / len(allowed))} | set(always)
    if kind == "constraint" and "intuitive" not in features:
        features.add("flow_based")
    if kind == "right":
        features.discard("intuitive")
    features |= {"right": {"rights"}, "border": {"borders"}, "share": {"scarcity", "max_ratio"}}.get(kind, set())
    in_a_region = features & {"flow_based", "intuitive", "rights", "borders"}
    honest = RandomBook(rng, features, periods=2, zones=3 if in_a_region else 2)
    while True:
        extreme = Extreme(honest)
        getattr(extreme, kind)()
        try:
            parse_case(extreme.case)
        except InputError:
            continue
        return kind, extreme.case


class Extreme:
    """Each kind draws an honest entry, and takes one to three of its fields to an extreme."""

    def __init__(self, honest):
        self.honest, self.rng = honest, honest.rng
        self.case = {
            name: value.copy() if isinstance(value, list | dict) else value for name, value in honest.case.items()
        }
        self.home = self.rng.choice([zone for zone in self.case["zones"] if "virtual" not in zone])

    def pick(self, *values):
        return self.rng.choice(values)

    def add(self, collection, entry, *changes):
        for change in self.rng.sample(changes, min(len(changes), self.pick(1, 1, 2, 3))):
            entry = entry | change
        self.case[collection] = [*self.case.get(collection, ()), entry]

    def signed(self, values):
        return self.pick(-1, 1) * self.pick(*values)

    def nudged(self, value, way):
        return self.pick(math.nextafter(value, way * math.inf), *(value + way * width for width in TINY[3:]))

    def price(self):
        """At a limit, at 0 or at a rival's price, or a hair from there."""
        rivals = [order["price"] for order in self.case["orders"]] or [0]
        anchor = self.pick(self.home["price_min"], self.home["price_max"], 0, self.pick(*rivals), self.pick(*rivals))
        return self.pick(anchor, self.nudged(anchor, 1), self.nudged(anchor, -1))

    def series(self, draw):
        return self.pick(draw(), [self.pick(draw(), self.honest.mw()) for _ in self.honest.day])

    def ramps(self):
        return [{name: self.series(lambda: self.pick(*SIZES))} for name in ("ramp_up", "ramp_down")]

    def previous(self, name):
        return {name: self.signed(SIZES), self.pick("ramp_up", "ramp_down"): self.pick(10, *SIZES)}

    def bid(self):
        return self.honest.bid("x", self.home["id"], self.pick("buy", "sell"))

    def plain(self):
        return self.bid() | {"period": self.pick(*self.honest.day), "quantity": self.honest.mw()}

    def slope(self):
        order = self.plain() | self.pick({}, {}, {"price": self.price()})
        way = 1 if order["side"] == "sell" else -1
        limit = self.home["price_max" if way > 0 else "price_min"]
        order["price_full"] = self.pick(limit, order["price"] + way * 0.01, *[self.nudged(order["price"], way)] * 5)
        sizes = [{"quantity": self.pick(*QUANTITIES)}, {"quantity": self.pick(1e3, 1e4, 1e5, 1e7)}]
        self.add("orders", order, *sizes, {"period": 1, "span": self.honest.periods})

    def order(self):
        order = self.plain()
        taker = {"price": self.home["price_max" if order["side"] == "buy" else "price_min"]}
        order |= self.pick({}, {}, taker, {"period": 1, "span": self.honest.periods}, {"merit": self.pick(0, 10**15)})
        self.add("orders", order, {"quantity": self.pick(*QUANTITIES)}, {"price": self.price()})

    def pun_order(self):
        order = self.plain() | {"side": "buy", "pun": True, "merit": self.pick(0, 10**15)}
        self.add("orders", order, {"quantity": self.pick(*QUANTITIES)}, {"price": self.price()})

    def block(self):
        block = self.bid() | {"quantities": {str(period): self.honest.mw() for period in self.honest.day}}
        relatives = [{"parents": [other["id"]]} for other in self.case["blocks"][:2]]
        block |= self.pick({}, {}, {"min_ratio": 0.5}, {"exclusive_group": "g"}, *relatives)
        flat = dict.fromkeys(block["quantities"], self.pick(*QUANTITIES))
        uneven = {period: self.pick(0, mw, self.pick(*QUANTITIES)) for period, mw in block["quantities"].items()}
        changes = [{"quantities": flat}, {"quantities": uneven}, {"min_ratio": self.pick(*SHARES)}]
        self.add("blocks", block, *changes, {"price": self.price()})

    def flexible_order(self):
        order = self.bid() | {"quantity": self.honest.mw()} | self.pick({}, {"periods": [1, 1]})
        self.add("flexible_orders", order, {"quantity": self.pick(*QUANTITIES)}, {"price": self.price()})

    def complex_order(self):
        order = self.bid()
        price = order.pop("price")
        subs = [{"id": f"x-{t}", "period": t, "quantity": self.honest.mw(), "price": price} for t in self.honest.day]
        order |= {"orders": subs} | self.pick({}, {"fixed_term": 100}, {"scalable": True}, {"ramp_up": 10})
        stop = self.pick({}, {}, {"scheduled_stop": True})
        changes = [
            {"orders": [subs[0] | stop | {"quantity": self.pick(*QUANTITIES)}, *subs[1:]]},
            {"orders": [sub | {"quantity": self.pick(*QUANTITIES)} for sub in subs]},
            {"orders": [subs[0] | stop | {"price": self.price()}, *subs[1:]]},
            {"fixed_term": self.pick(*COSTS)},
            {"variable_term": self.signed(CHARGES)},
            {"scalable": True, "min_power": {"1": self.pick(*SIZES)}},
        ]
        self.add("complex_orders", order, *changes, *self.ramps())

    def line(self):
        line = self.honest.line(*self.rng.sample(self.honest.zones, 2)) | {"id": "x"}
        power_mw = self.pick(*SIZES)
        changes = [
            {"capacity_forward": power_mw, "capacity_backward": power_mw},
            {"capacity_forward": power_mw, "capacity_backward": -power_mw},
            {"capacity_forward": self.series(lambda: self.signed(SIZES))},
            {"capacity_backward": self.series(lambda: self.signed(SIZES))},
            {"loss": self.pick(*SHARES)},
            {"tariff": self.series(lambda: self.pick(*CHARGES))},
            {"cost_linear": self.pick(*CHARGES)},
            {"cost_quadratic": self.pick(*CHARGES)},
        ]
        self.add("lines", line, *changes, *self.ramps(), self.previous("previous_flow"))

    def line_set(self):
        if not self.case["lines"]:
            self.case["lines"] = [self.honest.line("A", "B")]
        members = {"id": "x", "lines": [line["id"] for line in self.case["lines"][: self.pick(1, 2)]]}
        self.add("line_sets", members, *self.ramps(), self.previous("previous_flow"))

    def constraint(self):
        region = self.case["flow_based"][0]
        zones, rival = region["zones"], self.pick(*region["constraints"])
        row = {"id": "x", "period": rival["period"], "ram": self.pick(0, self.honest.mw(0, 30))}
        row["ptdf"] = {zone: round(self.rng.uniform(-0.6, 0.6), 3) for zone in zones}
        common, scale, way = self.pick(0, 0.5, -1, 999), self.pick(*TINY, 1e3), self.pick(1, -1)
        changes = [
            {"ram": self.signed(SIZES)},
            {"ptdf": {zone: factor * scale for zone, factor in row["ptdf"].items()}},
            {"ptdf": {zone: self.pick(common, self.nudged(common, 1)) for zone in zones}},
            {"ptdf": row["ptdf"] | {zones[0]: self.nudged(row["ptdf"][zones[1]], 1)}},
            {"ptdf": row["ptdf"] | {zones[0]: self.signed((*TINY, 1e3))}},
            {"ram": way * rival["ram"], "ptdf": {z: self.nudged(way * f, 1) for z, f in rival["ptdf"].items()}},
        ]
        self.add("constraints", row, *changes)
        self.case["flow_based"] = [region | {"constraints": region["constraints"] + self.case.pop("constraints")}]

    def zone(self):
        """Either an honest zone with other settings, or a new one behind a line."""
        reserves = [f"{name}_{way}" for name in ("threshold", "reserve") for way in ("up", "down")]
        changes = [
            {"price_decimals": self.pick(0, 6), "volume_decimals": self.pick(0, 6)},
            {"daily_ramp": {name: self.pick(10, self.pick(*SIZES)) for name in reserves}},
            self.previous("previous_position"),
            *self.ramps(),
        ]
        if self.honest.coin():
            self.case["zones"].remove(self.home)
            self.add("zones", self.home, {"price_min": -1e6}, {"price_max": 1e6}, *changes)
            return
        low = self.pick(-1e6, -1e6, 0, 50, 999_999)
        high = self.pick(1e6, 1e6, self.nudged(low, 1))
        self.add("zones", {"id": "X", "price_min": low, "price_max": high}, {"shares_curtailment": False}, *changes)
        self.case["lines"].append(self.honest.line(self.home["id"], "X"))
        self.case["orders"].append(self.plain() | {"zone": "X", "price": self.pick(low, high)})

    def rule(self):
        tolerance = self.pick(self.pick(*COSTS), [-self.pick(*COSTS), self.pick(*COSTS)])
        minutes = {"period_minutes": self.pick(1, 1440)}
        rules = self.pick({"pun_tolerance": tolerance}, {"max_delta_p": self.pick(*CHARGES)}, {})
        self.case |= {"rules": self.case["rules"] | rules} | ({} if rules else minutes)

    def size(self):
        return self.series(lambda: self.pick(*SIZES))

    def storage_order(self):
        order = {"id": "x", "zone": self.home["id"], "energy": 40, "charge": 30, "discharge": 20, "efficiency": 0.9}
        energy = self.pick(*SIZES)
        changes = [{"energy": energy, "level": self.pick(0, energy / 2, energy)}, {"cost": self.pick(*CHARGES)}]
        changes += [{"charge": self.size()}, {"discharge": self.size()}, {"efficiency": self.pick(*SHARES[1:])}]
        self.add("storage_orders", order, *changes)

    def loop(self):
        for side in ("buy", "sell"):
            leg = self.bid() | {"side": side, "loop": "x", "quantities": {self.pick("1", "2"): 30}}
            sizes = {"quantities": {self.pick("1", "2"): self.pick(*QUANTITIES)}}
            self.add("blocks", leg, sizes, {"price": self.price()}, {"min_ratio": self.pick(*SHARES)})

    def in_the_region(self, collection, *changes):
        region = self.case["flow_based"][0]
        ends = dict(zip(("from", "to"), self.rng.sample(region["zones"], 2), strict=True))
        entries = [*region[collection], {"id": "x"} | ends | self.pick(*changes)]
        self.case["flow_based"] = [region | {collection: entries}]

    def right(self):
        self.in_the_region("long_term_rights", {"capacity": self.size()})

    def border(self):
        costs = {"cost_linear": self.pick(*CHARGES), "cost_quadratic": self.pick(*CHARGES)}
        self.in_the_region("borders", costs, {"cost_quadratic": self.pick(*CHARGES)})

    def limit(self):
        limits = {name: self.size() for name in self.rng.sample(("max_import", "max_export"), self.pick(1, 2))}
        self.case["zones"] = [zone | limits if zone is self.home else zone for zone in self.case["zones"]]

    def share(self):
        taker = self.plain() | {"quantity": self.pick(*QUANTITIES)}
        self.add("orders", taker, {"price": self.home["price_max" if taker["side"] == "buy" else "price_min"]})


def ending(book):
    """`valid`, `infeasible`, which the solver says only with a checked certificate, or else the fault."""
    case = parse_case(book)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = solve(case, BRIEFLY)
        if result.status == "unknown" and result.stopped_by:
            result = solve(case, TO_THE_FIRST)
    if result.has_solution:
        return next((str(violation) for violation in verify(case, result)), "valid")
    if result.status != "infeasible":
        return result.reason
    return "infeasible" if forces_trade(case) else "said to be infeasible, though nothing forces any trade"


def forces_trade(case):
    limits_mw = [row.ram_mw for region in case.regions for row in region.constraints]
    limits_mw += [case.series(line.capacity_forward_mw).min() for line in (*case.lines, *case.line_sets)]
    limits_mw += [case.series(line.capacity_backward_mw).min() for line in case.lines]
    starts_mw = [entry.previous_flow_mw for entry in (*case.lines, *case.line_sets)]
    starts_mw += [zone.previous_position_mw for zone in case.zones]
    return min(limits_mw, default=0) < 0 or any(starts_mw) or case.rules.max_delta_p is not None


def main(first, last):
    counts = Counter()
    for seed in range(first, last):
        kind, book = extreme_book(seed)
        try:
            end = ending(book)
        except Exception as error:
            end = repr(error)
        if end not in ("valid", "infeasible"):
            print(seed, kind, end, flush=True)
            end = "faults"
        counts[end] += 1
        if (seed + 1) % 500 == 0 or seed + 1 == last:
            print(f"{first} to {seed + 1}: {dict(counts)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
