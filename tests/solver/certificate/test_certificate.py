"""The bound must hold for any numbers whatever, and be as close as the relaxation for the ones that we make."""

import subprocess
import sys

import msgspec
import numpy as np
import pytest

from solver import InputError, Limits, parse_case, solve
from solver.certificate import Certificate, welfare_bound_eur
from solver.certificate.making import make_certificate
from solver.model.market import Market
from solver.model.sampled import SampledRelaxation
from solver.work import Work
from tests.solver.known import THOROUGH, known, names_in
from tests.solver.random_books import MIXES, random_book

ZONE = {"price_min": -500, "price_max": 4000}
TWO_ZONES = {
    "format": 1,
    "periods": 1,
    "period_minutes": 30,
    "zones": [{"id": "N", **ZONE}, {"id": "S", **ZONE}],
    "lines": [{"id": "L", "from": "N", "to": "S", "capacity_forward": 80, "capacity_backward": 60}],
    "orders": [
        {"id": "cheap", "zone": "N", "period": 1, "side": "sell", "quantity": 300, "price": 10},
        {"id": "dear", "zone": "S", "period": 1, "side": "sell", "quantity": 300, "price": 50},
        {"id": "buyer", "zone": "S", "period": 1, "side": "buy", "quantity": 200, "price": 300},
    ],
}


def relaxed_eur(case):
    market = Market(case)
    box = market.box(market.open_states(), market.scarcity.unlimited)
    return SampledRelaxation(market.program, box, Work()).solve_closely(box, 1e-6).bound * case.period_hours


def shaken(case, certificate, rng, size):
    """Noise of either sign on every number, also on those of limits that the case does not have."""
    periods = dict.fromkeys(("zones", "zone_limits", "zone_ramps", "reserves_up", "reserves_down"), case.periods)
    owners = dict.fromkeys(periods, case.zones) | {
        "regions": case.regions,
        "constraints": case.regions,
        "line_ramps": case.lines,
        "line_set_ramps": case.line_sets,
        "line_set_limits": case.line_sets,
        "storage": case.storage_orders,
        "gradients": case.complex_orders,
    }
    fields = {}
    for name, entries in owners.items():
        fields[name] = dict(getattr(certificate, name))
        for entry in entries:
            length = len(entry.constraints) if name == "constraints" else case.periods
            noise = rng.normal(0, size, length) * (rng.random(length) < 0.25)
            fields[name][entry.id] = (fields[name].get(entry.id, 0) + noise).tolist()
    links = {block.id: {name: rng.normal(0, 100 * size) for name in block.parents} for block in case.blocks}
    groups = {block.exclusive_group: rng.normal(0, 100 * size) for block in case.blocks if block.exclusive_group}
    return msgspec.structs.replace(certificate, **fields, **({"links": links, "groups": groups} if size > 1 else {}))


def check(book):
    case = parse_case(book)
    result = solve(case, Limits(node_limit=20))
    if not result.has_solution:
        return 0
    certificate, rng = make_certificate(case, result), np.random.default_rng(1)
    certificate = msgspec.json.decode(msgspec.json.encode(certificate), type=Certificate)
    assert result.welfare_eur - 1e-3 <= welfare_bound_eur(case, certificate) <= relaxed_eur(case) + 0.01
    for size in (0.01, 0.01, 0.5, 0.5, 30):
        assert welfare_bound_eur(case, shaken(case, certificate, rng, size)) >= result.welfare_eur - 1e-3
    return 1


def test_the_bound_is_the_sum_of_surplus_and_rent():
    case = parse_case(TWO_ZONES)
    at_the_optimum = Certificate(format=1, zones={"N": [10], "S": [50]})
    assert welfare_bound_eur(case, at_the_optimum) == pytest.approx((200 * 250 + 80 * 40) / 2)
    elsewhere = Certificate(format=1, zones={"N": [20], "S": [15]})
    assert welfare_bound_eur(case, elsewhere) == pytest.approx((300 * 10 + 200 * 285 + 60 * 5) / 2)


def test_it_bounds_every_example():
    names = names_in("examples")
    assert sum(check(known(name)[0]) for name in names) == len(names) - 1  # one is infeasible


def test_it_bounds_mixes_of_the_old_and_the_new_rules():
    names = [name for name in names_in("tiny") if name >= "tiny-5000"][:: 1 if THOROUGH else 5]
    assert sum(check(known(name, "tiny")[0]) for name in names) == len(names) > 0


@pytest.mark.parametrize("mix", MIXES)
def test_it_bounds_random_books(mix):
    seeds = range(200 if THOROUGH else 6)
    assert sum(check(random_book(seed, mix)) for seed in seeds) > len(seeds) / 3


def test_an_order_that_cannot_meet_its_minimum_power_adds_nothing():
    subs = [{"id": "part", "period": 1, "quantity": 10, "price": 0}]
    order = {"id": "c", "zone": "S", "scalable": True, "orders": subs}
    certificate = Certificate(format=1, zones={"N": [10], "S": [50]})
    cases = (parse_case(TWO_ZONES | {"complex_orders": [order | {"min_power": {"1": mw}}]}) for mw in (10, 11))
    assert [welfare_bound_eur(case, certificate) for case in cases] == pytest.approx([26_850, 26_600])


def test_huge_numbers_cannot_cancel_into_a_low_bound():
    ramp = {"ramp_up": 0, "ramp_down": 0, "previous_flow": 80}
    case = parse_case(TWO_ZONES | {"lines": [TWO_ZONES["lines"][0] | ramp]})
    for huge in np.linspace(1e11, 1e12, 50).tolist():
        certificate = Certificate(format=1, zones={"N": [10], "S": [50]}, line_ramps={"L": [-huge - 0.1]})
        assert welfare_bound_eur(case, certificate) >= 26_600


def test_without_time_the_results_own_prices_serve():
    case = parse_case(known("6-hybrid")[0])
    result = solve(case)
    assert welfare_bound_eur(case, make_certificate(case, result, 0.0)) == pytest.approx(result.welfare_eur)


def test_a_list_of_the_wrong_length_is_named():
    with pytest.raises(InputError, match="'N' has 2 values, and needs 1"):
        welfare_bound_eur(parse_case(TWO_ZONES), Certificate(format=1, zones={"N": [1, 2]}))


def test_checking_loads_nothing_of_the_search():
    code = "import sys, solver.certificate; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in loaded if name.startswith(("solver.model", "solver.search", "highspy", "clarabel"))] == []
