"""Which frames a case has. They follow from its file: a frame for each list of entries, a column for each field."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msgspec import inspect

from solver.case import ComplexOrder, Region, SubOrder
from solver.io.case_file import COLLECTIONS

SETTINGS = "settings"
PTDF_PREFIX = "ptdf_"
# An entry that stands inside another has a frame of its own, with a column for its owner's id.
OWNER_COLUMNS = {ComplexOrder: "complex_order", Region: "region"}


@dataclass(frozen=True)
class Layout:
    field: str  # the list that holds the entries, in the file or in their owner
    struct: Any
    owner: "Layout | None" = None

    @property
    def name(self) -> str:
        return "sub_orders" if self.struct is SubOrder else self.field

    @property
    def owner_column(self) -> str | None:
        return OWNER_COLUMNS[self.owner.struct] if self.owner else None

    @cached_property
    def columns(self) -> dict[str, inspect.Field]:
        """By their names in the file, without the lists that have frames of their own."""
        return {name: field for name, field in fields_of(self.struct).items() if not _listed_struct(field)}

    @cached_property
    def parts(self) -> list["Layout"]:
        structs = {name: _listed_struct(field) for name, field in fields_of(self.struct).items()}
        return [Layout(name, struct, self) for name, struct in structs.items() if struct]


def fields_of(struct: Any) -> dict[str, inspect.Field]:
    described = inspect.type_info(struct)
    assert isinstance(described, inspect.StructType)
    return {field.encode_name: field for field in described.fields}


def kinds_of(field: inspect.Field) -> tuple[inspect.Type, ...]:
    """What it may hold, but for None."""
    kinds = field.type.types if isinstance(field.type, inspect.UnionType) else (field.type,)
    return tuple(kind for kind in kinds if not isinstance(kind, inspect.NoneType))


def is_series(field: inspect.Field) -> bool:
    return {type(kind) for kind in kinds_of(field)} == {inspect.FloatType, inspect.VarTupleType}


def is_profile(field: inspect.Field) -> bool:
    """MW by period, as a block's `quantities`."""
    return isinstance(field.type, inspect.DictType) and isinstance(field.type.key_type, inspect.IntType)


def _listed_struct(field: inspect.Field) -> Any:
    if isinstance(field.type, inspect.VarTupleType) and isinstance(field.type.item_type, inspect.StructType):
        return field.type.item_type.cls
    return None


TOP_LAYOUTS = tuple(Layout(name, struct) for name, struct in COLLECTIONS.items())
LAYOUTS = {layout.name: layout for top in TOP_LAYOUTS for layout in (top, *top.parts)}
