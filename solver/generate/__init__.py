"""Made-up order books for benchmarks and demonstrations. `generate` and `PROFILES` are public."""

from collections.abc import Callable
from functools import partial

from solver.errors import InputError
from solver.generate.books import BookMaker, Document, Profile
from solver.generate.demo import DemoDay
from solver.generate.sdac import sdac_day
from solver.generate.variants import ItalianMaker, MixedMaker, ScarceMaker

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
_MAKERS: dict[str, Callable[[int], BookMaker | DemoDay]] = {
    "demo": DemoDay,
    **{name: partial(BookMaker, size) for name, size in SIZES.items()},
    "italy": partial(ItalianMaker, _COSMOS),
    "scarcity": partial(ScarceMaker, _FLOW_BASED),
    "mixed": partial(MixedMaker, _COSMOS._replace(periods=96)),
}
PROFILES = (*_MAKERS, "sdac")
MAX_SCALE = 5.0  # a file of this size is still within the limit of the reader


def generate(profile: str, seed: int, *, scale: float = 1.0, classic: bool = False) -> Document:
    """A case as JSON data. The same arguments always give the same case. Only `sdac` takes `scale` and `classic`."""
    if profile not in PROFILES:
        raise InputError.at("profile", f"{profile!r} is not one of {', '.join(PROFILES)}")
    if not 0 <= scale <= MAX_SCALE:
        raise InputError.at("scale", f"must be from 0 to {MAX_SCALE:g}, not {scale}")
    if profile == "sdac":
        return sdac_day(seed, scale, classic)
    if scale != 1 or classic:
        raise InputError.at("classic" if classic else "scale", f"applies to the profile 'sdac', not to {profile!r}")
    return _MAKERS[profile](seed).case()
