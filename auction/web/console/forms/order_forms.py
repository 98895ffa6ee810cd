"""The form for each type of order, and the way between its values and the order as the API takes it."""

from collections.abc import Sequence
from typing import Any

import msgspec
from django import forms
from django.core.exceptions import ValidationError

from auction.domain.orders.books import Bid
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values
from auction.web.console.forms.fields import Figure, Series, one_of, tick
from solver import InputError
from solver.case import Block, ComplexOrder

TITLES = {"order": "order", "block": "block", "flexible": "flexible order", "complex": "complex order"}
COLLECTIONS = {"order": "orders", "block": "blocks", "flexible": "flexible_orders", "complex": "complex_orders"}

STEPS_HELP = (
    "A line for each, as period; MW; EUR/MWh, such as “7; 100; 45.5”. "
    "An id may follow, and then “stop” for a scheduled stop."
)


class Steps(forms.CharField):
    """A complex order's sub-orders, one on each line."""

    widget = forms.Textarea({"rows": 8, "spellcheck": "false"})

    def to_python(self, value: Any) -> Any:
        steps = []
        for number, line in enumerate((super().to_python(value) or "").splitlines(), 1):
            if not any(cells := fields.split_row(line, "\t" if "\t" in line else ";")):
                continue
            period, quantity, price, name, stop = (*cells, "", "", "", "")[:5]
            if not (period.isascii() and period.isdecimal() and len(period) < 9 and price) or stop not in ("", "stop"):
                raise ValidationError(f"Line {number} is not like “7; 100; 45.5”.")
            amounts = {"quantity": fields.read_number(quantity), "price": fields.read_number(price)}
            steps.append({"id": name, "period": int(period), **amounts, "scheduled_stop": bool(stop)})
        return steps

    def prepare_value(self, value: Any) -> Any:
        if value is None or isinstance(value, str):
            return value
        rows = (
            [step["period"], fields.write_number(step["quantity"]), fields.write_number(step["price"]), step["id"]]
            + ["stop"] * step.get("scheduled_stop", False)
            for step in value
        )
        return "\n".join(fields.join_row(row, ";") for row in rows)


def fields_of(kind: str, zones: Sequence[str], labels: Sequence[str], *, is_new: bool) -> Values:
    periods = [(number, f"{label} (period {number})") for number, label in enumerate(labels, 1)]
    price, quantity = Figure(label="Price (EUR/MWh)"), Figure(label="Quantity (MW)")
    each = "One value, or one for each period with semicolons between them."
    common = {
        "id": forms.CharField(
            label="Id", max_length=400, strip=is_new, disabled=not is_new, help_text="Your own name for it."
        ),
        "zone": one_of("Zone", zones),
        "side": one_of("Side", ["sell", "buy"]),
    }
    if kind == "order":
        return common | {
            "period": one_of("Start", periods),
            "quantity": quantity,
            "price": price,
            "price_full": Figure(
                label="Whole at (EUR/MWh)", required=False, help_text="Only for an interpolated order."
            ),
            "span": forms.IntegerField(label="Periods covered", required=False, help_text="Empty: one."),
            "merit": forms.IntegerField(label="Merit number", required=False, help_text="Only for a merit order."),
            "pun": tick("It pays the PUN"),
        }
    if kind == "block":
        return common | {
            "first": one_of("First period", periods),
            "last": one_of("Last period", periods),
            "quantities": Series(label="Quantity (MW)", help_text=each),
            "price": price,
            "min_ratio": Figure(
                label="Least share accepted", required=False, help_text="0 to 1. Empty: all or nothing."
            ),
            "parents": fields.Words(label="Parent blocks", required=False, help_text="Ids, with commas between them."),
            "exclusive_group": forms.CharField(label="Exclusive group", required=False),
        }
    if kind == "flexible":
        allowed = fields.some_of("Allowed starts", enumerate(labels, 1), help_text="Tick none to allow all.")
        return common | {"quantity": quantity, "price": price, "periods": allowed}
    return common | {
        "orders": Steps(label="Sub-orders", help_text=STEPS_HELP),
        "fixed_term": Figure(label="Fixed term (EUR)", required=False),
        "variable_term": Figure(label="Variable term (EUR/MWh)", required=False),
        "ramp_up": Series(label="Ramp up (MW)", required=False, help_text=each),
        "ramp_down": Series(label="Ramp down (MW)", required=False),
        "min_power": Series(label="Least power (MW)", required=False, help_text="Only for a scalable order."),
        "scalable": tick("Scalable"),
    }


def values_of(bid: Bid, periods: int) -> Values:
    values = msgspec.to_builtins(bid)
    if isinstance(bid, Block):
        first, last = min(bid.quantities_mw), max(bid.quantities_mw)
        profile = [bid.quantities_mw.get(period, 0) for period in range(first, last + 1)]
        values |= {"first": first, "last": last, "quantities": profile if len(set(profile)) > 1 else profile[0]}
    elif isinstance(bid, ComplexOrder) and bid.min_power_mw:
        values["min_power"] = [bid.min_power_mw.get(period, 0) for period in range(1, periods + 1)]
    return values


def batch_of(kind: str, given: Values, periods: int) -> Values:
    order = fields.without_blanks(given)
    if kind == "block":
        if not (covered := range(order.pop("first"), order.pop("last") + 1)):
            raise InputError.at("last", "must not lie before the first")
        order["quantities"] = _by_period(order["quantities"], covered, "quantities")
    elif kind == "complex":
        steps = order["orders"] = [
            step | {"id": step["id"] or f"{order['id']}-{n}"} for n, step in enumerate(order["orders"], 1)
        ]
        if "min_power" in order:
            is_list = isinstance(order["min_power"], list)
            wanted = range(1, periods + 1) if is_list else sorted({step["period"] for step in steps})
            order["min_power"] = _by_period(order["min_power"], wanted, "min_power")
    return {COLLECTIONS[kind]: [order]}


def _by_period(series: float | list[float], periods: Sequence[int], place: str) -> dict[str, float]:
    values = series if isinstance(series, list) else [series] * len(periods)
    if len(values) != len(periods):
        raise InputError.at(place, f"has {len(values)} values for {len(periods)} periods")
    return {str(period): mw for period, mw in zip(periods, values, strict=True) if mw}
