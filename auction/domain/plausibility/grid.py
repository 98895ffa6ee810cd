"""Compare a TSO's ramps, limits and flow-based domains with its own recent days."""

from collections.abc import Iterable, Iterator

from auction.domain.market.setup import Party, Safeguards, Setup
from auction.domain.network.checks import NOUNS, acted_on, periods_text
from auction.domain.plausibility.baseline import Baseline, Range, far_above, figure, span
from auction.domain.plausibility.profiles import RAMPS, DomainProfile, Profile, ramp_scale
from auction.domain.plausibility.warnings import Finding

NOISE_CONSTRAINTS = 10  # a small domain easily trebles


def unusual_ramps(
    profile: Profile, party: Party, setup: Setup, baseline: Baseline, *, whole: bool
) -> Iterator[Finding]:
    """A missing ramp or limit holds nothing back, and nothing else would show it."""
    if not baseline.ramps:
        return
    own = acted_on(party, setup)
    given = {ramp.key: ramp for ramp in profile.ramps}
    recently = f"in the last {baseline.days} auctions"
    for (kind, place, name), seen in baseline.ramps.items():
        if place not in own[f"{kind}s"]:
            continue
        scale = ramp_scale(name, setup.period_minutes)
        side = f"{kind} {name}"
        usual = _widest((ramp.lowest / scale, ramp.highest / scale) for ramp in seen)
        owner = f"{NOUNS[f'{kind}s']} {place}"
        is_daily = name.startswith(("threshold", "reserve"))
        what = f"daily `{name}`" if is_daily else f"`{name}`"
        check = "ramp" if is_daily or name in RAMPS else "limit"
        against = f"against {span(*usual)} MW {recently}"
        if ramp := given.get((kind, place, name)):
            now = Range(ramp.lowest / scale, ramp.highest / scale)
            for way, value_mw, excess_mw in _far_ends(now, usual, setup.safeguards):
                message = f"{owner} has a {what} of {figure(value_mw)} MW, {against}"
                yield Finding(f"{way}_{check}", place, side, excess_mw, message)
        elif whole and len(seen) == baseline.days:
            yield Finding(f"missing_{check}", place, side, 1, f"{owner} has no {what}, {against}")


def unusual_domains(
    profile: Profile, party: Party, setup: Setup, periods: int, baseline: Baseline, *, whole: bool
) -> Iterator[Finding]:
    """Another TSO's domain would hide that this one is missing, so it is no missing input."""
    given = {domain.region: domain for domain in profile.domains}
    recently = f"in the last {baseline.days} auctions"
    for region in (region for region in baseline.domains if region in setup.regions_of(party)):
        seen = baseline.domains[region]
        domain = given.get(region)
        if domain:
            yield from _unusual_count(domain, seen, setup.safeguards, recently)
            yield from _unusual_rams(domain, seen, setup.safeguards, recently)
        blank = domain.blank_periods if domain else range(1, periods + 1)
        if whole and blank and len(seen) == baseline.days and not any(day.blank_periods for day in seen):
            message = f"region {region} has no domain in {periods_text(blank)} of the day's {periods}"
            yield Finding("missing_domain", region, "", len(blank), message)


def _unusual_count(
    domain: DomainProfile, seen: list[DomainProfile], rules: Safeguards, recently: str
) -> Iterator[Finding]:
    usual = _widest((day.fewest_constraints, day.most_constraints) for day in seen)
    fewest = domain.fewest_constraints
    most = domain.most_constraints

    def finding(check: str, count: int, excess: float) -> Finding:
        message = f"region {domain.region} has {count:,} constraint{'s' * (count != 1)} in a period"
        return Finding(check, domain.region, "", excess, f"{message}, against {span(*usual)} {recently}")

    if most > max(usual.high * rules.volume_factor, usual.high + NOISE_CONSTRAINTS):
        yield finding("many_constraints", most, most - usual.high)
    if usual.low > max(fewest * rules.volume_factor, fewest + NOISE_CONSTRAINTS) or fewest == 0 < usual.low:
        yield finding("few_constraints", fewest, usual.low - fewest)


def _unusual_rams(
    domain: DomainProfile, seen: list[DomainProfile], rules: Safeguards, recently: str
) -> Iterator[Finding]:
    medians_mw = [day.median_ram_mw for day in seen if day.median_ram_mw]
    if not (medians_mw and domain.median_ram_mw and domain.ram_mw):
        return
    typical = _widest(medians_mw)
    usual = _widest(day.ram_mw for day in seen if day.ram_mw)

    def finding(check: str, what: str, value_mw: float, excess_mw: float, known: Range) -> Finding:
        message = f"region {domain.region} has {what} of {figure(value_mw)} MW, against {span(*known)} MW {recently}"
        return Finding(check, domain.region, "", excess_mw, message)

    for way, value_mw, excess_mw in _far_ends(Range(*domain.median_ram_mw), typical, rules):
        yield finding(f"{way}_median_ram", "a period with a median RAM", value_mw, excess_mw, typical)
    lowest_mw, highest_mw = domain.ram_mw
    if far_above(highest_mw, usual.high, rules):
        yield finding("high_ram", "a RAM", highest_mw, highest_mw - usual.high, usual)
    # No factor applies: on an ordinary day, one constraint may have no margin left.
    if usual.low - lowest_mw > max(rules.noise_mw, abs(typical.high)):
        yield finding("low_ram", "a RAM", lowest_mw, usual.low - lowest_mw, usual)


def _far_ends(now: Range, usual: Range, rules: Safeguards) -> Iterator[tuple[str, float, float]]:
    """Which end is far out, its value, and by how much."""
    if far_above(now.high, usual.high, rules):
        yield "high", now.high, now.high - usual.high
    if far_above(usual.low, now.low, rules):
        yield "low", now.low, usual.low - now.low


def _widest(ranges: Iterable[tuple[float, float]]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return Range(min(lows), max(highs))
