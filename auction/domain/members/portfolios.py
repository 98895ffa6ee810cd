"""Put each order of a member's batch in one of its portfolios."""

from collections.abc import Iterator, Mapping

from auction.domain.members.member import Member, Portfolio
from auction.domain.wording import listed
from auction.order_types.batch import Batch
from solver import Problem
from solver.errors import entry_place
from solver.order_types import AnyOrder


class Placing:
    """An order goes where its batch says, or else to the `default`, where it stood, or to the only one in its zone."""

    def __init__(self, member: Member, batch: Batch, default: str | None, standing: Mapping[str, str]) -> None:
        self._member = member
        self._standing = standing
        self._default = default
        self._asked = {order_id: name for name, ids in batch.portfolios.items() for order_id in ids}
        self._known = {one.name: one for one in member.portfolios} | {one.id: one for one in member.portfolios}
        self.portfolios: dict[str, list[str]] = {}
        self.problems = list(self._listing_problems(batch))
        for field, orders in batch.lists.items():
            for index, order in enumerate(orders):
                if cause := self._place(order):
                    self.problems.append(Problem(entry_place(field, index, order.id), cause))

    def _listing_problems(self, batch: Batch) -> Iterator[Problem]:
        ids = {order.id for order in batch.all_orders()}
        for name, listed_ids in batch.portfolios.items():
            for order_id in listed_ids:
                if order_id not in ids:
                    yield Problem("portfolios", f"the batch has no order {order_id[:80]!r}")
                elif self._asked[order_id] != name:
                    yield Problem("portfolios", f"order {order_id[:80]!r} stands in two portfolios")

    def _place(self, order: AnyOrder) -> str | None:
        """The cause, if it has no place."""
        before = self._standing.get(order.id)
        name = self._asked.get(order.id) or self._default or before
        if name and name not in self._known:
            return f"{self._member.id} has no portfolio {name[:80]!r}"
        choices = [self._known[name]] if name else self._in_zone(order.zone)
        if not choices:
            return f"{self._member.id} has no portfolio in zone {order.zone!r}"
        portfolio, *others = choices
        if others:
            return f"name its portfolio: zone {order.zone} has {listed([one.id for one in choices])}"
        if portfolio.zone != order.zone:
            return f"portfolio {portfolio.id} trades in zone {portfolio.zone}, not in {order.zone!r}"
        if before not in (None, portfolio.id):
            return f"this id stands in portfolio {before}; choose another, or withdraw that order first"
        self.portfolios.setdefault(portfolio.id, []).append(order.id)
        return None

    def _in_zone(self, zone: str) -> list[Portfolio]:
        return [one for one in self._member.portfolios if one.zone == zone]
