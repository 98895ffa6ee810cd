"""Small seeded books that mix the market's rules. Half of them use round numbers, which make ties."""

import random
from itertools import combinations, count, pairwise, permutations

# Each is a method of `RandomBook`, or changes what one draws. They apply in this order.
FEATURES = (
    "interpolated",
    "negative",
    "scarcity",
    "span",
    "merit",
    "pun",
    "blocks",
    "families",
    "flexible",
    "income",
    "gradient",
    "scalable",
    "max_delta_p",
    "published",
    "flow_based",
    "intuitive",
    "losses",
    "forced",
    "ramps",
)
TODAY = ("loops", "storage", "max_ratio", "hubs", "rights", "borders", "zone_limits", "set_limits")
EXACT = tuple(name for name in FEATURES if name not in ("pun", "intuitive"))  # the others are met by heuristics
# Named sets of features to draw from, and those that every such book has.
MIXES = {
    "plain": (("interpolated", "negative", "span", "merit", "losses", "forced"), ()),
    "blocks": (("interpolated", "negative", "families", "flexible", "flow_based", "losses", "forced"), ("blocks",)),
    "block-limits": (("interpolated", "families", "flexible", "max_delta_p", "published"), ("blocks",)),
    "complex": (("interpolated", "blocks", "gradient", "scalable", "span", "ramps"), ("income",)),
    "network": (("interpolated", "negative", "blocks", "flow_based", "losses", "forced"), ("ramps",)),
    "intuitive": (("interpolated", "negative", "blocks", "losses", "scarcity"), ("intuitive",)),
    "pun": (("interpolated", "merit", "blocks", "income"), ("pun",)),
    "scarcity": (("interpolated", "span", "blocks", "flow_based", "losses", "forced", "ramps"), ("scarcity",)),
    "ties": (("families", "flexible", "income", "scalable", "merit", "span", "flow_based"), ("blocks", "twins")),
    "odd": (EXACT, ("oddities",)),
    "all": (FEATURES, ()),
}
TODAYS_MIXES = {
    "limits": (("hubs", "zone_limits", "set_limits", "negative", "losses", "ramps", "blocks"), ()),
    "rights": (("hubs", "borders", "zone_limits", "interpolated", "forced", "blocks", "scarcity"), ("rights",)),
    "stores": (("loops", "interpolated", "negative", "families", "income", "span", "published"), ("storage",)),
    "shares": (("storage", "loops", "flow_based", "hubs", "zone_limits", "span", "losses"), ("scarcity", "max_ratio")),
    "today": ((*FEATURES, *TODAY, "twins", "oddities"), ()),
}
MIXES |= TODAYS_MIXES


def random_book(seed, mix="all"):
    """A case as JSON data, with a random few of the mix's features."""
    rng, (allowed, always) = random.Random(f"{mix} {seed}"), MIXES[mix]
    chance = max(0.25, min(0.8, 3 / max(len(allowed), 1)))
    features = {name for name in allowed if rng.random() < (0.7 if name == "blocks" else chance)} | set(always)
    return RandomBook(rng, features).case


def larger_book(seed, mix="all"):
    """Too large for exhaustive search: more zones and periods, and each kind of bid or limit drawn several times."""
    rng, (allowed, always) = random.Random(f"larger {mix} {seed}"), MIXES[mix]
    features = {name for name in allowed if rng.random() < 0.4} | set(always)
    made = RandomBook(rng, features, rng.choice((4, 6, 12)), rng.randint(4, 6))
    for name in ("span", "blocks", "families", "income", "gradient", "scalable", "losses", "ramps", *TODAY[:2]) * 2:
        if name in features:
            getattr(made, name)()
    return made.case


