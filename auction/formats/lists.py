"""Names belong to their list. A name is its block's or its group's id, unless another list has that id."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from msgspec.structs import replace

from auction.formats.faults import Code, FileError
from auction.formats.model import OrderList, Reading
from auction.formats.wording import shown


class Holders:
    """Which list gave each id last. A list with an id of its own is whole, so only its last version counts."""

    def __init__(self, earlier: Iterable[OrderList] = ()) -> None:
        latest: dict[object, OrderList] = {}
        for number, one in enumerate(earlier):
            latest.pop(one.key, None)
            latest[one.key if one.id else number] = one
        self.versions = {one.key: one.version for one in latest.values()}
        self.ids = {name: one for one in latest.values() for name in one.ids}
        self.groups = {name: one for one in latest.values() for name in one.groups}
        self.curves = {name: one for one in latest.values() for name in one.curves}


def give_ids(readings: Sequence[Reading], holders: Holders) -> None:
    """Turn the names in lists into ids, and withdraw what the last version of a whole list had."""
    lists = [(reading, reading.order_list) for reading in readings if reading.order_list]
    names = Counter(name for _, one in lists for name in _wishes(one, one.ids))
    groups = Counter(name for _, one in lists for name in _wishes(one, one.groups))
    for number, (reading, one) in enumerate(lists, 1):
        if one.version and one.version < (last := holders.versions.get(one.key, 0)):
            cause = f"is version {one.version} of order {shown(one.id)}, and version {last} was already accepted"
            raise FileError.at(reading.name, cause, Code.VERSION)
        if one.owner:
            block_id = _chooser(one, one.ids, names, holders.ids, one.id)
            _rename(reading, one, block_id, _chooser(one, one.groups, groups, holders.groups, one.id or str(number)))
        taken_over = {name for name in reading.curves if not one.may_be(holders.curves.get(name, one))}
        reading.curves -= taken_over.difference(one.curves)
    whole = {one.key: reading for reading, one in lists if one.id}
    for name, holder in holders.ids.items():
        if holder.key in whole:
            whole[holder.key].replaced.append(name)
    for name, holder in holders.curves.items():
        if holder.key in whole:
            whole[holder.key].curves.add(name)


def _wishes(one: OrderList, names: Iterable[str]) -> list[str]:
    return [wish for name in names for wish in (name, f"{one.owner}-{name}")]


def _chooser(
    one: OrderList, live: Iterable[str], wished: Counter[str], held: dict[str, OrderList], mark: str | None
) -> Callable[[str], str]:
    """A name keeps the id that it has. A new one gets the shortest that no other list has or wants."""
    own = set(live)

    def choose(name: str) -> str:
        choices = [*_wishes(one, [name]), "-".join(filter(None, (one.owner, mark, name)))]
        unwanted = [choice for choice in choices if wished[choice] <= (name in own)]
        kept = [choice for choice in choices if choice in held and held[choice].key == one.key]
        kept += [choice for choice in unwanted if choice in held and held[choice].may_be(one)]
        return next(iter(kept + [choice for choice in unwanted if choice not in held]), choices[-1])

    return choose


def _rename(reading: Reading, one: OrderList, block_id: Callable[[str], str], group_id: Callable[[str], str]) -> None:
    reading.batch.blocks[:] = [
        replace(
            block,
            id=block_id(block.id),
            parents=tuple(map(block_id, block.parents)),
            exclusive_group=block.exclusive_group and group_id(block.exclusive_group),
            loop=block.loop and block_id(block.loop),
        )
        for block in reading.batch.blocks
    ]
    reading.withdrawn = list(map(block_id, reading.withdrawn))
    one.ids = list(map(block_id, one.ids))
    one.groups = list(map(group_id, one.groups))
