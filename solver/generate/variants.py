"""Benchmark books that put weight on one rule each: the PUN, scarcity and mixed resolutions."""

from collections import defaultdict
from collections.abc import Iterator

from solver.generate.books import BookMaker, Document, Profile, bell, load_shape

# Rough peak demand in MW, and a typical price. The neighbours are scaled down to their part near the border.
ITALIAN_ZONES = {
    "IT_NORD": (27_000, 105),
    "IT_CNOR": (4_500, 108),
    "IT_CSUD": (8_500, 104),
    "IT_SUD": (3_500, 88),
    "IT_CALA": (1_200, 84),
    "IT_SICI": (3_000, 122),
    "IT_SARD": (1_500, 96),
}
NEIGHBOURS = {"FR": (20_000, 62), "CH": (8_000, 80), "AT": (9_000, 84), "SI": (2_200, 90), "GR": (7_500, 98)}
ITALIAN_BORDERS = [
    ("IT_NORD", "IT_CNOR"),
    ("IT_CNOR", "IT_CSUD"),
    ("IT_CSUD", "IT_SUD"),
    ("IT_SUD", "IT_CALA"),
    ("IT_CALA", "IT_SICI"),
    ("IT_CNOR", "IT_SARD"),
    ("IT_CSUD", "IT_SARD"),
    ("FR", "IT_NORD"),
    ("CH", "IT_NORD"),
    ("AT", "IT_NORD"),
    ("SI", "IT_NORD"),
    ("GR", "IT_SUD"),
    ("FR", "CH"),
    ("CH", "AT"),
    ("AT", "SI"),
]
PUN_SHARE = 0.8  # of Italian buy orders; pumping and exports pay their zone's price
SHORT_ZONES = 3


class ItalianMaker(BookMaker):
    """Italy's seven zones bid steps with merit numbers, and most of their buys, at any price, pay the PUN."""

    def __init__(self, profile: Profile, seed: int) -> None:
        super().__init__(profile, seed)
        zones = ITALIAN_ZONES | NEIGHBOURS
        self.names = list(zones)
        self.peak_mw = {zone: peak_mw * self.rng.uniform(0.9, 1.1) for zone, (peak_mw, _) in zones.items()}
        self.cost = {zone: cost * self.rng.uniform(0.9, 1.1) for zone, (_, cost) in zones.items()}

    def case(self) -> Document:
        return super().case() | {"rules": {"pun_tolerance": [-1, 5]}}

    def is_sloped(self, zone: str) -> bool:
        return zone in NEIGHBOURS

    def borders(self) -> list[tuple[str, str]]:
        return ITALIAN_BORDERS

    def orders(self) -> Iterator[Document]:
        orders = list(super().orders())
        queues = defaultdict(list)
        for order in orders:
            if order["zone"] in ITALIAN_ZONES:
                if order["side"] == "buy" and (order["price"] > 1500 or self.rng.random() < PUN_SHARE):
                    order["pun"] = True
                queues[order["period"], order["side"], "pun" in order].append(order)
        for (_, side, _), queue in queues.items():
            self.rng.shuffle(queue)  # the order of arrival, which ranks equal prices
            queue.sort(key=lambda order: order["price"], reverse=side == "buy")
            for merit, order in enumerate(queue, 1):
                order["merit"] = merit
        return iter(orders)


class ScarceMaker(BookMaker):
    """A cold evening doubles demand in the three largest zones of an intuitive region, beyond what can reach them."""

    def __init__(self, profile: Profile, seed: int) -> None:
        super().__init__(profile, seed)
        self.short = sorted(self.names[: profile.flow_based_zones], key=self.peak_mw.__getitem__)[-SHORT_ZONES:]

    def load(self, zone: str, hour: float) -> float:
        return load_shape(hour) * (1 + bell(hour, 19, 2.5) * (zone in self.short))

    def region(self) -> Document:
        return super().region() | {"intuitive": True}


class MixedMaker(BookMaker):
    """Every zone bids half of its volume by the quarter of an hour, and half by the hour."""

    def auctions(self) -> list[tuple[int, int, float]]:
        periods = self.profile.periods
        per_hour = self.profile.periods // 24
        return [(period, span, 0.5) for span in (1, per_hour) for period in range(1, periods + 1, span)]
