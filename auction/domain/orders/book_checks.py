"""Judge a batch against the market and the book that it changes. What passes here can always be sealed."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from msgspec.structs import replace

from auction.domain.documents import Draft
from auction.domain.market.setup import Party, Setup
from auction.domain.orders.books import Index, Mode, merit_key
from auction.domain.orders.loop_checks import LoopCheck
from auction.domain.orders.order_rules import OrderRules
from auction.domain.sealing.cases import case_problems
from auction.domain.sealing.network import plain_zone
from auction.domain.sealing.seal import MAX_ORDER_ID_LENGTH
from auction.order_types import handler_of
from auction.order_types.batch import MAX_BOOK_SIZE, Batch
from solver import InputError, Problem
from solver.case import Order
from solver.errors import MAX_PROBLEMS, entry_place
from solver.io.case_file import CaseFile
from solver.order_types import ORDER_TYPES, STRUCTURED_TYPES, AnyOrder

# Clients take `.` and `..` out of an address, and no route matches a line break.
UNADDRESSABLE = re.compile(r"/\.\.?/|[\x00-\x1f\x7f]")


class Change(NamedTuple):
    added: int
    amended: int
    withdrawn: int
    size: int


class BatchCheck:
    """`alone` needs no book and takes the time, so it runs before the log is locked. `against` runs inside."""

    def __init__(
        self,
        draft: Draft[Batch],
        mode: Mode,
        party: Party,
        setup: Setup,
        periods: int,
        max_id_length: int = MAX_ORDER_ID_LENGTH,
    ) -> None:
        self.draft = draft
        self.batch = draft.value
        self.mode = mode
        self.party = party
        self.ids = {order.id for order in self.batch.all_orders()}
        self.leaving = self.ids | set(self.batch.withdraw)
        # Rivals hold merit numbers only in an auction that took them before the set-up named one exchange.
        self.has_merit = party.id == setup.merit_exchange and any(one.merit is not None for one in self.batch.orders)
        self._used_zones = {order.zone for order in self.batch.all_orders()} | set(party.zones[:1])
        self._zones = {zone.id: plain_zone(zone) for zone in setup.zones if zone.id in self._used_zones}
        self._empty = CaseFile(1, periods, list(self._zones.values()), setup.period_minutes)
        self._setup = setup
        self._max_id_length = max_id_length
        self._problems = list(draft.problems)

    def alone(self) -> None:
        batch = self.batch
        # Parents may stand in the book, so links are judged with it.
        unlinked = replace(batch, blocks=[replace(block, parents=()) for block in batch.blocks])
        self._problems += map(self.draft.in_place, case_problems(replace(self._empty, **unlinked.lists)))
        # Plain orders are many, so they are looked at one by one only where a quick look leaves a doubt.
        self._problems += self._each(self._own_faults, skip_plain=self._has_sound_zones_and_ids())
        rules = OrderRules(self._setup, self.party)
        self._problems += self._each(rules.faults, skip_plain=rules.surely_allow(batch.orders))
        if self.mode == "replace" and batch.withdraw:
            self._problems.append(Problem("withdraw", "a whole book withdraws by leaving orders out"))
        if self.mode != "replace" and not self.leaving and not self._problems:
            self._problems.append(Problem("batch", "holds no order and withdraws none"))

    def against(self, book: Index, others: Iterable[Index]) -> Change:
        """Raises `InputError` with all the faults. `others` matters only to a batch that `has_merit`."""
        kept = Index() if self.mode == "replace" else book
        rivals = list(others) if self.has_merit else []
        problems = [*self._problems, *islice(self._withdrawal_problems(kept), MAX_PROBLEMS), *self._link_problems(kept)]
        problems += islice(self._loop_problems(kept), MAX_PROBLEMS)
        if kept.by_id or rivals or self.mode == "amend":
            problems += self._each(lambda order: self._clashes(order, kept, rivals))
        amended = sum(identifier in book.by_id for identifier in self.ids) if book.by_id else 0
        withdrawn = len(book.by_id) - amended if self.mode == "replace" else len(self.batch.withdraw)
        size = len(book.by_id) + len(self.ids) - amended - withdrawn
        if size > MAX_BOOK_SIZE:
            problems.append(Problem("batch", f"the book would pass the limit of {MAX_BOOK_SIZE:,} orders"))
        if problems:
            raise InputError(problems)
        return Change(len(self.ids) - amended, amended, withdrawn, size)

    def _each(self, faults: Callable[[AnyOrder], Iterable[str]], *, skip_plain: bool = False) -> Iterator[Problem]:
        problems = (
            self.draft.in_place(Problem(entry_place(order_type.field, index, order.id), cause))
            for order_type in (STRUCTURED_TYPES if skip_plain else ORDER_TYPES)
            for index, order in enumerate(getattr(self.batch, order_type.field))
            for cause in faults(order)
        )
        return islice(problems, MAX_PROBLEMS)

    def _has_sound_zones_and_ids(self) -> bool:
        return (
            self._used_zones <= set(self.party.zones)
            and max(map(len, self.ids), default=0) <= self._max_id_length
            and not UNADDRESSABLE.search(f"/{'/'.join(self.ids)}/")
        )

    def _own_faults(self, order: AnyOrder) -> Iterator[str]:
        if order.zone not in self.party.zones and order.zone in self._zones:
            yield f"{self.party.id} does not trade in zone {order.zone!r}"
        if UNADDRESSABLE.search(f"/{order.id}/"):
            yield "the id could not stand in an address: it has a control character, or `.` or `..` as a whole part"
        if handler_of(order).renamed(order, lambda name: name[: self._max_id_length]) != order:
            yield f"an id is longer than the limit of {self._max_id_length} characters"

    def _clashes(self, order: AnyOrder, book: Index, rivals: list[Index]) -> Iterator[str]:
        def stays(owner: str | None) -> bool:
            return owner is not None and owner not in self.leaving

        if self.mode == "add" and order.id in book.by_id:
            yield "the book already has an order with this id; amend it instead"
        if self.mode == "amend" and order.id not in book.by_id:
            yield "the book has no order with this id to amend"
        if stays(book.sub_order_owners.get(order.id)):
            yield f"this id belongs to a sub-order of {book.sub_order_owners[order.id]!r}"
        for sub in handler_of(order).sub_orders(order):
            if stays(sub.id if sub.id in book.by_id else book.sub_order_owners.get(sub.id)):
                yield f"sub-order {sub.id!r}: the book already uses this id"
        if isinstance(order, Order) and order.merit is not None:
            key = merit_key(order)
            if stays(book.merit_owners.get(key)) or any(key in rival.merit_owners for rival in rivals):
                yield f"`merit` number {order.merit} is already used in this period"

    def _withdrawal_problems(self, book: Index) -> Iterator[Problem]:
        counts = Counter(self.batch.withdraw)
        for index, identifier in enumerate(self.batch.withdraw if self.mode != "replace" else ()):
            place = entry_place("withdraw", index, identifier)
            if identifier not in book.by_id:
                yield Problem(place, "the book has no order with this id")
            elif identifier in self.ids or counts[identifier] > 1:
                yield Problem(place, "this id stands twice in the batch")

    def _link_problems(self, book: Index) -> Iterator[Problem]:
        blocks = book.links.at_stake(self.batch) if self.batch.blocks or book.links.children else []
        if not any(block.parents for block in blocks):
            return
        # With every zone, or the book's blocks would be faulted for theirs, and crowd a broken link off the list.
        zones = [plain_zone(zone) for zone in self._setup.zones]
        for problem in case_problems(replace(self._empty, zones=zones, blocks=blocks)):
            found = re.match(r"blocks\[(\d+)\]", problem.place)
            if found and problem.cause.startswith(("unknown parent", "its parents")):
                if int(found[1]) < len(self.batch.blocks):
                    yield self.draft.in_place(problem)
                else:
                    yield Problem(f"block {blocks[int(found[1])].id!r} in the book", problem.cause)

    def _loop_problems(self, book: Index) -> Iterator[Problem]:
        has_loops = book.links.loops or any(block.loop for block in self.batch.blocks)
        if not has_loops or self.draft.problems:  # a malformed block is left out, and its loop would seem to lack it
            return
        check = LoopCheck(self.batch, book.links)
        for index, block in enumerate(self.batch.blocks):
            for cause in check.block_faults(block):
                yield Problem(entry_place("blocks", index, block.id), cause)
        if book.links.loops:
            yield from self._each(lambda order: check.leaving_faults(order.id))
            for index, name in enumerate(self.batch.withdraw):
                for cause in check.leaving_faults(name):
                    yield Problem(entry_place("withdraw", index, name), cause)
