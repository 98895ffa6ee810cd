"""Judge a batch against the market and the book that it changes. What passes here can always be sealed."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from msgspec.structs import replace

from auction.domain.documents import Draft
from auction.domain.market.setup import Party, Setup
from auction.domain.orders.books import COLLECTIONS, MAX_BOOK_SIZE, Batch, Bid, Index, Mode, merit_key
from auction.domain.orders.order_rules import OrderRules
from auction.domain.sealing.cases import case_problems
from auction.domain.sealing.network import plain_zone
from auction.domain.sealing.seal import MAX_ORDER_ID_LENGTH
from solver import InputError, Problem
from solver.case import Block, ComplexOrder, Order
from solver.errors import MAX_PROBLEMS, entry_place
from solver.io.case_file import CaseFile

# Clients take `.` and `..` out of an address, and no route matches a line break.
UNADDRESSABLE = re.compile(r"/\.\.?/|[\x00-\x1f\x7f]")


class Change(NamedTuple):
    added: int
    amended: int
    withdrawn: int
    size: int


class BatchCheck:
    """`alone` needs no book and takes the time, so it runs before the log is locked. `against` runs inside."""

    def __init__(self, draft: Draft[Batch], mode: Mode, party: Party, setup: Setup, periods: int) -> None:
        self.draft, self.batch, self.mode, self.party = draft, draft.value, mode, party
        self.ids = {bid.id for bid in self.batch.bids()}
        self.leaving = self.ids | set(self.batch.withdraw)
        # Rivals hold merit numbers only in an auction that took them before the set-up named one exchange.
        self.has_merit = party.id == setup.merit_exchange and any(one.merit is not None for one in self.batch.orders)
        self._used_zones = used = {bid.zone for bid in self.batch.bids()} | set(party.zones[:1])
        self._zones = {zone.id: plain_zone(zone) for zone in setup.zones if zone.id in used}
        self._empty = CaseFile(1, periods, list(self._zones.values()), setup.period_minutes)
        self._setup, self._problems = setup, list(draft.problems)

    def alone(self) -> None:
        batch = self.batch
        # Parents may stand in the book, so links are judged with it.
        unlinked = [replace(block, parents=()) for block in batch.blocks]
        lists = {name: getattr(batch, name) for name in COLLECTIONS.values()} | {"blocks": unlinked}
        self._problems += [self.draft.in_place(problem) for problem in case_problems(replace(self._empty, **lists))]
        own = set(self.party.zones)
        is_plain = self._used_zones <= own and max(map(len, self.ids), default=0) <= MAX_ORDER_ID_LENGTH
        is_plain = is_plain and not UNADDRESSABLE.search(f"/{'/'.join(self.ids)}/")
        suspects = ("blocks", "complex_orders") if is_plain else COLLECTIONS.values()
        self._problems += islice(self._each(lambda bid: self._own_faults(bid, own), suspects), MAX_PROBLEMS)
        rules = OrderRules(self._setup, self.party)
        doubted = [name for name in COLLECTIONS.values() if name != "orders" or not rules.surely_allow(batch.orders)]
        self._problems += islice(self._each(rules.faults, doubted), MAX_PROBLEMS)
        if self.mode == "replace" and batch.withdraw:
            self._problems.append(Problem("withdraw", "a whole book withdraws by leaving orders out"))
        if self.mode != "replace" and not self.leaving and not self._problems:
            self._problems.append(Problem("batch", "holds no order and withdraws none"))

    def against(self, book: Index, others: Iterable[Index]) -> Change:
        """Raises `InputError` with all the faults. `others` matters only to a batch that `has_merit`."""
        kept = Index() if self.mode == "replace" else book
        rivals = list(others) if self.has_merit else []
        problems = [*self._problems, *islice(self._withdrawal_problems(kept), MAX_PROBLEMS), *self._link_problems(kept)]
        if kept.bids or rivals or self.mode == "amend":
            problems += islice(self._each(lambda bid: self._clashes(bid, kept, rivals)), MAX_PROBLEMS)
        amended = sum(identifier in book.bids for identifier in self.ids) if book.bids else 0
        withdrawn = len(book.bids) - amended if self.mode == "replace" else len(self.batch.withdraw)
        size = len(book.bids) + len(self.ids) - amended - withdrawn
        if size > MAX_BOOK_SIZE:
            problems.append(Problem("batch", f"the book would pass the limit of {MAX_BOOK_SIZE:,} orders"))
        if problems:
            raise InputError(problems)
        return Change(len(self.ids) - amended, amended, withdrawn, size)

    def _each(
        self, faults: Callable[[Bid], Iterable[str]], names: Iterable[str] = COLLECTIONS.values()
    ) -> Iterator[Problem]:
        for name in names:
            for index, bid in enumerate(getattr(self.batch, name)):
                for cause in faults(bid):
                    yield self.draft.in_place(Problem(entry_place(name, index, bid.id), cause))

    def _own_faults(self, bid: Bid, own_zones: set[str]) -> Iterator[str]:
        if bid.zone not in own_zones and bid.zone in self._zones:
            yield f"{self.party.id} does not trade in zone {bid.zone!r}"
        if UNADDRESSABLE.search(f"/{bid.id}/"):
            yield "the id could not stand in an address: it has a control character, or `.` or `..` as a whole part"
        names = [bid.id]
        if isinstance(bid, ComplexOrder):
            names += [sub.id for sub in bid.orders]
        elif isinstance(bid, Block):
            names.append(bid.exclusive_group or "")
        if max(map(len, names)) > MAX_ORDER_ID_LENGTH:
            yield f"an id is longer than the limit of {MAX_ORDER_ID_LENGTH} characters"

    def _clashes(self, bid: Bid, book: Index, rivals: list[Index]) -> Iterator[str]:
        def stays(owner: str | None) -> bool:
            return owner is not None and owner not in self.leaving

        if self.mode == "add" and bid.id in book.bids:
            yield "the book already has an order with this id; amend it instead"
        if self.mode == "amend" and bid.id not in book.bids:
            yield "the book has no order with this id to amend"
        if stays(book.sub_order_owners.get(bid.id)):
            yield f"this id belongs to a sub-order of {book.sub_order_owners[bid.id]!r}"
        if isinstance(bid, ComplexOrder):
            for sub in bid.orders:
                if stays(sub.id if sub.id in book.bids else book.sub_order_owners.get(sub.id)):
                    yield f"sub-order {sub.id!r}: the book already uses this id"
        if isinstance(bid, Order) and bid.merit is not None:
            key = merit_key(bid)
            if stays(book.merit_owners.get(key)) or any(key in rival.merit_owners for rival in rivals):
                yield f"`merit` number {bid.merit} is already used in this period"

    def _withdrawal_problems(self, book: Index) -> Iterator[Problem]:
        counts = Counter(self.batch.withdraw)
        for index, identifier in enumerate(self.batch.withdraw if self.mode != "replace" else ()):
            place = entry_place("withdraw", index, identifier)
            if identifier not in book.bids:
                yield Problem(place, "the book has no order with this id")
            elif identifier in self.ids or counts[identifier] > 1:
                yield Problem(place, "this id stands twice in the batch")

    def _link_problems(self, book: Index) -> Iterator[Problem]:
        blocks = book.links_at_stake(self.batch) if self.batch.blocks or book.children else []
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
