"""Find the subject of a question, and hand it to its kind's explanation."""

from collections.abc import Mapping

from solver.case import Case
from solver.explain import blocks, complex_orders, loops, plain, prices, storage
from solver.explain.answer import Draft, Explanation, Naming
from solver.explain.facts import Facts
from solver.explain.unpriced import explain_no_price, explain_unpriced_order
from solver.result import Result


class UnknownSubject(LookupError):
    """The case has no such order, zone or period."""


class Explainer:
    """For a valid result. Keep it for further questions, and ask it from one thread at a time."""

    def __init__(self, case: Case, result: Result) -> None:
        self.facts = Facts(case, result)

    def order(self, order_id: str, naming: Naming | None = None) -> Explanation:
        facts = self.facts
        name = naming(order_id) if naming else order_id
        kind = facts.kind_of(order_id)
        if name is None or kind is None:
            raise UnknownSubject(f"the case has no order {(name or order_id)[:80]!r}")
        draft = Draft(name, kind, naming)
        answer = explain_unpriced_order(facts, order_id, draft)
        if answer:
            return answer
        match kind:
            case "block" if facts.blocks[order_id].loop is not None:
                return loops.explain_loop_block(facts, facts.blocks[order_id], draft)
            case "block":
                return blocks.explain_block(facts, facts.blocks[order_id], draft)
            case "flexible":
                return blocks.explain_flexible(facts, facts.flexible[order_id], draft)
            case "complex":
                return complex_orders.explain_complex(facts, facts.complex[order_id], draft)
            case "sub_order":
                return complex_orders.explain_sub_order(facts, *facts.subs[order_id], draft)
            case "storage":
                return storage.explain_storage(facts, facts.storage[order_id], draft)
        return plain.explain_order(facts, facts.case.orders.ids.index(order_id), draft)

    def price(
        self, zone: str, period: int, naming: Naming | None = None, hub_zones: Mapping[str, str] | None = None
    ) -> Explanation:
        """`hub_zones` gives the zone in which each hub lies, which a case does not say."""
        case = self.facts.case
        if zone not in case.zone_index:
            raise UnknownSubject(f"the case has no zone {zone[:80]!r}")
        if not 1 <= period <= case.periods:
            raise UnknownSubject(f"the case has the periods 1 to {case.periods}, and no period {period}")
        draft = Draft(zone, "price", naming, hub_zones)
        if self.facts.is_hub(zone):
            if not draft.sees_all:
                raise UnknownSubject(f"{zone} is a virtual hub, and has no published price")
            return prices.explain_hub_price(self.facts, zone, period, draft)
        if not self.facts.is_priced(zone, period):
            return explain_no_price(zone, period, draft)
        return prices.explain_price(self.facts, zone, period, draft)
