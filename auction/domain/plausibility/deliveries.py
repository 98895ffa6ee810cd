"""Compare a party's delivery with its own recent days."""

from collections.abc import Iterator

from auction.domain.market.setup import Party, Safeguards, Setup
from auction.domain.network.checks import periods_text
from auction.domain.plausibility.baseline import Baseline, far_above, figure, span
from auction.domain.plausibility.grid import unusual_domains, unusual_ramps
from auction.domain.plausibility.profiles import Capacity, Offer, Profile
from auction.domain.plausibility.warnings import Finding

MAX_FINDINGS = 200
VERBS = {"buy": "bids for", "sell": "offers"}


def find_implausible(
    profile: Profile, party: Party, setup: Setup, periods: int, baseline: Baseline, *, whole: bool
) -> list[Finding]:
    """What is lacking counts only in a delivery that is `whole`: one that comes in pieces lacks much at first."""
    own = set(party.zones if party.role == "exchange" else setup.lines_of(party))
    offers = [offer for offer in profile.offers if offer.zone in own]
    capacities = [capacity for capacity in profile.capacities if capacity.line in own]
    found = list(_unusual_offers(offers, baseline, setup.safeguards))
    found += _unusual_capacities(capacities, baseline, setup.safeguards)
    found += unusual_ramps(profile, party, setup, baseline, whole=whole)
    found += unusual_domains(profile, party, setup, periods, baseline, whole=whole)
    if whole:
        found += missing_periods(profile, sorted(own & baseline.complete), party, periods)
        found += _shrunk_offers(offers, own, baseline, setup.safeguards)
    return found[:MAX_FINDINGS]


def _unusual_offers(offers: list[Offer], baseline: Baseline, rules: Safeguards) -> Iterator[Finding]:
    recently = f"in the last {baseline.days} auctions"
    for offer in offers:
        key = offer.zone, offer.side
        if key not in baseline.peaks_mw:
            if offer.peak_mw > rules.noise_mw:
                message = f"{_volume(offer)}, and had no {offer.side} order there {recently}"
                yield Finding("side", *key, offer.peak_mw, message)
            continue
        if far_above(offer.peak_mw, usual_mw := baseline.peaks_mw[key].high, rules):
            message = f"{_volume(offer)}, against at most {figure(usual_mw)} MW {recently}"
            yield Finding("volume", *key, offer.peak_mw, message)
        if key not in baseline.prices or offer.lowest_price is None or offer.highest_price is None:
            continue
        low, high = baseline.prices[key]
        usual = f"against {span(low, high)} {recently}"
        if (below := low - offer.lowest_price) > rules.price_margin:
            yield Finding("low_price", *key, below, f"{_price(offer, offer.lowest_price)}, {usual}")
        if (above := offer.highest_price - high) > rules.price_margin:
            yield Finding("high_price", *key, above, f"{_price(offer, offer.highest_price)}, {usual}")


def _shrunk_offers(offers: list[Offer], zones: set[str], baseline: Baseline, rules: Safeguards) -> Iterator[Finding]:
    now_mw: dict[tuple[str, str], float] = {(offer.zone, offer.side): offer.peak_mw for offer in offers}
    for (zone, side), usual in sorted(baseline.peaks_mw.items()):
        if zone in zones and far_above(usual.low, peak_mw := now_mw.get((zone, side), 0.0), rules):
            message = (
                f"the book {VERBS[side]} only {figure(peak_mw)} MW in zone {zone}, "
                f"against at least {figure(usual.low)} MW in the last {baseline.days} auctions"
            )
            yield Finding("low_volume", zone, side, usual.low - peak_mw, message)


def _unusual_capacities(capacities: list[Capacity], baseline: Baseline, rules: Safeguards) -> Iterator[Finding]:
    for capacity in capacities:
        if (known := baseline.capacities_mw.get(key := (capacity.line, capacity.direction))) is None:
            continue
        usual = f"against {span(known.low, known.high)} MW in the last {baseline.days} auctions"
        if far_above(capacity.highest_mw, known.high, rules):
            message = f"{_capacity(capacity, capacity.highest_mw)}, {usual}"
            yield Finding("high_capacity", *key, capacity.highest_mw - known.high, message)
        if far_above(known.low, capacity.lowest_mw, rules):
            message = f"{_capacity(capacity, capacity.lowest_mw)}, {usual}"
            yield Finding("low_capacity", *key, known.low - capacity.lowest_mw, message)


def missing_periods(profile: Profile, expected: list[str], party: Party, periods: int) -> Iterator[Finding]:
    noun, what = ("zone", "order") if party.role == "exchange" else ("line", "capacity")
    for name in expected:
        if blank := profile.blank_periods.get(name, list(range(1, periods + 1))):
            message = f"{noun} {name} has no {what} in {periods_text(blank)} of the day's {periods}"
            yield Finding("missing_periods", name, "", len(blank), message)


def _volume(offer: Offer) -> str:
    return f"the book {VERBS[offer.side]} up to {figure(offer.peak_mw)} MW a period in zone {offer.zone}"


def _price(offer: Offer, price: float) -> str:
    return f"a {offer.side} order in zone {offer.zone} is priced at {figure(price)} EUR/MWh"


def _capacity(capacity: Capacity, value_mw: float) -> str:
    return f"line {capacity.line} has a {capacity.direction} capacity of {figure(value_mw)} MW"
