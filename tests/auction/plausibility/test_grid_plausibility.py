"""Ramps and flow-based domains against a TSO's recent days."""

import random
from datetime import timedelta

import msgspec
import pytest

from auction.domain.market.setup import Setup
from auction.domain.network.limits import Network
from auction.domain.plausibility.baseline import baseline_of
from auction.domain.plausibility.deliveries import find_implausible
from auction.domain.plausibility.profiles import Profile, network_profile
from auction.formats.model import File
from auction.formats.reading import read_files
from auction.usecases.intake.network import upload_network
from auction.usecases.intake.plausibility import confirm_warning
from tests.market import CAPACITIES, DAY, NORTH, SETUP
from tests.quick_market import QuickMarket, assert_log_proves_its_seals
from tests.shared import shared_path

GRID = SETUP | {"line_sets": [{"id": "N-S", "lines": ["N-S"]}], "flow_based": [{"id": "R", "zones": ["N", "S"]}]}
DAILY = {"threshold_up": 100, "reserve_up": 900, "threshold_down": 100, "reserve_down": 900}
RAMS = [20, *range(400, 800, 10), 1500]


def ramps(up=600, **daily):
    return {
        "lines": [{"id": "N-S", "ramp_up": up}],
        "line_sets": [{"id": "N-S", "ramp_down": 600}],
        "zones": [{"id": "N", "daily_ramp": DAILY | daily}],
    }


def domain(*rams_by_period):
    rows = [
        {"id": f"c{n}", "period": period, "ram": ram, "ptdf": {"N": 0.1}}
        for period, rams in enumerate(rams_by_period, 1)
        for n, ram in enumerate(rams)
    ]
    return {"flow_based": [{"id": "R", "constraints": rows, "periods": list(range(1, len(rams_by_period) + 1))}]}


def profile(document, minutes=60):
    return network_profile(msgspec.convert(document, Network), 2, minutes)


def checks(document, days, minutes=60, whole=True, **changes):
    setup = msgspec.convert(GRID | {"period_minutes": minutes} | changes, Setup)
    found = find_implausible(profile(document, minutes), setup.party("north"), setup, 2, baseline_of(days), whole=whole)
    return {one.check for one in found}


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (ramps([200, 1800]), set()),
        (ramps([600, None]), set()),
        (ramps([600, 1e9]), set()),
        (ramps([600, 60]), {"low_ramp"}),
        (ramps(6000), {"high_ramp"}),
        (ramps(reserve_down=90), {"low_ramp"}),
        (ramps(None), {"missing_ramp"}),
        (domain(RAMS, [0, -100, *RAMS]), set()),
        (domain(RAMS[::2], RAMS * 3), set()),
        (domain(RAMS, [ram / 10 for ram in RAMS]), {"low_median_ram"}),
        (domain(RAMS, [ram * 1000 for ram in RAMS]), {"high_median_ram", "high_ram"}),
        (domain(RAMS, [*RAMS, 7000]), {"high_ram"}),
        (domain(RAMS, [*RAMS, -700]), {"low_ram"}),
        (domain(RAMS, RAMS[:13]), {"few_constraints"}),
        (domain(RAMS, []), {"few_constraints"}),
        (domain(RAMS, RAMS * 4), {"many_constraints"}),
        (domain(RAMS), {"missing_domain"}),
        ({"flow_based": []}, {"missing_domain"}),
    ],
)
def test_each_check(document, expected):
    usual = ramps() | domain(RAMS, RAMS)
    assert checks(usual | document, [profile(usual)] * 3) == expected


def test_what_is_not_held_against_a_tso():
    usual = ramps() | domain([500], [500])
    days = [profile(usual)] * 3
    assert checks(domain([500] * 11), days, whole=False) == set()  # more is to come, and small domains vary
    assert checks(usual | ramps(150) | {"line_sets": [{"id": "N-S", "ramp_down": 150}]}, days, minutes=15) == set()
    assert checks({}, [*days, profile({})]) == set()  # it does not give them every day
    assert checks({"zones": usual["zones"]}, days, lines=[], line_sets=[], flow_based=[]) == set()  # decoupled


def test_days_that_an_earlier_release_stored_hold_no_ramps():
    stored = msgspec.json.decode(b'{"offers":[],"capacities":[],"blank_periods":{}}', type=Profile)
    days = [stored, stored, profile(ramps()), profile(ramps())]
    assert checks(ramps(6), days) == checks({}, days) == set()
    assert checks(ramps(6), [*days, profile(ramps())]) == {"low_ramp"}


def test_a_real_domain_gives_no_false_alarm():
    """Only one real day is at hand, so each pair of its hours stands for a day."""
    (reading,) = read_files([File("zip", shared_path("data/entsoe/DayAhead_CWE_20181231.zip").read_bytes())])
    by_hour = {}
    for row in reading.constraints:
        by_hour.setdefault(row.start, []).append(row.ram_mw)
    hours, draw = list(by_hour.values()), random.Random(1)
    for _ in range(50):
        draw.shuffle(hours)
        days = [profile(domain(*hours[at : at + 2])) for at in (2, 4, 6)]
        assert checks(domain(*hours[:2]), days) == set()
        assert checks(domain(hours[0], [ram / 10 for ram in hours[1]]), days) == {"low_median_ram"}


def test_a_slip_holds_the_seal_until_it_is_confirmed(installation, clock):
    setup = GRID | {"line_sets": []}
    for back in (3, 2, 1, 0):
        clock.advance(days=-back)
        market = QuickMarket(clock, setup, DAY - timedelta(days=back))
        given = {"lines": [CAPACITIES["north"]["lines"][0] | {"ramp_up": 500 + 100 * back}]}
        assert upload_network(NORTH, market.id, given | domain(*[[400 + 50 * back]] * 24)).event.warnings == []
        if back:
            market.finish()
        clock.advance(days=back)
    market.deliver()
    receipt = upload_network(NORTH, market.id, {"lines": [{"id": "N-S", "ramp_up": 50}]} | domain([40]))
    assert receipt.event.warnings == [
        "line N-S has a `ramp_up` of 50 MW, against 600 to 800 MW in the last 3 auctions",
        "region R has a period with a median RAM of 40 MW, against 450 to 550 MW in the last 3 auctions",
    ]
    assert market.close().seal_problems == ["party 'north' has not confirmed a submission that looks implausible"]
    confirm_warning(NORTH, market.id, 1)
    assert market.take_due_steps().stage == "preliminary"
    assert_log_proves_its_seals()
