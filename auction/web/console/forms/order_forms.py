"""The form for each type of order, and the way between its values and the order as the API takes it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import msgspec
from django import forms
from django.core.exceptions import ValidationError

from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values
from auction.web.console.forms.fields import Figure, Series, one_of, tick
from auction.web.console.widgets.bidders import Bidder
from solver import InputError
from solver.case import Block, ComplexOrder
from solver.order_types import BLOCK, COMPLEX, FLEXIBLE, PLAIN, STORAGE, OrderType

SIDES = ("sell", "buy")
EACH_HELP = "One value, or one for each period with semicolons between them."
STEPS_HELP = (
    "A line for each, as period; MW; {currency}/MWh, such as “7; 100; 45.5”. "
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


class OrderForm(ABC):
    """The fields are named as in the API, unless `values_of` and `order_of` translate them."""

    order_type: ClassVar[OrderType]

    def __init__(self, bidder: Bidder, labels: Sequence[str]) -> None:
        self.bidder = bidder
        self.currency = bidder.currency
        self.labels = labels

    @classmethod
    def noun(cls) -> str:
        return cls.order_type.noun

    @abstractmethod
    def own_fields(self) -> Values: ...

    def values_of(self, order: Any) -> Values:
        return dict(msgspec.to_builtins(order))

    def order_of(self, values: Values) -> Values:
        return values

    def fields(self, *, is_new: bool) -> Values:
        name = forms.CharField(
            label="Id", max_length=400, strip=is_new, disabled=not is_new, help_text="Your own name for it."
        )
        if self.bidder.member:
            place = {"portfolio": one_of("Portfolio", self.bidder.portfolios, disabled=not is_new)}
        else:
            place = {"zone": one_of("Zone", self.bidder.zones)}
        return {"id": name, **place, **self.own_fields()}

    def located(self, given: Values) -> Values:
        """A member's order lies in the zone of its portfolio."""
        portfolio = self.bidder.member and self.bidder.member.portfolio(given["portfolio"])
        if not portfolio:
            return given
        return {name: value for name, value in given.items() if name != "portfolio"} | {"zone": portfolio.zone}

    def batch_of(self, given: Values) -> Values:
        return {self.order_type.field: [self.order_of(fields.without_blanks(given))]}

    def period(self, label: str) -> forms.Field:
        return one_of(label, [(number, f"{start} (period {number})") for number, start in enumerate(self.labels, 1)])


class PlainForm(OrderForm):
    order_type = PLAIN

    def own_fields(self) -> Values:
        return {
            "side": one_of("Side", SIDES),
            "period": self.period("Start"),
            "quantity": Figure(label="Quantity (MW)"),
            "price": Figure(label=f"Price ({self.currency}/MWh)"),
            "price_full": Figure(
                label=f"Whole at ({self.currency}/MWh)", required=False, help_text="Only for an interpolated order."
            ),
            "span": forms.IntegerField(label="Periods covered", required=False, help_text="Empty: one."),
            "merit": forms.IntegerField(label="Merit number", required=False, help_text="Only for a merit order."),
            "pun": tick("It pays the PUN"),
        }


class BlockForm(OrderForm):
    order_type = BLOCK

    def own_fields(self) -> Values:
        return {
            "side": one_of("Side", SIDES),
            "first": self.period("First period"),
            "last": self.period("Last period"),
            "quantities": Series(label="Quantity (MW)", help_text=EACH_HELP),
            "price": Figure(label=f"Price ({self.currency}/MWh)"),
            "min_ratio": _least_share(),
            "parents": fields.Words(label="Parent blocks", required=False, help_text="Ids, with commas between them."),
            "exclusive_group": forms.CharField(label="Exclusive group", required=False),
            "loop": forms.CharField(label="Loop", required=False, help_text="Only to join a loop in your book."),
        }

    def values_of(self, order: Block) -> Values:
        first = min(order.quantities_mw)
        last = max(order.quantities_mw)
        profile = [order.quantities_mw.get(period, 0) for period in range(first, last + 1)]
        quantities = profile if len(set(profile)) > 1 else profile[0]
        return super().values_of(order) | {"first": first, "last": last, "quantities": quantities}

    def order_of(self, values: Values) -> Values:
        values["quantities"] = _take_profile(values)
        return values


