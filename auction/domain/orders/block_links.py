"""How a book's blocks hang together, so that a small batch is checked without reading a large book."""

from dataclasses import dataclass, field
from itertools import filterfalse

from msgspec.structs import replace

from auction.order_types.batch import Batch
from solver.case import Block

Members = dict[str, dict[str, None]]  # the ids of blocks under a name, in the order of entry


@dataclass
class BlockLinks:
    blocks: dict[str, Block] = field(default_factory=dict)
    children: Members = field(default_factory=dict)
    loops: Members = field(default_factory=dict)

    def add(self, block: Block) -> None:
        self.blocks[block.id] = block
        for parent in block.parents:
            self.children.setdefault(parent, {})[block.id] = None
        if block.loop is not None:
            self.loops.setdefault(block.loop, {})[block.id] = None

    def remove(self, block: Block) -> None:
        del self.blocks[block.id]
        for parent in set(block.parents):
            _leave(self.children, parent, block.id)
        if block.loop is not None:
            _leave(self.loops, block.loop, block.id)

    def at_stake(self, batch: Batch) -> list[Block]:
        """The batch's blocks, then those of the book whose links it may break. Parents that are safe are left out.

        A child may lose its parent. A cycle can only run through the descendants of a block that gains a parent.
        """
        given = {block.id for block in batch.blocks}
        leaving = dict.fromkeys(batch.named())
        orphans = [child for name in leaving if name not in given for child in self.children.get(name, ())]
        adopted = [block.id for block in batch.blocks if self._gains_parent(block)]
        names = dict.fromkeys(name for name in (*orphans, *self._descendants(adopted)) if name not in leaving)

        def is_safe(parent: str) -> bool:
            return parent in self.blocks and parent not in leaving and parent not in names

        blocks = [*batch.blocks, *(self.blocks[name] for name in names)]
        return [replace(block, parents=tuple(filterfalse(is_safe, block.parents))) for block in blocks]

    def _gains_parent(self, block: Block) -> bool:
        before = self.blocks.get(block.id)
        return before is not None and not set(block.parents) <= set(before.parents)

    def _descendants(self, names: list[str]) -> dict[str, None]:
        found: dict[str, None] = {}
        waiting = list(names)
        while waiting:
            children = [child for child in self.children.get(waiting.pop(), ()) if child not in found]
            found.update(dict.fromkeys(children))
            waiting += children
        return found


def _leave(members: Members, name: str, block_id: str) -> None:
    del members[name][block_id]
    if not members[name]:
        del members[name]
