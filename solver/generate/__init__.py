"""Made-up order books for benchmarks and demonstrations. `generate` and `PROFILES` are public."""

from collections.abc import Callable
from functools import partial

from solver.errors import InputError
from solver.generate.books import Book, Document, Profile
from solver.generate.demo import DemoDay
from solver.generate.variants import ItalianBook, MixedBook, ScarceBook

__all__ = ["PROFILES", "generate"]

# `cosmos` is the size that the COSMOS description quotes, and `europe` a quarter-hourly day across the continent.
_COSMOS = Profile(zones=12, periods=24, orders=350_000, blocks=1_800)
_FLOW_BASED = _COSMOS._replace(flow_based_zones=8, flow_based_rows=60)
_EUROPE = Profile(
    zones=60,
    periods=96,
    orders=1_200_000,
    blocks=6_000,
    families=True,
    flow_based_zones=13,
    flow_based_rows=120,
    cables=True,
    complex_orders=80,
)
SIZES = {
    "small": Profile(zones=4, periods=24, orders=8_000, blocks=120),
    "steps": Profile(zones=4, periods=24, orders=60_000, blocks=600, interpolated=False),
    "cosmos": _COSMOS,
    "cosmos-x10": _COSMOS._replace(orders=3_500_000, blocks=18_000),
    "flow-based": _FLOW_BASED,
    "europe": _EUROPE,
}
_MAKERS: dict[str, Callable[[int], Book | DemoDay]] = {
    "demo": DemoDay,
    **{name: partial(Book, size) for name, size in SIZES.items()},
    "italy": partial(ItalianBook, _COSMOS),
    "scarcity": partial(ScarceBook, _FLOW_BASED),
    "mixed": partial(MixedBook, _COSMOS._replace(periods=96)),
}
PROFILES = tuple(_MAKERS)


def generate(profile: str, seed: int) -> Document:
    """A case as JSON data. The same profile and seed always give the same case."""
    if profile not in _MAKERS:
        raise InputError.at("profile", f"{profile!r} is not one of {', '.join(PROFILES)}")
    return _MAKERS[profile](seed).case()
