"""Find the subject of a question, and hand it to its kind's explanation."""

from solver.case import Case
from solver.explain import blocks, complex_orders, plain, prices
from solver.explain.answer import Draft, Explanation, Naming
from solver.explain.facts import Facts
from solver.result import Result


class UnknownSubject(LookupError):
    """The case has no such order, zone or period."""


class Explainer:
    """For a valid result. Keep it for further questions, and ask it from one thread at a time."""

    def __init__(self, case: Case, result: Result) -> None:
        self.facts = Facts(case, result)

    def order(self, order_id: str, naming: Naming = str) -> Explanation:
        facts, name = self.facts, naming(order_id)
        if name is not None:
            if order_id in facts.blocks:
                return blocks.explain_block(facts, facts.blocks[order_id], Draft(name, "block", naming))
            if order_id in facts.flexible:
                return blocks.explain_flexible(facts, facts.flexible[order_id], Draft(name, "flexible", naming))
            if order_id in facts.complex:
                return complex_orders.explain_complex(facts, facts.complex[order_id], Draft(name, "complex", naming))
            if order_id in facts.subs:
                return complex_orders.explain_sub_order(facts, *facts.subs[order_id], Draft(name, "sub_order", naming))
            if order_id in facts.case.orders.ids:
                return plain.explain_order(facts, facts.case.orders.ids.index(order_id), Draft(name, "order", naming))
        raise UnknownSubject(f"the case has no order {(name or order_id)[:80]!r}")

    def price(self, zone: str, period: int, naming: Naming = str) -> Explanation:
        case = self.facts.case
        if zone not in case.zone_index:
            raise UnknownSubject(f"the case has no zone {zone[:80]!r}")
        if not 1 <= period <= case.periods:
            raise UnknownSubject(f"the case has the periods 1 to {case.periods}, and no period {period}")
        return prices.explain_price(self.facts, zone, period, Draft(zone, "price", naming))
