"""A loop must stay whole and legal through every change to its book. Half of one would trade without the rest."""

from collections import Counter
from collections.abc import Iterator

from auction.domain.orders.block_links import BlockLinks
from auction.domain.wording import listed
from auction.order_types.batch import Batch
from solver.case import Block


class LoopCheck:
    """What the batch's own check cannot see: the book's blocks, and the parents."""

    def __init__(self, batch: Batch, links: BlockLinks) -> None:
        self._links = links
        self._given = {block.id: block for block in batch.blocks}
        self._named = set(batch.named())
        self._given_sizes = Counter(block.loop for block in batch.blocks)
        touched = {block.loop for block in batch.blocks}
        touched |= {links.blocks[name].loop for name in links.blocks.keys() & self._named}
        self._untouched = {loop: self._unnamed(links.loops.get(loop, {})) for loop in touched if loop is not None}

    def block_faults(self, block: Block) -> Iterator[str]:
        """Of a block that the batch gives."""
        for name in block.parents:
            parent = self._block_after(name)
            if parent and parent.loop is not None:
                yield f"its parent {name!r} is in loop {parent.loop!r}, and a loop block has no children"
        if block.loop is None:
            return
        if block.parents:
            yield "a block with a `loop` has no `parents`"
        children = self._unnamed(self._links.children.get(block.id, {}))
        if children:
            yield f"a block with a `loop` has no children, and {children[0]!r} in the book is one"
        others = self._untouched[block.loop]
        if others and self._links.blocks[others[0]].zone != block.zone:
            zone = self._links.blocks[others[0]].zone
            yield f"`loop` {block.loop!r} must lie in one zone, but its block {others[0]!r} is in {zone!r}"
        if len(others) + self._given_sizes[block.loop] < 2:
            yield f"`loop` {block.loop!r} would have no other block; send at least two together"

    def leaving_faults(self, name: str) -> Iterator[str]:
        """Of an id that the batch withdraws or gives anew."""
        before = self._links.blocks.get(name)
        after = self._given.get(name)
        if before is None or before.loop is None or (after and after.loop == before.loop):
            return
        others = self._untouched[before.loop]
        if others:
            yield (
                f"it would leave `loop` {before.loop!r}, and {listed([repr(other) for other in others[:20]])} "
                "would trade without it; withdraw or amend the whole loop in one batch"
            )

    def _block_after(self, name: str) -> Block | None:
        return self._given.get(name) if name in self._named else self._links.blocks.get(name)

    def _unnamed(self, names: dict[str, None]) -> list[str]:
        return [name for name in names if name not in self._named]
