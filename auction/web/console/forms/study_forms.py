"""The form of a what-if study: its groups of fields, with the day's present values, and the scenario that they give."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError

from auction.queries.intake.capacities import Capacities, capacities_by_line, domains_of
from auction.queries.intake.inputs import network_of
from auction.web.console.context import PageContext
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values
from auction.web.console.forms.setup_forms import PENALTIES
from auction.web.console.widgets.tables import NOTHING, Table, figure
from solver import InputError
from solver.case import MAX_PERIODS

AS_IT_WAS = ("", "As it was")
SWITCH = [AS_IT_WAS, ("on", "On"), ("off", "Off")]
AMOUNT_HELP = "500 sets it to 500 MW. +50, -50 and +10% change each period's own."
FORCING_HELP = "=-50 forces a flow the other way."
RULE_FIELDS = ("without_exchanges", "without_orders", "curtailment_penalty", "time_limit_s")
NEW_LINE = "new line"


class Group(NamedTuple):
    title: str
    fields: dict[str, forms.Field]
    present: Table | None = None


class Amount(forms.CharField):
    """Its value is the ending of the scenario's field, and the number."""

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        if not text:
            return None
        is_change = text.startswith(("+", "-", "\N{MINUS SIGN}"))
        if not text.endswith("%"):
            return "_added" if is_change else "", fields.read_number(text.removeprefix("="))
        if not is_change:
            raise ValidationError("A percentage needs its sign, as in +10% or -10%.")
        return "_percent", fields.read_number(text.removesuffix("%"))


class Periods(forms.CharField):
    def __init__(self) -> None:
        super().__init__(label="Periods", required=False, max_length=500, help_text="Such as 9-18, 20. Empty: all.")

    def to_python(self, value: Any) -> Any:
        periods: set[int] = set()
        for part in filter(str.strip, re.split("[,;]", super().to_python(value) or "")):
            ends = re.fullmatch(r"\s*([0-9]{1,4})\s*(?:[-\N{EN DASH}]\s*([0-9]{1,4})\s*)?", part)
            span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
            if not span or span[0] < 1 or span[-1] > MAX_PERIODS:
                raise ValidationError(f"“{part.strip()[:40]}” is no period, and no run of them such as 9-18.")
            periods.update(span)
        return sorted(periods)


def groups_of(context: PageContext) -> list[Group]:
    """A TSO gets its own network."""
    zones = [("", NOTHING), *(zone.id for zone in context.setup.zones)]
    groups = [*_capacity(context), *_margin(context), _new_line(zones)]
    if context.caller.is_staff:
        groups += [_new_order(zones), _new_store(zones), _without(context), _rules()]
    until = fields.day("To", "Empty: this day alone. Days that the change does not fit are left out.")
    days = {"from": fields.day("From"), "to": until}
    for field in days.values():
        field.required = False
    return [*groups, Group("Over many days", days)]


def _figure(label: str, help_text: str = "") -> forms.Field:
    return fields.Figure(label=label, required=False, help_text=help_text)


def _span(values_mw: Iterable[float | None]) -> str:
    known = [mw for mw in values_mw if mw is not None]
    ends = dict.fromkeys(figure(end(known), None) for end in (min, max)) if known else [NOTHING]
    return f"{' to '.join(ends)} MW"


def _forward(line: Capacities) -> str:
    return f"{line.from_zone} → {line.to_zone}"


def _capacity(context: PageContext) -> list[Group]:
    lines = capacities_by_line(context.caller, context.state)
    choices = [("", NOTHING), *((line.id, f"{line.id} (forward is {_forward(line)})") for line in lines)]
    own = {
        "line": fields.one_of("Line", choices, required=False),
        "forward": Amount(label="Forward", required=False, help_text=AMOUNT_HELP),
        "backward": Amount(label="Backward", required=False, help_text=FORCING_HELP * context.caller.is_staff),
        "capacity_periods": Periods(),
    }
    rows = [[line.id, _forward(line), _span(line.forward_mw), _span(line.backward_mw)] for line in lines]
    present = Table("This day's capacities", ["Line", "Forward is", "Forward now", "Backward now"], rows)
    return [Group("Change a capacity", own, present)] if lines else []


def _margin(context: PageContext) -> list[Group]:
    caller = context.caller
    version = None if caller.is_staff else network_of(caller, context.auction_id).network
    rams_mw = defaultdict(list)
    for domain in domains_of(caller, context.state, version, caller.party):
        for row in domain.constraints:
            rams_mw[domain.id, row.id].append(row.ram_mw)
    choices = [(json.dumps(key), f"{key[1]} of {key[0]}: now {_span(rams_mw[key])}") for key in sorted(rams_mw)]
    own = {
        "constraint": fields.one_of("Constraint", [("", NOTHING), *choices], required=False),
        "ram": Amount(label="RAM", required=False, help_text=AMOUNT_HELP),
        "margin_periods": Periods(),
    }
    return [Group("Change a RAM", own)] if choices else []


