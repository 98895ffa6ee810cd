"""An order or a constraint as single values with names, so that two versions can be held against each other."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import msgspec

SHOWN_DIFFERENCES = 8
NAMES = {
    "quantities": "quantity",
    "price_full": "whole at",
    "min_ratio": "least share",
    "min_power": "least power",
    "span": "periods covered",
    "ram": "RAM",
    "ptdf": "PTDF",
    "pun": "pays the PUN",
}
UNITS = {
    **dict.fromkeys(
        ("quantity", "quantities", "ramp_up", "ramp_down", "min_power", "charge", "discharge", "ram"), "MW"
    ),
    **dict.fromkeys(("price", "price_full", "variable_term", "cost"), "EUR/MWh"),
    **dict.fromkeys(("energy", "level"), "MWh"),
    "fixed_term": "EUR",
}
LISTS = ("parents", "periods")  # of names, and not of a value for each period


class Difference(NamedTuple):
    name: str
    before: str
    after: str


def particulars(entry: Any) -> dict[str, str]:
    """Of the entry itself, or of its JSON data. What has its default is left out."""
    return dict(_particulars(msgspec.to_builtins(entry, str_keys=True))) if entry else {}


def differences(before: Any, after: Any) -> list[Difference]:
    old = particulars(before)
    new = particulars(after)
    pairs = (Difference(name, old.get(name, "not given"), new.get(name, "not given")) for name in old | new)
    return [pair for pair in pairs if pair.before != pair.after]


def _particulars(entry: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in entry.items():
        name = prefix + NAMES.get(key, key.replace("_", " "))
        if key == "orders":
            for sub in value:
                yield from _particulars(sub, f"sub-order {sub['id']}: ")
        elif key in LISTS:
            yield name, ", ".join(map(str, value))
        elif key == "ptdf":
            yield from ((f"{name} of {zone}", _text(key, factor)) for zone, factor in value.items())
        elif isinstance(value, dict | list | tuple):
            by_period = value.items() if isinstance(value, dict) else enumerate(value, 1)
            yield from ((f"{name} in period {period}", _text(key, each)) for period, each in by_period)
        elif key != "id":
            yield name, _text(key, value)


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = f"{value + 0.0:,}".removesuffix(".0") if isinstance(value, float) else str(value)
    return f"{text} {UNITS[key]}" if key in UNITS else text
