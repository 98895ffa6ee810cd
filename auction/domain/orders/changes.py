"""What an upload changes from the last version, as plain JSON data."""

from collections.abc import Iterator, Mapping
from itertools import chain, groupby, islice
from typing import Any

import msgspec

from auction.domain.network.limits import SERIES, Domain, Network, spread
from auction.order_types.batch import Batch
from solver.order_types import AnyOrder

LISTED_CHANGES = 200
Changes = dict[str, Any]  # the counts `added`, `changed`, `removed` and `unchanged`, and the first `items`


def book_changes(before: Mapping[str, AnyOrder], batch: Batch, *, replaces: bool) -> Changes:
    new = {order.id: order for order in batch.all_orders()}
    removed = [name for name in before if name not in new] if replaces else batch.withdraw
    changed = [name for name, order in new.items() if before.get(name, order) != order]
    added = [name for name in new if name not in before]
    items = [
        {"id": name, "before": before.get(name), "after": new.get(name)}
        for name in islice(chain(changed, removed, added), LISTED_CHANGES)
    ]
    return _changes(len(added), len(changed), len(removed), len(new) - len(added) - len(changed), items)


def network_changes(before: Network, after: Network, periods: int) -> Changes:
    """It counts single values. An item stands for a stretch of periods that change alike."""
    old = dict(_values(before, periods))
    new = dict(_values(after, periods))
    kinds = {"added": 0, "changed": 0, "removed": 0, "unchanged": 0}
    items: list[dict[str, Any]] = []
    for key in dict.fromkeys(chain(old, new)):
        was = old.get(key, {})
        now = new.get(key, {})
        for pair, stretch in groupby(range(1, periods + 1), key=lambda t, a=was, b=now: (a.get(t), b.get(t))):  # type: ignore[misc]
            first, *rest = stretch
            if pair == (None, None):
                continue
            kind = "removed" if pair[1] is None else "changed"
            if pair[0] is None:
                kind = "added"
            kinds["unchanged" if pair[0] == pair[1] else kind] += 1 + len(rest)
            if pair[0] != pair[1]:
                where = {"id": key[1], "field": key[2], "first_period": first, "last_period": first + len(rest)}
                items.append(where | {"before": pair[0], "after": pair[1]})
    items.sort(key=lambda item: item["before"] is None)
    return _changes(**kinds, items=items[:LISTED_CHANGES])


def _values(network: Network, periods: int) -> Iterator[tuple[tuple[str, str, str], dict[int, Any]]]:
    for collection, names in SERIES.items():
        for entry in getattr(network, collection):
            for name in (*names, "daily_ramp"):
                values = spread(getattr(entry, name, None), periods)
                yield (collection, entry.id, name.removesuffix("_mw")), dict(enumerate(values, 1))
    for domain in network.flow_based:
        yield from ((("flow_based", domain.id, name), rows) for name, rows in _constraints(domain).items())


def _constraints(domain: Domain) -> dict[str, dict[int, Any]]:
    found: dict[str, dict[int, Any]] = {}
    for row in domain.constraints:
        found.setdefault(row.id, {})[row.period] = {"ram": row.ram_mw, "ptdf": row.ptdf}
    return found


def _changes(added: int, changed: int, removed: int, unchanged: int, items: list[dict[str, Any]]) -> Changes:
    counts = {"added": added, "changed": changed, "removed": removed, "unchanged": unchanged}
    return counts | {"items": msgspec.to_builtins(items, str_keys=True)}
