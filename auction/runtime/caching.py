"""Caches that are bounded in bytes. A count of entries bounds nothing, as one entry may be a European day."""

import sys
import threading
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from itertools import islice
from typing import Any, NamedTuple, ParamSpec, TypeVar

import cachetools
import msgspec
import numpy as np

MIB = 2**20
SAMPLE_SIZE = 32
ENTRY_BYTES = 300  # the cache's own books on one entry
P = ParamSpec("P")
T = TypeVar("T")


class _Entry(NamedTuple):
    value: Any
    size_bytes: int


def cached(*, max_mib: float) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep the latest answers of a pure function, which its callers must not change.

    Threads that ask together share one call. An answer larger than the whole cache is not kept.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        store: cachetools.LRUCache[Any, _Entry] = cachetools.LRUCache(max_mib * MIB, lambda entry: entry.size_bytes)

        @cachetools.cached(store, condition=threading.Condition())
        def entry_for(*args: P.args, **kwargs: P.kwargs) -> _Entry:
            value = function(*args, **kwargs)
            return _Entry(value, ENTRY_BYTES + weight_bytes((args, kwargs, value)))

        @wraps(function)
        def answer(*args: P.args, **kwargs: P.kwargs) -> T:
            return entry_for(*args, **kwargs).value

        answer.__dict__.update(cache=store, cache_clear=entry_for.cache_clear)
        return answer

    return decorate


def weight_bytes(value: object) -> int:
    """About how much memory a value holds. Of a long collection, only a sample is weighed."""
    return round(_weight(value, set()))


def _weight(value: object, seen: set[int]) -> float:
    if id(value) in seen or callable(value):
        return 0
    seen.add(id(value))
    if isinstance(value, str | bytes | int | float):
        return sys.getsizeof(value)
    if isinstance(value, np.ndarray):
        return value.nbytes + (_weight_of_all(value.ravel(), seen) if value.dtype == object else 0)
    return sys.getsizeof(value) + _weight_of_parts(value, seen)


def _weight_of_parts(value: object, seen: set[int]) -> float:
    if isinstance(value, Mapping):
        return _weight_of_all(value.keys(), seen) + _weight_of_all(value.values(), seen)
    if isinstance(value, list | tuple | set | frozenset):
        return _weight_of_all(value, seen)
    if isinstance(value, msgspec.Struct):
        return sum(_weight(part, seen) for part in msgspec.structs.astuple(value))
    return sum(_weight(part, seen) for part in getattr(value, "__dict__", {}).values())


def _weight_of_all(parts: Collection[Any], seen: set[int]) -> float:
    sample = list(islice(parts, 0, None, max(1, len(parts) // SAMPLE_SIZE)))
    if set(map(type, sample)) == {float}:  # most of a result, which would take longer to weigh than to read
        return sys.getsizeof(0.0) * len(parts)
    return sum(_weight(part, seen) for part in sample) * len(parts) / max(1, len(sample))
