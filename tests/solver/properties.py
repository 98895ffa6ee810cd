"""What must hold of any book's result. Each function returns its faults as sentences."""

import copy
import random
from collections import defaultdict

from solver import Limits, solve
from tests.solver.known import as_json, faults, leaves, value_at

LIMITS = Limits(time_limit_s=60)
VOLUMES = ("orders", "flows", "storage_orders", "flow_based_shares", "long_term_flows", "exchanges")
BIDS = ("orders", "blocks", "flexible_orders", "complex_orders", "storage_orders")


def solved(book):
    return solve(book, LIMITS)


def is_heuristic(book):
    return any(order.get("pun") for order in book["orders"]) or any(r["intuitive"] for r in book.get("flow_based", ()))


def invalidity(book, result):
    if result.has_solution:
        return faults(book, result)
    return [] if result.reason else [f"the status is {result.status}, without a reason"]


def penalty_of(book, result):
    """The curtailment penalty in MW, or its root where it is a sum of squares, or per cent where it sums shares."""
    zones, offered, rejected = {zone["id"]: zone for zone in book["zones"]}, defaultdict(float), defaultdict(float)
    for order in book["orders"]:
        limit = zones[order["zone"]]["price_max" if order["side"] == "buy" else "price_min"]
        for period in range(order["period"], order["period"] + order.get("span", 1)):
            if order["price"] == order.get("price_full", limit) == limit and not order.get("pun"):
                place = order["zone"], period, order["side"]
                offered[place] += order["quantity"]
                rejected[place] += order["quantity"] - result.orders_mw.get(order["id"], 0)
    largest = defaultdict(float)
    for (zone, period, side), mw in rejected.items():
        largest[period, side] = max(largest[period, side], mw / offered[zone, period, side])
    return {
        "max_ratio": 100 * sum(largest.values()),
        "none": 0,
        "linear": sum(rejected.values()),
        "quadratic": sum(mw**2 for mw in rejected.values()) ** 0.5,
        "ratio": sum(mw**2 / offered[place] for place, mw in rejected.items()) ** 0.5,
    }[book["rules"].get("curtailment_penalty", "ratio")]


def selection(book, result):
    optional = {order["id"] for order in book["complex_orders"] if order.keys() & {"fixed_term", "variable_term"}}
    lossy = [line["id"] for line in book["lines"] if line.get("loss")]
    return (
        {name: round(ratio, 4) for name, ratio in result.block_ratios.items() if ratio > 1e-6},
        result.flexible_periods,
        optional & set(result.active_complex_orders),
        [(flow > 1e-4) - (flow < -1e-4) for line in lossy for flow in result.flows_mw[line]],
    )


def differences(first, second, fields, tolerance):
    one, other = as_json(first), as_json(second)
    paths = {path for result in (one, other) for field in fields for path, _ in leaves(result.get(field, {}), (field,))}
    pairs = ((path, value_at(one, path), value_at(other, path)) for path in sorted(paths))
    return [f"{path} is {a}, not {b}" for path, a, b in pairs if abs(a - b) > tolerance]


def disagreement(book, result, best):
    """With `best`, which exhaustive search found."""
    if not best.has_solution:
        return [] if not result.has_solution or is_heuristic(book) else ["solved, but exhaustive search finds nothing"]
    if not result.has_solution:
        return [f"{result.status}, but {best.welfare_eur:.2f} EUR is possible: {result.reason}"]
    if is_heuristic(book):
        if abs(penalty_of(book, result) - penalty_of(book, best)) > 1e-3:
            return []
        reach_eur = result.welfare_eur + result.gap_eur
        return [f"false bound {reach_eur:.3f}, below {best.welfare_eur:.3f}"] * (reach_eur < best.welfare_eur - 0.02)
    if abs((penalty := penalty_of(book, result)) - (least := penalty_of(book, best))) > 1e-3:
        return [f"penalty is {penalty:.4f}, not {least:.4f}"]
    if abs(result.welfare_eur - best.welfare_eur) > 0.02:
        return [f"welfare is {result.welfare_eur:.3f} (gap {result.gap_eur:.3f}), not {best.welfare_eur:.3f}"]
    if result.status != "optimal":
        return [f"no proof: the gap is {result.gap_eur:.3f}"]
    if selection(book, result) != selection(book, best):
        return []  # a tie, which the two may break differently
    found = differences(result, best, ["prices"], 2e-3)
    return found if found or leaves_positions_open(book) else differences(result, best, VOLUMES, 1e-2)


def leaves_positions_open(book):
    """A zone that does not share keeps its position, which only a strictly convex penalty has made unique."""
    kinds = {(zone["price_max"], zone.get("shares_curtailment", True)) for zone in book["zones"] if "price_max" in zone}
    return kinds != {(3000, True)} and book["rules"].get("curtailment_penalty") in ("none", "linear", "max_ratio")


def shuffled(data, rng):
    """The same case with its entries and fields in another order. Series keep theirs."""
    if isinstance(data, dict):
        return {key: shuffled(data[key], rng) for key in rng.sample(list(data), len(data))}
    if isinstance(data, list) and data and isinstance(data[0], dict | str):
        return [shuffled(item, rng) for item in rng.sample(data, len(data))]
    return data


def renamed(book, rng):
    book = copy.deepcopy(book)
    bids = [bid for kind in BIDS for bid in book.get(kind, ())]
    bids += [sub for order in book.get("complex_orders", ()) for sub in order["orders"]]
    names = {bid["id"]: f"x{n}" for bid, n in zip(bids, rng.sample(range(len(bids)), len(bids)), strict=True)}
    for bid in bids:
        bid["id"] = names[bid["id"]]
        if "parents" in bid:
            bid["parents"] = [names[parent] for parent in bid["parents"]]
    return book


def split(book, rng):
    """Up to three orders in two parts each. The parts of a merit order keep its place in the queue."""
    book = copy.deepcopy(book)
    for order in book["orders"]:
        if "merit" in order:
            order["merit"] *= 2
    for order in rng.sample(book["orders"], min(3, len(book["orders"]))):
        part = order | {"id": order["id"] + "'", "quantity": round(order["quantity"] * rng.choice((0.25, 0.5)), 6)}
        order["quantity"] = round(order["quantity"] - part["quantity"], 6)
        book["orders"].append(part | ({"merit": order["merit"] + 1} if "merit" in order else {}))
    return book


def sequence(result):
    return [(found.number, found.node, found.digest) for found in result.incumbents]


def dependence_on_form(book, result, seed):
    found = []
    for change in (shuffled, renamed, split):
        other = solved(change(book, random.Random(seed)))
        if other.has_solution != result.has_solution:
            found.append(f"{change.__name__}: {other.status}, not {result.status}")
        elif result.has_solution:
            fields = ["welfare", "prices"] + ["blocks", *VOLUMES] * (change is shuffled)
            found += [f"{change.__name__}: {text}" for text in differences(other, result, fields, 1e-4)]
            if change is shuffled and sequence(other) != sequence(result):
                found.append("shuffled: other incumbents")
    return found
