"""A cut or bound is used only where every rule of the case has said that it holds."""

import numpy as np
import pytest

from solver import parse_case
from solver.clearing.prices.clipped_prices import caps_are_exact
from solver.model.market import Market
from solver.model.states import ON
from solver.search.binaries import Binaries
from solver.search.bounds.min_income.enumeration import can_enumerate
from solver.search.bounds.min_income.subnetworks import Subnetworks
from solver.search.bounds.price_response import has_plain_network
from solver.work import Work

BLOCKS = {
    "format": 1,
    "periods": 2,
    "zones": [{"id": zone, "price_min": -100, "price_max": 500} for zone in "AB"],
    "orders": [{"id": "d", "zone": "B", "period": 1, "side": "buy", "quantity": 50, "price": 80}],
    "blocks": [{"id": "b", "zone": "A", "side": "sell", "price": 30, "quantities": {"1": 20}}],
    "lines": [{"id": "AB", "from": "A", "to": "B", "capacity_forward": 40, "capacity_backward": 40}],
}
SUB_ORDER = {"id": "c1", "period": 1, "quantity": 10, "price": 20}
INCOMES = BLOCKS | {"complex_orders": [{"id": "c", "zone": "A", "fixed_term": 100, "orders": [SUB_ORDER]}]}


def add_unknown_rule(builder, network):
    """It limits the day's sum of a line's flows, and says nothing about what it preserves."""
    for columns in network.forward:
        builder.put(builder.rows(-np.inf, 30.0), columns, 1.0)


class WithUnknownRule(Market):
    def add_rules(self, builder):
        super().add_rules(builder)
        builder.apply(add_unknown_rule, self.network)


def bounds_in_use(kind, changes=None):
    blocks, incomes = (kind(parse_case(book | (changes or {}))) for book in (BLOCKS, INCOMES))
    accepted = np.full(blocks.binary_count, ON, dtype=np.int8)
    in_use = {
        "repair cuts": has_plain_network(blocks),
        "neighbours": Binaries(blocks).neighbours(np.array([0]), accepted) is not None,
        "exact caps": caps_are_exact(blocks),
        "income bounds": Subnetworks(incomes, Work()).judged.any(),
        "enumeration": can_enumerate(kind(parse_case(INCOMES | {"blocks": []} | (changes or {})))),
        "best choices": blocks.preserved.best_choices,
        "full lines": np.any(blocks.preserved.full_lines),
    }
    return {name for name, used in in_use.items() if used}


def test_a_rule_that_declares_nothing_switches_every_bound_off():
    assert len(bounds_in_use(Market)) == 7
    assert bounds_in_use(WithUnknownRule) == set()


def test_a_rule_that_the_case_does_not_use_switches_nothing_off():
    assert bounds_in_use(WithUnknownRule, {"lines": []}) == bounds_in_use(Market, {"lines": []})


STORE = {"id": "s", "zone": "A", "energy": 10, "charge": 5, "discharge": 5}
LEG = {"id": "leg", "zone": "A", "side": "buy", "price": 30, "quantities": {"2": 20}, "loop": "l"}
RIGHT = {"id": "lt", "from": "A", "to": "B", "capacity": 10}


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({"storage_orders": [STORE]}, {"full lines"}),
        ({"blocks": [*BLOCKS["blocks"], LEG]}, {"neighbours", "exact caps", "full lines"}),
        ({"zones": [zone | {"max_export": 5} for zone in BLOCKS["zones"]]}, {"neighbours", "income bounds"}),
        ({"line_sets": [{"id": "set", "lines": ["AB"], "capacity_forward": 5}]}, {"neighbours", "income bounds"}),
        (
            {"flow_based": [{"id": "fb", "zones": ["A", "B"], "constraints": [], "long_term_rights": [RIGHT]}]},
            {"neighbours", "full lines"},
        ),
    ],
)
def test_a_rule_keeps_only_the_bounds_that_hold_under_it(changes, kept):
    assert bounds_in_use(Market, changes) == kept | {"best choices"}