class LoopForm(OrderForm):
    """A block that buys and one that sells. They enter the book together, and are amended as blocks."""

    order_type = BLOCK

    @classmethod
    def noun(cls) -> str:
        return "loop"

    def own_fields(self) -> Values:
        own = {"min_ratio": _least_share()}
        for side in ("buy", "sell"):
            own[f"{side}_first"] = self.period(f"First period to {side}")
            own[f"{side}_last"] = self.period(f"Last period to {side}")
            own[f"{side}_quantities"] = Series(label=f"Quantity to {side} (MW)", help_text=EACH_HELP)
        return own | {
            f"{side}_price": Figure(label=f"Price to {side} ({self.currency}/MWh)") for side in ("buy", "sell")
        }

    def batch_of(self, given: Values) -> Values:
        values = fields.without_blanks(given)
        blocks = [
            {
                "id": f"{values['id']}-{side}",
                "zone": values["zone"],
                "side": side,
                "price": values[f"{side}_price"],
                "quantities": _take_profile(values, f"{side}_"),
                "min_ratio": values.get("min_ratio", 1),
                "loop": values["id"],
            }
            for side in ("buy", "sell")
        ]
        return {"blocks": blocks}


class FlexibleForm(OrderForm):
    order_type = FLEXIBLE

    def own_fields(self) -> Values:
        return {
            "side": one_of("Side", SIDES),
            "quantity": Figure(label="Quantity (MW)"),
            "price": Figure(label=f"Price ({self.currency}/MWh)"),
            "periods": fields.some_of("Allowed starts", enumerate(self.labels, 1), help_text="Tick none to allow all."),
        }


class ComplexForm(OrderForm):
    order_type = COMPLEX

    def own_fields(self) -> Values:
        return {
            "side": one_of("Side", SIDES),
            "orders": Steps(label="Sub-orders", help_text=STEPS_HELP.format(currency=self.currency)),
            "fixed_term": Figure(label=f"Fixed term ({self.currency})", required=False),
            "variable_term": Figure(label=f"Variable term ({self.currency}/MWh)", required=False),
            "ramp_up": Series(label="Ramp up (MW)", required=False, help_text=EACH_HELP),
            "ramp_down": Series(label="Ramp down (MW)", required=False),
            "min_power": Series(label="Least power (MW)", required=False, help_text="Only for a scalable order."),
            "scalable": tick("Scalable"),
        }

    def values_of(self, order: ComplexOrder) -> Values:
        values = super().values_of(order)
        if order.min_power_mw:
            values["min_power"] = [order.min_power_mw.get(period, 0) for period in range(1, len(self.labels) + 1)]
        return values

    def order_of(self, values: Values) -> Values:
        steps = enumerate(values["orders"], 1)
        values["orders"] = [step | {"id": step["id"] or f"{values['id']}-{number}"} for number, step in steps]
        if "min_power" in values:
            periods: Sequence[int] = range(1, len(self.labels) + 1)
            if not isinstance(values["min_power"], list):
                periods = sorted({step["period"] for step in values["orders"]})
            values["min_power"] = _by_period(values["min_power"], periods, "min_power")
        return values


class StorageForm(OrderForm):
    order_type = STORAGE

    def own_fields(self) -> Values:
        return {
            "energy": Figure(label="Energy (MWh)", help_text="The most that it can hold."),
            "level": Figure(
                label="Level (MWh)", required=False, help_text="At the start and at the end of the day. Empty: 0."
            ),
            "charge": Series(label="Charge (MW)", help_text=f"The most that it buys. {EACH_HELP}"),
            "discharge": Series(label="Discharge (MW)", help_text="The most that it sells."),
            "efficiency": Figure(
                label="Efficiency", required=False, help_text="The part of what it buys that is stored. Empty: 1."
            ),
            "cost": Figure(
                label=f"Cost ({self.currency}/MWh)", required=False, help_text="For each MWh that it sells."
            ),
        }


FORMS: dict[str, type[OrderForm]] = {
    PLAIN.kind: PlainForm,
    BLOCK.kind: BlockForm,
    "loop": LoopForm,
    FLEXIBLE.kind: FlexibleForm,
    COMPLEX.kind: ComplexForm,
    STORAGE.kind: StorageForm,
}


def _least_share() -> forms.Field:
    return Figure(label="Least share accepted", required=False, help_text="0 to 1. Empty: all or nothing.")


def _take_profile(values: Values, prefix: str = "") -> dict[str, float]:
    periods = range(values.pop(f"{prefix}first"), values.pop(f"{prefix}last") + 1)
    if not periods:
        raise InputError.at(f"{prefix}last", "must not lie before the first")
    return _by_period(values.pop(f"{prefix}quantities"), periods, f"{prefix}quantities")


def _by_period(series: float | list[float], periods: Sequence[int], place: str) -> dict[str, float]:
    values = series if isinstance(series, list) else [series] * len(periods)
    if len(values) != len(periods):
        raise InputError.at(place, f"has {len(values)} values for {len(periods)} periods")
    return {str(period): mw for period, mw in zip(periods, values, strict=True) if mw}
