"""An explanation, and the draft in which it is written for one reader."""

from collections.abc import Callable, Iterable, Mapping
from typing import Literal

from msgspec import Struct

from solver.rounding import one_half_up
from solver.verify.violation import TOLERANCE_PRICE

# The reader's name for an order, or None where the reader may know nothing of it.
Naming = Callable[[str], str | None]
Kind = Literal["order", "block", "flexible", "complex", "sub_order", "storage", "price"]
Fate = Literal["accepted", "partly accepted", "rejected"]
LISTED = 3


class Explanation(Struct, kw_only=True):
    """`reason` and the names in `figures` are for programs. `related` lists the other orders that it names."""

    subject: str
    kind: Kind
    fate: Fate | None
    reason: str
    headline: str
    sentences: list[str]
    figures: dict[str, float]
    related: list[str]


class Draft:
    """Without a `naming` the reader sees the whole book. With one, it gets no figure that others' bids go into."""

    def __init__(
        self, subject: str, kind: Kind, naming: Naming | None, hub_zones: Mapping[str, str] | None = None
    ) -> None:
        self.subject = subject
        self.kind = kind
        self.naming = naming or str
        self.sees_all = naming is None
        self.hub_zones = hub_zones or {}
        self.sentences: list[str] = []
        self.figures: dict[str, float] = {}
        self.related: list[str] = []

    def say(self, sentence: str = "", **figures: float) -> None:
        self.sentences += [sentence] if sentence else []
        self.figures |= {name: round(float(value), 6) + 0.0 for name, value in figures.items()}

    def confide(self, sentence: str = "", *, instead: str = "", **figures: float) -> None:
        """Say what would give other parties' bids away. A reader who may not see those is told `instead`."""
        if self.sees_all:
            self.say(sentence, **figures)
        else:
            self.say(instead)

    def sees(self, order_id: str) -> bool:
        return self.naming(order_id) is not None

    def place(self, zone: str) -> str:
        """To a reader who does not see all, a hub is the zone in which it lies."""
        return zone if self.sees_all else self.hub_zones.get(zone, zone)

    def route(self, from_zone: str, to_zone: str) -> str:
        start = self.place(from_zone)
        end = self.place(to_zone)
        return f"within {start}" if start == end else f"from {start} to {end}"

    def names(self, order_ids: Iterable[str]) -> str:
        """Other parties' orders are neither named nor counted."""
        every = [self.naming(order_id) for order_id in order_ids]
        own = [name for name in every if name is not None]
        self.related += [name for name in own[:LISTED] if name not in (self.subject, *self.related)]
        more = [f"{len(own) - LISTED:,} more"] if len(own) > LISTED else []
        return listed([*map(repr, own[:LISTED]), *more, *(["other parties' orders"] if None in every else [])])

    def done(self, fate: Fate | None, reason: str, headline: str) -> Explanation:
        return Explanation(
            subject=self.subject,
            kind=self.kind,
            fate=fate,
            reason=reason,
            headline=f"{fate.capitalize()}: {headline}." if fate else f"{headline}.",
            sentences=self.sentences,
            figures=self.figures,
            related=self.related,
        )


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def per_mwh(price: float) -> str:
    """Cents, or more places where those would hide it."""
    text = f"{one_half_up(price, 4):,.4f}"
    return f"{text.removesuffix('0').removesuffix('0')} EUR/MWh"


def eur(amount: float) -> str:
    return f"{one_half_up(amount, 2):,.2f} EUR"


def mw(power: float, unit: str = "MW") -> str:
    return f"{one_half_up(power, 3):,.3f}".rstrip("0").rstrip(".") + f" {unit}"


def periods_text(periods: Iterable[int]) -> str:
    ordered = sorted(periods)
    if len(ordered) == 1:
        return f"period {ordered[0]}"
    is_whole = ordered[-1] - ordered[0] + 1 == len(ordered)
    return ("" if is_whole else f"{len(ordered)} of the ") + f"periods {ordered[0]} to {ordered[-1]}"


def moneyness(margin: float) -> str:
    if abs(margin) <= TOLERANCE_PRICE:
        return "at the money"
    return f"{'in' if margin > 0 else 'out of'} the money by {per_mwh(abs(margin))}"


def reason_of(margin: float) -> str:
    if abs(margin) <= TOLERANCE_PRICE:
        return "at_the_money"
    return "in_the_money" if margin > 0 else "out_of_the_money"


def fate_of(taken: float, whole: float) -> Fate:
    if taken <= 1e-6:
        return "rejected"
    return "accepted" if taken >= whole - 1e-6 else "partly accepted"
