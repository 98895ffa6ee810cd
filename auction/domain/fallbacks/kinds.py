"""What a decoupled auction goes on without, and how it is marked."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from solver.case import Id

Names = Annotated[tuple[Id, ...], Meta(max_length=10_000)]


class Decoupling(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What the auction goes on without. With `full`, every zone that stays in it clears alone."""

    exchanges: Names = ()
    zones: Names = ()
    lines: Names = ()
    regions: Names = ()
    full: bool = False

    @property
    def title(self) -> str:
        return f"{'Full' if self.full else 'Partial'} decoupling: {self}"

    def __str__(self) -> str:
        named = {"exchange": self.exchanges, "zone": self.zones, "line": self.lines, "region": self.regions}
        parts = [f"{noun}{'s' * (len(ids) > 1)} {', '.join(ids)}" for noun, ids in named.items() if ids]
        without = f"without {' and '.join(parts)}" if parts else ""
        return ", ".join(filter(None, ["every zone alone" if self.full else "", without]))


class Fallback(Struct, frozen=True, kw_only=True):
    """The mark on an auction, and on its result, that is not the whole coupled market."""

    kind: Literal["partial", "full", "local"]
    text: str
    parent: str | None = None  # the auction that a local one was taken from