def _new_line(zones: Sequence[Any]) -> Group:
    own = {
        "new_line_from": fields.one_of("From", zones, required=False),
        "new_line_to": fields.one_of("To", zones, required=False),
        "new_line_capacity_forward": _figure("Forward (MW)", "From the first zone to the second."),
        "new_line_capacity_backward": _figure("Backward (MW)"),
    }
    return Group("Add a line", own)


def _new_order(zones: Sequence[Any]) -> Group:
    own = {
        "order_zone": fields.one_of("Zone", zones, required=False),
        "order_side": fields.one_of("Side", [("", NOTHING), ("sell", "Sell"), ("buy", "Buy")], required=False),
        "order_quantity": _figure("Quantity (MW)", "In each of its periods."),
        "order_price": _figure("Price (EUR/MWh)"),
        "order_periods": Periods(),
    }
    return Group("Add orders", own)


def _new_store(zones: Sequence[Any]) -> Group:
    own = {
        "store_zone": fields.one_of("Zone", zones, required=False),
        "store_energy": _figure("Energy (MWh)", "It starts and ends each day empty."),
        "store_charge": _figure("Charge (MW)"),
        "store_discharge": _figure("Discharge (MW)"),
        "store_efficiency": _figure("Efficiency", "Such as 0.9. Empty: 1."),
    }
    return Group("Add a store", own)


def _without(context: PageContext) -> Group:
    exchanges = [party.id for party in context.setup.exchanges]
    own = {
        "without_exchanges": fields.some_of("Without these exchanges", exchanges),
        "without_orders": fields.Words(
            label="Without these orders", required=False, help_text="Each as exchange:id, with commas between."
        ),
    }
    return Group("Leave orders out", own)


def _rules() -> Group:
    own = {
        "curtailment_penalty": fields.one_of("Curtailment penalty", [AS_IT_WAS, *PENALTIES], required=False),
        "intuitive": fields.one_of("Intuitive flow-based", SWITCH, required=False),
        "local_matching": fields.one_of("Local matching", SWITCH, required=False),
        "time_limit_s": _figure("Time limit (s)", "Empty: that of the day's run."),
    }
    return Group("Change a rule", own)


def scenario_of(values: Values) -> Values:
    given = fields.without_blanks(values)
    scenario = {name: given[name] for name in RULE_FIELDS if name in given}
    scenario |= {name: given[name] == "on" for name in ("intuitive", "local_matching") if name in given}
    line = _entry(given, "new_line_", ("from", "to", "capacity_forward", "capacity_backward"))
    store = _entry(given, "store_", ("zone", "energy", "charge", "discharge"))
    entries = {
        "capacities": _capacity_change(given),
        "margins": _margin_change(given),
        "lines": line and line | {"id": NEW_LINE},
        "orders": _entry(given, "order_", ("zone", "side", "quantity", "price")),
        "storage_orders": store and store | {"id": "new store"},
    }
    return scenario | {name: [entry] for name, entry in entries.items() if entry}


def _entry(given: Values, prefix: str, needed: Sequence[str]) -> Values:
    """The fields that begin so: none of them, or at least those that are needed."""
    entry = {name.removeprefix(prefix): value for name, value in given.items() if name.startswith(prefix)}
    for name in needed:
        if entry and name not in entry:
            raise InputError.at(prefix + name, "must be given too")
    return entry


def _amounts(given: Values, *names: str) -> Values:
    return {name + given[name][0]: given[name][1] for name in names if name in given}


def _capacity_change(given: Values) -> Values:
    amounts = _amounts(given, "forward", "backward")
    periods = _entry(given, "capacity_", ())
    if "line" in given and amounts:
        return {"line": given["line"]} | amounts | periods
    if "line" in given or amounts or periods:
        raise InputError.at("line", "another capacity needs a line, and a value in at least one direction")
    return {}


def _margin_change(given: Values) -> Values:
    amounts = _amounts(given, "ram")
    periods = _entry(given, "margin_", ())
    if "constraint" in given and amounts:
        region, constraint = json.loads(given["constraint"])
        return {"region": region, "constraint": constraint} | amounts | periods
    if "constraint" in given or amounts or periods:
        raise InputError.at("constraint", "another RAM needs a constraint and a value")
    return {}
