"""Several people edit one thing. A write changes only what its user changed, and never undoes an unseen change."""

from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

from auction.domain.errors import Clash
from auction.domain.log.blobs import digest

K = TypeVar("K")
V = TypeVar("V")
VERSION_LENGTH = 20


def version_of(value: Any) -> str:
    """A short name for this content, which changes whenever the content does."""
    return digest(msgspec.json.encode(value, order="deterministic"))[:VERSION_LENGTH]


def merged(shown: Mapping[K, V], sent: Mapping[K, V], current: Mapping[K, V]) -> tuple[dict[K, V], list[Clash]]:
    """What stands, with the changes that the user made. Where both changed a value, the user's is kept, as a clash."""
    values = dict(current)
    clashes = []
    for place in current:
        if place not in sent or sent[place] == shown.get(place, current[place]):
            continue
        values[place] = sent[place]
        if current[place] not in (shown.get(place, current[place]), sent[place]):
            clashes.append(Clash(str(place), shown[place], current[place], sent[place]))
    return values, clashes


def moved(shown: Mapping[str, V], current: Mapping[str, V]) -> list[Clash]:
    """The facts that are no longer as they were shown."""
    places = dict.fromkeys([*shown, *current])
    return [Clash(one, shown.get(one), current.get(one)) for one in places if shown.get(one) != current.get(one)]
