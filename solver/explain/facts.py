"""A result beside its case, with the look-ups that explanations share."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from solver.case import Block, Case, sign_of
from solver.explain.answer import Kind
from solver.result import Result
from solver.verify.blocks import block_margin
from solver.verify.outcome import BUY, SELL, Outcome

if TYPE_CHECKING:
    from solver.explain.forcing import Forcing


class Facts:
    def __init__(self, case: Case, result: Result) -> None:
        self.case = case
        self.result = result
        self.outcome = Outcome(case, result)
        self.blocks = {block.id: block for block in case.blocks}
        self.flexible = {order.id: order for order in case.flexible_orders}
        self.complex = {order.id: order for order in case.complex_orders}
        self.storage = {order.id: order for order in case.storage_orders}
        self.subs = {sub.id: (order, sub) for order in case.complex_orders for sub in order.orders}
        self.children: dict[str, list[str]] = defaultdict(list)
        for block in case.blocks:
            for parent in block.parents:
                self.children[parent].append(block.id)

    @cached_property
    def forcing(self) -> "Forcing":
        from solver.explain.forcing import Forcing  # most questions need no model

        return Forcing(self.case, self.result, self.curtailed_mw())

    def kind_of(self, order_id: str) -> Kind | None:
        known: dict[Kind, Container[str]] = {
            "block": self.blocks,
            "flexible": self.flexible,
            "complex": self.complex,
            "sub_order": self.subs,
            "storage": self.storage,
            "order": self.case.orders.ids,
        }
        return next((kind for kind, ids in known.items() if order_id in ids), None)

    def is_hub(self, zone: str) -> bool:
        return self.case.zones[self.case.zone_index[zone]].virtual

    def is_priced(self, zone: str, period: int) -> bool:
        return period not in self.result.unpriced.get(zone, ())

    def mean_price(self, zone: str, profile_mw: Mapping[int, float]) -> float:
        prices = self.result.prices[zone]
        return sum(prices[t - 1] * power_mw for t, power_mw in profile_mw.items()) / sum(profile_mw.values())

    def margin(self, block: Block) -> float:
        return sign_of(block.side) * (self.mean_price(block.zone, block.quantities_mw) - block.price)

    def loop_of(self, block: Block) -> list[Block]:
        """A block outside any loop is a loop of one."""
        return [block] if block.loop is None else self.case.loops[block.loop]

    def loop_margin(self, block: Block) -> float:
        return block_margin(self.case, block, self.result.prices)

    def surplus_eur(self, block_id: str) -> float:
        """If it is accepted whole."""
        block = self.blocks[block_id]
        return self.margin(block) * sum(block.quantities_mw.values()) * self.case.period_hours

    def ratio(self, block_id: str) -> float:
        return self.result.block_ratios.get(block_id, 0.0)

    def ancestors(self, block_id: str) -> list[str]:
        return _reached(block_id, lambda name: self.blocks[name].parents)

    def descendants(self, block_id: str) -> list[str]:
        return _reached(block_id, lambda name: self.children[name])

    def curtailed_mw(self, zone: str | None = None, period: int = 0, sign: int = 0) -> float:
        """Of one zone, period and side, or else the sum of all."""
        outcome = self.outcome
        table = outcome.sum_orders((self.case.orders.quantity_mw - outcome.taken_mw) * outcome.price_taking)
        if zone is None:
            return float(table.sum())
        return float(table[SELL if sign > 0 else BUY, self.case.zone_index[zone], period - 1])


def _reached(start: str, neighbours: Callable[[str], Iterable[str]]) -> list[str]:
    found = dict[str, None]()
    stack = [start]
    while stack:
        new = [name for name in neighbours(stack.pop()) if name not in found]
        found |= dict.fromkeys(new)
        stack += new
    return list(found)
