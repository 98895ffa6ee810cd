"""What an upload would change, as its preview shows it."""

from typing import Any

from auction.domain.orders.particulars import SHOWN_DIFFERENCES, differences, particulars
from auction.domain.wording import listed
from auction.formats.model import Reading
from auction.usecases.intake.uploads import Upload
from auction.web.console.forms.asking import Values
from auction.web.console.widgets.bidders import in_currency
from auction.web.console.widgets.tables import NOTHING, Table, counted, figure, prose
from solver.order_types import ORDER_TYPES

SHOWN_CHANGES = 50
SELF_EXPLAINING = ("side", "quantity", "price")
COUNTS = ("added", "changed", "removed", "unchanged")


def preview_of(done: Upload, currency: str) -> Values:
    changes = done.changes or {}
    rows = [
        [_subject(item), *(prose(in_currency(side, currency)) for side in _sides(item))]
        for item in changes.get("items", [])[:SHOWN_CHANGES]
    ]
    return {
        "facts": [(one.name, f"{one.format}: {_sizes(one)}") for one in done.readings[:SHOWN_CHANGES]],
        "figures": [(name.title(), figure(changes.get(name, 0)), "") for name in COUNTS],
        "cautions": [*done.flags, *done.warnings],
        "changes": Table("The first changes", ["What", "Before", "After"], rows, "It would change nothing."),
    }


def _sizes(reading: Reading) -> str:
    sizes = {
        **{order_type.noun: len(getattr(reading.batch, order_type.field)) for order_type in ORDER_TYPES},
        "limit row" if reading.kind == "limits" else "capacity row": len(reading.series),
        "constraint": len(reading.constraints),
    }
    return ", ".join(counted(size, noun) for noun, size in sizes.items() if size)


def _subject(item: Values) -> str:
    if "field" not in item:
        return item["id"]
    first = item["first_period"]
    last = item["last_period"]
    periods = f"period {first}" if first == last else f"periods {first} to {last}"
    series = item["field"]
    if series.startswith(("capacity_", "ramp_", "daily_", "max_")):  # and not a constraint's own name
        series = series.removeprefix("capacity_").replace("_", " ")
    return prose(f"{item['id']}, {series}, {periods}")


def _sides(item: Values) -> tuple[str, str]:
    """Of an entry that has a counterpart, only what differs."""
    if not (isinstance(item["before"], dict) and isinstance(item["after"], dict)):
        return _whole(item["before"]), _whole(item["after"])
    found = differences(item["before"], item["after"])
    before = [f"{one.name}: {one.before}" for one in found]
    after = [f"{one.name}: {one.after}" for one in found]
    return listed(before, "; ", SHOWN_DIFFERENCES), listed(after, "; ", SHOWN_DIFFERENCES)


def _term(name: str, text: str) -> str:
    if name in SELF_EXPLAINING:
        return text
    return f"{name}: {text}" if name[-1].isdigit() else f"{name} {text}"


def _whole(value: Any) -> str:
    if isinstance(value, dict):
        terms = [_term(name, text) for name, text in particulars(value).items()]
        return listed(terms, ", ", SHOWN_DIFFERENCES)
    return NOTHING if value is None else f"{figure(value, None)} MW"
