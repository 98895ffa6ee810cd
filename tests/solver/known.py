"""Cases with known answers, and the two judges of a result: the verifier and the outside checker."""

import gzip
import json
import os
import runpy
from functools import cache
from pathlib import Path

from solver import encode_result, parse_case
from solver.verify import verify
from tests.shared import SHARED, shared_path

CASES = Path(__file__).resolve().parents[1] / "cases"
THOROUGH = bool(os.environ.get("NOONBELL_THOROUGH"))  # every slow case, and many more seeds


def names_in(folder):
    return sorted(path.name.removesuffix(".expected.json") for path in (CASES / folder).glob("*.expected.json"))


def load(path):
    data = Path(path).read_bytes()
    return json.loads(gzip.decompress(data) if str(path).endswith(".gz") else data)


def known(name, folder="examples"):
    """A case and its known answers, both as JSON data."""
    return load(CASES / folder / f"{name}.json"), load(CASES / folder / f"{name}.expected.json")


def as_json(result):
    return json.loads(encode_result(result))


@cache
def shared_tool(name):
    return runpy.run_path(str(shared_path(f"tools/{name}.py")))


def faults(book, result, require_unpriced=True):
    """What the verifier finds, and what the outside checker finds where it is at hand."""
    found = [str(violation) for violation in verify(parse_case(book), result, require_unpriced=require_unpriced)]
    if (SHARED / "tools/check_result.py").exists():
        found += [f"outside checker: {fault}" for fault in shared_tool("check_result")["faults"](book, as_json(result))]
    return found


def departures(expected, result):
    """Where a result departs from known answers. Among those, null stands for any value."""
    stated, wanted = as_json(result), {key: value for key, value in expected.items() if key != "source"}
    found = []
    if result.welfare_eur < (least_eur := wanted.pop("welfare_at_least", -1e18)) - 0.05:
        found.append(f"welfare is {result.welfare_eur}, but {least_eur} is possible")
    if (active := wanted.pop("complex_orders", None)) is not None and set(active) != set(result.active_complex_orders):
        found.append(f"the active orders are {result.active_complex_orders}, not {active}")
    for path, value in leaves(wanted):
        actual = value_at(stated, path)
        tolerance = {"published": 1e-9, "welfare": 0.05}.get(path[0], 0.00501)
        numbers = isinstance(value, int | float) and isinstance(actual, int | float)
        if value is not None and not (abs(actual - value) <= tolerance if numbers else actual == value):
            found.append(f"{path} is {actual}, not {value}")
    return found


def leaves(data, path=()):
    if isinstance(data, dict | list):
        for key, inner in data.items() if isinstance(data, dict) else enumerate(data):
            yield from leaves(inner, (*path, key))
    else:
        yield path, data


def value_at(data, path):
    """An order or block that a result leaves out has 0."""
    if path[0] == "storage_orders" and path[1] not in data.get(path[0], {}):
        return 0
    for key in path[:-1]:
        data = data[key]
    return data.get(path[-1], 0) if isinstance(data, dict) else data[path[-1]]
