"""Small books in which blocks and incomes often lose, and every valid selection of them."""

import itertools
import random
from functools import cache

import numpy as np

from solver import parse_case
from solver.clearing.selection import Clearing, Solution
from solver.model.market import Market
from solver.model.sampled import SampledRelaxation
from solver.model.states import OPEN
from solver.work import Work

PERIODS = 3
KINDS = ("plain", "plain", "plain", "stop", "gradient", "scalable", "buy")
TODAY = ("position", "set", "hub", "rights", "loop", "storage")


def tight_book(seed, blocks, complex_orders, any_network=False, kinds=KINDS, today=False):
    rng = random.Random(seed)
    zones = ["A", "B", "C"][: rng.randint(1 + (any_network or today), 3)]
    book = {"format": 1, "periods": PERIODS, "orders": [], "blocks": [], "complex_orders": [], "lines": []}
    book["zones"] = [{"id": zone, "price_min": -100, "price_max": 500} for zone in zones]
    for zone, period in itertools.product(zones, range(1, PERIODS + 1)):
        sloped, shift = rng.random() < 0.4, rng.choice((-15, 0, 15))
        for side, way in (("sell", 1), ("buy", -1)):
            for price, quantity in [(rng.randint(20, 80) + shift, rng.randint(5, 30)) for _ in range(5)] + [
                (50 + 100 * way, 400)
            ]:
                order = {"id": f"o{len(book['orders'])}", "zone": zone, "period": period, "side": side}
                order |= {"price": price, "quantity": quantity}
                book["orders"].append(order | {"price_full": price + way * rng.randint(1, 20)} if sloped else order)
    for start, end in itertools.combinations(zones, 2):
        limits = {"capacity_forward": rng.choice((-5, 10, 30, 200)), "capacity_backward": rng.choice((10, 30, 200))}
        book["lines"].append({"id": start + end, "from": start, "to": end, **limits})
    for number in range(blocks):
        periods = rng.sample(range(1, PERIODS + 1), rng.randint(1, PERIODS))
        side = rng.choice(("sell", "sell", "buy"))
        block = {"id": f"b{number}", "zone": rng.choice(zones), "side": side}
        block["price"] = rng.randint(25, 50) if side == "sell" else rng.randint(45, 70)
        block["quantities"] = {str(period): rng.randint(10, 60) for period in periods}
        extras = [{}] * 5 + [{"min_ratio": 0.5}, {"parents": ["b0"]} if number else {}, {"exclusive_group": "g"}]
        book["blocks"].append(block | rng.choice(extras))
    for number in range(complex_orders):
        subs = [
            {"id": f"c{number}-{period}-{step}", "period": period, "quantity": rng.randint(5, 25), "price": price}
            for period in range(1, PERIODS + 1)
            for step, price in enumerate((rng.randint(0, 35), rng.randint(36, 60)))
        ]
        order = {"id": f"c{number}", "zone": rng.choice(zones), "orders": subs, "fixed_term": rng.randint(0, 500)}
        terms = {"variable_term": rng.randint(25, 50)}
        kind = rng.choice(kinds)
        subs[0]["scheduled_stop"] = kind == "stop"
        if kind in ("scalable", "buy"):
            terms = {"scalable": True, "min_power": {"2": 5}, "side": "buy" if kind == "buy" else "sell"}
        book["complex_orders"].append(order | terms | ({"ramp_up": 8, "ramp_down": 8} if kind == "gradient" else {}))
    if any_network:
        _complicate(book, rng)
    if today:
        _add_todays_rule(book, rng, TODAY[seed % len(TODAY)])
    return book


def _complicate(book, rng):
    """Lossy lines keep one direction, so that the orders alone make up a selection."""
    line, zones = rng.choice(book["lines"]), [zone["id"] for zone in book["zones"]]
    kind = rng.choice(("loss", "tariff", "ramp", "position", "region", "region"))
    if kind == "region":
        book["lines"].remove(line)
        rows = [
            {"id": f"k{way}", "period": period, "ram": rng.randint(5, 20), "ptdf": {line["from"]: 0.5 * way}}
            for period in range(1, PERIODS + 1)
            for way in rng.choice(((1, -1), (1, -1), (1,)))
        ]
        members = rng.choice((zones, [line["from"], line["to"]]))
        book["flow_based"] = [{"id": "R", "zones": members, "constraints": rows}]
    elif kind == "position":
        rng.choice(book["zones"]).update(ramp_up=15, ramp_down=15)
    else:
        lossy = {"loss": 0.05, "capacity_forward": 30, "capacity_backward": -1}
        line |= {"loss": lossy, "tariff": {"tariff": 3}, "ramp": {"ramp_up": 5, "ramp_down": 5}}[kind]


def _add_todays_rule(book, rng, kind):
    line, zone = rng.choice(book["lines"]), rng.choice(book["zones"])
    if kind == "position":
        zone.update(max_import=10, max_export=15)
    elif kind == "set":
        book["line_sets"] = [{"id": "S", "lines": [line["id"]], "reversed": [line["id"]], "capacity_forward": 8}]
    elif kind == "hub":
        book["zones"].append({"id": "X", "virtual": True})
        book["lines"].append(line | {"id": "onward", "from": "X"})
        line["to"] = "X"
    elif kind == "rights":
        book["lines"].remove(line)
        ends = [line["from"], line["to"]]
        rows = [
            {"id": f"k{way}", "period": period, "ram": 3, "ptdf": {line["from"]: 0.5 * way}}
            for period in range(1, PERIODS + 1)
            for way in (1, -1)
        ]
        rights = [{"id": f"lt-{a}", "from": a, "to": b, "capacity": 40} for a, b in (ends, ends[::-1])]
        book["flow_based"] = [{"id": "R", "zones": ends, "constraints": rows, "long_term_rights": rights}]
    elif kind == "loop":
        for side, price, period in zip(("buy", "sell"), (60, 45), rng.sample("123", 2), strict=True):
            leg = {"id": side, "zone": zone["id"], "side": side, "price": price, "quantities": {period: 30}}
            book["blocks"].append(leg | {"loop": "L"})
    else:
        store = {"id": "s", "zone": zone["id"], "energy": 40, "level": 20, "charge": 25, "discharge": 25}
        book["storage_orders"] = [store | {"efficiency": 0.9}]


@cache
def enumerated(seed, *sizes):
    return all_solutions(tight_book(seed, *sizes))


def all_solutions(book):
    """The market, and its solution for each selection that has one. The search plays no part in this."""
    market = Market(parse_case(book))
    states, calm = market.open_states(), market.scarcity.calm
    clearing, free = Clearing(market, relaxation_of(market)), np.flatnonzero(states == OPEN)
    solutions = []
    for choice in itertools.product((0, 1), repeat=len(free)):
        states = states.copy()
        states[free] = choice
        if isinstance(outcome := clearing.clear(states, calm), Solution):
            solutions.append(outcome)
    return market, solutions


def relaxation_of(market):
    return SampledRelaxation(market.program, market.box(market.open_states(), market.scarcity.calm), Work())


def random_nodes(market, seed, count, decided=True):
    """Partly decided states, each with its relaxed point."""
    rng, relaxation = np.random.default_rng(seed), relaxation_of(market)
    for _ in range(count):
        states = market.open_states()
        states = np.where((states == OPEN) & decided, rng.choice([-1, -1, 0, 1, 1], len(states)), states).astype(
            np.int8
        )
        if (
            point := relaxation.solve_closely(market.box(states, market.scarcity.calm), rng.choice([1e-3, 20]))
        ) is not None:
            yield states, point
