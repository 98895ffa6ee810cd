"""The certificate. Any numbers give a true bound, and good ones give a close one."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from solver.case import Floats
from solver.errors import InputError

LARGEST = 1e12
Value = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Values = dict[str, list[Value]]


class Certificate(Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """In EUR/MWh, with a value a period, unless noted. What is absent is 0.

    A ramp's price is positive where the rise into that period is limited, and negative where the fall is. A limit's
    price is positive where it limits exports or forward flows.
    """

    format: Literal[1]
    zones: Values = {}  # at the grid, for the zones outside flow-based regions
    regions: Values = {}  # the reference price
    constraints: Values = {}  # by region, a shadow price for each constraint in the case's order
    line_ramps: Values = {}
    line_set_ramps: Values = {}
    zone_ramps: Values = {}
    reserves_up: Values = {}
    reserves_down: Values = {}
    zone_limits: Values = {}
    line_set_limits: Values = {}
    gradients: Values = {}  # by complex order
    storage: Values = {}  # by storage order: what a MWh in the store is worth
    links: dict[str, dict[str, Value]] = {}  # by child and parent, in EUR for each hour of a period
    groups: dict[str, Value] = {}  # likewise


def values_of(table: Values, name: str, length: int) -> Floats:
    values = np.array(table.get(name, np.zeros(length)), dtype=float)
    if len(values) != length:
        raise InputError.at("certificate", f"{name[:80]!r} has {len(values)} values, and needs {length}")
    return values
