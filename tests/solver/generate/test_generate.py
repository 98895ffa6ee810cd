import json
from collections import Counter
from dataclasses import asdict, replace

import numpy as np
import pytest

from ops.cli.main import main
from solver import InputError, parse_case, read_case
from solver.generate import SIZES, generate
from solver.generate.books import BookMaker
from tests.solver.known import shared_tool


def outside_book(profile, seed):
    tool = shared_tool("make_case")
    return json.dumps(tool["Maker"](tool["PROFILES"][profile], seed).case(), separators=(",", ":"))


@pytest.mark.parametrize(("profile", "seed"), [("small", 1), ("small", 2), ("small", -7), ("steps", 3)])
def test_the_command_writes_the_benchmark_books_byte_for_byte(profile, seed, capsys):
    assert main(["generate", profile, str(seed)]) == 0
    assert capsys.readouterr().out == outside_book(profile, seed)


@pytest.mark.parametrize("profile", ["cosmos", "cosmos-x10", "flow-based", "europe"])
def test_large_profiles_have_the_same_sizes_and_draws(profile):
    """With a hundredth of the orders, which takes the same paths in a hundredth of the time."""
    tool = shared_tool("make_case")
    theirs, ours = tool["PROFILES"][profile], SIZES[profile]
    assert ours._asdict() == asdict(theirs)
    fewer = {"orders": ours.orders // 100, "blocks": min(ours.blocks, 600)}
    assert BookMaker(ours._replace(**fewer), 1).case() == tool["Maker"](replace(theirs, **fewer), 1).case()


@pytest.mark.parametrize(("seed", "options"), [(1, []), (5, ["--classic"])])
def test_the_command_writes_the_european_day_byte_for_byte(seed, options, capsys):
    day = shared_tool("make_sdac")["Day"](seed, classic=bool(options), scale=0.02).case()
    assert main(["generate", "sdac", str(seed), "--scale", "0.02", *options]) == 0
    is_the_same = capsys.readouterr().out == json.dumps(day, separators=(",", ":"))  # too long for a diff
    assert is_the_same


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["sdac", "1", "--scale", "nan"], "scale: must be from 0 to 5"),
        (["sdac", "1", "--scale", "-1"], "scale: must be from 0 to 5"),
        (["small", "1", "--classic"], "classic: applies to the profile 'sdac'"),
    ],
)
def test_a_bad_option_exits_with_2(words, cause, capsys):
    assert main(["generate", *words]) == 2
    assert cause in capsys.readouterr().err


def test_a_seed_fixes_the_book_and_another_seed_changes_it():
    assert generate("demo", 1) == generate("demo", 1) != generate("demo", 2)


def test_the_demo_day_has_every_order_type():
    case = parse_case(generate("demo", 1))
    assert case.orders.pun.any() and (case.orders.span > 1).any()
    assert case.blocks and case.flexible_orders and case.complex_orders and case.lines and case.regions


def of_cosmos_size(profile):
    case = parse_case(generate(profile, 1))
    assert (len(case.zones), len(case.blocks)) == (12, 1800)
    assert len(case.orders) == pytest.approx(350_000, rel=0.01)
    return case


def test_italy_has_pun_and_merit_orders_in_every_period():
    orders = of_cosmos_size("italy").orders
    assert min(Counter(orders.period[orders.pun].tolist())[period] for period in range(1, 25)) > 1000
    assert ((orders.merit >= 0) & (orders.sign > 0)).sum() > 50_000


def test_scarcity_leaves_several_zones_of_an_intuitive_region_unable_to_serve_themselves():
    case = of_cosmos_size("scarcity")
    orders, (region,) = case.orders, case.regions
    firm = (orders.period == 19) & ((orders.sign > 0) | (orders.price == 4000))
    spare_mw = np.bincount(orders.zone[firm], (orders.sign * orders.quantity_mw)[firm])
    assert region.intuitive
    assert sum(spare_mw[case.zone_index[zone]] < 0 for zone in region.zones) >= 3


def test_mixed_has_half_its_volume_in_hourly_orders():
    case = of_cosmos_size("mixed")
    energy = case.orders.quantity_mw * case.orders.span
    assert (case.periods, case.period_minutes) == (96, 15)
    assert energy[case.orders.span == 4].sum() / energy.sum() == pytest.approx(0.5, abs=0.01)


def test_a_gzipped_file_is_written_on_request(tmp_path):
    assert main(["generate", "demo", "1", "-o", str(tmp_path / "day.json.gz")]) == 0
    assert (tmp_path / "day.json.gz").read_bytes()[:2] == b"\x1f\x8b"
    assert read_case(tmp_path / "day.json.gz").orders.ids == [order["id"] for order in generate("demo", 1)["orders"]]


@pytest.mark.parametrize(("words", "named"), [(["huge", "1"], "cosmos"), (["small", "one"], "SEED")])
def test_a_bad_profile_or_seed_exits_with_2(words, named, capsys):
    assert main(["generate", *words]) == 2
    assert named in capsys.readouterr().err


def test_the_library_names_the_profiles():
    with pytest.raises(InputError, match="'huge' is not one of demo, small"):
        generate("huge", 1)