class RandomBook:
    def __init__(self, rng, features, periods=None, zones=None):
        features = features | {"flow_based"} if features & {"rights", "borders"} else features
        self.rng, self.features, self.numbers = rng, features, count(1)
        self.round = rng.random() < 0.5 or "twins" in features
        ties_periods = features & {"span", "gradient", "ramps", "loops", "storage"}
        self.periods = periods or rng.choice((2, 2, 3) if ties_periods else (1, 2, 2, 3))
        least = 2 if features & {"losses", "forced", "ramps", "hubs", "zone_limits"} else 1
        least = 3 if features & {"flow_based", "intuitive", "set_limits"} else least
        self.zones = list("ABCDEF"[: zones or rng.choice((least, max(least, 2), least + 1))])
        self.level = {zone: rng.choice((30, 50, 70)) - 60 * ("negative" in features) for zone in self.zones}
        self.case = {
            "format": 1,
            "periods": self.periods,
            "period_minutes": rng.choice((60, 60, 15)),
            "zones": [{"id": zone, "price_min": -500, "price_max": 3000} for zone in self.zones],
            "orders": [order for zone in self.zones for t in self.day for order in self.curve(zone, t)],
            "blocks": [],
            "complex_orders": [],
            "lines": [self.line(*pair) for pair in combinations(self.zones, 2) if pair == ("A", "B") or self.coin(0.6)],
            "rules": {},
        }
        for name in (*FEATURES, "twins", "oddities", *TODAY):
            if name in features and hasattr(self, name):
                getattr(self, name)()

    @property
    def day(self):
        return range(1, self.periods + 1)

    def coin(self, chance=0.5):
        return self.rng.random() < chance

    def several(self, least, most):
        return range(self.rng.randint(least, most))

    def mw(self, least=10, most=100):
        return self.rng.randrange(least, most + 1, 10) if self.round else round(self.rng.uniform(least, most), 1)

    def price(self, zone, side):
        middle = self.level[zone] + (10 if side == "buy" else -10)
        return middle + self.rng.randrange(-30, 31, 10) if self.round else round(self.rng.gauss(middle, 20), 2)

    def bid(self, prefix, zone=None, side=None):
        zone, side = zone or self.rng.choice(self.zones), side or self.rng.choice(("sell", "sell", "buy"))
        return {"id": f"{prefix}{next(self.numbers)}", "zone": zone, "side": side, "price": self.price(zone, side)}

    def order(self, zone, period, side):
        order = self.bid("o", zone, side) | {"period": period, "quantity": self.mw()}
        if "interpolated" in self.features and self.coin():
            width = self.rng.choice((0.1, 10, 20, 40))
            order["price_full"] = round(order["price"] + (width if side == "sell" else -width), 2)
        return order

    def curve(self, zone, period):
        return [self.order(zone, period, side) for side in ("buy", "sell") for _ in self.several(self.coin(0.9), 3)]

    def line(self, source, sink):
        line = {"id": source + sink, "from": source, "to": sink}
        line |= {"capacity_forward": [self.mw(0, 80) for _ in self.day], "capacity_backward": self.mw(0, 80)}
        return line | ({"cost_linear": 20, "cost_quadratic": 2} if self.coin(0.2) else {})

    def scarcity(self):
        self.case["rules"]["curtailment_penalty"] = self.rng.choice(("none", "linear", "quadratic", "ratio", "ratio"))
        self.case["rules"]["local_matching"] = self.coin(0.75)
        usual = self.rng.choice(("buy", "buy", "sell"))
        for zone in self.case["zones"]:
            if self.coin(0.25):
                zone |= {"price_min": -300, "price_max": 1000}
            zone["shares_curtailment"] = self.coin(0.75)
            for period in self.day:
                for _ in self.several(0, 2):
                    side = usual if self.coin(0.85) else "sell" if usual == "buy" else "buy"
                    limit = zone["price_max" if side == "buy" else "price_min"]
                    taker = {"period": period, "quantity": self.mw(30, 200), "price": limit}
                    self.case["orders"].append(self.bid("t", zone["id"], side) | taker)

    def span(self):
        for _ in self.several(1, 3):
            first, last = sorted(self.rng.sample(self.day, 2))
            order = self.order(self.rng.choice(self.zones), first, self.rng.choice(("buy", "sell")))
            self.case["orders"].append(order | {"span": last - first + 1})

    def plain_steps(self):
        steps = [order for order in self.case["orders"] if not {"price_full", "span"} & order.keys()]
        return self.rng.sample(steps, len(steps))

    def merit(self):
        for order in self.plain_steps():
            if self.coin(0.8):
                order["merit"] = next(self.numbers)

    def pun(self):
        self.case["rules"]["pun_tolerance"] = self.rng.choice((0, 0, 5, [-1, 50]))
        for order in self.plain_steps():
            if order["side"] == "buy" and order["zone"] in "AB" and self.coin(0.6):
                order |= {"merit": next(self.numbers), "pun": True}

    def block(self, zone=None, side=None, **more):
        periods = sorted(self.rng.sample(self.day, self.rng.randint(1, self.periods)))
        block = self.bid("b", zone, side) | {"quantities": {str(period): self.mw(10, 80) for period in periods}} | more
        if "families" in self.features and self.coin(0.4):
            block["min_ratio"] = self.rng.choice((0.1, 0.5, 0.8))
        self.case["blocks"].append(block)
        return block

    def blocks(self):
        for _ in self.several(1, 2 if "families" in self.features else 4):
            self.block()

    def families(self):
        grouped = self.coin()
        family = [self.block(**({"exclusive_group": "g"} if grouped else {}))]
        for _ in self.several(1, 2):
            if grouped and self.coin(0.7):
                family.append(self.block(family[0]["zone"], exclusive_group="g"))
            else:
                parents = self.rng.sample(family, self.rng.randint(1, len(family)))
                side = family[0]["side"] if self.coin(0.8) else None
                family.append(self.block(family[0]["zone"], side, parents=[parent["id"] for parent in parents]))

    def flexible(self):
        allowed = {"periods": self.rng.sample(self.day, self.rng.randint(1, self.periods))} if self.coin() else {}
        self.case["flexible_orders"] = [self.bid("f") | {"quantity": self.mw(10, 60)} | allowed]

    def complex_order(self, side="sell", **conditions):
        name, zone, subs = f"c{next(self.numbers)}", self.rng.choice(self.zones), []
        for period in self.day:
            for step, price in enumerate(sorted(self.price(zone, side) for _ in self.several(1, 2))):
                stops = step == 0 and side == "sell" and period <= 3 and self.coin(0.15)
                sub = {"id": f"{name}-{period}-{step}", "period": period, "quantity": self.mw(20, 60), "price": price}
                subs.append(sub | ({"scheduled_stop": True} if stops else {}))
        order = {"id": name, "zone": zone, "side": side, "orders": subs, **conditions}
        self.case["complex_orders"].append(order)
        return order

    def fixed_term(self):
        return self.mw(0, 100) * self.periods * self.case["period_minutes"] / 10

    def income(self):
        for _ in self.several(1, 2):
            order = self.complex_order(fixed_term=self.fixed_term())
            order["variable_term"] = self.price(order["zone"], "sell") - 10

    def gradient(self):
        others = self.case["complex_orders"]
        (others[0] if others and self.coin() else self.complex_order()).update(self.ramp())

    def scalable(self):
        for _ in self.several(1, 2):
            minimum = {str(period): self.mw(10, 20) for period in self.day if self.coin(0.6)}
            order = self.complex_order(self.rng.choice(("sell", "sell", "buy")), scalable=True, min_power=minimum)
            order["fixed_term"] = self.fixed_term()
            if "gradient" in self.features and self.coin(0.3):
                order |= self.ramp()

    def twins(self):
        """Copies of bids, some in another zone, which make selections of equal welfare."""
        for kind in ("blocks", "flexible_orders", "complex_orders"):
            for bid in self.case.get(kind, [])[:1]:
                twin = bid | {"id": bid["id"] + "+", "zone": self.rng.choice((bid["zone"], *self.zones))}
                subs = {"orders": [sub | {"id": sub["id"] + "+"} for sub in bid["orders"]]} if "orders" in bid else {}
                self.case[kind].append(twin | subs)

    def max_delta_p(self):
        self.case["rules"]["max_delta_p"] = self.rng.choice((0, 5, 20))

    def published(self):
        self.case["rules"]["check_published_prices"] = True
        for zone in self.case["zones"]:
            zone["price_decimals"] = self.rng.choice((0, 0, 1))

    def flow_based(self, intuitive=False):
        members = self.zones[:3]
        rows = [
            {"id": f"k{number}", "period": period, "ram": self.mw(0, 30) - 10 * ("forced" in self.features)}
            | {"ptdf": {zone: round(self.rng.uniform(-0.6, 0.6), 1 if self.round else 3) for zone in members}}
            for period in self.day
            for number in self.several(1, 2)
        ]
        self.case["flow_based"] = [{"id": "fb", "zones": members, "intuitive": intuitive, "constraints": rows}]
        self.case["lines"] = [line for line in self.case["lines"] if line["to"] not in members or self.coin(0.2)]

    def intuitive(self):
        self.flow_based(intuitive=True)

    def some_lines(self):
        return self.rng.sample(self.case["lines"], min(1, len(self.case["lines"])))

    def losses(self):
        for line in self.some_lines():
            line["loss"] = self.rng.choice((0.02, 0.1, 0.2))
        for line in self.some_lines():
            line["tariff"] = self.rng.choice((0, 0.5, 10))

    def forced(self):
        for line in self.some_lines():
            line["capacity_backward"] = max(10, line["capacity_backward"])
            line["capacity_forward"][self.rng.randrange(self.periods)] = -min(
                line["capacity_backward"], self.mw(10, 30)
            )

    def ramp(self, previous=None):
        limits = {name: self.mw(0, 30) for name in self.rng.sample(("ramp_up", "ramp_down"), self.rng.randint(1, 2))}
        return limits | ({previous: self.mw(-20, 20)} if previous and self.coin() else {})

    def ramps(self):
        kinds = self.rng.sample(("line", "set", "position", "daily"), self.rng.randint(1, 2))
        zone, lines = self.rng.choice(self.case["zones"][: len(self.zones)]), self.case["lines"]
        for line in self.some_lines() if "line" in kinds else ():
            line |= self.ramp("previous_flow")
        if "set" in kinds and lines:
            members = [line["id"] for line in lines[:2]]
            self.case["line_sets"] = [{"id": "set", "lines": members, **self.ramp("previous_flow")}]
        if "position" in kinds:
            zone |= self.ramp("previous_position")
        if "daily" in kinds:
            zone["daily_ramp"] = {
                f"{name}_{way}": self.mw(0, 20) for name in ("threshold", "reserve") for way in ("up", "down")
            }

    def oddities(self):
        """What the format allows, but few books hold."""
        case, rng = self.case, self.rng
        limits = {zone["id"]: (zone["price_min"], zone["price_max"]) for zone in case["zones"]}
        for order in rng.sample(case["orders"], min(3, len(case["orders"]))):
            ends = limits[order["zone"]][:: 1 if order["side"] == "sell" else -1]
            changes = [{"quantity": 0.1}, {"quantity": 50_000}, {"price": ends[1], "price_full": ends[1]}]
            changes += [{"price": ends[0], "price_full": ends[0]}, {"span": self.periods - order["period"] + 1}]
            slopes = [{"price_full": ends[1]}, {"price": ends[0], "price_full": order["price"]}]
            order |= rng.choice(changes + slopes * ("merit" not in order))
        for block in case["blocks"][:2]:
            idle = {"quantities": dict.fromkeys(map(str, self.day), 0) | block["quantities"]}
            elsewhere = {"zone": rng.choice(self.zones)}
            block |= rng.choice(({"min_ratio": 0}, {"price": rng.choice(limits[block["zone"]])}, idle, elsewhere))
        for order in case["complex_orders"][:1]:
            gaps = [sub for sub in order["orders"] if sub["period"] != 2]
            order |= rng.choice(({"orders": gaps}, {"fixed_term": 0}, {"ramp_up": 0}, {"ramp_down": 0, "ramp_up": 5}))
        for line in case["lines"][:1]:
            opposite = {"id": "opposite", "from": line["to"], "to": line["from"]}
            fixed = {"capacity_forward": 10, "capacity_backward": -10}
            tariffs = {"tariff": [rng.choice((0, 5)) for _ in self.day]}
            case["lines"].append(line | opposite | rng.choice(({}, fixed, tariffs, {"cost_linear": 5})))
        for region in case.get("flow_based", ()):
            row = rng.choice(region["constraints"])
            mirrored = {"ram": -row["ram"], "ptdf": {zone: -factor for zone, factor in row["ptdf"].items()}}
            region["constraints"].append(row | {"id": "copy"} | rng.choice(({}, mirrored, {"ptdf": {}})))

    def loops(self):
        zone, name = self.rng.choice(self.zones), f"loop{next(self.numbers)}"
        for side in ("buy", "sell", None)[: self.rng.choice((1, 2, 2, 2, 3))]:
            block = self.block(zone, side, loop=name)
            if self.coin(0.3):
                block["min_ratio"] = self.rng.choice((0.2, 0.5))

    def series(self, least, most):
        return [self.mw(least, most) for _ in self.day] if self.coin() else self.mw(least, most)

    def storage(self):
        for _ in self.several(1, 2):
            energy = self.mw(0, 80) * self.case["period_minutes"] / 60
            order = {"id": f"s{next(self.numbers)}", "zone": self.rng.choice(self.zones), "energy": energy}
            order |= {"level": energy * self.rng.choice((0, 0.5, 0.5, 1)), "cost": self.rng.choice((0, 0, 2, 10))}
            order |= {"charge": self.series(0, 60), "discharge": self.series(0, 60)}
            order["efficiency"] = self.rng.choice((1, 0.9, 0.5))
            self.case.setdefault("storage_orders", []).append(order)

    def max_ratio(self):
        self.case["rules"]["curtailment_penalty"] = "max_ratio"

    def hubs(self):
        """A direct-current link inside the region, or else a junction of two lines."""
        if "flow_based" in self.case:
            region, hubs = self.case["flow_based"][0], ["X", "Y"]
            region["zones"] = [*region["zones"], *hubs]
            for row in region["constraints"]:
                row["ptdf"] = row["ptdf"] | {hub: round(self.rng.uniform(-0.6, 0.6), 1) for hub in hubs}
            lines = [self.line(*hubs)]
        else:
            hubs, lines = ["X"], [self.line("A", "X"), self.line("X", "B")]
        if "losses" in self.features and self.coin():
            lines[0]["loss"] = 0.1
        self.case["zones"] += [{"id": hub, "virtual": True} for hub in hubs]
        self.case["lines"] += lines

    def rights(self):
        region = self.case["flow_based"][0]
        if region["intuitive"]:
            return
        pairs = self.rng.sample(list(permutations(region["zones"], 2)), self.rng.randint(1, 4))
        region["long_term_rights"] = [
            {"id": f"lt-{source}{sink}", "from": source, "to": sink, "capacity": self.series(0, 80)}
            for source, sink in pairs
        ]

    def borders(self):
        region = self.case["flow_based"][0]
        ring = region["zones"] + region["zones"][:1] * self.coin(0.8)
        region["borders"] = [
            {"id": f"x-{source}{sink}", "from": source, "to": sink}
            | ({"cost_linear": self.rng.choice((1, 20)), "cost_quadratic": 0.1} if self.coin(0.4) else {})
            for source, sink in pairwise(ring)
        ]

    def zone_limits(self):
        for zone in self.rng.sample(self.case["zones"][: len(self.zones)], self.rng.randint(1, 2)):
            for name in self.rng.sample(("max_import", "max_export"), self.rng.randint(1, 2)):
                zone[name] = self.series(0, 40)

    def set_limits(self):
        members = [line["id"] for line in self.rng.sample(self.case["lines"], min(2, len(self.case["lines"])))]
        if not members:
            return
        line_sets = self.case.setdefault("line_sets", [])
        if not line_sets or self.coin():
            line_sets.append({"id": "limited", "lines": members})
        line_sets[-1]["reversed"] = [name for name in line_sets[-1]["lines"] if self.coin(0.3)]
        line_sets[-1]["capacity_forward"] = self.series(-10 * ("forced" in self.features), 40)
        if self.coin():
            line_sets[-1]["capacity_backward"] = self.mw(10, 40)
